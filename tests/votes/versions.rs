//! What the members know of each other's version of the data type.

use causeproof::prelude::*;
use causeproof::schedule::{AnyMember, Driver, DriverError, Life, Settings, Slot, Turn, Writes};
use causeproof::types::Counter;
use causeproof::upgrade::Added;

use crate::bus::{DOCUMENT, TIMING, id};
use crate::{Flight, Trim};

compose! {
    struct Second {
        sum: Counter as Sum,
        count: Added<Counter, 2> as Count,
    }
    enum Op;
    enum Effect;
}

type Member = Driver<Second, Trim, AnyMember<Flight>>;

struct Idle;

impl<X: Slot> Writes<X, Second> for Idle {
    fn write(&mut self, _turn: Turn<'_, Second, X::Schedule>) {}
}

#[test]
fn the_common_version_rises_once_every_member_has_written() {
    let mut members = [0, 1, 2].map(|place| {
        let life = Life::of_boot(&[place as u8], 1);
        Member::start(Settings::new(DOCUMENT, AnyMember::new(id(place)).unwrap(), life, TIMING))
    });
    assert_eq!(members.each_ref().map(Member::common_version), [1; 3]);
    let mut buffer = [0; 4096];
    for now in 0..100 {
        for from in 0..3 {
            let unsaved = members[from].step(now, &mut Idle, &mut buffer).unwrap();
            let mut outbox = unsaved.save_with(|_| Ok::<_, DriverError>(())).unwrap();
            let mut frames = Vec::new();
            while let Some((_, frame)) = outbox.next_frame().unwrap() {
                frames.push(frame.to_vec());
            }
            for frame in &frames {
                for to in (0..3).filter(|to| *to != from) {
                    members[to].receive(now, frame, &mut buffer).unwrap();
                }
            }
        }
    }
    assert_eq!(members.each_ref().map(Member::common_version), [2; 3]);
}
