//! Any bytes as a counter's message.

use core::hint::black_box;

use causeproof::clock::DocumentId;
use causeproof::types::Counter;
use causeproof::wire::DecodeError;

use crate::input::Fields;
use crate::{Message, Output};

entry!(decode(()) = round_trip);

/// Reports 1, with the length and the bytes of the message's own frame; or 2 for a wrong checksum; or 3.
fn round_trip((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    match Message::<Counter>::decode(input.bytes(), DocumentId::DEFAULT) {
        Ok(message) => {
            let len = black_box(&message).encode_into(&mut output.bytes).unwrap().len();
            output.report([1, len as u64]);
        }
        Err(DecodeError::Checksum) => output.report([2]),
        Err(_) => output.report([3]),
    }
}
