//! Three controllers, of which at most one is in command.

use std::error::Error;

use causeproof::check::RuleChecker;
use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Run, Scenario, Simulator};
use causeproof::schedule::{Slot, Timing, Turn, Writes};
use causeproof::types::{BySchedule, Fixed, Guarded, OrSet, Readings, ReadingsOp, Rule, SetOp};

group!(Flight { Left, Centre, Right }, kept = 4, operations = 3);

schedule! {
    Cycle for Flight {
        Left writes Port;
        Centre writes Keel after Port;
        Right writes Starboard after Keel;
    }
    ordered { Port, Keel, Starboard }
}

type Commanders = OrSet<ReplicaId, Fixed<Flight>>;

struct OneCommander;

impl Rule<Commanders> for OneCommander {
    const NAME: &'static str = "at most one is in command";

    fn holds(commanders: &Commanders) -> bool {
        commanders.len() <= 1
    }

    fn is_ordered(op: &SetOp<ReplicaId>) -> bool {
        matches!(op, SetOp::Add(_))
    }
}

compose! {
    struct Ship {
        command: Guarded<Commanders, OneCommander, BySchedule> as Command,
        pulse: Readings<bool, Fixed<Flight>> as Pulse,
    }
    enum ShipOp;
    enum ShipEffect;
}

const TIMING: Timing = Timing::new(40, 12);

/// A commander that has shown no pulse for more rounds than this is relieved.
const PATIENCE: u64 = 3;

/// The most rounds for which a dead or cut-off member may stay in command.
const LONGEST_HANDOVER: u64 = 30;

/// The program of the member with this id.
struct Controller(ReplicaId);

impl<X: Slot> Writes<X, Ship> for Controller {
    fn write(&mut self, turn: Turn<'_, Ship, X::Schedule>) {
        let round = turn.round();
        let pulse = ShipOp::Pulse(ReadingsOp::Report { round, value: true });
        let commander = turn.state().commander();
        let age = commander.and_then(|commander| turn.state().pulse.get(commander)?.age(round));
        if commander == Some(self.0) || age.is_some_and(|age| age <= PATIENCE) {
            return turn.update(pulse).expect("a pulse is never refused");
        }

        let mut ops = vec![pulse.clone()];
        ops.extend(commander.map(|silent| ShipOp::Command(SetOp::Remove(silent))));
        ops.push(ShipOp::Command(SetOp::Add(self.0)));
        match turn.in_order() {
            Ok(turn) => turn.update_all(ops).expect("with the token, nobody else takes command meanwhile"),
            Err(refused) => refused.handle.update(pulse).expect("a pulse is never refused"),
        }
    }
}

impl Ship {
    fn commander(&self) -> Option<ReplicaId> {
        self.command.iter().next().copied()
    }
}

pub(crate) fn check() -> Result<(), Box<dyn Error>> {
    let samples = [SetOp::Add(Left::ID), SetOp::Add(Right::ID), SetOp::Remove(Left::ID)];
    let report = RuleChecker::<Commanders, OneCommander, Flight>::new(samples).run()?;
    println!("{report}");
    if report.conflicts.is_empty() { Err("the checker found no conflict".into()) } else { Ok(()) }
}

fn simulator() -> Simulator<Ship, Cycle> {
    Simulator::new(TIMING, Controller)
        .votes(false)
        .invariant(OneCommander::NAME, |ship: &Ship| OneCommander::holds(&ship.command))
}

/// Takes out each commander in turn, and lets it come back.
pub(crate) fn lose_the_commander() -> Result<(), Box<dyn Error>> {
    const OUTAGE: u64 = 50 * TIMING.period;
    let [death, cut, wipe] = [20, 140, 260].map(|round| round * TIMING.period);
    let scenario = Scenario::new(1)
        .with(death..death + OUTAGE, Fault::Crash(Left::ID))
        .with(cut..cut + OUTAGE, Fault::Deaf(Centre::ID))
        .with(cut..cut + OUTAGE, Fault::Mute(Centre::ID))
        .with(wipe..wipe + OUTAGE, Fault::Wipe(Left::ID));
    let simulator = simulator().votes(true);
    let mut run = simulator.start(&scenario);

    for (time, victim, fate) in
        [(death, Left::ID, "dies"), (cut, Centre::ID, "is cut off"), (wipe, Left::ID, "is wiped")]
    {
        run.advance_to(time - 1)?;
        if commander_at(&run, Right::ID) != Some(victim) {
            return Err(format!("{} should be in command before it {fate}", name(victim)).into());
        }
        let mut rounds = 0;
        let successor = loop {
            run.advance_to(time + rounds * TIMING.period)?;
            match commander_at(&run, Right::ID) {
                Some(successor) if successor != victim => break successor,
                _ if rounds == LONGEST_HANDOVER => return Err(format!("{} stays in command", name(victim)).into()),
                _ => rounds += 1,
            }
        };
        println!("{} is in command, and {fate}. {} takes over after {rounds} rounds.", name(victim), name(successor));
        if let Some(driver) = run.driver(victim)
            && driver.state().commander() == Some(victim)
        {
            let wait = driver.waiting().ok_or("the old commander goes on as if nothing were wrong")?;
            println!("  {} still reads itself as the commander, and must not act: it is {wait}.", name(victim));
        }
    }
    run.finish()?;
    Ok(())
}

pub(crate) fn try_random_faults() -> Result<(), Box<dyn Error>> {
    // A flipped bit could break the rule at its victim, which only a vote then finds. So these runs have no votes.
    let report = simulator().run_seeds(0..20)?;
    println!("The rule held through {} runs of random cuts, deaths and restarts.", report.runs);
    Ok(())
}

fn commander_at(run: &Run<'_, Ship, Cycle>, member: ReplicaId) -> Option<ReplicaId> {
    run.driver(member)?.state().commander()
}

fn name(member: ReplicaId) -> &'static str {
    Flight::NAMES[member.get() as usize]
}
