//! The driver's rules, one at a time. A simulation shows that a group recovers, which it can even if one rule is lost.

mod asks;
mod cold;
mod faults;
mod heartbeats;
mod ledgers;
mod messages;
mod polls;
mod rounds;
mod snapshots;
mod waits;

use alloc::vec::Vec;

use super::Machine;
use crate::clock::{DocumentId, MessageId, ReplicaId, Tag};
use crate::schedule::driver::frames::{Format, Kind};
use crate::schedule::driver::members::Members;
use crate::schedule::driver::membership::{Change, Election, PhaseCode};
use crate::schedule::driver::ordered_turn::Place;
use crate::schedule::driver::rounds::Round;
use crate::schedule::plan::{Line, Plan, plan};
use crate::schedule::{DriverError, Policy, Timing};
use crate::types::Counter;
use crate::wire::{EncodeError, Portable};

crate::group!(Three { A, B, C }, kept = 3, operations = 2);

const PLAN: [Plan; 3] = plan([
    Line { name: "Up", author: 0, after: &[] },
    Line { name: "Down", author: 1, after: &[] },
    Line { name: "Mix", author: 2, after: &[0, 1] },
]);

type Member<T = Counter> = Machine<T, Three>;

fn id(place: usize) -> ReplicaId {
    ReplicaId::at(place)
}

/// A period is 40 and a step 16, so it asks once in 4.
fn blank<T: Portable>(place: usize) -> Member<T> {
    let manner = (Format::Two, Policy::Manual);
    Machine::new(DocumentId::DEFAULT, (id(place), [9; 8]), (&PLAN, Tag::named("plan")), Timing::new(40, 16), manner)
}

/// The members at their first start, at the time 1,000.
fn group() -> [Member; 3] {
    [0, 1, 2].map(|place| {
        let mut member = blank(place);
        member.start_first_cluster();
        member.set_time(1_000).unwrap();
        member
    })
}

/// The same members in format 3.
fn voting_group() -> [Member; 3] {
    group().map(|mut member| {
        member.raise_format();
        member
    })
}

/// Has it learn of some changes, as if they had been decided.
fn learn(member: &mut Member, changes: &[Change]) {
    for change in changes {
        member.learn(&member.ledger.view().after(*change));
    }
    member.transport.release(&member.timer);
    sent(member);
}

fn set_phase(member: &mut Member, phase: PhaseCode) {
    member.membership.restore(member.membership.incarnation(), phase, Election::new());
}

/// Has it stand at the end of a round.
fn set_round(member: &mut Member, number: u64) {
    member.rounds.restore(Round { number, is_over: true, writes: false, probation: 0 });
}

/// The kind of each frame that it has to send, after it has saved.
fn sent(member: &mut Member) -> Vec<Kind> {
    let mut buffer = [0; 1024];
    member.note_saved();
    core::iter::from_fn(|| member.next_frame(&mut buffer, &mut []).unwrap().and_then(|_| Kind::of(buffer[0]))).collect()
}

/// Returns whether a round ended. Slots are filled with empty messages.
fn step(member: &mut Member, now: u64) -> bool {
    member.step(now, &mut [], &mut |_, _, _| {}).unwrap()
}

fn frame(write: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>) -> Vec<u8> {
    let mut buffer = [0; 1024];
    write(&mut buffer).map(|len| buffer[..len].to_vec()).unwrap()
}

fn heartbeat(member: &Member, asks: bool) -> Vec<u8> {
    frame(|buffer| member.heartbeat_frame(asks, buffer))
}

/// The frame of its latest message.
fn latest(member: &Member) -> Vec<u8> {
    let entry = member.ledger.entry(MessageId::new(member.ledger.own(), member.ledger.written()));
    frame(|buffer| member.message_frame(entry.unwrap(), buffer))
}

/// Writes so many messages that fill no slot, whether or not there is room. Returns the frame of the last.
fn skip(member: &mut Member, count: usize) -> Vec<u8> {
    (0..count).for_each(|_| member.write(None, &[], None, Place::Anywhere, &mut []).unwrap());
    latest(member)
}

fn offer(member: &mut Member, frame: &[u8]) -> Result<(), DriverError> {
    member.receive(member.timer.reading_at(member.timer.now()), frame, &mut [0; 1024], &mut [])
}

fn give(member: &mut Member, frame: &[u8]) {
    offer(member, frame).unwrap();
}

fn counts(member: &Member) -> [u64; 3] {
    [0, 1, 2].map(|place| member.ledger.clock().get(id(place)))
}
