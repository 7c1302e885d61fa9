//! The witness that a majority has computed the same state.

use core::fmt;

use super::ledger::Ledger;
use super::rounds::complete_authors;
use super::voting::Agreement;
use crate::clock::ReplicaId;
use crate::crdt::Crdt;
use crate::schedule::Schedule;

/// The witness that a majority of the whole group ended this round with the same messages and the same read as this
/// member. A controller acts on nothing else.
///
/// [`Outbox::agreed`](super::Outbox::agreed) gives one, and so does an [`Observer`](super::Observer). It needs no
/// exclusion, so two of three go on at once when the third dies. It borrows the driver, so the state cannot change while
/// it lives. [The manual](crate::manual::votes) has a whole program, and says what a vote cannot find.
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
/// use causeproof::schedule::{Agreed, Volatile};
///
/// /// Taking the witness, and not the state, keeps anything else from reaching the valve.
/// fn valve_is_open(agreed: &Agreed<'_, Counter, Tick>) -> bool {
///     agreed.read() < 1_000
/// }
///
/// # fn main() -> Result<(), causeproof::Error> {
/// let mut driver = Driver::<Counter, Tick, Meter, Volatile>::start(settings());
/// let mut buffer = [0; 512];
/// let outbox = driver.step(0, &mut Pulses, &mut buffer)?;
/// assert!(outbox.agreed().is_some_and(|agreed| valve_is_open(&agreed)));
/// # Ok(())
/// # }
/// ```
pub struct Agreed<'a, T: Crdt, S: Schedule> {
    ledger: &'a Ledger<T, S::Group>,
    agreement: Agreement,
}

impl<'a, T: Crdt, S: Schedule> Agreed<'a, T, S> {
    /// The state, with the reading methods of its type.
    pub fn state(&self) -> &'a T {
        self.ledger.replica().state()
    }

    /// The value of the state.
    pub fn read(&self) -> T::View<'a> {
        self.state().eval()
    }

    /// The number of the round.
    pub fn round(&self) -> u64 {
        self.agreement.round
    }

    /// The members whose slots of this round the state holds in full. All who agree on the round give the same members.
    pub fn authors(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<T, S> {
        complete_authors(S::PLAN, self.round(), self.ledger.roster()).iter()
    }

    /// The members that are known here to have voted for this state. They are a majority.
    pub fn voters(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<T, S> {
        self.agreement.voters.iter()
    }

    /// The members that are known here to have computed another state from the same messages.
    pub fn outvoted(&self) -> impl Iterator<Item = ReplicaId> + Clone + use<T, S> {
        self.agreement.outvoted.iter()
    }

    /// The hash of the state's updates and of its read, on which the majority agreed.
    pub fn digest(&self) -> u64 {
        self.agreement.state.digest()
    }

    /// The ledger has not changed since it had the hashes of this agreement.
    pub(super) fn new(ledger: &'a Ledger<T, S::Group>, agreement: Agreement) -> Self {
        Self { ledger, agreement }
    }
}

impl<T: Crdt, S: Schedule> fmt::Debug for Agreed<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Agreed").field("round", &self.round()).field("value", &self.read()).finish_non_exhaustive()
    }
}
