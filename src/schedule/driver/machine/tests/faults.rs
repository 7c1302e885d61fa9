//! What a member does after faults that no simulated scenario has.

use core::cell::Cell;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::*;
use crate::crdt::UpdateError;
use crate::schedule::driver::sizes::max_frame;
use crate::schedule::driver::transport::Pieces;
use crate::schedule::{Life, Standing, WaitReason};
use crate::types::{CounterOp, LwwRegister, RegisterOp};
use crate::wire::DecodeError;

fn blank_in_life(place: usize, life: u64) -> Member {
    let mut member = blank(place);
    member.membership.restore(Life::assume_new(life).0, PhaseCode::Blank, Election::new());
    member
}

/// The first member has just founded a cluster with the others, which have not heard of it.
fn founded() -> [Member; 3] {
    let mut members = [0, 1, 2].map(|place| blank_in_life(place, 1));
    let [a, others @ ..] = &mut members;
    for other in others {
        give(other, &heartbeat(a, true));
        give(a, &heartbeat(other, true));
    }
    members
}

#[test]
fn a_founder_starts_blank_in_a_new_life_once_its_cluster_can_get_no_quorum() {
    let gives_up_at = |restarted: &[usize]| {
        let [mut a, ..] = founded();
        let life = a.membership.incarnation();
        let time = (0..2_000).find(|now| {
            step(&mut a, *now);
            for place in restarted {
                give(&mut a, &heartbeat(&blank_in_life(*place, 2), true));
            }
            a.membership.is_blank()
        })?;
        assert_ne!(a.membership.incarnation(), life);
        assert_eq!((a.standing(), counts(&a)), (Standing::Joining, [0; 3]));
        Some(time)
    };
    let silence = blank::<Counter>(0).timer.silence().0;
    assert_eq!([gives_up_at(&[1]), gives_up_at(&[1, 2])], [None, Some(silence)]);
}

#[test]
fn a_member_says_when_a_majority_is_in_another_run() {
    let [founder, b, c] = founded();
    let [mut stranger, ..] = group();
    let is_told = [b, c].map(|mut peer| {
        give(&mut peer, &heartbeat(&founder, true));
        assert_eq!(offer(&mut stranger, &heartbeat(&peer, true)), Err(DriverError::OtherRun));
        stranger.waiting().is_some_and(|wait| wait.reason() == WaitReason::OtherRun)
    });
    assert_eq!(is_told, [false, true]);
}

#[test]
fn a_member_that_is_given_a_message_which_it_has_forgotten_writing_stops() {
    let [mut earlier, ..] = group();
    let [mut a, ..] = group();
    assert_eq!(offer(&mut a, &skip(&mut earlier, 1)), Err(DriverError::Fork(MessageId::new(id(0), 1))));
    assert_eq!(offer(&mut a, &[]), Err(DriverError::Poisoned));
}

#[test]
fn an_exclusion_drops_an_open_poll() {
    let [mut a, ..] = group();
    a.raise_format();
    assert!((1_000..1_100).any(|now| step(&mut a, now)) && a.voting.is_open());
    learn(&mut a, &[Change::Exclude(0)]);
    assert_eq!((a.standing(), a.voting.is_open()), (Standing::Leaving, false));
}

#[test]
fn a_member_that_has_been_replaced_stays_so_across_a_restart() {
    let [mut a, ..] = group();
    learn(&mut a, &[Change::Exclude(0), Change::Admit(0, [7; 8])]);
    let mut resumed = blank::<Counter>(0);
    resumed.load(&frame(|buffer| a.save(buffer))).unwrap();
    assert_eq!(resumed.standing(), Standing::Replaced);
}

#[test]
fn a_message_in_format_3_is_refused_unless_it_grants_a_request() {
    let [mut a, mut b, _] = group();
    skip(&mut a, 1);
    let entry = a.ledger.entry(MessageId::new(id(0), 1)).unwrap();
    let forged = frame(|buffer| {
        a.framing.seal::<Counter>(Kind::Message, Format::Three, 1, buffer, &|pen| {
            pen.put(&a.ledger.view().cluster);
            pen.put_header(&entry.header);
            pen.put_message(&entry.message).map(drop)
        })
    });
    assert_eq!(offer(&mut b, &forged), Err(DecodeError::NotCanonical.into()));
    assert_eq!(counts(&b), [0; 3]);
}

