//! One member of a schedule, as a state machine with no I/O, clock or allocator.
//!
//! [`membership`] decides who is in the group, [`rounds`] when to write and how a round ends, and [`transport`] what to
//! send. [`voting`] finds whether a majority agrees, and [`checkpoints`] how to start cold. All read the [`ledger`], and
//! [`machine`] joins them. `proofs/tla/driver` has the specification.

mod agreed;
mod checkpointing;
mod checkpoints;
#[cfg(feature = "alloc")]
mod describe;
mod errors;
#[cfg(all(test, feature = "alloc"))]
mod fixtures;
mod frames;
mod ledger;
mod machine;
mod members;
mod membership;
mod observer;
mod ordered_turn;
mod outbox;
mod requests;
mod ring;
mod rounds;
mod settings;
#[cfg(feature = "std")]
pub mod simulator;
mod sizes;
#[cfg(feature = "store")]
mod store;
mod timer;
mod transport;
mod turn;
mod updates;
mod voting;
mod wait;

use core::fmt;
use core::marker::PhantomData;

pub use agreed::Agreed;
pub use checkpoints::CheckpointId;
#[cfg(feature = "alloc")]
pub use describe::describe;
pub use errors::DriverError;
pub use membership::Life;
pub use observer::{Observed, Observer, RequestOutcome};
pub use ordered_turn::OrderedTurn;
pub use outbox::{Outbox, Unsaved};
pub use settings::{AnyMember, Durable, Policy, Role, Settings, Timing, Volatile};
#[cfg(feature = "store")]
pub use store::DriverStore;
pub use turn::{Partial, RoundEnd, Turn, Whole};
pub use wait::{Wait, WaitReason};

use self::frames::Format;
use self::machine::Machine;
use self::membership::Incarnation;
use super::plan::keeps_in_window;
use super::{Handlers, Schedule};
use crate::clock::{DocumentId, ReplicaId};
use crate::crdt::{Crdt, Observe};
use crate::replica::{Identity, Latest};
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;

/// The format and the policy that a driver of version 0.1.0 starts with.
const FIRST_RELEASE: (Format, Policy) = (Format::Two, Policy::Manual);

/// Runs the member `R` of the schedule `S`, on the data type `T`, and recovers from every fault that it can.
///
/// Give it each frame that arrives, with [`receive`](Self::receive). After that, and at [`wake_at`](Self::wake_at), call
/// `step`. That calls your [handler](super::Writes) for each of the member's slots that is due, and gives you the save
/// to store, the frames to send, and how the round ended. It applies a message only with a token from
/// [`admit`](crate::replica::Replica::admit). [The manual](crate::manual::_3_processes) has a whole program.
///
/// | Fault | What it does |
/// |---|---|
/// | A frame is lost, repeated, late or damaged | Holds, asks and sends again. Any member passes on any author's frame. |
/// | A member misses its deadline | Goes on. The handler learns what is [missing](Turn::missing), and it is applied when it comes. |
/// | A member is dead, deaf, too old or in a reset loop | [Reports it](Self::silent). One that returns too late starts from a peer's snapshot. |
/// | You or its [policy](Self::set_policy) [`exclude`](Self::exclude) a member | Has a majority agree, and then frees the space that waited for that member. |
/// | A member restarts with its save | Goes on: see [`resume`](Self::resume). |
/// | A member restarts with nothing | Excludes it, admits it again and gives it a snapshot: see [`blank`](Self::blank). |
/// | It is cut off from a majority | Writes `kept` more messages, and then calls no handler until it is back in touch. |
/// | A clock wraps, goes back, leaps or runs fast | Goes on. While more than a bare majority runs, no clock shortens the others' period by more than a sixteenth. |
/// | A member computes a wrong state | [Outvotes it](crate::manual::votes). It stops, is excluded, and returns from a snapshot. |
/// | Every member loses power | Starts again from the newest [checkpoint](crate::manual::checkpoints) of a majority. |
/// | It cannot go on | [Says why](Self::waiting), and for whom it waits. |
///
/// `D` is [`Durable`] or [`Volatile`]. With a `TRANSFER` of 0, a snapshot is one long frame. Give every member
/// [`TRANSFER_BYTES`](Self::TRANSFER_BYTES) there, and a driver that votes holds a buffer of that size, through which it
/// sends and takes snapshots in pieces. No frame is then longer than [`MAX_FRAME_BYTES`](Self::MAX_FRAME_BYTES).
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::schedule::{Driver, Life, Settings, Timing, Turn, Volatile, Writes};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Solo { Meter }, kept = 2, operations = 1);
/// schedule!(Tick for Solo { Meter writes Pulse; });
///
/// struct Pulses;
///
/// impl Writes<Pulse, Counter> for Pulses {
///     fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
///         turn.update(CounterOp::Add(3)).expect("the sum is small");
///     }
/// }
///
/// # fn main() -> Result<(), causeproof::Error> {
/// type Member = Driver<Counter, Tick, Meter, Volatile>;
///
/// let settings = Settings::new(DocumentId::named("flow"), Meter, Life::of_boot(b"SN-0001", 1), Timing::new(100, 10));
/// let mut driver = Member::start(settings);
/// let mut buffer = [0; Member::MAX_BYTES];
/// let mut outputs = Vec::new();
/// for now in [0, 100, 200] {
///     let mut outbox = driver.step(now, &mut Pulses, &mut buffer)?;
///     while let Some((_to, _frame)) = outbox.next_frame()? {
///         // Send it. Each peer passes it to `receive`.
///     }
///     outputs.extend(outbox.agreed().map(|agreed| agreed.read()));
/// }
/// assert_eq!(outputs, [3, 6, 9]);
/// # Ok(())
/// # }
/// ```
pub struct Driver<T: Crdt, S: Schedule, R, D = Durable, const TRANSFER: usize = 0> {
    machine: Machine<T, S::Group>,
    transfer: [u8; TRANSFER],
    types: PhantomData<fn() -> (R, D)>,
}

