//! The longest frames and saves of fixed types, as constants.

use super::frames::HEADER;
use super::membership::Incarnation;
use super::transport::PIECE;
use crate::clock::{Declared, Limits, Shape};
use crate::crdt::Crdt;
use crate::crdt::size::{ID, NUMBER, SMALL, bounded, clock, max, sequence, sum};
use crate::replica::Message;
use crate::wire::frame::CHECKSUM;
use crate::wire::sizes::schema_version_len;

/// A number of 32 bits, such as an epoch, a cluster id, a generation or a ticket.
const WORD: usize = 5;
const SLOT: usize = 3;
const INCARNATION: usize = size_of::<Incarnation>();
const SEAT: usize = INCARNATION + 2 * WORD;
const VOTE: usize = 2 * WORD + 3 * SMALL + INCARNATION;
const PROGRESS: usize = 2 * NUMBER + 2 * WORD + SLOT + 2 * SMALL;
const MESSAGE_HEADER: usize = NUMBER + 2 * WORD + SLOT + 2 * SMALL;
const CHECKPOINT_ID: usize = SMALL + WORD + NUMBER;
const RUN: usize = WORD + CHECKPOINT_ID;

/// The most bytes in a save. Every frame but a piece is shorter, and a piece is sent only of a longer snapshot.
pub(super) const fn max_save<T: Crdt, G: Declared>() -> usize {
    const LABEL: usize = 4 + 8;
    const OWN: usize = SMALL + 2 * INCARNATION + ID + NUMBER + 3 * SMALL;
    const FIXED: usize = HEADER + LABEL + OWN + RUN + 2 * WORD + CHECKSUM;

    let kept = <G::Buffers as Limits>::WINDOW;
    let entry = sum(&[MESSAGE_HEADER, size_of::<u32>(), Message::<T, G>::MAX_FRAME]);
    let member = sum(&[SEAT + VOTE + PROGRESS + 2 * NUMBER + clock::<G>(), entry.saturating_mul(kept)]);
    let operations = sequence(<G::Buffers as Limits>::OPERATIONS, &[T::MAX_BYTES.op]);
    bounded(&[
        FIXED,
        schema_version_len(&T::VERSIONS),
        member.saturating_mul(<G::Members as Shape>::LEN),
        operations.saturating_mul(kept),
        T::MAX_BYTES.state,
    ])
}

/// The most bytes in any frame but a whole snapshot.
pub(super) const fn max_frame<T: Crdt, G: Declared>() -> usize {
    const REPORT: usize = RUN + 2 * WORD + CHECKPOINT_ID + 2 * SMALL + 4;
    const OF_PIECE: usize = 2 * SMALL + CHECKSUM + 2 * WORD + PIECE;
    const TERMS: usize = 2 * SMALL + 3 * WORD + NUMBER;

    let of_members = (SEAT + VOTE) * <G::Members as Shape>::LEN + clock::<G>();
    let heartbeat = 3 * SMALL + 2 * INCARNATION + 2 * NUMBER + SLOT + 2 * WORD + REPORT + of_members;
    let message = sum(&[WORD, MESSAGE_HEADER, Message::<T, G>::MAX_FRAME]);
    let request = sum(&[schema_version_len(&T::VERSIONS), TERMS, T::MAX_BYTES.op]);
    bounded(&[HEADER, max(max(heartbeat, OF_PIECE), max(message, request)), CHECKSUM])
}

#[cfg(test)]
mod tests {
    use serde::Serialize;

    use super::super::ledger::Header;
    use super::super::membership::{Change, PhaseCode};
    use super::super::rounds::Round;
    use super::*;
    use crate::clock::ReplicaId;
    use crate::types::Counter;

    crate::group!(Three { A, B, C }, kept = 4, operations = 2);

    fn len(record: impl Serialize) -> usize {
        postcard::experimental::serialized_size(&record).unwrap()
    }

    #[test]
    fn the_bound_of_a_save_is_the_length_of_its_widest_records() {
        let (life, number, epoch) = (Incarnation::default(), u64::MAX, u32::MAX);
        let round = Round { number, is_over: true, writes: true, probation: u8::MAX };
        // A heartbeat has a second incarnation, its echo.
        let own = len((ReplicaId::at(2), [life; 2], PhaseCode::Excluded { counted: number }, round));
        let vote = len((epoch, Some((epoch, Change::Admit(2, life)))));
        let progress = len((number, epoch, u8::MAX, u16::MAX, (number, epoch), true));
        let header = Header { round: number, epoch, slot: Some(u16::MAX), version: u8::MAX, ticket: None };
        let entry = len((header, epoch, [0_u8; 4])) + Message::<Counter, Three>::MAX_FRAME;
        let member = vote + len(((life, epoch, epoch), number, number, [number; 3])) + progress;
        let operations = 4 * (1 + 2 * Counter::MAX_BYTES.op);
        let label_and_run = len(([0_u8; 12], epoch, Some((epoch, number))));
        let content = own
            + label_and_run
            + operations
            + len((epoch, epoch))
            + 3 * (member + 4 * entry)
            + Counter::MAX_BYTES.state;
        assert_eq!(max_save::<Counter, Three>(), HEADER + content + CHECKSUM);
    }
}
