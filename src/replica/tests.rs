//! What only the store and the model checker can ask of a replica.

use super::mode::Journal;
use super::{Message, Replica, Request};
use crate::Error;
use crate::clock::MessageId;
use crate::crdt::UpdateError;
use crate::prelude::*;
use crate::types::{Counter, CounterOp};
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
