//! Snapshots that travel in pieces.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use causeproof::clock::ReplicaId;
use causeproof::schedule::{DriverError, Standing, Volatile, WaitReason};
use causeproof::types::{Fixed, RingLog, RingLogOp};
use causeproof::wire::EncodeError;

use crate::network::{PIECE, SNAPSHOT};
use crate::rig::{Member, PERIOD, Rig, SILENCE, TIMING};
use crate::trip::{ALL, Cycle, Three};

type Log = RingLog<u64, 32, Fixed<Three>>;
type Logger<const TRANSFER: usize> = Rig<Log, Cycle, Volatile, TRANSFER>;

const TRANSFER: usize = Member::<Log, Cycle>::TRANSFER_BYTES;
const FRAME: usize = Member::<Log, Cycle>::MAX_FRAME_BYTES;

fn append(_: &Log, _: ReplicaId, round: u64) -> Vec<RingLogOp<u64>> {
    vec![RingLogOp::Append(u64::MAX - round); 2]
}

/// A group whose log is full, and in which `delay` treats each piece. Also gives the boards that have sent pieces.
fn logger(mut delay: impl FnMut(usize) -> Option<u64> + 'static) -> (Logger<TRANSFER>, Rc<RefCell<BTreeSet<usize>>>) {
    let mut rig = Logger::running(append);
    rig.run(5 * PERIOD);
    let givers = Rc::new(RefCell::new(BTreeSet::new()));
    let seen = givers.clone();
    rig.network.filter = Box::new(move |from, _, frame| {
        assert!(frame.len() <= FRAME && frame[0] != SNAPSHOT, "a frame of kind {} has {} bytes", frame[0], frame.len());
        if frame[0] != PIECE {
            return Some(0);
        }
        seen.borrow_mut().insert(from);
        delay(from)
    });
    (rig, givers)
}

#[test]
fn a_reset_and_a_cold_start_need_no_long_frame() {
    const { assert!(5 * FRAME < Member::<Log, Cycle>::MAX_BYTES) };
    let (mut rig, givers) = logger(|_| Some(0));
    rig.start(&[2]);
    assert_eq!(givers.borrow().len(), 1);
    let stored = rig.store(ALL);
    assert!(rig.stored(0).bytes.len() > FRAME);
    rig.script = |_, _, _| vec![];
    rig.start(ALL);
    let expected = rig.states[&stored].clone();
    assert!(rig.driver(2).state().iter().eq(expected.iter()));
}

#[test]
fn pieces_may_be_lost_reordered_and_repeated() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut rig, _) = logger(move |_| (random.u8(..20) > 0).then(|| random.u64(..TIMING.step)));
        rig.network.weather.repeat = 0.3;
        rig.boot(&[2]);
        rig.agree_within(10 * SILENCE, ALL);
        assert!(rig.errors.is_empty(), "{:?}", rig.errors);
    }
}

#[test]
fn the_pieces_of_two_givers_do_not_mix() {
    let mut with_two_givers = 0;
    // With some of these delays, the first giver's pieces come among those of the second.
    for delay in (14..40).step_by(2) {
        let mut random = fastrand::Rng::with_seed(delay);
        let (mut rig, givers) = logger(move |from| Some(random.u64(..6) + if from == 0 { delay } else { 0 }));
        rig.start(&[2]);
        with_two_givers += usize::from(givers.borrow().len() == 2);
        assert!(rig.errors.is_empty(), "{:?}", rig.errors);
    }
    assert!(with_two_givers >= 8, "{with_two_givers}");
}

#[test]
fn a_member_takes_another_givers_snapshot_when_the_first_breaks_off() {
    let mut sent = 0;
    let (mut rig, givers) = logger(move |from| {
        sent += usize::from(from == 0);
        (from != 0 || sent < 6).then_some(0)
    });
    rig.start(&[2]);
    assert_eq!(givers.borrow().len(), 2);
}

#[test]
fn a_transfer_buffer_that_is_too_small_is_reported_by_the_giver() {
    let mut rig = Logger::<256>::running(append);
    rig.boot(&[2]);
    rig.run(SILENCE);
    assert_eq!(rig.wait(2), Some((WaitReason::Snapshot, vec![0, 1])));
    let is_too_small = |error: &_| matches!(error, DriverError::Encode(EncodeError::BufferTooSmall { needed: 257.. }));
    assert!(!rig.errors.is_empty() && rig.errors.iter().all(is_too_small), "{:?}", rig.errors);
    rig.agree(&[0, 1]);
}

#[test]
fn a_member_with_no_transfer_buffer_gives_and_takes_whole_snapshots_and_refuses_pieces() {
    let mut whole = Logger::<0>::running(append);
    whole.network.filter = Box::new(|_, _, frame| (frame[0] != PIECE).then_some(0));
    whole.start(&[2]);

    // Another rig gives pieces that are meant for the same member.
    let (mut rig, _) = logger(|_| Some(0));
    let pieces = Rc::new(RefCell::new(Vec::new()));
    let seen = pieces.clone();
    rig.network.filter = Box::new(move |_, _, frame| {
        seen.borrow_mut().extend((frame[0] == PIECE).then(|| frame.to_vec()));
        Some(0)
    });
    rig.start(&[2]);
    whole.network.filter = Box::new(|_, _, frame| (frame[0] != SNAPSHOT).then_some(0));
    whole.boot(&[2]);
    whole.run(2 * SILENCE);
    let now = whole.now;
    let refusal = whole.driver(2).receive(now, &pieces.borrow()[0], &mut [0; TRANSFER]);
    assert!(matches!(refusal, Err(DriverError::Encode(EncodeError::BufferTooSmall { .. }))));
    assert_eq!(whole.driver(2).standing(), Standing::Joining);
    assert_eq!(whole.wait(2), Some((WaitReason::UnusableSnapshot, vec![2])));
}
