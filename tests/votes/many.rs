//! A group in which more slots can be early than a member keeps of one author.

use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::schedule::{AnyMember, Driver, Life, Settings, Slot, Turn, Volatile, Writes};
use causeproof::types::{Counter, CounterOp};

use crate::bus::{DOCUMENT, MESSAGE, TIMING, VOTE};

group!(Seven { M0, M1, M2, M3, M4, M5, M6 }, kept = 3, operations = 1);

schedule! {
    Chorus for Seven {
        M0 writes A; M1 writes B; M2 writes C; M3 writes D; M4 writes E; M5 writes F;
        M6 writes Last after A, B, C, D, E, F;
    }
}

struct AddOne;

impl<X: Slot> Writes<X, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

#[test]
fn a_healthy_group_of_seven_sends_only_its_slots_and_votes() {
    const SETTLED_AT: u64 = 10 * TIMING.period;
    let mut drivers = Vec::from_iter((0..7).map(|place| {
        let role = AnyMember::<Seven>::new(ReplicaId::new(place.into())).unwrap();
        Driver::<Counter, Chorus, _, Volatile>::start(Settings::new(DOCUMENT, role, Life::of_boot(&[place], 1), TIMING))
    }));
    let mut buffer = [0; 4096];
    let mut kinds = Vec::new();
    for now in 0..SETTLED_AT + 20 * TIMING.period {
        for sender in 0..drivers.len() {
            let mut frames = Vec::new();
            let mut outbox = drivers[sender].step(now, &mut AddOne, &mut buffer).unwrap();
            while let Some((_, frame)) = outbox.next_frame().unwrap() {
                frames.push(frame.to_vec());
            }
            for frame in frames {
                for receiver in (0..drivers.len()).filter(|receiver| *receiver != sender) {
                    drivers[receiver].receive(now, &frame, &mut buffer).unwrap();
                }
                if now >= SETTLED_AT {
                    kinds.push(frame[0]);
                }
            }
        }
    }
    let count = |kind| kinds.iter().filter(|sent| **sent == kind).count();
    assert_eq!((count(MESSAGE), count(VOTE), kinds.len()), (140, 140, 280));
}