/// Where a driver's member stands in its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standing {
    /// It waits to be admitted and given a snapshot, or for every other member to be blank too. Its state is not the
    /// group's.
    Joining,
    /// It runs rounds.
    Member,
    /// It has been excluded, and waits to hear which of its updates count.
    Leaving,
    /// It has been excluded. Take what is [handed back](Driver::handed_back), and [`rejoin`](Driver::rejoin).
    Excluded {
        /// How many of its messages neither count nor can be handed back. That takes the exclusion of all who had them.
        lost: u64,
    },
    /// The group has admitted another start of this member, so it cannot learn which of its last updates count.
    Replaced,
}

impl<T: Portable, S: Schedule, R: Role<S::Group>, D, const TRANSFER: usize> Driver<T, S, R, D, TRANSFER> {
    /// Creates a driver that votes, and has no state. It joins the running group or, if every member is blank, starts a new
    /// one. Before its first step you can give it a [save](Self::load_save) or a [checkpoint](Self::load_checkpoint).
    ///
    /// Boards of version 0.1.0 cannot read its frames. Beside those, use [`blank`](Self::blank).
    #[inline(always)]
    pub fn start(settings: Settings<R>) -> Self {
        // Changing the new driver here would put two more copies of it on a board's stack.
        let Settings { document, role, life, timing, policy } = settings;
        Self::new(document, role, life.0, timing, (Format::Three, policy))
    }

    #[inline(always)]
    fn new(document: DocumentId, role: R, incarnation: Incarnation, timing: Timing, manner: (Format, Policy)) -> Self {
        const { assert!(keeps_in_window::<S::Group>(S::PLAN), "the schedule needs its group to state a greater `kept`") };
        Self {
            machine: Machine::new(document, (role.id(), incarnation), (S::PLAN, S::TAG), timing, manner),
            transfer: [0; TRANSFER],
            types: PhantomData,
        }
    }
}

/// These start in the format of version 0.1.0, which has no votes, and with [`Policy::Manual`].
impl<T: Portable, S: Schedule, R: Role<S::Group>> Driver<T, S, R> {
    /// Creates the driver of a member that has never run on this document, as its identity promises. It runs rounds at
    /// once.
    ///
    /// # Errors
    ///
    /// If the identity is another member's.
    pub fn first_start(
        document: DocumentId,
        role: R,
        identity: Identity<S::Group>,
        timing: Timing,
    ) -> Result<Self, DriverError> {
        let mut driver = Self::new(document, role, Incarnation::default(), timing, FIRST_RELEASE);
        driver.machine.start_first_cluster();
        if identity.id() == driver.id() { Ok(driver) } else { Err(DriverError::OtherMember(identity.id())) }
    }

