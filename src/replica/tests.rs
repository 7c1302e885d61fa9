//! What only a node, the store and the model checker can ask of a replica.

use super::mode::Journal;
use super::{Identity, JoinedRun, Message, Replica, Request};
use crate::Error;
use crate::clock::{DocumentId, MAX_MESSAGES, MessageId, Open, ReplicaId, Tag, VectorClock};
use crate::crdt::{Context, Delivery, Invalid, UpdateError};
use crate::prelude::*;
use crate::types::{Counter, CounterOp, Text, TextOp};
use crate::wire::ReceiveError;

group!(Link { Near, Far });

/// A journal with room for so many messages.
struct Room(usize);

impl Journal<Counter, Link> for Room {
    fn write(
        &mut self,
        replica: &mut Replica<Counter, Link>,
        request: Request<'_, Counter>,
    ) -> Result<Message<Counter, Link>, UpdateError> {
        let Request::One(op) = request else { panic!("the round writes one operation") };
        replica.update(op)
    }

    fn record(&mut self, _: &Message<Counter, Link>, _: &Replica<Counter, Link>) -> bool {
        self.0.checked_sub(1).map(|left| self.0 = left).is_some()
    }

    fn record_fork(&mut self, _: MessageId) {}
}

/// Near's replica and the outcome, after a round in which it writes and then receives.
fn round_with(mut journal: Room) -> (Replica<Counter, Link>, Result<(), Error>) {
    let [mut near, mut far] = Link::replicas::<Counter>().into_members();
    let frame = far.update(CounterOp::Add(2)).unwrap().to_bytes().unwrap();
    let outcome = near.recorded_round::<Near, _, Error>(Some(&mut journal), |near| {
        let (near, _) = near.update(CounterOp::Add(1))?;
        Ok(near.receive::<message!(Far saw {})>(&frame, prove())?.0)
    });
    (near, outcome)
}

#[test]
fn a_message_that_is_not_recorded_is_withheld_and_poisons() {
    let (near, outcome) = round_with(Room(2));
    assert_eq!((outcome, near.is_poisoned(), near.read()), (Ok(()), false, 3));
    let (near, outcome) = round_with(Room(1));
    assert_eq!((outcome, near.is_poisoned()), (Err(ReceiveError::NotRecorded.into()), true));
    let (near, outcome) = round_with(Room(0));
    assert_eq!((outcome, near.is_poisoned(), near.kept().count()), (Err(UpdateError::NotRecorded.into()), true, 0));
}

#[test]
fn the_checkers_copy_of_a_poisoned_replica_is_poisoned() {
    assert!(round_with(Room(0)).0.freeze().thaw().is_poisoned());
    assert!(!round_with(Room(2)).0.freeze().thaw().is_poisoned());
}

fn open<T: Crdt>(id: u64) -> Replica<T> {
    Replica::new(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(id)))
}

#[test]
fn a_replica_under_another_id_is_as_poisoned_as_it_was() {
    let mut halted = open::<Counter>(0);
    halted.halt();
    assert!(halted.renamed(ReplicaId::new(1)).is_poisoned());
    assert!(!open::<Counter>(0).renamed(ReplicaId::new(1)).is_poisoned());
}

#[test]
fn a_state_is_not_adopted_if_it_is_poisoned_or_lacks_a_message() {
    let mut ada = open::<Counter>(0);
    let added = ada.update(CounterOp::Add(1)).unwrap();
    assert_eq!(ada.adopt(open(1)), Err(Invalid::Inconsistent));

    let mut halted = open::<Counter>(1);
    halted.admit(&added).unwrap().apply();
    halted.halt();
    assert_eq!(ada.adopt(halted), Err(Invalid::Inconsistent));
    assert_eq!(ada.read(), 1);
}

#[test]
fn a_cleared_replica_keeps_no_message_of_its_rounds() {
    let (mut near, _) = round_with(Room(2));
    assert_eq!(near.kept().count(), 1);
    near.clear();
    assert_eq!(near.kept().count(), 0);
}

#[test]
fn a_kept_message_is_replaced_by_its_copy_if_there_is_one() {
    let (mut near, _) = round_with(Room(2));
    let mut copy = near.kept().next().unwrap().clone();
    near.renew_kept(|_| None);
    assert!(near.kept().eq([&copy]));

    copy.fingerprint = 7;
    near.renew_kept(|_| Some(copy.clone()));
    assert!(near.kept().map(|kept| kept.fingerprint).eq([7]));
}

