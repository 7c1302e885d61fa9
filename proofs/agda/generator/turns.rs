//! Which turns of three drivers get the token of order, while frames are lost and members stall. Nobody is excluded.

use std::collections::BTreeMap;
use std::error::Error;

use causeproof::clock::{DocumentId, ReplicaId, Tag};
use causeproof::crdt::{Context, Delivery, UpdateError};
use causeproof::prelude::*;
use causeproof::schedule::{AnyMember, Driver, Slot, Timing, Turn, Volatile, Writes};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

use crate::agda::{Transcript, list};
use crate::op_based::Cast;

group!(Trio { Left, Centre, Right }, kept = 32, operations = 1);
schedule! {
    Cycle for Trio {
        Centre writes Reading;
        Left writes Take;
        Centre writes Check after Take;
        Right writes Seize after Check;
        Left writes Retake after Seize;
    }
    ordered { Take, Check, Seize, Retake }
}

/// The writer of each slot, and the ordered slots.
const MODEL: &str = "Turns 2 (1 ∷ 0 ∷ 1 ∷ 2 ∷ 0 ∷ []) (1 ∷ 2 ∷ 3 ∷ 4 ∷ [])";

/// The place of a message that ends a round with no slot.
const AFTER_ALL: usize = 5;

const TIMING: Timing = Timing::new(40, 6);

/// The past of each message that has an operation, by its author and its number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Pasts(BTreeMap<(ReplicaId, u64), [u64; 3]>);

impl Crdt for Pasts {
    type Op = ();
    type Effect = ();
    type View<'a> = usize;
    const TAG: Tag = Tag::named("pasts");

    fn initial() -> Self {
        Self(BTreeMap::new())
    }

    fn prepare(&self, (): (), _: Context<'_>) -> Result<(), UpdateError> {
        Ok(())
    }

    fn effect(&mut self, (): &(), delivery: Delivery<'_>) {
        let past = [0, 1, 2].map(|member| delivery.past().count(ReplicaId::new(member)));
        self.0.insert((delivery.id().author(), delivery.id().number()), past);
    }

    fn eval(&self) -> usize {
        self.0.len()
    }
}

type Station = (Driver<Pasts, Cycle, AnyMember<Trio>, Volatile>, Log);

/// One member's messages, in order.
#[derive(Default)]
struct Log(Vec<Written>);

struct Written {
    round: u64,
    place: usize,
    /// What its turn answered, if it filled a slot.
    answer: Option<&'static str>,
}

impl<X: Slot<Schedule = Cycle>> Writes<X, Pasts> for Log {
    fn write(&mut self, turn: Turn<'_, Pasts, Cycle>) {
        let round = turn.round();
        let (answer, is_written) = match turn.in_order() {
            Ok(turn) => ("token", turn.update(()).is_ok()),
            Err(refused) if refused.error == UpdateError::NotInOrder => ("unlisted", refused.handle.update(()).is_ok()),
            Err(refused) => ("awaits", refused.handle.update(()).is_ok()),
        };
        assert!(is_written, "`Pasts` refuses nothing");
        self.0.push(Written { round, place: X::INDEX, answer: Some(answer) });
    }
}

/// A case that so many runs never reach is one that the library cannot reach.
const MOST_RUNS: usize = 100;

/// A run that has every answer, and a round that a member ends with no slot.
pub(crate) fn transcript(rng: &mut Rng) -> Result<Transcript, Box<dyn Error>> {
    for _ in 0..MOST_RUNS {
        let members = run(rng)?;
        let has = |answer| members.iter().flat_map(|(_, log)| &log.0).any(|written| written.answer == answer);
        if [Some("token"), Some("awaits"), Some("unlisted"), None].into_iter().all(has) {
            return Ok(Transcript { model: MODEL.into(), steps: steps(&members)? });
        }
    }
    Err("no run of the drivers has every kind of message".into())
}

fn run(rng: &mut Rng) -> Result<Vec<Station>, Box<dyn Error>> {
    let mut members = Vec::new();
    for identity in Trio::identities() {
        let role = AnyMember::new(identity.id()).ok_or("the identity is no member's")?;
        let driver = Driver::<Pasts, Cycle, _>::first_start(DocumentId::DEFAULT, role, identity, TIMING)?;
        members.push((driver.volatile(), Log::default()));
    }
    let mut buffer = vec![0; 1 << 16];
    let mut inboxes = [Vec::<Vec<u8>>::new(), Vec::new(), Vec::new()];
    let mut stalled_until = [0; 3];
    for now in 0..24 * TIMING.period {
        for (at, (driver, log)) in members.iter_mut().enumerate() {
            if rng.u64(..5 * TIMING.period) == 0 {
                stalled_until[at] = now + rng.u64(..4 * TIMING.period);
            }
            if now < stalled_until[at] {
                continue;
            }
            for frame in std::mem::take(&mut inboxes[at]) {
                driver.receive(now, &frame, &mut buffer)?;
            }
            let mut outbox = driver.step(now, log, &mut buffer)?;
            let has_ended = outbox.ended().is_some();
            while let Some((to, frame)) = outbox.next_frame()? {
                for peer in (0..3).filter(|peer| *peer != at && to.is_none_or(|to| to.get() == *peer as u64)) {
                    if rng.u8(..4) > 0 {
                        inboxes[peer].push(frame.to_vec());
                    }
                }
            }
            if has_ended && log.0.last().is_none_or(|last| last.round < driver.round()) {
                log.0.push(Written { round: driver.round(), place: AFTER_ALL, answer: None });
            }
        }
    }
    Ok(members)
}

fn steps(members: &[Station]) -> Result<Vec<(String, String)>, &'static str> {
    let mut steps = Vec::new();
    let mut turns = Vec::new();
    for (at, (driver, log)) in members.iter().enumerate() {
        for (number, written) in (1..).zip(&log.0) {
            // The model numbers the rounds from 0.
            steps.push((format!("wrote {at} {} {}", written.round - 1, written.place), "in order".into()));
            if let Some(answer) = written.answer {
                let past =
                    driver.state().0.get(&(driver.id(), number)).ok_or("a driver has numbered a message otherwise")?;
                turns.push((format!("turn {at} {}", list(past)), answer.into()));
            }
        }
    }
    steps.append(&mut turns);
    Ok(steps)
}