    /// Creates a driver with no saved state. It joins the running group or, if every member is blank, starts a new one.
    ///
    /// If the others are running, a majority of the group excludes its earlier life and admits this one. If every
    /// member is blank, they found the group afresh, with the initial state. In between, with a majority blank, nothing
    /// can go on: start the rest again as blank too.
    #[inline(always)]
    pub fn blank(document: DocumentId, role: R, life: Life, timing: Timing) -> Self {
        Self::new(document, role, life.0, timing, FIRST_RELEASE)
    }

    /// Goes on from the member's latest save.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of this member, document and schedule.
    pub fn resume(
        save: &[u8],
        document: DocumentId,
        role: R,
        latest: Latest,
        timing: Timing,
    ) -> Result<Self, DriverError> {
        let mut driver = Self::new(document, role, Incarnation::default(), timing, FIRST_RELEASE);
        driver.load_save(save, latest).map(|()| driver)
    }

    /// The same driver, for a system that cannot save in each round. No earlier save of it may be resumed.
    #[inline(always)]
    #[must_use = "this returns the driver, and does not change it in place"]
    pub fn volatile(self) -> Driver<T, S, R, Volatile> {
        Driver { machine: self.machine, transfer: [], types: PhantomData }
    }
}

impl<T: Portable, S: Schedule, R: Role<S::Group>, const TRANSFER: usize> Driver<T, S, R, Durable, TRANSFER> {
    /// As [`resume`](Self::resume), into a [`blank`](Self::blank) driver that has not been used. The stack that it takes
    /// does not grow with a fixed state, unless a [`Migrated`](crate::upgrade::Migrated) part is read from its other type.
    ///
    /// # Errors
    ///
    /// If the bytes are anything but a valid save of this member, document and schedule. The driver is then still blank.
    /// [`InUse`](DriverError::InUse) if the driver has been used.
    pub fn load_save(&mut self, save: &[u8], _latest: Latest) -> Result<(), DriverError> {
        self.machine.load(save)
    }

    /// Does what is due at the time `now`, up to the end of one round. The result gives the save, and then the frames.
    ///
    /// `buffer` is where each of those is written, so it must hold the longest: [`MAX_BYTES`](Self::MAX_BYTES)
    /// will do.
    ///
    /// # Errors
    ///
    /// If the driver is poisoned.
    pub fn step<'a>(
        &'a mut self,
        now: u64,
        handlers: &mut impl Handlers<T, S, R>,
        buffer: &'a mut [u8],
    ) -> Result<Unsaved<'a, T, S>, DriverError> {
        self.run(now, handlers, buffer).map(Unsaved)
    }
}

impl<T: Portable, S: Schedule, R, const TRANSFER: usize> Driver<T, S, R, Volatile, TRANSFER> {
    /// Does what is due at the time `now`, up to the end of one round. The result gives the frames.
    ///
    /// `buffer` is where each of those is written, so it must hold the longest: [`MAX_BYTES`](Self::MAX_BYTES)
    /// will do.
    ///
    /// # Errors
    ///
    /// If the driver is poisoned.
    pub fn step<'a>(
        &'a mut self,
        now: u64,
        handlers: &mut impl Handlers<T, S, R>,
        buffer: &'a mut [u8],
    ) -> Result<Outbox<'a, T, S>, DriverError> {
        self.run(now, handlers, buffer)
    }
}

impl<T: Portable, S: Schedule, R, D, const TRANSFER: usize> Driver<T, S, R, D, TRANSFER> {
    /// Takes any frame from another member, at the time `now`. Call `step` once the frames at hand have been given.
    ///
    /// `buffer` is as for `step`. It holds the driver's state while a snapshot is tried in its place.
    ///
    /// # Errors
    ///
    /// If the frame is damaged or invalid, is of another document, schedule or run, or shows a fork.
    pub fn receive(&mut self, now: u64, frame: &[u8], buffer: &mut [u8]) -> Result<(), DriverError> {
        self.machine.receive(now, frame, buffer, &mut self.transfer)
    }

    fn run<'a>(
        &'a mut self,
        now: u64,
        handlers: &mut impl Handlers<T, S, R>,
        buffer: &'a mut [u8],
    ) -> Result<Outbox<'a, T, S>, DriverError> {
        let has_ended = self.machine.step(now, buffer, &mut |machine, place, buffer| {
            if let Some(slot) = S::PLAN.get(place) {
                handlers.call(place, Turn { machine, buffer, slot });
            }
        })?;
        Ok(Outbox {
            machine: &mut self.machine,
            buffer,
            transfer: &mut self.transfer,
            has_ended,
            schedule: PhantomData,
        })
    }
}

