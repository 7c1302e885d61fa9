//! What a driver is started with: its role, its times, and whether it saves.

use core::marker::PhantomData;

use super::Life;
use crate::clock::{Declared, DocumentId, Kind, Member, ReplicaId};
use crate::replica::id_of;

/// All that a driver is [started](super::Driver::start) with.
#[derive(Debug)]
#[non_exhaustive]
pub struct Settings<R> {
    /// The document, which all members share. Give each vehicle or plant its own if their frames can meet.
    pub document: DocumentId,
    /// The member to run as.
    pub role: R,
    /// What tells this start of the member from every other.
    pub life: Life,
    /// The times of the rounds.
    pub timing: Timing,
    /// What the driver does by itself about members that fail.
    pub policy: Policy,
}

impl<R> Settings<R> {
    /// These settings, with [`Policy::Rejoin`].
    pub const fn new(document: DocumentId, role: R, life: Life, timing: Timing) -> Self {
        Self { document, role, life, timing, policy: Policy::Rejoin }
    }
}

/// The member that a driver runs as: a member of `G`, or an [`AnyMember`]. Sealed.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a member of `{G}`, the group of this schedule")]
pub trait Role<G>: HasId<G> {}

pub trait HasId<G> {
    fn id(&self) -> ReplicaId;
}

/// A member that is chosen at run time, so that all can run one program. Its driver needs a handler for every slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AnyMember<G>(ReplicaId, PhantomData<fn(G) -> G>);

impl<G: Declared> AnyMember<G> {
    /// The member with this id, if there is one.
    pub fn new(id: ReplicaId) -> Option<Self> {
        G::has_member(id).then_some(Self(id, PhantomData))
    }
}

#[diagnostic::do_not_recommend]
impl<M: Member<Group = G>, G> Role<G> for M {}
impl<G> Role<G> for AnyMember<G> {}

impl<M: Member<Group = G>, G> HasId<G> for M {
    fn id(&self) -> ReplicaId {
        id_of::<M>()
    }
}

impl<G> HasId<G> for AnyMember<G> {
    fn id(&self) -> ReplicaId {
        self.0
    }
}

/// A driver's times, in the unit of the clock that it is given. Members should agree on them, but nothing unsafe
/// follows if they do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Timing {
    /// The time from the start of one round to that of the next. The members keep up with the fastest, but while more
    /// than a bare majority runs, one member's clock can shorten the others' period by at most a sixteenth.
    pub period: u64,
    /// How long a slot is waited for once those before it are due. Allow for eight trips of a frame or more, so that
    /// a lost one can be asked for in time. A round takes at most one step for each slot in its longest chain, and
    /// one for the vote.
    pub step: u64,
    /// How long a member must fail to do its part to be reported as [silent](super::Driver::silent). It counts as at
    /// least two of the longest rounds. Allow for a snapshot to be delivered.
    pub silence: u64,
}

impl Timing {
    /// These times, with a silence of 10 periods and 20 steps.
    pub const fn new(period: u64, step: u64) -> Self {
        Self { period, step, silence: period.saturating_mul(10).saturating_add(step.saturating_mul(20)) }
    }
}

/// What a driver does by itself about members that fail. See [`Driver::set_policy`](super::Driver::set_policy).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// Nothing. The application calls `exclude`, `handed_back` and `rejoin` when it sees fit.
    Manual,
    /// The driver excludes each silent member, and rejoins when it has been excluded itself. Its updates that did not
    /// count are [lost](super::Driver::lost_updates). This suits readings and commands that soon go out of date.
    Rejoin,
    /// As `Rejoin`, but the driver makes those updates again, oldest first. Each takes one of the member's slots, in
    /// place of its handler. One that the data type now refuses is lost, and a restart forgets those that still wait.
    RejoinAndRedo,
}

/// Marks a driver that saves before it sends, and so can be [resumed](super::Driver::resume).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Durable;

/// Marks a driver that never saves. After a restart its member is [blank](super::Driver::blank).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Volatile;
