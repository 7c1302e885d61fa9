//! What the errors of frames print.

use causeproof::clock::{Member, MessageId};
use causeproof::replica::Refusal;
use causeproof::wire::{DecodeError, EncodeError, ReceiveError};

use crate::forge::Ben;

#[test]
fn a_frame_that_cannot_be_written_says_why() {
    for (error, words) in [
        (EncodeError::BufferTooSmall { needed: 9 }, "the buffer is too small for a frame of 9 bytes"),
        (EncodeError::TooLarge, "the frame would be longer than 1073741824 bytes"),
        (EncodeError::Value, "a value could not be serialised"),
        (EncodeError::Poisoned, &Refusal::Poisoned.to_string()),
    ] {
        assert_eq!(error.to_string(), words);
    }
}

#[test]
fn a_frame_that_a_round_does_not_take_says_why() {
    let [expected, other] = [1, 2].map(|number| MessageId::new(Ben::ID, number));
    for (error, words) in [
        (ReceiveError::Missing { expected }, "no frame came for message 1 of replica 1"),
        (ReceiveError::Late(other), "the frame is late: message 2 of replica 1 has already been applied"),
        (
            ReceiveError::Unexpected { expected, found: other },
            "the round expects message 1 of replica 1, and got message 2 of replica 1",
        ),
        (
            ReceiveError::Unexpected { expected, found: expected },
            "the author of message 1 of replica 1 had seen other messages than the round declares",
        ),
        (ReceiveError::Decode(DecodeError::Truncated), &DecodeError::Truncated.to_string()),
        (ReceiveError::Refused(Refusal::Fork(other)), &Refusal::Fork(other).to_string()),
        (ReceiveError::NotRecorded, "the message could not be recorded"),
    ] {
        assert_eq!(error.to_string(), words);
    }
}