impl<T: Crdt, S: Schedule, R, D, const TRANSFER: usize> Driver<T, S, R, D, TRANSFER> {
    /// The most bytes in its save, and so in any of its frames. It does not compile for a type that has
    /// [no bound](crate::crdt::MaxBytes).
    pub const MAX_BYTES: usize = sizes::max_save::<T, S::Group>();

    /// The most bytes in any frame but a whole snapshot, and so in any frame of a driver that sends those in pieces.
    pub const MAX_FRAME_BYTES: usize = sizes::max_frame::<T, S::Group>();

    /// The `TRANSFER` that holds any snapshot.
    pub const TRANSFER_BYTES: usize = transport::transfer_bytes(Self::MAX_BYTES);

    /// When to call `step` next, if no frame arrives before. It may be the present time.
    ///
    /// The time may wrap, stand, go back or leap. So wait for the difference from the time that you last gave, and do
    /// not wait for a clock that can wrap to reach this value.
    pub fn wake_at(&self) -> u64 {
        self.machine.wake_at()
    }

    /// The id of its member.
    pub fn id(&self) -> ReplicaId {
        self.machine.ledger().own()
    }

    /// The number of its latest round, or 0 before the first.
    pub fn round(&self) -> u64 {
        self.machine.rounds().number()
    }

    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &T {
        self.machine.ledger().replica().state()
    }

