//! The right to write under a replica id.

use core::marker::PhantomData;

use super::id_of;
#[cfg(feature = "alloc")]
use crate::clock::Open;
use crate::clock::{Declared, Group, Member, ReplicaId};

/// The claim that a replica id has never written to a document. Starting a replica spends it.
///
/// Two replicas with one id write different messages under the same message ids: a *fork*. So a replica is not
/// `Clone`, a snapshot holds no identity, and each constructor here is named for what its caller promises. With `std`,
/// [`Identity::random`] needs no promise.
///
/// ```
/// use causeproof::clock::{DocumentId, ReplicaId};
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::Counter;
///
/// let stock = DocumentId::named("stock");
/// let phone = Replica::<Counter>::new(stock, Identity::random());
/// let till = Replica::<Counter>::new(stock, Identity::assume_unused(ReplicaId::new(7)));
/// assert_ne!(phone.id(), till.id());
///
/// group!(Link { Sensor, Display });
/// let sensor = Replica::<Counter, Link>::new(stock, Identity::first_start(Sensor));
/// assert_eq!(sensor.id(), Sensor::ID);
/// ```
#[derive(Debug)]
#[must_use = "an identity does nothing until a replica is started with it"]
pub struct Identity<#[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    /// A member of `G`.
    id: ReplicaId,
    /// Invariant, since a subtype of a group can be another group.
    group: PhantomData<fn(G) -> G>,
}

/// The claim that saved bytes are the latest of their replica, and that the replica no longer runs.
///
/// It holds if every message was saved before it was sent. Resuming from anything older, such as a backup or a cloned
/// image, reuses message ids: [start from it](super::Replica::from_backup) under a new [`Identity`].
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Latest, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let _delivered = ada.update(CounterOp::Add(10))?;
/// let (id, save) = (ada.id(), ada.save()?); // before the message is sent
/// drop(ada);
///
/// let ada = Replica::<Counter>::resume(&save, stock, Latest::vouch())?;
/// assert_eq!((ada.id(), ada.read()), (id, 10));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the claim does nothing until a replica is resumed with it"]
pub struct Latest(());

impl<G: Group> Identity<G> {
    /// Returns the id that the replica will have.
    pub const fn id(&self) -> ReplicaId {
        self.id
    }

    /// The caller knows that `id` is a member of `G`.
    pub(crate) const fn of(id: ReplicaId) -> Self {
        Self { id, group: PhantomData }
    }
}

#[cfg(feature = "alloc")]
impl Identity<Open> {
    /// Claims an id of the caller's choice. The caller promises that no replica of the document has had it. Feature
    /// `alloc`.
    pub const fn assume_unused(id: ReplicaId) -> Self {
        Self::of(id)
    }
}

impl<G: Declared> Identity<G> {
    /// Claims a member's id. The caller promises that the member has never run on this document.
    pub fn first_start<M: Member<Group = G>>(_member: M) -> Self {
        const { assert!(id_of::<M>().get() < <G::Members as crate::clock::Shape>::LEN as u64, "not a member") };
        Self::of(id_of::<M>())
    }

    /// Claims the id of a member that is chosen at run time, or returns `None` if the group has no such member. The
    /// caller promises that the member has never run on this document.
    ///
    /// ```
    /// # use causeproof::{clock::ReplicaId, prelude::*, replica::Identity};
    /// group!(Pair { Ada, Ben });
    ///
    /// // Each board reads its number from two pins.
    /// assert_eq!(Identity::<Pair>::first_start_of(ReplicaId::new(1)).map(|own| own.id()), Some(Ben::ID));
    /// assert!(Identity::<Pair>::first_start_of(ReplicaId::new(2)).is_none());
    /// ```
    pub fn first_start_of(id: ReplicaId) -> Option<Self> {
        <G as crate::clock::Kind>::has_member(id).then(|| Self::of(id))
    }
}

impl Latest {
    /// Makes the claim. Nothing checks it at once; a fork is reported when two of its messages meet.
    pub const fn vouch() -> Self {
        Self(())
    }
}
