//! Where containers keep their entries: on the heap, or in arrays.
//!
//! Each data type is written once, over [`Table`] or a list layout. The storage picks the containers and the quota.

mod in_place;
mod slots;
mod table;
#[cfg(feature = "alloc")]
mod tree;

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::fmt::Debug;
use core::hash::Hash;
use core::marker::PhantomData;

pub(crate) use in_place::{deserialize_as_field, stored_as_fields};
pub(crate) use slots::{FixedSlots, Slots};
pub(crate) use table::{Entries, Index, Table};

use super::rga::{Content, Layout, Leaf, Run};
use crate::clock::{Buffer, Declared, Item, MessageId, ReplicaId, Seen, Shape, Tag};
use crate::crdt::{Context, Invalid, UpdateError};

/// Where a container keeps its entries: [`Growable`] with the feature `alloc`, or [`Fixed`]. Sealed.
pub trait Storage: Backing {}

/// Storage on the heap, which never refuses an update. Feature `alloc`.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Growable;

/// Storage in arrays, for the declared group `G`: each member may hold `QUOTA` entries, so there is room for
/// members × `QUOTA`.
///
/// The quota is checked only at the author, when it prepares an update. Under causal delivery a receiver never holds
/// more of an author's entries than the author did, so an honest message always fits.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{Fixed, OrSet, SetOp};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<OrSet<u8, Fixed<Pair, 1>>>().round(|(ada, ben)| {
///     let (ada, one) = ada.update(SetOp::Add(1))?;
///     let (ben, _) = ben.update(SetOp::Add(2))?;
///     assert!(ada.update(SetOp::Add(3)).is_err()); // her quota is full
///     assert_eq!(ben.apply(&one, prove()).state().len(), 2); // so is his, yet her entry fits
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fixed<G, const QUOTA: usize = 1>(PhantomData<G>);

pub trait Backing: Copy + Debug + Eq + Hash + Send + Sync + 'static {
    /// The entries that each author may hold, if there is a limit.
    const QUOTA: Option<usize>;
    const MEMBERS: usize;
    /// The most entries, or `usize::MAX`.
    const CAPACITY: usize = match Self::QUOTA {
        Some(quota) => quota.saturating_mul(Self::MEMBERS),
        None => usize::MAX,
    };
    const STORAGE_TAG: Tag;
    /// The same kind of storage, for one entry of each author.
    type OneEach: Storage;
    type Index<K: Ord + Clone, V: Clone>: Index<K, V>;
    /// What one operation on a list can carry.
    type Piece<X: Item>: Buffer<X>;
    type Sequence<X: Item>: Layout<Content: Content<Element = X, Piece = Self::Piece<X>> + Slots<X>>;
}

#[cfg(feature = "alloc")]
impl Storage for Growable {}

#[cfg(feature = "alloc")]
impl Backing for Growable {
    const QUOTA: Option<usize> = None;
    const MEMBERS: usize = 0;
    const STORAGE_TAG: Tag = Tag::named("growable");
    type OneEach = Self;
    type Index<K: Ord + Clone, V: Clone> = tree::Tree<K, V>;
    type Piece<X: Item> = Vec<X>;
    type Sequence<X: Item> = super::rga::Tree<Vec<X>>;
}

impl<G: Declared, const QUOTA: usize> Storage for Fixed<G, QUOTA> {}

impl<G: Declared, const QUOTA: usize> Backing for Fixed<G, QUOTA> {
    const QUOTA: Option<usize> = Some(QUOTA);
    const MEMBERS: usize = <G::Members as Shape>::LEN;
    const STORAGE_TAG: Tag = Tag::named("fixed").with_number(Self::MEMBERS as u64).with_number(QUOTA as u64);
    type OneEach = Fixed<G, 1>;
    type Index<K: Ord + Clone, V: Clone> = FixedSlots<(K, V), G, QUOTA>;
    type Piece<X: Item> = heapless::Vec<X, QUOTA>;
    type Sequence<X: Item> = Leaf<FixedSlots<Run, G, QUOTA>, FixedSlots<X, G, QUOTA>>;
}

/// Checks that the author may hold `needed()` entries. Growable storage does not count them.
#[inline]
pub(crate) fn check_quota<S: Storage>(context: Context<'_>, needed: impl FnOnce() -> usize) -> Result<(), UpdateError> {
    check_quota_in::<S>(context.past(), needed)
}

/// As [`check_quota`], for an author with this past.
#[inline]
pub(crate) fn check_quota_in<S: Storage>(past: Seen<'_>, needed: impl FnOnce() -> usize) -> Result<(), UpdateError> {
    let Some(quota) = S::QUOTA else { return Ok(()) };
    if past.members().is_none_or(|members| members > S::MEMBERS) {
        return Err(UpdateError::WrongGroup);
    }
    if needed() > quota { Err(UpdateError::QuotaFull { quota, awaiting: None }) } else { Ok(()) }
}

/// Names, in a full quota, a member that has yet to acknowledge one of the removals that would free space.
#[inline]
pub(crate) fn awaiting(
    error: UpdateError,
    context: Context<'_>,
    removals: impl Iterator<Item = MessageId>,
) -> UpdateError {
    let UpdateError::QuotaFull { quota, .. } = error else { return error };
    // A removal in the refused message itself is never sent, so nobody can acknowledge it.
    let awaiting = removals.filter(|id| *id != context.id()).find_map(|id| context.awaited(id));
    UpdateError::QuotaFull { quota, awaiting }
}

/// A receiver's error for an effect that its author's quota should have stopped.
#[inline]
pub(crate) fn over_quota(_: UpdateError) -> Invalid {
    Invalid::OverQuota
}

/// Checks a whole state, given how many entries each member holds.
pub(crate) fn check_quotas<S: Storage>(held: impl Fn(ReplicaId) -> usize) -> Result<(), Invalid> {
    let over = S::QUOTA.is_some_and(|quota| (0..S::MEMBERS).any(|member| held(ReplicaId::at(member)) > quota));
    if over { Err(Invalid::OverQuota) } else { Ok(()) }
}
