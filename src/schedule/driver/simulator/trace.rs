//! Records a run in the form that `proofs/tla/driver/check-trace` checks against the specification.
//!
//! It is a test of the library, since a record shows a driver's private state. `check-runs` sets `TRACES` to a folder.

use std::string::{String, ToString};
use std::vec::Vec;
use std::{env, format, fs};

use super::super::machine::Machine;
use super::super::members::ids;
use super::super::membership::{Change, Incarnation, NO_CLUSTER, PhaseCode};
use super::super::ring::kept;
use super::{Fault, Output, Scenario, Simulator};
use crate::clock::{Declared, Member, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::schedule::driver::frames::Kind;
use crate::schedule::plan::total;
use crate::schedule::{AnyMember, Handlers, Schedule, Slot, Timing, Turn, Writes};
use crate::types::{Counter, CounterOp};

#[derive(Default)]
pub(super) struct Trace {
    records: Vec<Record>,
    /// The incarnations and clusters in the order of their appearance, so that each has a small number.
    incarnations: Vec<Incarnation>,
    clusters: Vec<u32>,
}

struct Record {
    member: ReplicaId,
    incarnation: Incarnation,
    is_running: bool,
    written: u64,
    /// The fields that show the member's state, and those that show what this call did.
    state: String,
    call: String,
    /// Whether the state would outlast a crash, or has been shown to the others.
    is_lasting: bool,
}

impl Trace {
    /// Records that a member has started. What it had done since its last save, nobody has seen.
    pub(super) fn start<T: Crdt, G: Declared>(&mut self, machine: &Machine<T, G>, has_save: bool) {
        let member = machine.ledger().own();
        while let Some(at) = self.records.iter().rposition(|record| record.member == member)
            && !self.records[at].is_lasting
        {
            self.records.remove(at);
        }
        let event = if has_save { "resume" } else { "blank" };
        let record = self.record(machine, call(event, &[], false, "no"), true);
        self.records.push(record);
    }

    /// Records the state after a call, unless nothing has happened in it.
    pub(super) fn call<T: Crdt, G: Declared>(&mut self, machine: &Machine<T, G>, output: &Output) {
        let ledger = machine.ledger();
        let Some(last) = self.records.iter().rfind(|record| record.member == ledger.own()) else { return };
        let is_new_incarnation = last.incarnation != machine.parts().0.incarnation();
        let first_written = if last.is_running { last.written + 1 } else { u64::MAX };
        let wrote: Vec<_> = (first_written..=ledger.written()).map(|number| message(machine, number)).collect();

        let is_report = |frame: &[u8]| matches!(Kind::of(frame[0]), Some(Kind::Heartbeat | Kind::Snapshot));
        let has_reported = output.frames.iter().any(|(_, frame)| is_report(frame));
        let ended = match (output.has_ended, output.whole) {
            (_, Some(_)) => "whole",
            (true, None) => "partial",
            (false, None) => "no",
        };
        let event = if is_new_incarnation { "blank" } else { "call" };
        let last_state = last.state.clone();
        let is_lasting = has_reported || output.save.is_some();
        let record = self.record(machine, call(event, &wrote, has_reported, ended), is_lasting);
        if record.state != last_state || is_lasting || output.has_ended {
            self.records.push(record);
        }
    }

    fn record<T: Crdt, G: Declared>(&mut self, machine: &Machine<T, G>, call: String, is_lasting: bool) -> Record {
        let (ledger, (membership, transport)) = (machine.ledger(), machine.parts());
        let (member, view) = (ledger.own(), ledger.view());
        let seats: Vec<_> = (view.seats.values().iter())
            .map(|seat| {
                let life = self.life(seat.incarnation);
                format!("[life |-> {life}, joined |-> {}, excluded |-> {}]", seat.joined, seat.excluded)
            })
            .collect();
        let vote = membership.election().votes()[member.index()];
        let accepted = match vote.accepted {
            None => String::new(),
            Some((ballot, Change::Exclude(place))) => format!("{ballot}, \"exclude\", {}, 0", place + 1),
            Some((ballot, Change::Admit(place, new))) => {
                format!("{ballot}, \"admit\", {}, {}", place + 1, self.life(new))
            }
        };
        let phase = match membership.phase() {
            PhaseCode::Excluded { .. } => "excluded".to_string(),
            phase => format!("{phase:?}").to_lowercase(),
        };
        let fields = [
            format!("member |-> {}", member.get() + 1),
            format!("life |-> {}", self.life(membership.incarnation())),
            format!("phase |-> \"{phase}\""),
            format!("run |-> {}", small_number(&mut self.clusters, view.cluster, NO_CLUSTER)),
            format!("epoch |-> {}", view.epoch),
            format!("seats |-> <<{}>>", seats.join(", ")),
            format!("promised |-> {}", vote.promised),
            format!("accepted |-> <<{accepted}>>"),
            format!("round |-> {}", machine.rounds().number()),
            format!("clock |-> {}", counts(ledger.clock())),
            format!("retired |-> {{{}}}", list(ledger.roster().retired().iter().map(|one| one.get() + 1))),
            format!("confirmed |-> <<{}>>", list(ids::<G>().map(|peer| transport.confirmed(peer)))),
        ];
        Record {
            member,
            incarnation: membership.incarnation(),
            is_running: membership.is_running(),
            written: ledger.written(),
            state: fields.join(", "),
            call,
            is_lasting,
        }
    }

    fn life(&mut self, incarnation: Incarnation) -> usize {
        small_number(&mut self.incarnations, incarnation, Incarnation::default())
    }

    fn module<S: Schedule>(&self) -> String {
        let records: Vec<_> =
            self.records.iter().map(|record| format!("[{}, {}]", record.call, record.state)).collect();
        format!(
            "---- MODULE Recorded ----\nRecordedSlots == <<{}>>\nRecordedWindow == {}\nRecords == <<\n{}\n>>\n====\n",
            list(ids::<S::Group>().map(|member| total(S::PLAN, member.index()))),
            kept::<S::Group>(),
            records.join(",\n"),
        )
    }
}

fn call(event: &str, wrote: &[String], has_reported: bool, ended: &str) -> String {
    let (wrote, reported) = (wrote.join(", "), truth(has_reported));
    format!("event |-> \"{event}\", wrote |-> <<{wrote}>>, reported |-> {reported}, ended |-> \"{ended}\"")
}

fn message<T: Crdt, G: Declared>(machine: &Machine<T, G>, number: u64) -> String {
    let ledger = machine.ledger();
    let entry = ledger.entry(MessageId::new(ledger.own(), number)).expect("a step writes no more than is kept");
    let (header, past) = (entry.header, counts(&entry.message.past));
    let slot = truth(header.slot.is_some());
    format!("[round |-> {}, epoch |-> {}, slot |-> {slot}, past |-> {past}]", header.round, header.epoch)
}

fn counts<G: Declared>(clock: &VectorClock<G>) -> String {
    format!("<<{}>>", list(ids::<G>().map(|member| clock.get(member))))
}

fn list(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn truth(value: bool) -> &'static str {
    if value { "TRUE" } else { "FALSE" }
}

/// 0 for `none`, and otherwise the place of `value` among those `seen`, from 1.
fn small_number<X: PartialEq>(seen: &mut Vec<X>, value: X, none: X) -> usize {
    if value == none {
        return 0;
    }
    1 + seen.iter().position(|one| *one == value).unwrap_or_else(|| {
        seen.push(value);
        seen.len() - 1
    })
}

crate::group!(Three { A, B, C }, kept = 3, operations = 1);
crate::schedule!(Trim for Three { A writes Up; C writes Down; B writes Mix after Up, Down; });
crate::schedule!(Watch for Three { A writes Ask; B writes Answer after Ask; A writes Close after Answer; });
crate::schedule!(Sole for Three { A writes Reading; });

struct AddOne;

impl<X: Slot> Writes<X, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

/// TLC takes about a second for a hundred records.
const MAX_RECORDS: usize = 1_200;

/// Records the first faults of a scenario, or else of the seed's, and what follows them.
fn recorded<S: Schedule>(seed: u64, scenario: Option<Scenario>) -> String
where
    AddOne: Handlers<Counter, S, AnyMember<S::Group>>,
{
    let simulator =
        Simulator::<Counter, S>::new(Timing { silence: 100, ..Timing::new(40, 16) }, |_| AddOne).votes(false);
    let scenario = scenario.unwrap_or_else(|| simulator.scenario(seed));
    let mut run = simulator.start(&scenario);
    run.trace = Some(Trace::default());
    let end = scenario.calm_at() + simulator.bounds().longest_gap(1);
    while run.now() < end && run.trace.as_ref().is_some_and(|trace| trace.records.len() < MAX_RECORDS) {
        run.advance_to(run.now() + 10).unwrap_or_else(|failure| panic!("{failure}"));
    }
    run.trace.take().unwrap().module::<S>()
}

/// One member is excluded while it runs on, and another restarts from its save as that one returns.
fn cut_off_and_reset(seed: u64) -> Scenario {
    Scenario::new(seed).with(100..400, Fault::Mute(C::ID)).with(410..430, Fault::Crash(B::ID))
}

#[test]
fn recorded_runs_have_every_phase_and_event() {
    let count = env::var("TRACE_COUNT").map_or(6, |count| count.parse().unwrap());
    let modules: Vec<_> = (0..count)
        .map(|seed| match seed % 6 {
            1 => recorded::<Trim>(seed, Some(cut_off_and_reset(seed))),
            2 => recorded::<Watch>(seed, None),
            4 => recorded::<Sole>(seed, Some(Scenario::new(seed).with(100..700, Fault::Wipe(A::ID)))),
            _ => recorded::<Trim>(seed, None),
        })
        .collect();
    for word in
        ["blank", "joining", "running", "leaving", "rejoining", "resume", "exclude", "admit", "whole", "partial"]
    {
        assert!(modules.iter().any(|module| module.contains(&format!("\"{word}\""))), "no run has {word}");
    }
    if let Ok(folder) = env::var("TRACES") {
        for (seed, module) in modules.iter().enumerate() {
            fs::write(format!("{folder}/seed-{seed}.tla"), module).unwrap();
        }
    }
}
