//! A group changes its schedule or its members, and keeps its state.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, UpdateError};
use causeproof::replica::Latest;
use causeproof::schedule::{DriverError, WaitReason};
use causeproof::types::{Counter, CounterOp, Fixed, LwwMap, LwwMapOp};
use causeproof::upgrade::Draft;
use causeproof::wire::{DecodeError, Portable};

use crate::rig::{Flash, Member, Rig, SILENCE, Script, Scripted, blank};
use crate::trip::{ALL, Car, Chain, Cycle, Five, Three, Trip, Wide, mark};

type Table<G> = LwwMap<u8, u64, Fixed<G, 5>>;

/// The boards of one rig, as far as the group has them, with new firmware.
pub(crate) fn reflash<Old: Portable, R: Scripted<Old>, T: Portable, S: Scripted<T>>(
    old: &Rig<Old, R>,
    script: Script<T>,
) -> Rig<T, S> {
    let mut rig = Rig::new(script);
    let is_other = rig.boards.len() != old.boards.len();
    for (board, old) in rig.boards.iter_mut().zip(&old.boards) {
        board.flash = Flash { is_other, ..old.flash.clone() };
    }
    rig
}

#[test]
fn a_majority_starts_under_a_new_schedule_and_the_third_board_follows_once_it_has_it() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(ALL);
    let mut changed: Rig<Trip, Chain> = reflash(&car, mark);
    changed.states = car.states;
    changed.start(&[0, 2]);
    changed.start(&[1]);
    assert!(changed.holds(1, stored));
}

#[test]
fn a_group_gains_controllers_and_its_first_start_needs_all_of_them() {
    let mut car: Car = Rig::running(mark);
    let stored = car.store(&[1, 2]);
    let mut grown: Rig<Trip, Wide> = reflash(&car, mark);
    grown.states = car.states;
    grown.boot(&[0, 1, 2, 3]);
    grown.run(3 * SILENCE);
    assert_eq!(grown.wait(0), Some((WaitReason::ColdStart, vec![4])));
    grown.boot(&[4]);
    grown.agree(&grown.all());
    assert!(grown.holds(4, stored));

    grown.cut(&grown.all());
    grown.start(&[0, 3, 4]);
    assert!(grown.holds(3, stored));
}

#[test]
fn a_group_loses_controllers_that_have_no_entry_in_the_state() {
    let mut five = Rig::<Counter, Wide>::running(|_, _, _| vec![CounterOp::Add(1)]);
    let stored = five.store(&five.all());
    let mut three: Rig<Counter, Cycle> = reflash(&five, |_, _, _| vec![]);
    three.start(ALL);
    assert!(five.states[&stored].eval() > 0);
    assert_eq!(three.driver(2).read(), five.states[&stored].eval());
}

#[test]
fn an_entry_of_a_lost_controller_is_refused() {
    let five = Rig::<Trip, Wide>::running(mark);
    let mut driver: Member<Trip, Cycle> = blank(0, 1);
    let refusal = driver.load_other_checkpoint(&five.stored(0).bytes);
    assert!(matches!(refusal, Err(DriverError::Decode(DecodeError::Invalid(_)))), "{refusal:?}");
    assert!(driver.state().marks.is_empty());
}

fn calibrate(own: ReplicaId, round: u64) -> Vec<LwwMapOp<u8, u64>> {
    vec![LwwMapOp::Put(own.get() as u8, round)]
}

macro_rules! migration {
    ($name:ident: $from:ty => $to:ty) => {
        fn $name(old: &Table<$from>, new: &mut Draft<Table<$to>>) -> Result<(), UpdateError> {
            old.iter().try_for_each(|(key, value)| new.update(LwwMapOp::Put(*key, *value)))
        }
    };
}
migration!(grow: Three => Five);
migration!(shrink: Five => Three);

#[test]
fn a_fixed_type_is_migrated_to_a_larger_group_and_back() {
    let mut three = Rig::<Table<Three>, Cycle>::running(|_, own, round| calibrate(own, round));
    let stored = three.store(ALL);
    let mut five: Rig<Table<Five>, Wide> =
        reflash(&three, |_, own, round| if own.get() < 3 { vec![] } else { calibrate(own, round) });
    for at in 0..3 {
        five.boot_with(at, |driver, flash| {
            let bytes = &flash.checkpoint.as_ref().unwrap().bytes;
            let refusal = driver.load_checkpoint(bytes, Latest::vouch());
            assert!(matches!(refusal, Err(DriverError::Decode(DecodeError::OtherGroup(_)))));
            driver.migrate_checkpoint(bytes, grow).unwrap();
        });
    }
    five.boot(&[3, 4]);
    five.agree(&five.all());
    assert!(five.driver(4).state().iter().take(3).eq(three.states[&stored].iter()));

    let stored = five.store(&five.all());
    let mut back: Rig<Table<Three>, Cycle> = reflash(&five, |_, _, _| vec![]);
    for at in 0..3 {
        back.boot_with(at, |driver, flash| {
            driver.migrate_checkpoint(&flash.checkpoint.as_ref().unwrap().bytes, shrink).unwrap();
        });
    }
    back.agree(ALL);
    assert_eq!(back.driver(1).state().len(), 5);
    assert!(back.driver(1).state().iter().eq(five.states[&stored].iter()));

    // The members can overwrite what the migration wrote, and start from that.
    back.script = |_, own, _| calibrate(own, 7);
    back.agree(ALL);
    back.store(ALL);
    back.start(ALL);
    assert!(back.driver(0).state().values().take(3).eq(&[7; 3]));
}

#[test]
fn a_migration_that_fails_leaves_the_driver_unchanged() {
    let three = Rig::<Table<Three>, Cycle>::running(|_, own, round| calibrate(own, round));
    let bytes = three.stored(0).bytes;
    let mut driver: Member<Table<Five>, Wide> = blank(0, 1);
    let overfill =
        |_: &Table<Three>, new: &mut Draft<Table<Five>>| (0..=25).try_for_each(|key| new.update(LwwMapOp::Put(key, 0)));
    assert!(matches!(driver.migrate_checkpoint(&bytes, overfill), Err(DriverError::Update(_))));
    let refusal = driver.migrate_checkpoint(&bytes, |_: &Counter, _| Ok(()));
    assert!(matches!(refusal, Err(DriverError::Decode(DecodeError::OtherType(_)))));
    assert!(driver.state().is_empty());
    driver.migrate_checkpoint(&bytes, grow).unwrap();
    assert_eq!(driver.migrate_checkpoint(&bytes, grow), Err(DriverError::InUse));
}
