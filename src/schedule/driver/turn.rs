//! What the application sees of a round: its turns, and its end.

use core::fmt;

use super::machine::Machine;
use super::ordered_turn::Place;
use super::requests::Requested;
use super::rounds::complete_authors;
use crate::clock::{Declared, ReplicaId};
use crate::crdt::Crdt;
use crate::replica::Refused;
use crate::schedule::plan::Plan;
use crate::schedule::{Schedule, Slot};
use crate::wire::Portable;

/// A slot that is due, for its [handler](crate::schedule::Writes). Only a driver makes one, and it allows one message.
///
/// Of this round, the state holds the slot's declared past, less any slots that are [missing](Self::missing). It may
/// also hold messages of earlier rounds that came late.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::schedule::simulator::{Scenario, Simulator};
/// use causeproof::schedule::{Timing, Turn, Writes};
/// use causeproof::types::{Counter, CounterOp};
///
/// group!(Tank { Inlet, Outlet }, kept = 4, operations = 1);
/// schedule!(Cycle for Tank { Inlet writes Fill; Outlet writes Drain after Fill; });
///
/// struct Valves;
///
/// impl Writes<Fill, Counter> for Valves {
///     fn write(&mut self, turn: Turn<'_, Counter, Cycle>) {
///         turn.update(CounterOp::Add(3)).expect("the sum is small");
///     }
/// }
///
/// impl Writes<Drain, Counter> for Valves {
///     fn write(&mut self, turn: Turn<'_, Counter, Cycle>) {
///         // If `Fill` is late, the turn is dropped, and the slot stays empty.
///         if turn.has(Fill) && turn.read() >= 10 {
///             turn.update(CounterOp::Add(-10)).expect("the sum is small");
///         }
///     }
/// }
///
/// # fn main() {
/// let simulator = Simulator::<Counter, Cycle>::new(Timing::new(40, 16), |_| Valves)
///     .invariant("the tank is never below empty", |level| level.value() >= 0);
/// assert!(simulator.run(&Scenario::new(1)).is_ok());
/// # }
/// ```
pub struct Turn<'a, T: Crdt, S: Schedule> {
    pub(super) machine: &'a mut Machine<T, S::Group>,
    pub(super) buffer: &'a mut [u8],
    pub(super) slot: &'static Plan,
}

/// How a round ended.
///
/// ```
/// # use causeproof::clock::DocumentId;
/// # use causeproof::prelude::*;
/// # use causeproof::schedule::{Driver, Life, Settings, Timing, Turn, Writes};
/// # use causeproof::types::{Counter, CounterOp};
/// # group!(Solo { Meter }, kept = 2, operations = 1);
/// # schedule!(Tick for Solo { Meter writes Pulse; });
/// # struct Pulses;
/// # impl Writes<Pulse, Counter> for Pulses {
/// #     fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
/// #         turn.update(CounterOp::Add(1)).expect("the sum is small");
/// #     }
/// # }
/// # fn settings() -> Settings<Meter> {
/// #     Settings::new(DocumentId::named("flow"), Meter, Life::random(), Timing::new(100, 10))
/// # }
/// use causeproof::schedule::{RoundEnd, Volatile};
///
/// # fn main() -> Result<(), causeproof::Error> {
/// let mut driver = Driver::<Counter, Tick, Meter, Volatile>::start(settings());
/// let mut buffer = [0; 512];
/// let outbox = driver.step(0, &mut Pulses, &mut buffer)?;
/// let line = match outbox.ended() {
///     Some(RoundEnd::Whole(whole)) => format!("round {} reads {}", whole.round(), whole.read()),
///     Some(RoundEnd::Partial(partial)) => format!("{} slots are missing", partial.missing().count()),
///     None => "the round goes on".to_string(),
/// };
/// assert_eq!(line, "round 1 reads 1");
/// # Ok(())
/// # }
/// ```
pub enum RoundEnd<'a, T: Crdt, S: Schedule> {
    /// With every slot but those of members whose exclusion is final, and with a majority heard in the last two rounds.
    Whole(Whole<'a, T, S>),
    /// Without some slots, or without a majority.
    Partial(Partial<'a, T, S>),
}

/// The witness that every member which ends this round whole reads what this one does.
///
/// That holds even of a member that has been excluded and does not know it. It assumes that every member computes rightly.
/// [`Agreed`](super::Agreed) does not.
///
/// It borrows the driver, so the state cannot change while it lives.
pub struct Whole<'a, T: Crdt, S: Schedule>(&'a Machine<T, S::Group>);

/// A round that ended without some slots, which are applied when they come, or without having heard a majority.
pub struct Partial<'a, T: Crdt, S: Schedule>(&'a Machine<T, S::Group>);