#[test]
fn an_applied_clock_rises_only_to_messages_that_have_been_applied() {
    let [mut ada, mut ben] = [0, 1].map(open::<Counter>);
    let added = ada.update(CounterOp::Add(1)).unwrap();
    let nothing = ben.applied(VectorClock::new()).unwrap();
    assert!(ben.raise_applied(nothing.clone(), ada.clock().clone()).is_none());

    ben.admit(&added).unwrap().apply();
    assert_eq!(ben.raise_applied(nothing, ada.clock().clone()).unwrap().clock(), ada.clock());
}

#[test]
fn an_applied_clock_takes_in_a_message_and_its_past_only_once_it_is_delivered() {
    let [mut ada, mut ben] = [0, 1].map(open::<Counter>);
    ada.admit(&ben.update(CounterOp::Add(1)).unwrap()).unwrap().apply();
    let answer = ada.update(CounterOp::Add(2)).unwrap();
    let mut past = ben.applied(VectorClock::new()).unwrap();

    drop(ben.admit_delta(past.expand(&answer).unwrap()).unwrap());
    assert_eq!(past.clock(), &VectorClock::new());
    ben.admit_delta(past.expand(&answer).unwrap()).unwrap().apply();
    assert_eq!(past.clock(), ada.clock());
}

/// A run of two messages from `number` on, in which replica 0 types "ab" after its own "x".
fn typing(number: u64) -> Option<JoinedRun<Text, Open>> {
    let mut typist = open::<Text>(0);
    let [_, first, last] =
        [(0, "x"), (1, "a"), (2, "b")].map(|(at, letter)| typist.update(TextOp::insert(at, letter)).unwrap());
    let effects = [&first.effects()[0], &last.effects()[0]];
    let letters = b"ab".iter().map(|letter| Some(u64::from(*letter)));
    JoinedRun::of(DocumentId::DEFAULT, MessageId::new(typist.id(), number), 2, effects, letters)
}

#[test]
fn a_run_is_admitted_only_with_the_timestamp_just_before_it_and_raises_that_to_its_end() {
    let [mut ada, mut ben] = [0, 1].map(open::<Text>);
    ben.admit(&ada.update(TextOp::insert(0, "x")).unwrap()).unwrap().apply();
    let mut too_early = ben.applied(ada.clock().clone()).unwrap();
    ben.admit(&ada.skip().unwrap()).unwrap().apply();
    assert!(ben.admit_run(typing(3).unwrap(), &mut too_early).is_none());

    let mut past = ben.applied(ada.clock().clone()).unwrap();
    ben.admit_run(typing(3).unwrap(), &mut past).unwrap().apply();
    assert!(ben.read().eq(['x', 'a', 'b']));
    assert_eq!([past.clock().get(ada.id()), ben.clock().get(ada.id())], [4, 4]);
}

#[test]
fn a_run_may_end_with_the_last_message_that_an_author_can_write() {
    assert!(typing(MAX_MESSAGES - 1).is_some());
    assert!(typing(MAX_MESSAGES).is_none());
}

/// A type from outside the library, which claims that it can join any run.
#[derive(Clone)]
struct Joiner;

impl Crdt for Joiner {
    type Op = ();
    type Effect = ();
    type View<'a> = ();
    const TAG: Tag = Tag::named("joiner");

    fn initial() -> Self {
        Self
    }
    fn prepare(&self, (): (), _: Context<'_>) -> Result<(), UpdateError> {
        Ok(())
    }
    fn effect(&mut self, (): &(), _: Delivery<'_>) {}
    fn eval(&self) {}
    fn join_run(_: ReplicaId, _: u8, _: [&(); 2], _: impl Iterator<Item = Option<u64>>) -> Option<()> {
        Some(())
    }
}

#[test]
fn a_type_from_outside_the_library_is_not_trusted_to_join_a_run() {
    let first = MessageId::new(ReplicaId::new(0), 1);
    let run = JoinedRun::<Joiner, Open>::of(DocumentId::DEFAULT, first, 2, [&(), &()], [None, None].into_iter());
    assert!(run.is_none());
}
