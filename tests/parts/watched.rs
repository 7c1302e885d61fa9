//! The changes of a watched part of a document can be taken.

use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::types::CounterOp::Add;
use causeproof::types::{Changes, Counter, Growable, MapOp, RemoveWinsMap, Watched};

use crate::own_container::{On, Stereo};
use crate::*;

compose! {
    struct Desk {
        total: Watched<Counter> as Total,
        levels: RemoveWinsMap<u8, Stereo<Watched<Counter>>> as Levels,
    }
    enum DeskOp;
    enum DeskEffect;
}

/// The value after each change.
fn values(changes: Option<Changes<Counter, Growable>>) -> Vec<i128> {
    changes.unwrap().map(|changed| changed.change.after).collect()
}

#[test]
fn each_part_gives_its_own_changes_once() {
    let mut desk = replica::<Desk>(0);
    let level = |key, op| DeskOp::Levels(MapOp::Update(key, op));
    let _message = desk.update_all([DeskOp::Total(Add(1)), DeskOp::Total(Add(2))]).unwrap();
    // So many keys that the map has several leaves.
    for key in 0..200 {
        let _message =
            desk.update_all([level(key, On::Left(Add(-1))), level(key, On::Right(Add(key.into())))]).unwrap();
    }

    assert_eq!(values(desk.take_changes_of(|desk| Some(&desk.total))), [1, 3]);
    assert_eq!(values(desk.take_changes_of(|desk| Some(&desk.total))), []);
    assert_eq!(values(desk.take_changes_of(|desk| desk.levels.get(&150).map(Stereo::right))), [150]);
    assert_eq!(values(desk.take_changes_of(|desk| desk.levels.get(&150).map(Stereo::left))), [-1]);
    assert!(desk.take_changes_of(|desk| desk.levels.get(&200).map(Stereo::left)).is_none());
    assert!(!desk.state().total.has_changes() && desk.state().levels.get(&149).unwrap().right().has_changes());
}

#[test]
fn a_part_that_was_loaded_in_place_says_once_that_its_changes_are_incomplete() {
    let mut author = replica::<Desk>(0);
    let _message = author.update(DeskOp::Total(Add(1))).unwrap();
    let mut desk = replica::<Desk>(0);
    desk.load_save(&author.save().unwrap(), Latest::vouch()).unwrap();
    let mut is_complete = || desk.take_changes_of(|desk| Some(&desk.total)).unwrap().is_complete();
    assert_eq!([is_complete(), is_complete()], [false, true]);
}
