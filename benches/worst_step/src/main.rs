//! Counts the instructions in each call of the example firmware's driver. `benches/worst_step/run` builds and runs it.

#![no_std]
#![no_main]

mod board;
#[path = "../../../examples/firmware/src/control.rs"]
mod control;
#[path = "../../../examples/firmware/src/board/copy.rs"]
mod copy;
mod costs;
mod group;
mod scenarios;
mod stopwatch;

use crate::board::print;
use crate::costs::Costs;
use crate::group::MEMBERS;
use crate::scenarios::SCENARIOS;

/// Each member meets its fault this many milliseconds later in the round than the one before.
const STAGGER: usize = 17;

#[cortex_m_rt::entry]
fn main() -> ! {
    board::start();
    stopwatch::calibrate();

    print(format_args!("{}", Costs::HEADING));
    print(format_args!("| A first start, until the log is full | {}", scenarios::first_start().costs));
    for (name, scenario) in SCENARIOS {
        let mut costs = Costs::default();
        for member in 0..MEMBERS {
            let mut group = scenarios::first_start();
            group.run(member * STAGGER);
            group.costs = costs;
            scenario(&mut group, member);
            costs = group.costs;
        }
        print(format_args!("| {name} | {costs}"));
    }
    print(format_args!("\nEvery scenario was reached."));
    board::exit()
}
