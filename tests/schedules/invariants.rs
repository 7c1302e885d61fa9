//! A driver's bytes that are well formed, and break one rule each. The layouts are those of `src/manual/wire.md`.

use causeproof::crdt::Invalid;
use causeproof::prelude::*;
use causeproof::replica::Latest;
use causeproof::schedule::{Driver, DriverError, Life};
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::DecodeError;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::frames::{Add, TIMING, frozen, open, start, step};
use crate::{Centre, DOCUMENT, Left, Trim, id};

const HEADER: usize = 6;
const INCONSISTENT: DriverError = DriverError::Decode(DecodeError::Invalid(Invalid::Inconsistent));

type Edit<X> = (&'static str, fn(&mut X));

#[derive(Serialize, Deserialize)]
struct View {
    run: u32,
    epoch: u32,
    seats: [Seat; 3],
}

#[derive(Serialize, Deserialize)]
struct Seat {
    life: [u8; 8],
    joined: u32,
    excluded: u32,
}

#[derive(Serialize, Deserialize)]
struct Tally {
    round: u64,
    epoch: u32,
    rest: (u8, u16, u64, u32, bool),
}

#[derive(Serialize, Deserialize)]
struct Save {
    member: u64,
    life_and_phase: ([u8; 8], u8),
    round: (u64, bool, bool, u8),
    votes: [(u32, Option<()>); 3],
    operations: [Vec<CounterOp>; 4],
    view: View,
    clock: [u64; 3],
    stamps: [[u64; 3]; 3],
    tallies: [Tally; 3],
}

#[derive(Serialize, Deserialize)]
struct Status {
    from: u64,
    rest: ([u8; 8], u8, bool, u64, [u64; 3], u16),
    view: View,
}

#[derive(Serialize, Deserialize)]
struct Message {
    run: u32,
    round: u64,
    epoch: u32,
    slot: Option<u16>,
}

/// Edits the start of a frozen frame's content.
fn forged<X: Serialize + DeserializeOwned>(name: &str, edit: impl FnOnce(&mut X)) -> Vec<u8> {
    let (frame, crc) = (frozen().find(|one| one.0 == name).unwrap().1, crc::Crc::<u32>::new(&crc::CRC_32_ISCSI));
    let (content, sum) = frame.split_last_chunk().unwrap();
    let (mut start, rest) = postcard::take_from_bytes(&content[HEADER..]).unwrap();
    edit(&mut start);
    let edited = [&postcard::to_extend(&start, content[..HEADER].to_vec()).unwrap(), rest].concat();
    let sum = crc.checksum(&edited) ^ crc.checksum(content) ^ u32::from_le_bytes(*sum);
    [&edited[..], &sum.to_le_bytes()].concat()
}

fn blank() -> Driver<Counter, Trim, Left> {
    Driver::blank(DOCUMENT, Left, Life::assume_new(1), TIMING)
}

/// Loads an edited save into a blank driver. On an error that must be as it was.
fn refusal(edit: fn(&mut Save)) -> Option<DriverError> {
    let mut driver = blank();
    let error = driver.load_save(&forged("save", edit), Latest::vouch()).err()?;
    assert_eq!(step(&mut driver, 0, &mut Add(1)), step(&mut blank(), 0, &mut Add(1)));
    Some(error)
}

#[test]
fn a_save_that_breaks_one_rule_is_refused_and_leaves_the_driver_blank() {
    let edits: [Edit<Save>; 8] = [
        ("admitted in a later epoch", |save| save.view.seats[2].joined = 1),
        ("excluded in a later epoch", |save| save.view.seats[2].excluded = 1),
        ("admitted and excluded at once", |save| {
            (save.view.epoch, save.view.seats[2].joined, save.view.seats[2].excluded) = (1, 1, 1);
        }),
        ("excluded before it was admitted", |save| {
            (save.view.epoch, save.view.seats[2].joined, save.view.seats[2].excluded) = (2, 2, 1);
        }),
        ("a stamp beyond the clock", |save| save.stamps[1][0] = save.clock[0] + 2),
        ("a message of a later round", |save| save.tallies[1].round = save.round.0 + 1),
        ("a message of a later epoch", |save| save.tallies[1].epoch = 1),
        ("a window that ends before the clock", |save| save.clock[0] += 1),
    ];
    for (name, edit) in edits {
        assert_eq!(refusal(edit), Some(INCONSISTENT), "{name}");
    }
    assert_eq!(refusal(|save| save.member = 1), Some(DriverError::OtherMember(Centre::ID)));
    assert_eq!(refusal(|save| save.operations[0] = vec![CounterOp::Add(1); 3]), Some(DecodeError::Malformed.into()));
    assert_eq!(refusal(|save| save.operations[0] = vec![CounterOp::Add(1); 2]), None);
}

#[test]
fn a_driver_that_has_started_or_run_loads_no_save() {
    let (save, mut stepped) = (forged("save", |_: &mut Save| {}), blank());
    step(&mut stepped, 0, &mut Add(1));
    for mut driver in [stepped, start(Left)] {
        assert_eq!((driver.load_save(&save, Latest::vouch()), driver.read()), (Err(DriverError::InUse), 0));
    }
}

#[test]
fn a_status_comes_from_a_member_in_a_run() {
    let outcome = |edit: fn(&mut Status)| open("status", &forged("status", edit));
    assert_eq!(outcome(|status| status.view.run = 0), Err(INCONSISTENT));
    assert_eq!(outcome(|status| status.view.seats[1].joined = 1), Err(INCONSISTENT));
    assert_eq!(outcome(|status| status.from = 3), Err(DecodeError::Invalid(Invalid::UnknownReplica(id(3))).into()));
    assert_eq!(outcome(|_| {}), Ok(0));
}

#[test]
fn an_update_is_applied_only_in_its_authors_next_slot() {
    let read = |edit: fn(&mut Message)| open("message", &forged("message", edit)).unwrap_or(0);
    assert_eq!(read(|_| {}), 300);
    assert_eq!(read(|message| message.slot = None), 0);
    assert_eq!(read(|message| message.slot = Some(1)), 0);
    assert_eq!(read(|message| message.epoch = 1), 0);
}