    /// The value of the state. Only at the end of a [whole](Whole) round is it known to be the others' too.
    pub fn read(&self) -> T::View<'_> {
        self.state().eval()
    }

    /// Where its member stands.
    pub fn standing(&self) -> Standing {
        self.machine.standing()
    }

    /// The members that have not been excluded, as far as it knows.
    pub fn members(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.machine.ledger().view().remaining().iter()
    }

    /// The latest [version](crate::upgrade) of the data type that every member is known to have. What it added can be
    /// used without leaving one behind.
    pub fn common_version(&self) -> u8 {
        self.machine.ledger().common_version()
    }

    /// The members that have failed to do their part for [`Timing::silence`], whatever else they send. A member's part is
    /// to fill its slots in time or, if it has none, to acknowledge the rounds. Each round in which it does makes up
    /// for one in which it did not.
    ///
    /// Each silent member keeps the space of removed entries from being used again, and every round from being whole if
    /// it has a slot.
    #[doc(alias = "suspected")]
    pub fn silent(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.machine.silent().iter()
    }

    /// While this member waits to join or to leave: the members that it has not heard from for [`Timing::silence`]. If
    /// all who hold the state are here, nothing happens until one of them is back.
    pub fn awaited(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.machine.awaited().iter()
    }

    /// Why the driver does not end its rounds whole, and for whom it waits. This is `None` while its member runs, its
    /// latest round was whole and, if it votes, a majority agreed.
    pub fn waiting(&self) -> Option<Wait> {
        self.machine.waiting()
    }

    /// Sends format 3 from now on, and so [votes](crate::manual::votes), as a driver from [`start`](Self::start) does at
    /// once. Call it at any member once no board runs version 0.1.0, which cannot read that format. Each member that hears
    /// it raises its own, and a save remembers it.
    pub fn raise_format(&mut self) {
        self.machine.raise_format();
    }

    /// How many times a majority has computed another state than this member from the same messages, since the driver was
    /// created. Each time the member has stopped, to return from a snapshot. More than a rare one points to its hardware.
    pub fn times_outvoted(&self) -> u64 {
        self.machine.times_outvoted()
    }

    /// The members of which this driver has seen two versions of one message or vote. Three members cannot always tell
    /// whether the author was wrong or the member that passed one on, so the driver excludes nobody for it.
    #[doc(alias("fork", "equivocation"))]
    pub fn two_faced(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.machine.two_faced().iter()
    }

    /// Lets this member give snapshots that no majority vouches for, until one next agrees.
    ///
    /// This is the way out of [`WaitReason::Unvouched`] that keeps the latest state. If that state is corrupt, it spreads,
    /// and is then agreed on. It does nothing unless the member runs rounds.
    pub fn trust_own_state(&mut self) {
        self.machine.trust_own_state();
    }

    /// Has the driver exclude silent members and rejoin by itself, or stop doing so. At first it does neither. The
    /// policy is not saved.
    pub fn set_policy(&mut self, policy: Policy) {
        self.machine.set_policy(policy);
    }

    /// Asks the group to exclude a member, which may be this one. It leaves [`members`](Self::members) once a majority of
    /// the whole group has agreed, which they do unasked. Asking again does no harm.
    ///
    /// The request is not saved. If the member is silent now, the request lapses when it does its part again. It also
    /// waits until a majority has missed that member's work, since the fault may be in this member's own link or clock.
    ///
    /// ```
    /// # use causeproof::prelude::*;
    /// # use causeproof::schedule::simulator::{Fault, Scenario, Simulator};
    /// # use causeproof::schedule::{Policy, Slot, Standing, Timing, Turn, Writes};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
    /// # schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });
    /// # struct Add;
    /// # impl<X: Slot> Writes<X, Counter> for Add {
    /// #     fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
    /// #         turn.update(CounterOp::Add(1)).expect("the sum is small");
    /// #     }
    /// # }
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let simulator = Simulator::<Counter, Trim>::new(Timing::new(40, 16), |_| Add).policy(Policy::Manual);
    /// let mut run = simulator.start(&Scenario::new(1).with(500..3_000, Fault::Mute(Right::ID)));
    ///
    /// run.advance_to(2_000)?;
    /// let left = run.driver_mut(Left::ID).ok_or("Left is down")?;
    /// assert!(left.silent().eq([Right::ID]));
    /// left.exclude(Right::ID)?;
    ///
    /// // Right wrote some updates that nobody heard. It gets them back, and may ask to be admitted again.
    /// run.advance_to(3_500)?;
    /// let right = run.driver_mut(Right::ID).ok_or("Right is down")?;
    /// assert!(matches!(right.standing(), Standing::Excluded { .. }));
    /// assert!(right.handed_back().count() > 0);
    /// right.rejoin();
    ///
    /// run.advance_to(4_000)?;
    /// assert_eq!(run.driver(Left::ID).map(|left| left.members().count()), Some(3));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotAMember`](DriverError::NotAMember) if `member`, or this driver's own member, is excluded already.
    /// [`NoMajority`](DriverError::NoMajority) if `member` is not silent and the group would have no majority without it.
    pub fn exclude(&mut self, member: ReplicaId) -> Result<(), DriverError> {
        self.machine.exclude(member)
    }

    /// Keeps this driver from proposing to admit a member, until [`lift_veto`](Self::lift_veto). It still votes for
    /// another's proposal, so set the veto at every member. The veto is not saved, and excludes nobody.
    pub fn veto(&mut self, member: ReplicaId) {
        self.machine.veto(member);
    }

    /// Undoes a [`veto`](Self::veto).
    pub fn lift_veto(&mut self, member: ReplicaId) {
        self.machine.lift_veto(member);
    }

    /// While this member is [`Excluded`](Standing::Excluded): the operations of each of its updates that no member has
    /// applied or ever will, oldest first.
    pub fn handed_back(&self) -> impl Iterator<Item = &[T::Op]> + Clone {
        self.machine.handed_back()
    }

    /// If this member is [`Excluded`](Standing::Excluded), asks to be admitted again, and forgets what was handed back.
    ///
    /// The others admit it at once the first time. After each further exclusion they wait longer: one
    /// [silence](Timing::silence), then two, and so on up to 64. They forget once it has stayed for 8.
    pub fn rejoin(&mut self) {
        self.machine.rejoin();
    }

    /// How many of this member's updates, since the driver was created, do not count and were neither handed back to
    /// the application nor made again by the [policy](Policy).
    pub fn lost_updates(&self) -> u64 {
        self.machine.lost_updates()
    }

    /// The changes to one watched part of the state, as for [a replica](crate::replica::Replica::take_changes_of).
    pub fn take_changes_of<P: Observe, B: Storage>(
        &mut self,
        select: impl FnOnce(&T) -> Option<&Watched<P, B>>,
    ) -> Option<Changes<P, B>> {
        self.machine.replica_mut().take_changes_of(select)
    }
}

impl<T: Observe, B: Storage, S: Schedule, R, D, const TRANSFER: usize> Driver<Watched<T, B>, S, R, D, TRANSFER> {
    /// The changes to the read since the last call, oldest first.
    pub fn take_changes(&mut self) -> Changes<T, B> {
        self.machine.replica_mut().take_changes()
    }
}

impl<T: Crdt, S: Schedule, R, D, const TRANSFER: usize> fmt::Debug for Driver<T, S, R, D, TRANSFER> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Driver");
        fields.field("standing", &self.standing()).field("round", &self.round());
        fields.field("replica", self.machine.ledger().replica()).finish_non_exhaustive()
    }
}
