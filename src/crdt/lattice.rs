//! The state-based CRDT trait.

use core::fmt::{self, Debug};

use super::{Invalid, Origin, UpdateError, Versions};
use crate::clock::{ReplicaId, Seen, Tag};

/// A state-based CRDT: a join-semilattice whose updates only move up.
///
/// Replicas exchange whole states, and each keeps the [`join`](Self::join) of its own and the one received. The type
/// must ensure these laws, on all states that the replicas of one document can reach:
///
/// - **Total:** `join` succeeds, and each state is [valid](Self::validate).
/// - **Commutative:** `a ⊔ b = b ⊔ a`.
/// - **Associative:** `(a ⊔ b) ⊔ c = a ⊔ (b ⊔ c)`.
/// - **Idempotent:** `a ⊔ a = a`, and `a ⊔ bottom = a`.
/// - **Monotone:** a state [is below](Self::is_below) the result of any [`update`](Self::update) to it.
///
/// Every method must be deterministic and must not panic.
///
/// # Why a merge needs no token
///
/// A token states that a message is new to the replica, and that the replica has the message's past. A merge needs
/// neither. A repeat changes nothing, because `join` is idempotent. A state is never early, because it is above every
/// state that its sender had before: it carries its own past. So a token would have nothing to prove, and states may
/// be lost, repeated and reordered. The price is that the whole state travels each time, unless the type is a
/// [`DeltaLattice`].
///
/// ```
/// use causeproof::clock::Tag;
/// use causeproof::crdt::{Author, Invalid, Lattice, UpdateError};
///
/// /// The faults that any unit has ever latched, one in each bit.
/// #[derive(Clone, PartialEq)]
/// struct Faults(u32);
///
/// impl Lattice for Faults {
///     type Op = u32;
///     type View<'a> = u32;
///     const TAG: Tag = Tag::named("faults");
///
///     fn bottom() -> Self {
///         Faults(0)
///     }
///     fn update(&mut self, bits: u32, _: Author<'_>) -> Result<(), UpdateError> {
///         self.0 |= bits;
///         Ok(())
///     }
///     fn join(&self, other: &Self) -> Result<Self, Invalid> {
///         Ok(Faults(self.0 | other.0))
///     }
///     fn eval(&self) -> u32 {
///         self.0
///     }
/// }
///
/// assert_eq!(Faults(0b01).join(&Faults(0b10))?.eval(), 0b11);
/// assert!(Faults(0b01).is_below(&Faults(0b11)));
/// # Ok::<(), Invalid>(())
/// ```
///
/// An op-based type has no `join`, so a state-based replica cannot hold it:
///
/// ```compile_fail,E0277
/// # use causeproof::types::Counter;
/// let _ = <Counter as causeproof::crdt::Lattice>::bottom();
/// // error[E0277]: `Counter` is not a state-based data type: use one from `types::lattice`
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a state-based data type: use one from `types::lattice`, such as its `LwwRegister`",
    label = "this needs `Lattice`",
    note = "an op-based type goes in `compose!` and in a `Replica`"
)]
pub trait Lattice: Clone + PartialEq + 'static {
    /// What a user asks for.
    type Op: Clone;
    /// What a read gives. It may borrow from the state.
    type View<'a>: PartialEq + Debug;

    /// Tells this type's frames from any other's. Include the tag of each type parameter, and change it whenever the
    /// encoding or the meaning changes.
    const TAG: Tag;

    /// The most bytes that a state takes in a frame. By default `usize::MAX`, which stands for no bound.
    const MAX_BYTES: usize = usize::MAX;

    /// The type's [versions](crate::upgrade). A type that holds others must pass theirs on.
    const VERSIONS: Versions = Versions::FIRST;

    /// Whether it is built in. Only the library can set this.
    #[doc(hidden)]
    const ORIGIN: Origin<Self> = Origin::UNKNOWN;

    /// The state before any update, which is below every other.
    fn bottom() -> Self;

    /// Makes a local update, which moves the state up or leaves it as it is.
    ///
    /// # Errors
    ///
    /// If the operation cannot be made on this state, which must then be unchanged. This is the only place where a
    /// full container may refuse.
    fn update(&mut self, op: Self::Op, author: Author<'_>) -> Result<(), UpdateError>;

    /// The least state that is above both. It is a new value, so a merge happens whole or not at all.
    ///
    /// # Errors
    ///
    /// Only if honest replicas of one document cannot have reached both states.
    fn join(&self, other: &Self) -> Result<Self, Invalid>;

    /// Reads the state.
    fn eval(&self) -> Self::View<'_>;

    /// Prints the read for a person, as the model checker does in a counterexample. By default it prints the view with
    /// `Debug`. A struct of [`product!`](crate::product) names its fields, so a type that holds others should call theirs.
    ///
    /// # Errors
    ///
    /// If the formatter fails.
    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.eval().fmt(f)
    }

    /// Whether `other` holds all that this state does: the lattice's order, `≤`.
    fn is_below(&self, other: &Self) -> bool {
        self.join(other).is_ok_and(|joined| joined == *other)
    }

    /// Checks a state from outside against the number of updates that it claims of each replica. By default all are
    /// valid.
    ///
    /// # Errors
    ///
    /// If those updates could not have led to it.
    fn validate(&self, updates: Seen<'_>) -> Result<(), Invalid> {
        let _ = updates;
        Ok(())
    }

    /// A replica, of those that are `asked` about, with an update that shows in this state and that `other` lacks.
    ///
    /// A merge asks about the replicas whose updates `other` claims to have, so any answer reveals that an id was used
    /// twice. `None` is always allowed, and is the default.
    fn ahead_of(&self, other: &Self, asked: &impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        let _ = (other, asked);
        None
    }
}

