//! A driver that makes an ordered operation.

use core::hint::black_box;

use bare_metal::{DOCUMENT, Failed, ensure};
use causeproof::prelude::*;
use causeproof::schedule::{Driver, Life, Settings, Timing, Turn, Volatile, Writes};
use causeproof::types::{BySchedule, Counter, CounterOp, Guarded, Rule};

group!(Solo { Pilot }, kept = 2, operations = 1);
schedule!(Helm for Solo { Pilot writes Take; } ordered { Take });

struct OneCommander;

impl Rule<Counter> for OneCommander {
    const NAME: &'static str = "at most one is in command";

    fn holds(commanders: &Counter) -> bool {
        commanders.value() <= 1
    }

    fn is_ordered(_: &CounterOp) -> bool {
        true
    }
}

type Command = Guarded<Counter, OneCommander, BySchedule>;
type Member = Driver<Command, Helm, Pilot, Volatile>;

struct Eager;

impl Writes<Take, Command> for Eager {
    fn write(&mut self, turn: Turn<'_, Command, Helm>) {
        if let Ok(turn) = black_box(turn).in_order() {
            black_box(turn.update(black_box(CounterOp::Add(1))).is_ok());
        }
    }
}

/// Every turn tries to take command, and only the first may.
pub(crate) fn take_command() -> Result<(), Failed> {
    let mut driver = Member::start(Settings::new(DOCUMENT, Pilot, Life::assume_new(1), Timing::new(4, 2)));
    let mut buffer = [0; Member::MAX_BYTES];
    for now in 0..40 {
        let _outbox = black_box(&mut driver).step(black_box(now), &mut Eager, black_box(buffer.as_mut_slice()))?;
    }
    ensure(driver.round() > 2 && driver.read() == 1)
}
