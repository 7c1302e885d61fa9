//! What each lattice reads after a conflict.

use causeproof::clock::{Lamport, VectorClock};
use causeproof::prelude::*;
use causeproof::types::lattice::*;
use causeproof::types::{CounterOp, GrowOnlyOp, RegisterOp, SetOp};

use crate::catalogue::on_heap::{PanelOp, Plant, PlantOp};
use crate::catalogue::{Ada, Ben, Cy, Trio};
use crate::execution::trio;

/// Ada's state once she has merged Ben's, after each has made some updates alone.
fn merged<L: Lattice>(hers: &[L::Op], his: &[L::Op]) -> L {
    let [mut ada, mut ben, _] = trio::<L>();
    hers.iter().for_each(|op| ada.update(op.clone()).unwrap());
    his.iter().for_each(|op| ben.update(op.clone()).unwrap());
    ada.merge(ben.shared()).unwrap();
    ada.state().clone()
}

#[test]
fn counters_are_exact_past_64_bits() {
    let up = merged::<GCounter>(&[GrowOnlyOp::Add(u64::MAX); 2], &[GrowOnlyOp::Add(2)]);
    assert_eq!((up.value(), up.share(Ben::ID), up.share(Cy::ID)), (1 << 65, 2, 0));
    let down = merged::<PnCounter>(&[CounterOp::Add(i64::MIN); 4], &[CounterOp::Add(9), CounterOp::Add(-2)]);
    assert_eq!((down.value(), down.share(Ben::ID)), (7 - (1 << 65), 7));
}

#[test]
fn a_register_keeps_the_greatest_time_and_then_the_greatest_replica() {
    let [a, b] = ['a', 'b'].map(RegisterOp::Write);
    assert_eq!(merged::<LwwRegister<char>>(&[a], &[b]).get(), Some(&'b'));
    let later = merged::<LwwRegister<char>>(&[a, a], &[b]);
    assert_eq!((later.get(), later.written()), (Some(&'a'), Some(Lamport::new(2, Ada::ID))));
}

#[test]
fn a_remove_beats_an_add_in_a_two_phase_set_and_loses_in_an_add_wins_set() {
    let (hers, his) = ([SetOp::Add(1), SetOp::Add(2)], [SetOp::Add(1), SetOp::Add(2), SetOp::Remove(1)]);
    let two_phase = merged::<TwoPhaseSet<u8>>(&hers, &his);
    assert_eq!((format!("{two_phase:?}"), two_phase.len()), ("{2}".into(), 1));
    assert!(two_phase.was_removed(&1) && !two_phase.contains(&1) && !two_phase.was_removed(&2));
    assert!(merged::<TwoPhaseSet<u8>>(&[SetOp::Remove(1), SetOp::Add(1)], &[]).is_empty());

    let add_wins = merged::<AddWinsSet<u8>>(&hers, &his);
    assert_eq!((format!("{add_wins:?}"), add_wins.len()), ("{1, 2}".into(), 2));
}

#[test]
fn an_add_wins_set_keeps_no_tombstones() {
    let churn: Vec<_> = (0..100).flat_map(|element| [SetOp::Add(element), SetOp::Remove(element)]).collect();
    let state = serde_json::to_string(&merged::<AddWinsSet<u8>>(&churn, &churn)).unwrap();
    assert_eq!(state, r#"{"adds":[],"seen":[[0,100],[1,100]]}"#);
}

#[test]
fn a_large_set_merges_in_order_and_reads_by_a_borrowed_key() {
    let adds = |step| (0..600).step_by(step).map(|n| GSetOp::Add(format!("{n:03}"))).collect::<Vec<_>>();
    let set = merged::<GSet<String>>(&adds(2), &adds(3));
    let expected = (0..600).filter(|n| n % 2 == 0 || n % 3 == 0).map(|n| format!("{n:03}"));
    assert!(set.iter().cloned().eq(expected));
    assert!(set.len() == 400 && set.contains("003") && !set.contains("005"));
}

#[test]
fn a_clock_counts_each_replicas_ticks() {
    let clock = merged::<VectorClock<Trio>>(&[ClockOp::Tick], &[ClockOp::Tick; 2]);
    assert!(clock.iter().eq([(Ada::ID, 1), (Ben::ID, 2)]));
}

#[test]
fn nested_products_and_maps_merge_part_by_part() {
    let unit = |key, op| PlantOp::Units(LatticeMapOp::Update(key, op));
    let plant = merged::<Plant>(
        &[unit(1, PanelOp::Mode(RegisterOp::Write(3))), PlantOp::Cycles(CounterOp::Add(2))],
        &[unit(1, PanelOp::Alarms(SetOp::Add(9))), unit(0, PanelOp::Alarms(SetOp::Add(8)))],
    );
    assert_eq!(
        format!("{:?}", plant.units),
        "{0: Panel { mode: None, alarms: {8} }, 1: Panel { mode: Some(3), alarms: {9} }}"
    );
    assert!(plant.units.keys().eq(&[0, 1]) && !plant.units.contains_key(&2));
    assert_eq!((plant.cycles.value(), plant.main.mode.get()), (2, None));
}

#[test]
fn sets_and_maps_agree_with_their_iterators_on_what_they_hold() {
    macro_rules! assert_holds_up_to {
        ($container:expr, $contains:ident, $count:expr) => {
            let (container, count) = ($container, usize::from($count));
            assert_eq!((container.iter().count(), container.len(), container.is_empty()), (count, count, count == 0));
            assert!((0..3).all(|key| container.$contains(&key) == (key < $count)));
        };
    }
    for count in 0..3 {
        let keys = || 0..count;
        let set_ops = Vec::from_iter(keys().map(SetOp::Add).chain([SetOp::Add(count), SetOp::Remove(count)]));
        assert_holds_up_to!(merged::<GSet<u8>>(&Vec::from_iter(keys().map(GSetOp::Add)), &[]), contains, count);
        assert_holds_up_to!(merged::<TwoPhaseSet<u8>>(&set_ops, &set_ops), contains, count);
        assert_holds_up_to!(merged::<AddWinsSet<u8>>(&set_ops, &set_ops), contains, count);
        let map_ops = Vec::from_iter(keys().map(|key| LatticeMapOp::Update(key, GrowOnlyOp::Add(1))));
        assert_holds_up_to!(merged::<LatticeMap<u8, GCounter>>(&map_ops, &map_ops), contains_key, count);
    }
}

#[test]
fn states_and_replicas_print_what_they_read() {
    assert_eq!(format!("{:?}", merged::<GCounter>(&[GrowOnlyOp::Add(2)], &[GrowOnlyOp::Add(3)])), "GCounter(5)");
    assert_eq!(format!("{:?}", merged::<GSet<u8>>(&[GSetOp::Add(2)], &[GSetOp::Add(1)])), "{1, 2}");
    assert_eq!(format!("{:?}", merged::<LwwRegister<u8>>(&[RegisterOp::Write(4)], &[])), "Some(4)");
    let [_, mut ben, _] = trio::<PnCounter>();
    ben.update(CounterOp::Add(-7)).unwrap();
    assert_eq!(format!("{:?}", ben.state()), "PnCounter(-7)");
    assert_eq!(format!("{ben:?}"), "StateReplica { id: r1, clock: {r1: 1}, value: -7, .. }");
}
