//! The tank's controllers again, with one whose processor computes wrongly.

use std::sync::atomic::{AtomicBool, Ordering};

use causeproof::clock::{DocumentId, Member, ReplicaId, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::schedule::{Agreed, AnyMember, Driver, Life, RoundEnd, Settings, Slot, Turn, Volatile, Writes};
use causeproof::serde::{Deserialize, Serialize};

use crate::plant::{Cycle, Inlet, Monitor, Outlet, PERIOD, TIMING, last_steps};
use crate::{Drawn, Outcome, show};

/// The bit that the faulty processor sets in its sums. The true level never gets so high.
pub const STUCK_BIT: i64 = 1 << 10;

/// Whether the code that runs now is on the faulty processor.
static IS_FAULTY: AtomicBool = AtomicBool::new(false);

/// The litres in the tank, as a processor adds them up.
pub type Gauge = Drawn<Sum>;

/// A counter that goes wrong on the faulty processor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(crate = "causeproof::serde")]
pub struct Sum(i64);

/// What a driver's step has found: the end of a round, an agreement, both or neither.
#[derive(Debug)]
pub struct News<'a> {
    /// The result of `Outbox::ended`.
    pub ended: Option<RoundEnd<'a, Gauge, Cycle>>,
    /// The result of `Outbox::agreed`.
    pub agreed: Option<Agreed<'a, Gauge, Cycle>>,
}

/// Adds a litre in each slot.
struct Trickle;

/// Runs three drivers, of which `Monitor` computes wrongly after some rounds. `stepped` is called after each step, with
/// the member's place.
pub fn run_with_a_faulty_monitor(stepped: &mut dyn FnMut(usize, &News<'_>) -> Outcome) -> Outcome {
    let start = |member: ReplicaId| {
        let role = AnyMember::new(member).expect("it is a member");
        Driver::<Gauge, Cycle, _, Volatile>::start(Settings::new(DocumentId::DEFAULT, role, Life::random(), TIMING))
    };
    let mut drivers = [Inlet::ID, Outlet::ID, Monitor::ID].map(start);
    let mut buffer = [0; 1024];
    let mut link = Vec::<(ReplicaId, Vec<u8>)>::new();

    let outcome = (0..12 * PERIOD).try_for_each(|now| {
        let arrived = std::mem::take(&mut link);
        for (at, driver) in drivers.iter_mut().enumerate() {
            let own = driver.id();
            IS_FAULTY.store(own == Monitor::ID && now >= 8 * PERIOD, Ordering::Relaxed);
            for (_, frame) in arrived.iter().filter(|(from, _)| *from != own) {
                driver.receive(now, frame, &mut buffer)?;
            }
            let mut outbox = driver.step(now, &mut Trickle, &mut buffer)?;
            while let Some((_, frame)) = outbox.next_frame()? {
                link.push((own, frame.to_vec()));
            }
            stepped(at, &News { ended: outbox.ended(), agreed: outbox.agreed() })?;
        }
        Ok(())
    });
    show(&last_steps(&drivers.map(|driver| driver.state().clone())));
    outcome
}

impl Crdt for Sum {
    type Op = i64;
    type Effect = i64;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("sum");

    fn initial() -> Self {
        Sum(0)
    }

    fn prepare(&self, litres: i64, _: Context<'_>) -> Result<i64, UpdateError> {
        Ok(litres)
    }

    fn effect(&mut self, litres: &i64, _: Delivery<'_>) {
        self.0 += litres;
        if IS_FAULTY.load(Ordering::Relaxed) {
            self.0 |= STUCK_BIT;
        }
    }

    fn eval(&self) -> i64 {
        self.0
    }
}

impl<X: Slot> Writes<X, Gauge> for Trickle {
    fn write(&mut self, turn: Turn<'_, Gauge, X::Schedule>) {
        turn.update(1).expect("a sum refuses nothing");
    }
}
