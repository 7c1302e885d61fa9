//! A field that a state-based struct has gained.

use core::fmt;
use core::ops::Deref;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{ReplicaId, Seen, Tag};
use crate::crdt::size::{SMALL, sum};
use crate::crdt::{Author, DeltaLattice, Invalid, Lattice, Origin, Plain, UpdateError, Versions, nulls};
use crate::wire::since::Since;

/// A field that version `V` has added to a [`product!`](crate::product) struct, as [`Added`](super::Added) is to a
/// `compose!` struct. Old members can merge a state until this field holds something.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, SharedState, StateReplica};
/// use causeproof::types::GrowOnlyOp;
/// use causeproof::types::lattice::GCounter;
/// use causeproof::upgrade::AddedLattice;
///
/// product! {
///     struct Old { starts: GCounter as Starts }
///     enum OldOp;
/// }
///
/// product! {
///     struct Pump { starts: GCounter as Starts, hours: AddedLattice<GCounter, 2> as Hours }
///     enum PumpOp;
/// }
///
/// let pump = DocumentId::named("pump");
/// let mut new = StateReplica::<Pump>::new(pump, Identity::random());
/// new.update(PumpOp::Starts(GrowOnlyOp::Add(1)))?;
/// assert!(SharedState::<Old>::decode(&new.shared().to_bytes()?, pump).is_ok());
///
/// new.update(PumpOp::Hours(GrowOnlyOp::Add(8)))?;
/// assert!(SharedState::<Old>::decode(&new.shared().to_bytes()?, pump).is_err());
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct AddedLattice<L, const V: u8>(L);

impl<L: Lattice, const V: u8> Lattice for AddedLattice<L, V> {
    type Op = L::Op;
    type View<'a> = L::View<'a>;
    const TAG: Tag = Tag::named("added").with(L::TAG);
    const MAX_BYTES: usize = sum(&[SMALL, L::MAX_BYTES]);
    const VERSIONS: Versions = L::VERSIONS.starting_in(V, L::TAG);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(L::ORIGIN);

    fn bottom() -> Self {
        Self(L::bottom())
    }

    fn update(&mut self, op: L::Op, author: Author<'_>) -> Result<(), UpdateError> {
        self.0.update(op, author)
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        self.0.join(&other.0).map(Self)
    }

    fn eval(&self) -> L::View<'_> {
        self.0.eval()
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt_read(f)
    }

    fn is_below(&self, other: &Self) -> bool {
        self.0.is_below(&other.0)
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        self.0.validate(updates)
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        self.0.ahead_of(&other.0, asked)
    }
}

/// The delta of an [`AddedLattice`]. It is absent while the field has not changed, so that an earlier version can read it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AddedDelta<D, const V: u8>(Since<V, D>);

impl<L: DeltaLattice, const V: u8> DeltaLattice for AddedLattice<L, V> {
    type Delta = AddedDelta<L::Delta, V>;

    fn delta_since(&self, base: &Self) -> Self::Delta {
        AddedDelta(Since(if self.0 == base.0 { None } else { Some(self.0.delta_since(&base.0)) }))
    }

    fn join_delta(&self, AddedDelta(Since(delta)): &Self::Delta) -> Result<Self, Invalid> {
        match delta {
            Some(delta) => self.0.join_delta(delta).map(Self),
            None => Ok(self.clone()),
        }
    }
}

impl<L: Plain, const V: u8> Plain for AddedLattice<L, V> {
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize_plain(serializer)
    }
}

impl<L, const V: u8> Deref for AddedLattice<L, V> {
    type Target = L;

    fn deref(&self) -> &L {
        &self.0
    }
}

impl<L: fmt::Debug, const V: u8> fmt::Debug for AddedLattice<L, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<L: Lattice + Serialize, const V: u8> Serialize for AddedLattice<L, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_used = self.0 != L::bottom();
        if is_used && serializer.is_human_readable() && nulls::is_null(&self.0) {
            return Err(nulls::ambiguous());
        }
        Since::<V, _>(is_used.then_some(&self.0)).serialize(serializer)
    }
}

impl<'de, L: Lattice + Deserialize<'de>, const V: u8> Deserialize<'de> for AddedLattice<L, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let is_binary = !deserializer.is_human_readable();
        match Since::<V, L>::deserialize(deserializer)?.0 {
            // It is written as absent, and a state has only one frame.
            Some(state) if is_binary && state == L::bottom() => Err(Error::custom("the bottom is spelt out")),
            state => Ok(Self(state.unwrap_or_else(L::bottom))),
        }
    }
}
