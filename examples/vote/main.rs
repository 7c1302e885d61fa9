//! Three controllers vote on a sensor while, in turn, one dies, one has a flipped bit, and one is two-faced.
//!
//! `cargo run --example vote` prints each controller's outputs around each fault. It fails if two agreed outputs of a round
//! differ, if one is corrupt, or if a sound controller goes too long without one. `controller.rs` is the program of a
//! member, and this file is the bus, the faults and the judge.

mod controller;

use std::collections::BTreeMap;
use std::error::Error;

use causeproof::clock::{Declared, ReplicaId};
use causeproof::prelude::*;
use controller::{Centre, Controller, Flight, GAIN, Left, Right, Sensor, TIMING, TOLERANCE, true_pressure};

/// The times of the faults, in ticks. A round starts every 10.
const DEATH: u64 = 305;
const REBOOT: u64 = 1_000;
const FLIP: u64 = 1_505;
const LIE: u64 = 2_005;
const END: u64 = 2_500;

/// The most rounds in a row without an output, at a controller that no fault has touched.
const LONGEST_GAP: u64 = 2;

/// The same for one that has been stopped, and returns from a snapshot.
const LONGEST_HEALING: u64 = 8;

/// The first byte of a frame that holds a message.
const MESSAGE: u8 = 7;

/// Each round's output at each controller.
type Outputs = BTreeMap<u64, [Option<i32>; 3]>;

#[derive(Default)]
struct Record {
    outputs: Outputs,
    /// What happened, by the round in which it did.
    events: BTreeMap<u64, Vec<String>>,
    /// The rounds in which each controller was dead or rebooting, and those in which it was stopped.
    down: Vec<(ReplicaId, std::ops::Range<u64>)>,
    stopped: Vec<(ReplicaId, u64)>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let record = run()?;
    print(&record);
    judge(&record)?;
    println!(
        "All agreed outputs were alike and sound, and no sound controller lacked more than {LONGEST_GAP} in a row."
    );
    Ok(())
}

fn run() -> Result<Record, Box<dyn Error>> {
    let mut controllers = [Left::ID, Centre::ID, Right::ID].map(|id| Some(Controller::boot(id, 1)));
    // Right's second face. It hears what Right does, and so writes the same until it is given another sensor.
    let mut twin = None;
    let mut inboxes: [Vec<Vec<u8>>; 3] = Default::default();
    let mut record = Record::default();
    let mut reported = Vec::new();

    for now in 0..END {
        let round = controllers[0].as_ref().map_or(0, |left| left.driver.round());
        match now {
            DEATH => {
                record.note(round, "Right dies".into());
                record.down.push((Right::ID, round..round + (REBOOT - DEATH) / TIMING.period + LONGEST_HEALING));
                controllers[2] = None;
            }
            REBOOT => {
                record.note(round, "Right starts again, with nothing".into());
                controllers[2] = Some(Controller::boot(Right::ID, 2));
                twin = Some(Controller::boot(Right::ID, 2));
            }
            FLIP => {
                record.note(round, "a bit of Left's gain flips".into());
                let gain = controllers[0].as_ref().and_then(|left| left.driver.state().gain.get()).ok_or("no gain")?;
                gain.0.set(gain.0.get() ^ 1 << 6);
            }
            LIE => {
                record.note(round, "Right is about to send Centre another reading than it sends Left".into());
                twin.as_mut().ok_or("no twin")?.sensor = Sensor(500);
            }
            _ => {}
        }

        let heard = std::mem::take(&mut inboxes);
        let mut other_face = match &mut twin {
            Some(twin) => twin.run(now, &heard[2])?.frames,
            None => Vec::new(),
        };
        for (place, controller) in controllers.iter_mut().enumerate() {
            let Some(controller) = controller else { continue };
            let pass = controller.run(now, &heard[place])?;
            for frame in pass.frames {
                let is_lie = place == 2 && now >= LIE && twin.is_some() && frame[0] == MESSAGE;
                for to in (0..3).filter(|to| *to != place) {
                    inboxes[to].push(if is_lie && to == 1 { other_face.remove(0) } else { frame.clone() });
                }
                if is_lie {
                    twin = None;
                }
            }
            if let Some((round, output)) = pass.output {
                record.outputs.entry(round).or_default()[place] = Some(output);
            }

            let (own, driver) = (Flight::NAMES[place], &controller.driver);
            let mut findings =
                Vec::from_iter(pass.outvoted.iter().map(|id| format!("{own} sees {} outvoted", name(*id))));
            findings.extend(
                driver.two_faced().map(|id| format!("{own} reports two versions of a message of {}", name(id))),
            );
            if let Some(wait) = driver.waiting().filter(is_overruled) {
                findings.push(format!("{own} is {wait}"));
                record.stopped.push((driver.id(), driver.round()));
            }
            for finding in findings {
                if !reported.contains(&finding) {
                    record.note(driver.round(), finding.clone());
                    reported.push(finding);
                }
            }
        }
    }
    Ok(record)
}