macro_rules! readers {
    ($($type:ident . $machine:tt),+) => {$(
        impl<T: Crdt, S: Schedule> $type<'_, T, S> {
            /// The number of the round. The first is 1, and a member that falls behind leaves some out.
            pub fn round(&self) -> u64 {
                self.$machine.rounds().number()
            }

            /// The state, with the reading methods of its type.
            pub fn state(&self) -> &T {
                self.$machine.ledger().replica().state()
            }

            /// The value of the state.
            pub fn read(&self) -> T::View<'_> {
                self.state().eval()
            }

            /// The members whose slots of this round the state holds in full.
            pub fn authors(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<T, S> {
                complete_authors(S::PLAN, self.round(), self.$machine.ledger().roster()).iter()
            }

            /// A hash of which updates the state holds, and of [its read](Crdt::feed_digest). Members with the same digest
            /// read the same, but for an accident of 1 in 2⁶⁴. It takes time in proportion to the state.
            ///
            /// Until the driver's [format is raised](super::Driver::raise_format) it leaves out the read, as version 0.1.0
            /// does, and so does not show a state that is corrupt.
            pub fn digest(&self) -> u64 {
                self.$machine.digest()
            }
        }

        impl<T: Crdt, S: Schedule> fmt::Debug for $type<'_, T, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($type)).field("round", &self.round()).finish_non_exhaustive()
            }
        }
    )+};
}

readers!(Turn.machine, Whole.0, Partial.0);

impl<T: Crdt, S: Schedule> Turn<'_, T, S> {
    /// Whether a slot of this round has been applied.
    pub fn has<X: Slot<Schedule = S>>(&self, _slot: X) -> bool {
        S::PLAN.get(X::INDEX).is_some_and(|slot| holds(self.machine, slot))
    }

    /// As [`Driver::common_version`](super::Driver::common_version).
    pub fn common_version(&self) -> u8 {
        self.machine.ledger().common_version()
    }

    /// The operation that an [`Observer`](super::Observer) asks this member to make. Check it as you would any input from
    /// outside, and then [`grant`](Self::grant) it or let it lapse.
    pub fn requested(&self) -> Option<&T::Op> {
        self.machine.requested().map(|requested| &requested.op)
    }

    /// The names of the slots in this one's past that did not come in time.
    pub fn missing(&self) -> impl Iterator<Item = &'static str> + Clone {
        let past = S::PLAN.iter().filter(|slot| self.slot.follows(slot));
        past.filter(|slot| !holds(self.machine, slot)).map(|slot| slot.name)
    }
}

impl<T: Portable, S: Schedule> Turn<'_, T, S> {
    /// Fills the slot with an operation, which is applied here as the others will decode it.
    ///
    /// # Errors
    ///
    /// If the data type refuses it, or its values cannot be sent. The turn comes back, to try another.
    pub fn update(self, op: T::Op) -> Result<(), Refused<Self>> {
        self.update_all([op])
    }

    /// Fills the slot with any number of operations, each applied to the result of the one before.
    ///
    /// # Errors
    ///
    /// If [`update`](Self::update) would refuse one of the operations, or one message cannot hold so many. None has
    /// then been applied.
    pub fn update_all(self, ops: impl AsRef<[T::Op]>) -> Result<(), Refused<Self>> {
        self.fill(ops.as_ref(), None, Place::Anywhere)
    }

    /// As [`update_all`](Self::update_all), with the [`requested`](Self::requested) operation after `ops`, if there is
    /// one. The observer learns that it was made, and no later turn is offered it again.
    ///
    /// # Errors
    ///
    /// If the data type refuses one of the operations, its values cannot be sent, or one message cannot hold so many.
    /// None has then been applied.
    pub fn grant(self, ops: impl AsRef<[T::Op]>) -> Result<(), Refused<Self>> {
        self.fill_with_request(ops.as_ref(), Place::Anywhere)
    }

    pub(super) fn fill_with_request(self, ops: &[T::Op], place: Place) -> Result<(), Refused<Self>> {
        let granted = self.machine.requested().map(|one| Requested { terms: one.terms, op: one.op.clone() });
        self.fill(ops, granted.as_ref(), place)
    }

    pub(super) fn fill(self, ops: &[T::Op], granted: Option<&Requested<T>>, place: Place) -> Result<(), Refused<Self>> {
        let written = self.machine.write(Some(self.slot), ops, granted, place, self.buffer);
        written.map_err(|error| Refused { handle: self, error })
    }
}

impl<'a, T: Crdt, S: Schedule> RoundEnd<'a, T, S> {
    /// The machine has just ended its round.
    pub(super) fn of(machine: &'a Machine<T, S::Group>) -> Self {
        // The witness's claim is that of `is_whole`, and the borrow holds the state still.
        if machine.rounds().is_whole(machine.ledger().roster()) {
            Self::Whole(Whole(machine))
        } else {
            Self::Partial(Partial(machine))
        }
    }
}

impl<T: Crdt, S: Schedule> Partial<'_, T, S> {
    /// Each slot that is missing: its author's name, and its own. There may be none, if the round lacked only a majority.
    pub fn missing(&self) -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
        let names = <S::Group as Declared>::NAMES;
        let missing = S::PLAN.iter().filter(|slot| !holds(self.0, slot));
        missing.map(move |slot| (names.get(usize::from(slot.author)).copied().unwrap_or_default(), slot.name))
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for RoundEnd<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => whole.fmt(f),
            Self::Partial(partial) => partial.fmt(f),
        }
    }
}

/// Whether a slot of the present round has been applied.
fn holds<T: Crdt, G: Declared>(machine: &Machine<T, G>, slot: &Plan) -> bool {
    machine.rounds().holds(slot, machine.ledger().roster())
}
