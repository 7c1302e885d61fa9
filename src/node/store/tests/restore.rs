use std::io::ErrorKind;

use super::{Dice, Drive, founder, open};
use crate::clock::Tag;
use crate::node::store::Store;
use crate::types::CounterOp;

#[test]
fn a_power_cut_at_any_step_of_a_restore_neither_loses_nor_repeats_an_update() {
    let mut backup = founder(2, &[1]);
    for amount in [1, 10, 100] {
        backup.update(CounterOp::Add(amount)).unwrap();
    }
    let mut dice = Dice(Tag::named("restore"));
    for steps in 0.. {
        let drive = Drive::default();
        let mut store = Store::create_in(drive.clone(), founder(1, &[2])).unwrap();
        store.retire(backup.id()).unwrap();
        drive.fail_after(steps, ErrorKind::Other);
        let has_returned = store.redo(&backup).is_ok();

        for _ in 0..4 {
            let mut store = open(&Drive::holding(drive.cut(&mut dice))).unwrap();
            let value = store.node().read();
            assert!(value == 111 || value == 0 && !has_returned, "{value} after {steps} steps");
            assert_eq!(store.redo(&backup).unwrap().made, if value == 0 { 3 } else { 0 });
            assert_eq!(store.node().read(), 111);
        }
        if has_returned {
            assert!(steps > 1);
            break;
        }
    }
}
