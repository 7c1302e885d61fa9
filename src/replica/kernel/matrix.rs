//! What the vector timestamps of applied messages show about each member of a declared group.

use core::fmt;
use core::marker::PhantomData;
use core::ops::Range;

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{Group, MessageId, ReplicaId, VectorClock};

/// The count in the row of a member that nobody waits for.
pub(crate) const EVERYTHING: u64 = u64::MAX;

/// A row for each member: its clock just after the latest of its messages applied here. An open group has no rows.
///
/// The rows depend only on the set of messages applied, so every replica that holds those has the same.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct MatrixClock<G: Group>(G::Rows);

impl<G: Group> MatrixClock<G> {
    pub(crate) fn new() -> Self {
        Self(G::NO_ROWS)
    }

    /// All counts, one row after another.
    pub(crate) fn rows(&self) -> &[u64] {
        G::rows(&self.0)
    }

    pub(crate) fn rows_mut(&mut self) -> &mut [u64] {
        G::rows_mut(&mut self.0)
    }

    /// How many messages of `author` the timestamps of `member` show.
    #[inline]
    pub(crate) fn count(&self, member: ReplicaId, author: ReplicaId) -> u64 {
        self.row(member).get(author.index()).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn row(&self, member: ReplicaId) -> &[u64] {
        self.rows().get(Self::span(member)).unwrap_or_default()
    }

    #[inline]
    pub(super) fn row_mut(&mut self, member: ReplicaId) -> &mut [u64] {
        self.rows_mut().get_mut(Self::span(member)).unwrap_or_default()
    }

    #[inline]
    pub(super) fn record(&mut self, id: MessageId, past: &VectorClock<G>) {
        let row = self.row_mut(id.author());
        for (held, count) in row.iter_mut().zip(past.dense()) {
            *held = *count;
        }
        if let Some(own) = row.get_mut(id.author().index()) {
            *own = id.number();
        }
    }

    /// Whether a timestamp of `author` holds all that its earlier ones did.
    #[inline]
    pub(super) fn allows(&self, author: ReplicaId, past: &VectorClock<G>) -> bool {
        self.row(author).iter().zip(past.dense()).all(|(before, now)| before <= now)
    }

    #[inline]
    fn span(member: ReplicaId) -> Range<usize> {
        let size = G::SIZE.unwrap_or(0);
        let start = member.index().min(size) * size;
        start..start + size
    }
}

impl<G: Group> Serialize for MatrixClock<G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(self.rows().len())?;
        for count in self.rows() {
            tuple.serialize_element(count)?;
        }
        tuple.end()
    }
}

impl<'de, G: Group> Deserialize<'de> for MatrixClock<G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Rows<G>(PhantomData<G>);

        impl<'de, G: Group> Visitor<'de> for Rows<G> {
            type Value = MatrixClock<G>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a clock for each member")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut counts: A) -> Result<MatrixClock<G>, A::Error> {
                let mut matrix = MatrixClock::<G>::new();
                for count in matrix.rows_mut() {
                    *count = counts.next_element()?.ok_or_else(|| Error::custom("a member has no clock"))?;
                }
                Ok(matrix)
            }
        }

        deserializer.deserialize_tuple(G::rows(&G::NO_ROWS).len(), Rows(PhantomData))
    }
}
