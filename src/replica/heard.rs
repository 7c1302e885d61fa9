//! What the stamps of applied messages show about each member of a declared group.

use core::fmt;
use core::marker::PhantomData;

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{Group, MessageId, ReplicaId, VectorClock};

/// For each member, its clock just after the latest of its messages applied here. Empty in an open group.
///
/// It depends only on the set of messages applied, so every replica that holds them has the same.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Heard<G: Group>(G::Rows);

impl<G: Group> Heard<G> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(G::NO_ROWS)
    }

    #[inline]
    pub(crate) fn rows(&self) -> &[u64] {
        G::rows(&self.0)
    }

    #[inline]
    pub(crate) fn row(&self, member: ReplicaId) -> &[u64] {
        self.rows().get(Self::span(member)).unwrap_or_default()
    }

    /// A driver sets the row of a member that it has excluded or admitted.
    #[inline]
    pub(crate) fn row_mut(&mut self, member: ReplicaId) -> &mut [u64] {
        G::rows_mut(&mut self.0).get_mut(Self::span(member)).unwrap_or_default()
    }

    /// How many messages of `author` the stamps of `member` show.
    #[inline]
    pub(crate) fn count(&self, member: ReplicaId, author: ReplicaId) -> u64 {
        self.row(member).get(author.index()).copied().unwrap_or(0)
    }

    #[inline]
    pub(crate) fn record(&mut self, id: MessageId, past: &VectorClock<G>) {
        let Some(row) = G::rows_mut(&mut self.0).get_mut(Self::span(id.author())) else { return };
        for (held, count) in row.iter_mut().zip(past.dense()) {
            *held = *count;
        }
        if let Some(own) = row.get_mut(id.author().index()) {
            *own = id.number();
        }
    }

    /// Whether a stamp of `author` holds all that its earlier ones did.
    #[inline]
    pub(crate) fn allows(&self, author: ReplicaId, past: &VectorClock<G>) -> bool {
        self.row(author).iter().zip(past.dense()).all(|(before, now)| before <= now)
    }

    /// Whether the messages of `clock` could have left these rows.
    pub(crate) fn fits(&self, clock: &VectorClock<G>) -> bool {
        (0..G::SIZE.unwrap_or(0)).map(ReplicaId::at).all(|member| {
            let own = clock.get(member);
            self.count(member, member) == own
                && self.allows(member, clock)
                && (own > 0 || self.row(member).iter().all(|count| *count == 0))
        })
    }

    #[inline]
    fn span(member: ReplicaId) -> core::ops::Range<usize> {
        let size = G::SIZE.unwrap_or(0);
        let start = member.index().min(size) * size;
        start..start + size
    }
}

impl<G: Group> Serialize for Heard<G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(self.rows().len())?;
        self.rows().iter().try_for_each(|count| tuple.serialize_element(count))?;
        tuple.end()
    }
}

impl<'de, G: Group> Deserialize<'de> for Heard<G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Rows<G>(PhantomData<G>);

        impl<'de, G: Group> Visitor<'de> for Rows<G> {
            type Value = Heard<G>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a clock for each member")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut counts: A) -> Result<Heard<G>, A::Error> {
                let mut heard = Heard::<G>::new();
                for count in G::rows_mut(&mut heard.0) {
                    *count = counts.next_element()?.ok_or_else(|| Error::custom("a member has no clock"))?;
                }
                Ok(heard)
            }
        }

        deserializer.deserialize_tuple(G::rows(&G::NO_ROWS).len(), Rows(PhantomData))
    }
}
