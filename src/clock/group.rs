//! The two kinds of group.

use core::fmt::Debug;
use core::hash::Hash;

use super::{Counts, Declared, Limits, ReplicaId, Shape, Tag};

/// The most replicas that can ever write to one document of an [`Open`] group: 65,536. Feature `alloc`.
#[cfg(feature = "alloc")]
pub const MAX_REPLICAS: usize = 1 << 16;

/// Says who may hold a replica of a document: the members of a [`group!`](crate::group), or anyone if the group is
/// [`Open`]. Sealed.
pub trait Group: Kind {}

/// The group of any replicas at all, known only at run time. A replica that names no group has this one. It has the
/// run-time tier, and no typed rounds. Feature `alloc`.
///
/// ```
/// use causeproof::clock::{DocumentId, Open};
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut till: Replica<Counter, Open> = Replica::new(stock, Identity::random());
/// let sold = till.update(CounterOp::Add(-3))?;
///
/// // The till has never heard of the phone.
/// let mut phone = Replica::<Counter>::new(stock, Identity::random());
/// phone.admit(&sold)?.apply();
/// assert_eq!(phone.read(), -3);
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// An open replica cannot follow a schedule:
///
/// ```compile_fail,E0277
/// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}, types::Counter};
/// # group!(Pair { Ada, Ben });
/// # schedule!(Talk for Pair { Ada writes Ask; });
/// let mut ada = Replica::<Counter>::new(DocumentId::DEFAULT, Identity::random());
/// ada.follow(Talk, Ada, |ada| Ok(ada.skip(Ask)?.0))?;
/// // error[E0277]: `Open` is not a declared group
/// # Ok::<(), causeproof::Error>(())
/// ```
#[cfg(feature = "alloc")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Open;

/// The private part of [`Group`]: the storage that differs between declared and open groups.
pub trait Kind: Copy + Debug + Eq + Hash + Send + Sync + 'static {
    /// The number of members, if they are declared.
    const SIZE: Option<usize>;
    const GROUP_TAG: Tag;
    type Counts: Counts;
    /// A matrix clock: one row of counts for each declared member. An open group has no rows.
    type Rows: Copy + Eq + Hash + Send + Sync;
    /// The buffers in which the group's replicas hold messages.
    type Holding: Limits;

    const NO_ROWS: Self::Rows;
    fn rows(rows: &Self::Rows) -> &[u64];
    fn rows_mut(rows: &mut Self::Rows) -> &mut [u64];

    #[inline]
    fn has_member(id: ReplicaId) -> bool {
        Self::SIZE.is_none_or(|size| id.index() < size)
    }
}

impl<G: Declared> Group for G {}

impl<G: Declared> Kind for G {
    const SIZE: Option<usize> = Some(<G::Members as Shape>::LEN);
    const GROUP_TAG: Tag = G::TAG.with_number(<G::Members as Shape>::LEN as u64);
    type Counts = <G::Members as Shape>::Counts;
    type Rows = <G::Members as Shape>::Rows;
    type Holding = G::Buffers;

    const NO_ROWS: Self::Rows = <G::Members as Shape>::NO_ROWS;
    #[inline]
    fn rows(rows: &Self::Rows) -> &[u64] {
        <G::Members as Shape>::rows(rows)
    }
    #[inline]
    fn rows_mut(rows: &mut Self::Rows) -> &mut [u64] {
        <G::Members as Shape>::rows_mut(rows)
    }
}

#[cfg(feature = "alloc")]
impl Group for Open {}

#[cfg(feature = "alloc")]
impl Kind for Open {
    const SIZE: Option<usize> = None;
    const GROUP_TAG: Tag = Tag::named("open");
    type Counts = super::sparse::Sparse;
    type Rows = ();
    type Holding = super::buffers::Unbounded;

    const NO_ROWS: () = ();
    #[inline]
    fn rows((): &()) -> &[u64] {
        &[]
    }
    #[inline]
    fn rows_mut((): &mut ()) -> &mut [u64] {
        &mut []
    }
}
