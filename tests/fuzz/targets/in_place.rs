//! Edited saves and snapshots. Loading one into a new replica must give just what opening it gives.

#![no_main]

#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/exercise.rs"]
mod exercise;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/forge.rs"]
mod forge;
#[allow(dead_code, reason = "other targets and the tests use the rest")]
#[path = "../../wire/samples.rs"]
mod samples;

use std::sync::LazyLock;

use causeproof::clock::Open;
use causeproof::replica::{Latest, Replica};

use crate::exercise::Input;
use crate::forge::{DOCUMENT, HEADER, Known, Tight, content, seal};
use crate::samples::{Compact, History, Nested, Roomy, Sample};

libfuzzer_sys::fuzz_target!(|input: &[u8]| drive(&mut Input(input)));

fn drive(input: &mut Input<'_>) {
    static HISTORIES: LazyLock<[History; 3]> = LazyLock::new(|| {
        [History::of::<Compact, Tight>(), History::of::<Nested, Tight>(), History::of::<Roomy, Open>()]
    });
    match input.below(3) {
        0 => compare::<Compact, Tight>(&HISTORIES[0], input),
        1 => compare::<Nested, Tight>(&HISTORIES[1], input),
        _ => compare::<Roomy, Open>(&HISTORIES[2], input),
    }
}

fn compare<T: Sample, G: Known>(history: &History, input: &mut Input<'_>) {
    let id = input.below(3) as u64;
    let new = || Replica::<T, G>::new(DOCUMENT, G::identity(id));
    let mut replica = new();
    let (loaded, opened) = if input.below(2) == 0 {
        let save = edit_one(&history.saves, input);
        let resumed = Replica::resume(&save, DOCUMENT, Latest::vouch()).ok();
        (replica.load_save(&save, Latest::vouch()), resumed.filter(|resumed| resumed.id().get() == id))
    } else {
        let snapshot = edit_one(&history.snapshots, input);
        (replica.load_snapshot(&snapshot), Replica::from_snapshot(&snapshot, DOCUMENT, G::identity(id)).ok())
    };
    assert_eq!(loaded.is_ok(), opened.is_some(), "a frame loads just where it opens, but loading gave {loaded:?}");
    assert_eq!(replica.save().unwrap(), opened.unwrap_or_else(new).save().unwrap());
}

fn edit_one(frames: &[Vec<u8>], input: &mut Input<'_>) -> Vec<u8> {
    let frame = input.pick(frames);
    seal(&input.edit(content(frame), HEADER), 0)
}
