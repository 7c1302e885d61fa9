//! A water tank with three controllers, for the exercises on drivers.

use std::ops::Range;

use causeproof::clock::{Declared, DocumentId, Member, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::schedule::simulator::{Failure, Scenario, Simulator};
use causeproof::schedule::{AnyMember, Driver, Life, Policy, RoundEnd, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp};
use causeproof::{group, schedule};

use crate::{Diagram, Drawn, Outcome, ensure, show, steps};

group! {
    /// The controllers of the tank.
    pub Plant { Inlet, Outlet, Monitor }, kept = 4, operations = 1
}

schedule! {
    /// In each round the inlet fills the tank, and then the outlet drains it. The monitor only listens.
    pub Cycle for Plant {
        Inlet writes Fill;
        Outlet writes Drain after Fill;
    }
}

/// The litres in the tank.
pub type Tank = Drawn<Counter>;

/// A round every 40 ticks, and 16 ticks to wait for a slot.
pub const TIMING: Timing = Timing::new(PERIOD, 16);

/// The ticks from one round to the next.
pub const PERIOD: u64 = 40;

/// No random scenario lasts longer.
const LONGEST_RUN: u64 = 10_000 * PERIOD;

/// A run has hundreds of steps, and its diagram shows only the last ones.
const STEPS_DRAWN: usize = 12;

/// Fills 5 litres and drains some in each round, whatever it has heard.
struct Naive {
    drains: i64,
}

impl Writes<Fill, Tank> for Naive {
    fn write(&mut self, turn: Turn<'_, Tank, Cycle>) {
        turn.update(CounterOp::Add(5)).expect("the sum is small");
    }
}

impl Writes<Drain, Tank> for Naive {
    fn write(&mut self, turn: Turn<'_, Tank, Cycle>) {
        turn.update(CounterOp::Add(-self.drains)).expect("the sum is small");
    }
}

/// A simulator of controllers that fill 5 litres and drain 5 in each round, whatever they have heard.
pub fn naive() -> Simulator<Tank, Cycle> {
    Simulator::new(TIMING, |_| Naive { drains: 5 })
}

/// Adds the rule that no member ever reads a negative level.
pub fn never_dry(simulator: Simulator<Tank, Cycle>) -> Simulator<Tank, Cycle> {
    simulator.invariant("the level is never negative", |tank| tank.value() >= 0)
}

/// Runs a scenario up to the time `end` or its first failure, and shows its last steps. Returns each member's state.
pub fn simulate(simulator: &Simulator<Tank, Cycle>, scenario: &Scenario, end: u64) -> Result<Vec<Tank>, Failure> {
    let mut run = simulator.start(scenario);
    let outcome = run.advance_to(end);
    let state = |member| run.driver(member).map_or_else(Tank::initial, |driver| driver.state().clone());
    let states = Vec::from([Inlet::ID, Outlet::ID, Monitor::ID].map(state));
    show(&last_steps(&states));
    outcome.map(|()| states)
}

/// Checks that, with no fault, the handlers add these amounts in turn.
pub fn works_when_healthy(simulator: &Simulator<Tank, Cycle>, fill: i64, drain: i64) -> Outcome {
    let states = simulate(simulator, &Scenario::new(1), 20 * PERIOD)?;
    let seen = steps(states.last());
    for (member, amount) in [fill, drain].into_iter().enumerate() {
        let writes = Vec::from_iter(seen.iter().filter(|(_, step)| step.author() == member));
        let is_right = writes.iter().all(|(_, step)| step.effect == amount.to_string());
        let is_in_each_round = writes.windows(2).all(|pair| pair[0].1.id.number() + 1 == pair[1].1.id.number());
        ensure!(
            is_right && is_in_each_round && writes.len() >= 10,
            "With no fault, {} should add {amount} in each round.",
            Plant::NAMES[member]
        );
    }
    Ok(())
}

/// Runs the random scenario of each seed. The first failure is shrunk, and drawn.
pub fn survive(simulator: &Simulator<Tank, Cycle>, seeds: Range<u64>) -> Outcome {
    let Err(failure) = simulator.run_seeds(seeds) else { return Ok(()) };
    // The same scenario fails at the same step again.
    let _ = simulate(simulator, failure.scenario(), LONGEST_RUN);
    Err(format!("The simulator refutes your handlers.\n{failure}").into())
}

/// Runs three drivers on a link that loses all that is sent to `Monitor` for two rounds. `ended` is called at
/// each end of a round, with the member's place.
pub fn run_on_a_bad_link(ended: &mut dyn FnMut(usize, RoundEnd<'_, Tank, Cycle>) -> Outcome) -> Outcome {
    let start = |member: ReplicaId| {
        let role = AnyMember::new(member).expect("it is a member");
        let mut driver = Driver::<Tank, Cycle, _>::blank(DocumentId::DEFAULT, role, Life::random(), TIMING).volatile();
        driver.set_policy(Policy::Rejoin);
        driver
    };
    let mut drivers = [Inlet::ID, Outlet::ID, Monitor::ID].map(start);
    let mut buffer = vec![0; Driver::<Tank, Cycle, ()>::MAX_BYTES];
    let mut link = Vec::<(ReplicaId, Vec<u8>)>::new();

    let outcome = (0..14 * PERIOD).try_for_each(|now| {
        let is_cut = (8 * PERIOD..10 * PERIOD).contains(&now);
        let arrived = std::mem::take(&mut link);
        for (at, driver) in drivers.iter_mut().enumerate() {
            let own = driver.id();
            for (from, frame) in &arrived {
                let is_lost = is_cut && own == Monitor::ID;
                if *from != own && !is_lost {
                    driver.receive(now, frame, &mut buffer)?;
                }
            }
            let mut outbox = driver.step(now, &mut Naive { drains: 3 }, &mut buffer)?;
            while let Some((_, frame)) = outbox.next_frame()? {
                link.push((own, frame.to_vec()));
            }
            if let Some(end) = outbox.ended() {
                ended(at, end)?;
            }
        }
        Ok(())
    });
    show(&last_steps(&drivers.map(|driver| driver.state().clone())));
    outcome
}

pub(crate) fn last_steps<T>(states: &[Drawn<T>]) -> Diagram {
    let mut diagram = Diagram::new(Plant::NAMES).without_link();
    let steps = steps(states);
    for (at, step) in &steps[steps.len().saturating_sub(STEPS_DRAWN)..] {
        let message = format!("{}#{}", Plant::NAMES[step.author()], step.id.number());
        if *at == step.author() {
            diagram.write(*at, format!("writes {message}: {}", step.effect));
        } else {
            diagram.deliver(*at, (step.author(), step.id.number()), format!("applies {message}"));
        }
        diagram.then(format!("reads {}", step.read));
    }
    diagram
}
