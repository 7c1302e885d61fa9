//! Erases are spread evenly, and 64 kB last over 20 years.

use crate::nor::Nor;
use crate::{MAX, Owned, checkpoint, start, used};

const ENDURANCE: u32 = 100_000;
const DAYS: u32 = 8;
const BOOTS_IN_A_DAY: u32 = 10;
const TEN_MINUTES_IN_A_DAY: u32 = 144;

#[test]
fn a_kilobyte_each_ten_minutes_and_at_each_start_and_shutdown_lasts_over_twenty_years() {
    let flash: Nor = Nor::new(0x1_0000, 0);
    let bytes = checkpoint(0, 1024);
    for boot in 0..DAYS * BOOTS_IN_A_DAY {
        let mut board = start(&flash, 1024).unwrap();
        let periodic = (TEN_MINUTES_IN_A_DAY + boot % BOOTS_IN_A_DAY) / BOOTS_IN_A_DAY;
        for _ in 0..1 + periodic {
            board.checkpoints.store(&bytes).unwrap();
            board.checkpoints.prepare().unwrap();
        }
        board.checkpoints.store(&bytes).unwrap();
    }
    let erases = flash.erases();
    let (least, most) = (*erases.iter().min().unwrap(), *erases.iter().max().unwrap());
    let years = ENDURANCE * DAYS / most / 365;
    println!("Each sector was erased {least} to {most} times in {DAYS} days, which gives {years} years.");
    assert!(most - least <= 1, "{erases:?}");
    assert_eq!(erases.iter().sum::<u32>() / DAYS, 70, "the module's page gives this figure");
    assert!(years > 20);
}

#[test]
fn starts_with_no_new_checkpoint_wear_evenly_and_keep_the_old_one() {
    let flash = used(8, 1);
    for count in 2..100 {
        let board = start(&flash, MAX).unwrap();
        assert_eq!((board.count, board.found), (count, Owned::Newest(checkpoint(1, MAX))));
    }
    assert_eq!(flash.erases(), [1, 29, 28, 28, 28, 28, 28, 28]);
}