fn is_overruled(wait: &causeproof::schedule::Wait) -> bool {
    use causeproof::schedule::WaitReason::{Forked, Outvoted};
    matches!(wait.reason(), Outvoted | Forked)
}

fn name(id: ReplicaId) -> &'static str {
    Flight::NAMES[id.get() as usize]
}

impl Record {
    fn note(&mut self, round: u64, event: String) {
        self.events.entry(round).or_default().push(event);
    }

    /// The most rounds in a row that a controller may lack, if the first of them is this one.
    fn allowed_gap(&self, id: ReplicaId, first: u64) -> u64 {
        let is_near = |round: u64| round.abs_diff(first) <= 1;
        if let Some((_, rounds)) = self.down.iter().find(|(member, rounds)| *member == id && is_near(rounds.start)) {
            return rounds.end - rounds.start;
        }
        let is_stopped = self.stopped.iter().any(|(member, round)| *member == id && is_near(*round));
        if is_stopped { LONGEST_HEALING } else { LONGEST_GAP }
    }
}

/// Prints the rounds that follow each event.
fn print(record: &Record) {
    println!("round    Left  Centre   Right");
    let last = record.outputs.keys().last().copied().unwrap_or(0);
    let is_shown = |round: u64| record.events.range(round.saturating_sub(5)..=round).next().is_some();
    for round in (1..=last).filter(|round| is_shown(*round)) {
        let outputs = record.outputs.get(&round).copied().unwrap_or_default();
        let cells = outputs.map(|output| output.map_or("-".into(), |output| output.to_string()));
        let events = record.events.get(&round).map(|events| events.join("; ")).unwrap_or_default();
        println!("{round:5} {:>7} {:>7} {:>7}   {events}", cells[0], cells[1], cells[2]);
        if !is_shown(round + 1) {
            println!("  ...");
        }
    }
}

fn judge(record: &Record) -> Result<(), String> {
    for (round, outputs) in &record.outputs {
        let mut agreed = outputs.iter().flatten();
        let Some(first) = agreed.next() else { continue };
        if agreed.any(|other| other != first) {
            return Err(format!("the agreed outputs of round {round} differ: {outputs:?}"));
        }
        let is_of = |round| first % GAIN == 0 && (first / GAIN).abs_diff(true_pressure(round)) <= TOLERANCE;
        if !is_of(*round) && !is_of(round - 1) {
            return Err(format!("the agreed output of round {round} is corrupt: {first}"));
        }
    }

    let last = (END - TIMING.period * LONGEST_GAP) / TIMING.period;
    for (place, id) in [Left::ID, Centre::ID, Right::ID].into_iter().enumerate() {
        let rounds = record.outputs.iter().filter(|(_, outputs)| outputs[place].is_some()).map(|(round, _)| *round);
        let mut previous = 0;
        // A group that lost its period would not reach the last round.
        for round in rounds.chain([last]) {
            if round.saturating_sub(previous + 1) > record.allowed_gap(id, previous + 1) {
                return Err(format!("{} had no output between the rounds {previous} and {round}", name(id)));
            }
            previous = round;
        }
    }
    let was_stopped = |id| record.stopped.iter().any(|(member, _)| *member == id);
    if was_stopped(Left::ID) && was_stopped(Centre::ID) { Ok(()) } else { Err("a fault went unnoticed".into()) }
}
