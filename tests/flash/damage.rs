//! Damage to a stored checkpoint is always reported, and a worn sector is passed over.

use causeproof::schedule::flash::FlashError;

use crate::nor::Fault;
use crate::{MAX, Owned, SECTOR, Small, checkpoint, offset_of, start, used};

#[test]
fn a_flipped_bit_is_reported_exactly_when_it_is_in_the_newest_checkpoint() {
    let used = used(4, 7);
    let newest = offset_of(&used, &checkpoint(7, MAX));
    for offset in 0..4 * SECTOR {
        let flash = used.duplicate(0);
        flash.alter(|bytes| bytes[offset] ^= 1 << (offset % 8));
        let expected = if (newest..newest + MAX).contains(&offset) {
            Owned::Older(checkpoint(6, MAX))
        } else {
            Owned::Newest(checkpoint(7, MAX))
        };
        let board = start(&flash, MAX).unwrap();
        assert_eq!((board.count, board.found), (2, expected), "at {offset}");
    }
}

/// The damage also follows starts that were cut short, which must not have erased a note that is still needed, even if a
/// worn sector leaves no other block to erase.
#[test]
fn the_loss_of_any_one_block_is_never_silent_and_repeats_no_count() {
    let cases = (1..8).flat_map(|stores| [0, 100, 270, 400, 560, 1000].map(|cut| (stores, cut)));
    for (worn, (stores, cut)) in
        cases.flat_map(|case| [None, Some(0), Some(1), Some(2), Some(3)].map(|worn| (worn, case)))
    {
        let used = used(4, stores);
        let mut count = 1;
        if let Some(sector) = worn {
            // The last two notes and the checkpoint are then in three blocks.
            count = start(&used, MAX).unwrap().count;
            used.set_fault(sector, Some(Fault::RefusesErase));
        }
        for _ in 0..4 {
            used.cut_after(cut);
            count = start(&used, MAX).map_or(count, |board| board.count);
        }
        used.power_on();
        if let Some(sector) = worn {
            used.set_fault(sector, None);
        }
        let newest = checkpoint(stores, MAX);
        for (sector, filler) in (0..4).flat_map(|sector| [(sector, 0), (sector, 0xFF)]) {
            let flash = used.duplicate(0);
            flash.alter(|bytes| bytes[sector * SECTOR..][..SECTOR].fill(filler));
            let board = start(&flash, MAX).unwrap();
            assert!(board.count > count);
            if offset_of(&used, &newest) / SECTOR == sector {
                assert!(matches!(board.found, Owned::Older(_) | Owned::Lost), "{:?}", board.found);
            } else {
                assert_eq!(board.found, Owned::Newest(newest.clone()));
            }
        }
    }
}

#[test]
fn a_fallback_is_kept_and_reported_until_another_checkpoint_is_stored() {
    let flash = used(4, 4);
    for seed in [4, 3] {
        let offset = offset_of(&flash, &checkpoint(seed, MAX));
        flash.alter(|bytes| bytes[offset] ^= 1);
    }
    for _ in 0..10 {
        assert_eq!(start(&flash, MAX).unwrap().found, Owned::Older(checkpoint(2, MAX)));
    }
    start(&flash, MAX).unwrap().checkpoints.store(b"new").unwrap();
    assert_eq!(start(&flash, MAX).unwrap().found, Owned::Newest(b"new".to_vec()));
}

#[test]
fn the_loss_of_the_only_checkpoint_is_told_from_a_new_flash() {
    assert_eq!(start(&used(4, 0), MAX).unwrap().found, Owned::Nothing);
    let flash = used(4, 1);
    let offset = offset_of(&flash, &checkpoint(1, MAX));
    flash.alter(|bytes| bytes[offset] ^= 1);
    for _ in 0..10 {
        assert_eq!(start(&flash, MAX).unwrap().found, Owned::Lost);
    }
}

#[test]
fn a_sector_that_wears_out_at_any_time_is_passed_over_and_counted() {
    for fault in [Fault::RefusesErase, Fault::ErasesBadly, Fault::RefusesWrite, Fault::WritesBadly, Fault::RefusesRead]
    {
        for sector in 0..5 {
            let flash = Small::new(5 * SECTOR, 0);
            let mut board = start(&flash, MAX).unwrap();
            flash.set_fault(sector, Some(fault));
            for seed in 0..20 {
                board.checkpoints.store(&checkpoint(seed, MAX)).unwrap();
                let copy = flash.duplicate(0);
                copy.set_fault(sector, None);
                assert_eq!(start(&copy, MAX).unwrap().found, Owned::Newest(checkpoint(seed, MAX)));
            }
            assert!(board.checkpoints.failures() > 0, "{fault:?} in sector {sector}");
        }
    }
}

#[test]
fn a_flash_that_takes_no_writes_gives_an_error_and_keeps_its_checkpoint() {
    let flash = used(4, 3);
    let mut board = start(&flash, MAX).unwrap();
    for sector in 0..4 {
        flash.set_fault(sector, Some(Fault::WritesBadly));
    }
    assert_eq!(board.checkpoints.store(b"new"), Err(FlashError::Unwritable));
    assert_eq!(start(&flash.duplicate(0), MAX).err(), Some(FlashError::Unwritable));
    for sector in 0..4 {
        flash.set_fault(sector, None);
    }
    assert_eq!(start(&flash.duplicate(0), MAX).unwrap().found, Owned::Newest(checkpoint(3, MAX)));
    assert_eq!(board.checkpoints.store(b"new"), Ok(()));
}

#[test]
fn a_failed_read_stops_a_start_and_changes_nothing() {
    let flash = used(4, 3);
    let before = flash.bytes();
    flash.set_fault(1, Some(Fault::RefusesRead));
    assert_eq!(start(&flash, MAX).err(), Some(FlashError::Unreadable(SECTOR as u32)));
    assert_eq!(flash.bytes(), before);
}
