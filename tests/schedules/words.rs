//! What a driver, its steps and its errors print.

use causeproof::clock::MessageId;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::replica::Refusal;
use causeproof::schedule::DriverError;
use causeproof::types::Counter;
use causeproof::wire::{DecodeError, EncodeError};

use crate::frames::{Add, start, step};
use crate::id;
use crate::{Left, Trim};

#[test]
fn each_error_of_a_driver_names_its_cause() {
    let (refusal, encode) = (Refusal::from(Invalid::Stamp), EncodeError::BufferTooSmall { needed: 9 });
    for (error, words) in [
        (DriverError::Decode(DecodeError::Truncated), &*DecodeError::Truncated.to_string()),
        (DriverError::Encode(encode), &encode.to_string()),
        (DriverError::Refused(refusal), &refusal.to_string()),
        (DriverError::Update(UpdateError::Overflow), &UpdateError::Overflow.to_string()),
        (DriverError::OtherSchedule, "the bytes are from a member with another schedule, or another `kept`"),
        (DriverError::InUse, "the driver is in use, so it cannot load a save"),
        (DriverError::Poisoned, "the driver has stopped, after a fork or a failure of its data type"),
        (DriverError::TwoVersions(MessageId::new(id(2), 3)), "there are two versions of message 3 of replica 2"),
        (DriverError::TwoVotes(id(2)), "replica 2 has cast two votes in one round"),
        (DriverError::Unvouched, "the state is not the one that a majority agreed on"),
        (DriverError::NotReady, "the observer has no state, or its last request is pending"),
        (DriverError::NotGiven, "the checkpoint is not the one that this driver gave last"),
        (DriverError::OtherRun, "the frame is from another founding of the group"),
        (DriverError::OtherMember(id(2)), "the save is that of replica 2"),
        (DriverError::NotAMember(id(2)), "replica 2 is not a member"),
        (DriverError::NoMajority, "that exclusion would leave no majority"),
        (
            DriverError::Fork(MessageId::new(id(2), 3)),
            "a peer holds message 3 of replica 2, which this member does not remember writing",
        ),
    ] {
        assert_eq!(error.to_string(), words);
    }
}

#[test]
fn a_driver_and_its_steps_print_where_they_stand() {
    let (mut left, mut buffer) = (start::<Counter, Trim, _>(Left), [0; 1024]);
    step(&mut left, 1_000, &mut Add(1));
    assert!(format!("{left:?}").starts_with("Driver { standing: Member, round: 1, replica: Replica {"));
    let unsaved = left.step(1_032, &mut Add(1), &mut buffer).unwrap();
    assert_eq!(format!("{unsaved:?}"), "Unsaved { .. }");
    let outbox = unsaved.save_with(|_| Ok::<_, DriverError>(())).unwrap();
    assert_eq!(
        format!("{outbox:?} {:?}", outbox.ended()),
        "Outbox { has_ended: true, .. } Some(Partial { round: 1, .. })"
    );
}