/// A [`Lattice`] that can give the difference between two of its states, so that a `replica::DeltaLink` need not send the
/// whole.
///
/// With the feature `alloc`, every shipped lattice is one, and so is a [`product!`](crate::product) of such lattices. The
/// type must ensure one more law, on all states that the replicas of one document can reach:
///
/// - **A delta stands for its state:** if `base` is below both `a` and `b`, then `a.join_delta(&b.delta_since(&base))` is
///   `a.join(&b)`.
///
/// The whole state is always such a delta, which is enough for a small type.
///
/// ```
/// # use causeproof::{clock::Tag, crdt::{Author, Invalid, Lattice, UpdateError}};
/// use causeproof::crdt::DeltaLattice;
///
/// /// The faults that any unit has ever latched, one in each bit.
/// # #[derive(Clone, Debug, PartialEq)]
/// struct Faults(u32);
/// # impl Lattice for Faults {
/// #     type Op = u32;
/// #     type View<'a> = u32;
/// #     const TAG: Tag = Tag::named("faults");
/// #     fn bottom() -> Self { Faults(0) }
/// #     fn update(&mut self, bits: u32, _: Author<'_>) -> Result<(), UpdateError> { self.0 |= bits; Ok(()) }
/// #     fn join(&self, other: &Self) -> Result<Self, Invalid> { Ok(Faults(self.0 | other.0)) }
/// #     fn eval(&self) -> u32 { self.0 }
/// # }
///
/// impl DeltaLattice for Faults {
///     type Delta = u32;
///
///     fn delta_since(&self, base: &Self) -> u32 {
///         self.0 & !base.0
///     }
///     fn join_delta(&self, bits: &u32) -> Result<Self, Invalid> {
///         Ok(Faults(self.0 | bits))
///     }
/// }
///
/// let delta = Faults(0b011).delta_since(&Faults(0b001));
/// assert_eq!(Faults(0b101).join_delta(&delta), Faults(0b101).join(&Faults(0b011)));
/// ```
pub trait DeltaLattice: Lattice {
    /// What one state has beyond another. If its encoding changes, so must the type's [tag](Lattice::TAG).
    type Delta: Clone + PartialEq + Debug;

    /// What this state has beyond `base`, which is below it.
    fn delta_since(&self, base: &Self) -> Self::Delta;

    /// The join of this state with the one that a delta was taken from. This state is above the delta's base. The
    /// caller [validates](Lattice::validate) the result.
    ///
    /// # Errors
    ///
    /// Only if no honest replica of the document can have sent the delta.
    fn join_delta(&self, delta: &Self::Delta) -> Result<Self, Invalid>;
}

/// Permission to make one [`update`](Lattice::update) under a replica's id.
///
/// Only the library makes one, for the replica that holds the state. A type that wraps another passes it on.
#[derive(Debug)]
pub struct Author<'a> {
    id: ReplicaId,
    past: Seen<'a>,
}

impl<'a> Author<'a> {
    /// The replica that makes the update.
    #[inline]
    pub fn id(&self) -> ReplicaId {
        self.id
    }

    /// How many updates of each replica the state holds, before this one.
    #[inline]
    pub fn past(&self) -> Seen<'a> {
        self.past
    }

    #[inline]
    pub(crate) fn new(id: ReplicaId, past: Seen<'a>) -> Self {
        Self { id, past }
    }
}

/// Whether two values are known to differ. Two that are each unequal to themselves, as NaN is, may be the same.
pub(crate) fn differ<T: PartialEq>(left: &T, right: &T) -> bool {
    let both_hold_nan = || !left.eq(left) && !right.eq(right);
    left != right && !both_hold_nan()
}
