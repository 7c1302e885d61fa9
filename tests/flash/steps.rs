//! The work is bounded, and takes the times that the module's page gives.

use causeproof::schedule::flash::{FlashError, Progress};

use crate::nor::Nor;
use crate::{MAX, Owned, checkpoint, start, used};

#[test]
fn a_step_is_one_write_or_one_erase_and_a_prepared_flash_needs_no_erase() {
    let flash = Nor::<1, 4, 256>::new(0x4000, 0);
    let mut board = start(&flash, 1024).unwrap();
    for seed in 0..30 {
        let bytes = checkpoint(seed, 1024 - 30 * seed as usize);
        for (pending, end) in [(Some(&bytes[..]), Progress::Stored), (None, Progress::Idle)] {
            flash.take_work();
            while board.checkpoints.step(pending).unwrap() != end {
                let work = flash.take_work();
                assert_eq!(work.writes + work.erases, 1);
                assert!(work.erases == 0 || pending.is_none());
            }
        }
        assert!(board.checkpoints.is_prepared());
        assert_eq!(start(&flash.duplicate(0), 1024).unwrap().found, Owned::Newest(bytes));
    }
}

#[test]
fn the_simulated_times_are_those_in_the_docs() {
    let flash: Nor = Nor::new(0x1_0000, 0);
    let mut board = start(&flash, 1024).unwrap();
    let open = flash.take_work();
    board.checkpoints.store(&checkpoint(0, 1024)).unwrap();
    let store = flash.take_work();
    for seed in 1..3 {
        assert!(board.checkpoints.is_prepared());
        board.checkpoints.store(&checkpoint(seed, 1024)).unwrap();
    }
    assert!(!board.checkpoints.is_prepared());
    flash.take_work();
    board.checkpoints.prepare().unwrap();
    let measured = [open, store, flash.take_work()].map(|work| (work.erases, work.writes, work.time.as_micros()));
    assert_eq!(measured, [(2, 2, 107_156), (0, 18, 3_495), (1, 1, 46_000)]);
}

#[test]
fn a_checkpoint_that_changes_between_steps_is_not_reported_as_stored() {
    let first = checkpoint(1, 100);
    let mut other_end = first.clone();
    other_end[99] ^= 1;
    for (steps, second) in (1..=4).flat_map(|steps| [(steps, &other_end[..]), (steps, &first[..99])]) {
        let flash = used(4, 0);
        let mut board = start(&flash, 100).unwrap();
        for _ in 0..steps {
            assert_eq!(board.checkpoints.step(Some(&first)), Ok(Progress::Working));
        }
        let end = (0..10).map(|_| board.checkpoints.step(Some(second))).find(|step| *step != Ok(Progress::Working));
        assert_eq!(end, Some(Err(FlashError::Changed)));
        let found = start(&flash, 100).unwrap().found;
        assert!(found == Owned::Nothing || found == Owned::Newest(first.clone()), "{found:?}");
    }
}

#[test]
fn a_later_checkpoint_can_take_over_at_any_step() {
    for (earlier, steps) in (0..3).flat_map(|earlier| (0..8).map(move |steps| (earlier, steps))) {
        let flash = used(4, 0);
        let mut board = start(&flash, MAX).unwrap();
        for seed in 0..earlier {
            board.checkpoints.store(&checkpoint(seed, MAX)).unwrap();
        }
        for _ in 0..steps {
            let _ = board.checkpoints.step(Some(b"periodic")).unwrap();
        }
        board.checkpoints.store(b"ignition off").unwrap();
        assert_eq!(start(&flash, MAX).unwrap().found, Owned::Newest(b"ignition off".to_vec()));
    }
}
