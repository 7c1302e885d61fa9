//! The state-based last-writer-wins register.

use core::fmt;

use serde::{Deserialize, Serialize};

use crate::clock::{Lamport, ReplicaId, Seen, Tag};
#[cfg(feature = "alloc")]
use crate::crdt::DeltaLattice;
use crate::crdt::size::{ID, SMALL, sum};
use crate::crdt::{Author, Invalid, Lattice, Origin, UpdateError, Value, Versions, differ, nulls};
use crate::types::RegisterOp;

/// One value, the last written. A write's time is 1 + the time held, and the greatest (time, replica) wins. It needs
/// no allocator.
///
/// A merge keeps the winner's own time. One that stamped its result with the present time would be neither
/// idempotent nor associative.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, StateReplica};
/// use causeproof::types::{RegisterOp, lattice};
///
/// let mode = DocumentId::named("mode");
/// let mut ada = StateReplica::<lattice::LwwRegister<char>>::new(mode, Identity::random());
/// let mut ben = StateReplica::<lattice::LwwRegister<char>>::new(mode, Identity::random());
/// ada.update(RegisterOp::Write('a'))?;
/// ben.merge(ada.shared())?;
/// ben.update(RegisterOp::Write('b'))?;
///
/// ben.merge(ada.shared())?; // the older write comes again, and loses
/// assert_eq!(ben.read(), Some(&'b'));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(bound(serialize = "T: Serialize"))]
pub struct LwwRegister<T>(#[serde(serialize_with = "nulls::serialize")] Option<(Lamport, T)>);

impl<T> LwwRegister<T> {
    /// The value, or `None` before any write.
    pub fn get(&self) -> Option<&T> {
        self.0.as_ref().map(|(_, value)| value)
    }

    /// The time and author of the value, or `None` before any write.
    pub fn written(&self) -> Option<Lamport> {
        self.0.as_ref().map(|(written, _)| *written)
    }
}

impl<T: Value> Lattice for LwwRegister<T> {
    type Op = RegisterOp<T>;
    type View<'a> = Option<&'a T>;
    const TAG: Tag = Tag::named("state lww register").with(T::TAG);
    const MAX_BYTES: usize = sum(&[SMALL, ID, T::MAX_BYTES]);
    const VERSIONS: Versions = Versions::FIRST.with(T::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN);

    fn bottom() -> Self {
        Self(None)
    }

    fn update(&mut self, RegisterOp::Write(value): Self::Op, author: Author<'_>) -> Result<(), UpdateError> {
        let written = self.written().unwrap_or(Lamport::ZERO).next(author.id()).ok_or(UpdateError::Overflow)?;
        self.0 = Some((written, value));
        Ok(())
    }

    fn join(&self, other: &Self) -> Result<Self, Invalid> {
        if self.written() == other.written() && differ(self, other) {
            return Err(Invalid::Time);
        }
        Ok(if self.written() < other.written() { other } else { self }.clone())
    }

    fn eval(&self) -> Option<&T> {
        self.get()
    }

    fn is_below(&self, other: &Self) -> bool {
        self.written() < other.written() || (self.written() == other.written() && !differ(self, other))
    }

    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        match self.written() {
            Some(written) if updates.count(written.replica()) == 0 => Err(Invalid::UnseenMessage),
            Some(written) if !(1..=updates.total()).contains(&written.time()) => Err(Invalid::Time),
            _ => Ok(()),
        }
    }

    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        let written = self.written()?;
        let is_new = Some(written) >= other.written() && !self.is_below(other);
        (is_new && asked(written.replica())).then(|| written.replica())
    }
}

#[cfg(feature = "alloc")]
impl<T: Value> DeltaLattice for LwwRegister<T> {
    type Delta = Self;

    fn delta_since(&self, base: &Self) -> Self {
        if self.written() == base.written() { Self::bottom() } else { self.clone() }
    }

    fn join_delta(&self, delta: &Self) -> Result<Self, Invalid> {
        self.join(delta)
    }
}

impl<T: fmt::Debug> fmt::Debug for LwwRegister<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