#[test]
fn pieces_that_make_up_no_snapshot_are_refused() {
    let [a, mut b, _] = group();
    let whole = heartbeat(&a, true);
    let mut pieces = Pieces::default();
    pieces.send(Some(id(1)), &whole);
    let (head, bytes) = pieces.next(&whole).unwrap();
    let piece = frame(|buffer| {
        a.framing.seal::<Counter>(Kind::Piece, Format::Three, 1, buffer, &|pen| {
            pen.put(&head);
            pen.put_each(bytes);
            Ok(())
        })
    });
    assert_eq!(b.receive(1_000, &piece, &mut [0; 1024], &mut [0; 1024]), Err(DecodeError::OtherKind.into()));
}

#[test]
fn the_most_operations_fit_in_a_frame_and_one_more_is_refused() {
    let [mut a, ..] = group();
    let mut write = |count| a.write(None, &[CounterOp::Add(i64::MIN); 3][..count], None, Place::Anywhere, &mut [0; 99]);
    assert_eq!([write(3), write(2)], [Err(UpdateError::TooManyOperations { limit: 2 }), Ok(())]);
    assert_eq!(counts(&a), [1, 0, 0]);
    assert!(latest(&a).len().max(heartbeat(&a, true).len()) <= max_frame::<Counter, Three>());
}

std::thread_local! {
    static IS_WRITABLE: Cell<bool> = const { Cell::new(true) };
    static READS_LEFT: Cell<u32> = const { Cell::new(u32::MAX) };
}

/// A value whose serde impls stop working when a test says so.
#[derive(Clone, Debug, PartialEq)]
struct Fragile;
crate::value!(Fragile = "fragile", max_bytes = 1);

impl Serialize for Fragile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if IS_WRITABLE.get() { serializer.serialize_u8(0) } else { Err(ser::Error::custom("it has broken")) }
    }
}

impl<'de> Deserialize<'de> for Fragile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u8::deserialize(deserializer)?;
        READS_LEFT.set(READS_LEFT.get().checked_sub(1).ok_or(de::Error::custom("it has broken"))?);
        Ok(Self)
    }
}

/// A member that has filled its slot of round 1 with such a value.
fn fragile(place: usize) -> Member<LwwRegister<Fragile>> {
    let mut member = blank(place);
    member.start_first_cluster();
    member.rounds.restore(Round { number: 1, is_over: true, writes: false, probation: 0 });
    member.write(Some(&PLAN[place]), &[RegisterOp::Write(Fragile)], None, Place::Anywhere, &mut [0; 99]).unwrap();
    member
}

#[test]
fn a_kept_message_that_can_no_longer_be_encoded_gives_an_error_and_no_frame() {
    let a = fragile(0);
    let entry = a.ledger.entry(MessageId::new(id(0), 1)).unwrap();
    assert!(a.message_frame(entry, &mut [0; 1024]).is_ok());
    IS_WRITABLE.set(false);
    assert!(a.message_frame(entry, &mut [0; 1024]).is_err());
}

#[test]
fn an_update_that_cannot_be_made_again_counts_as_lost() {
    let lost = [true, false].map(|is_writable| {
        let mut a = fragile(0);
        a.updates.redo_after(0, 1);
        IS_WRITABLE.set(is_writable);
        a.step(1_000, &mut [0; 1024], &mut |_, _, _| {}).unwrap();
        assert_eq!(a.ledger.written(), 2, "the slot is filled either way");
        a.lost_updates()
    });
    assert_eq!(lost, [0, 1]);
}

#[test]
fn a_member_whose_values_stop_decoding_during_a_snapshot_keeps_its_state_or_stops() {
    let mut a = fragile(0);
    for _ in 0..3 {
        a.write(None, &[], None, Place::Anywhere, &mut []).unwrap();
    }
    let snapshot = frame(|buffer| a.snapshot_frame(buffer));
    let outcomes = Vec::from_iter((0..20).map(|reads| {
        READS_LEFT.set(u32::MAX);
        let mut b = fragile(1);
        READS_LEFT.set(reads);
        let is_taken = b.receive(0, &snapshot, &mut [0; 1024], &mut []).is_ok();
        let has_stopped = b.ledger.replica().is_poisoned();
        if !has_stopped {
            assert_eq!((b.ledger.written(), b.ledger.replica().state().get()), (1, Some(&Fragile)));
        }
        (is_taken, has_stopped)
    }));
    assert!(outcomes.contains(&(false, true)) && outcomes.contains(&(true, false)), "{outcomes:?}");
}
