//! What a handler sees in its turn, and what a round's end says.

use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{Driver, DriverError, Role, RoundEnd, Schedule, Slot, Turn, Writes};
use causeproof::types::{Counter, CounterOp};

use crate::frames::{Add, TIMING, start, step};
use crate::*;

schedule!(Burst for Flight { Left writes One; Centre writes Echo after One; Left writes Two; });

/// For each turn, its round and what it read. It writes empty messages.
#[derive(Default)]
struct Reads(Vec<(u64, i128)>);

impl<X: Slot> Writes<X, Counter> for Reads {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        self.0.push((turn.round(), turn.read()));
    }
}

fn give<S: Schedule, R: Role<S::Group>>(driver: &mut Driver<Counter, S, R>, now: u64, frames: &[Vec<u8>]) {
    frames.iter().for_each(|frame| driver.receive(now, frame, &mut [0; 4096]).unwrap());
}

#[test]
fn a_concurrent_slot_is_applied_only_once_the_own_one_is_written() {
    let (mut left, mut reads) = (start::<Counter, Trim, _>(Left), Reads::default());
    give(&mut left, 1_000, &step(&mut start::<Counter, Trim, _>(Right), 1_000, &mut Add(7)).1);
    step(&mut left, 1_000, &mut reads);
    assert_eq!((reads.0, left.read()), (vec![(1, 0)], 7));
}

#[test]
fn of_one_authors_slots_a_turn_sees_just_those_in_its_past() {
    let (mut centre, mut reads) = (start::<Counter, Burst, _>(Centre), Reads::default());
    give(&mut centre, 1_000, &step(&mut start::<Counter, Burst, _>(Left), 1_000, &mut Add(7)).1);
    step(&mut centre, 1_000, &mut reads);
    assert_eq!((reads.0, centre.read()), (vec![(1, 7)], 14));
}

#[test]
fn a_turn_sees_a_late_slot_of_an_earlier_round_and_none_of_a_later_one() {
    let (mut left, mut right) = (start::<Counter, Trim, _>(Left), start::<Counter, Trim, _>(Right));
    let downs = [(1_000, 1), (1_032, 0), (1_040, 10)].map(|(now, amount)| step(&mut right, now, &mut Add(amount)).1);
    let mut reads = Reads::default();
    step(&mut left, 1_000, &mut reads);
    give(&mut left, 1_001, &downs[2]);
    give(&mut left, 1_001, &downs[0]);
    assert_eq!(left.read(), 1);
    [1_017, 1_017].into_iter().for_each(|now| drop(step(&mut left, now, &mut reads)));
    assert_eq!((reads.0, left.read()), (vec![(1, 0), (2, 1)], 11));

    let (mut left, mut reads) = (start::<Counter, Trim, _>(Left), Reads::default());
    [1_000, 1_032].into_iter().for_each(|now| drop(step(&mut left, now, &mut reads)));
    give(&mut left, 1_040, &downs.concat());
    step(&mut left, 1_040, &mut reads);
    assert_eq!((reads.0, left.read()), (vec![(1, 0), (2, 1)], 11));
}

#[test]
fn a_turn_and_a_partial_round_name_the_slots_that_did_not_come() {
    struct Look(Vec<([bool; 3], Vec<&'static str>)>);
    impl Writes<Mix, Counter> for Look {
        fn write(&mut self, turn: Turn<'_, Counter, Trim>) {
            self.0.push(([turn.has(Up), turn.has(Down), turn.has(Mix)], turn.missing().collect()));
        }
    }

    let (mut centre, mut look, mut buffer) = (start::<Counter, Trim, _>(Centre), Look(Vec::new()), [0; 1024]);
    give(&mut centre, 1_000, &step(&mut start::<Counter, Trim, _>(Left), 1_000, &mut Add(7)).1);
    [1_000, 1_015].into_iter().for_each(|now| drop(step(&mut centre, now, &mut look)));
    assert_eq!(look.0, []);
    let outbox = centre.step(1_032, &mut look, &mut buffer).unwrap().save_with(|_| Ok::<_, DriverError>(())).unwrap();
    let Some(RoundEnd::Partial(partial)) = outbox.ended() else { panic!("{outbox:?}") };
    assert_eq!(look.0, [([true, false, false], vec!["Down"])]);
    assert_eq!((partial.missing().collect::<Vec<_>>(), partial.read()), (vec![("Right", "Down")], 7));
}

#[test]
fn in_a_group_with_no_limits_a_slot_holds_any_number_of_operations_and_a_member_keeps_16_messages() {
    group!(Roomy { Near, Far });
    schedule!(Pour for Roomy { Near writes Many; });
    struct Hundred;
    impl Writes<Many, Counter> for Hundred {
        fn write(&mut self, turn: Turn<'_, Counter, Pour>) {
            turn.update_all([CounterOp::Add(1); 100]).unwrap();
        }
    }

    let mut near =
        Driver::<Counter, Pour, _>::first_start(DOCUMENT, Near, Identity::first_start(Near), TIMING).unwrap();
    let (mut buffer, mut save) = (vec![0; 20_000], Vec::new());
    for now in (0..1_000).step_by(20) {
        let write = |bytes: &[u8]| {
            save = bytes.to_vec();
            Ok::<_, DriverError>(())
        };
        drop(near.step(now, &mut Hundred, &mut buffer).unwrap().save_with(write).unwrap());
    }
    let resumed = Driver::<Counter, Pour, _>::resume(&save, DOCUMENT, Near, Latest::vouch(), TIMING).unwrap();
    assert_eq!((near.read(), resumed.read(), near.round() > 20), (1_600, 1_600, true));
}
