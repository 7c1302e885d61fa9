//! The driver's rules, one at a time. A simulation shows that a group recovers, which it can even if one rule is lost.

mod messages;
mod rounds;
mod snapshots;
mod statuses;

use alloc::vec::Vec;

use super::machine::{Machine, Phase};
use super::view::Change;
use super::{DriverError, Timing};
use crate::clock::{DocumentId, ReplicaId, Tag};
use crate::schedule::plan::{Line, Plan, plan};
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
    Machine::new(DocumentId::DEFAULT, id(place), &PLAN, Tag::named("plan"), Timing::new(40, 16))
}

/// The members at their first start, at the time 1,000.
fn group() -> [Member; 3] {
    [0, 1, 2].map(|place| {
        let mut member = blank(place);
        (member.phase, member.ledger.view.run) = (Phase::Running, 1);
        member.set_time(1_000).unwrap();
        member
    })
}

/// Has it learn of some changes, as if they had been decided.
fn learn(member: &mut Member, changes: &[Change]) {
    changes.iter().for_each(|change| member.learn(&member.ledger.view.after(*change)));
    (member.status_due, member.is_dirty) = (None, false);
}

/// Returns whether a round ended. Slots are filled with empty messages.
fn step(member: &mut Member, now: u64) -> bool {
    member.step(now, &mut [], &mut |_, _, _| {}).unwrap()
}

fn frame(write: impl FnOnce(&mut [u8]) -> Result<usize, EncodeError>) -> Vec<u8> {
    let mut buffer = [0; 1024];
    write(&mut buffer).map(|len| buffer[..len].to_vec()).unwrap()
}

fn status(member: &Member, asks: bool) -> Vec<u8> {
    frame(|buffer| member.status_frame(asks, buffer))
}

/// The frame of its latest message.
fn latest(member: &Member) -> Vec<u8> {
    let entry = member.ledger.windows[member.own().index()].get(member.clock().get(member.own()));
    frame(|buffer| member.message_frame(entry.unwrap(), buffer))
}

/// Writes so many messages that fill no slot, whether or not there is room. Returns the frame of the last.
fn skip(member: &mut Member, count: usize) -> Vec<u8> {
    (0..count).for_each(|_| member.write(None, &[], &mut []).unwrap());
    latest(member)
}

fn offer(member: &mut Member, frame: &[u8]) -> Result<(), DriverError> {
    member.receive(member.now(), frame, &mut [0; 1024])
}

fn give(member: &mut Member, frame: &[u8]) {
    offer(member, frame).unwrap();
}

fn counts(member: &Member) -> [u64; 3] {
    [0, 1, 2].map(|place| member.clock().get(id(place)))
}
