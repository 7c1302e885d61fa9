//! Power cuts lose no stored checkpoint, raise no false alarm, and repeat no count of boots.

use causeproof::schedule::flash::FlashError;

use crate::nor::{Fault, Nor};
use crate::{MAX, Owned, SECTOR, Small, checkpoint, start_in};

/// What a board has been told, over all its boots.
#[derive(Clone)]
struct Told {
    count: u32,
    /// What the next start may find: the last checkpoint that was stored or found, and any that was tried since.
    allowed: Vec<Owned>,
    stores: u64,
}

impl Told {
    fn new() -> Self {
        Self { count: 0, allowed: vec![Owned::Nothing], stores: 0 }
    }

    /// Starts the board and stores checkpoints of these lengths, until the power fails. Nothing else may stop it.
    fn live<const R: usize, const W: usize, const E: usize, const CHUNK: usize>(
        &mut self,
        flash: &Nor<R, W, E>,
        max: usize,
        lens: &[usize],
    ) {
        let mut run = || -> Result<(), FlashError> {
            let mut board = start_in::<_, CHUNK>(flash, E as u32..flash.bytes().len() as u32, max)?;
            assert!(board.count > self.count, "boot {} follows boot {}", board.count, self.count);
            assert!(self.allowed.contains(&board.found), "{:?} is not in {:?}", board.found, self.allowed);
            self.count = board.count;
            self.allowed = vec![board.found];
            for len in lens {
                self.stores += 1;
                let bytes = checkpoint(self.stores, *len);
                self.allowed.push(Owned::Newest(bytes.clone()));
                board.checkpoints.store(&bytes)?;
                self.allowed = vec![Owned::Newest(bytes)];
            }
            Ok(())
        };
        let result = run();
        assert!(result.is_ok() || !flash.has_power(), "{result:?}");
        assert_eq!(flash.erases()[0], 0, "the first sector is outside the range");
    }
}

#[test]
fn a_cut_at_each_byte_of_a_start_and_three_checkpoints_is_harmless() {
    for earlier_stores in [None, Some(5)] {
        let used = Small::new(5 * SECTOR, 0);
        let mut before = Told::new();
        if let Some(stores) = earlier_stores {
            before.live::<1, 4, SECTOR, 32>(&used, MAX, &vec![MAX; stores]);
        }
        for cut in 0.. {
            let flash = used.duplicate(cut as u64);
            let mut told = before.clone();
            flash.cut_after(cut);
            told.live::<1, 4, SECTOR, 32>(&flash, MAX, &[MAX; 3]);
            if flash.has_power() {
                assert!(cut > 3 * SECTOR, "the cuts reach past an erase between two checkpoints");
                break;
            }
            // A second cut at the same byte would program the same word again, if the first left no trace.
            flash.cut_after(cut);
            told.live::<1, 4, SECTOR, 32>(&flash, MAX, &[MAX; 3]);
            flash.power_on();
            told.live::<1, 4, SECTOR, 32>(&flash, MAX, &[]);
        }
    }
}

fn cut_again_and_again<const R: usize, const W: usize, const E: usize, const CHUNK: usize>(
    sectors: usize,
    max: usize,
    fault: Option<Fault>,
) {
    let mut random = fastrand::Rng::with_seed(E as u64);
    let flash = Nor::<R, W, E>::new((1 + sectors) * E, 1);
    flash.alter(|bytes| random.fill(bytes));
    flash.set_fault(2, fault);
    let mut told = Told::new();
    for _ in 0..300 {
        let lens: Vec<usize> = (0..random.usize(..6)).map(|_| random.usize(..=max)).collect();
        flash.cut_after(random.usize(..6 * (max + E + 3 * CHUNK)));
        told.live::<R, W, E, CHUNK>(&flash, max, &lens);
    }
    flash.power_on();
    told.live::<R, W, E, CHUNK>(&flash, max, &[]);
    assert!(told.stores > 100, "only {} checkpoints were tried", told.stores);
}

#[test]
fn repeated_cuts_are_harmless_with_any_sizes() {
    cut_again_and_again::<1, 1, 256, 32>(4, 40, None);
    cut_again_and_again::<4, 8, 128, 64>(17, 300, None);
    cut_again_and_again::<16, 2, 16, 48>(48, 70, None);
    cut_again_and_again::<2, 3, 60, 42>(15, 50, None);
    cut_again_and_again::<1, 512, 512, 512>(20, 600, None);
}

#[test]
fn repeated_cuts_are_harmless_beside_a_worn_sector() {
    for fault in [Fault::RefusesErase, Fault::ErasesBadly, Fault::RefusesWrite, Fault::WritesBadly] {
        cut_again_and_again::<1, 4, 256, 64>(5, 40, Some(fault));
    }
}
