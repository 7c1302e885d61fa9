//! The crate `course`: what the exercises and their checks share.
//!
//! An exercise uses the groups, [`Drawn`] and [`plant`]. The rest is for the checks, which the runner starts in a
//! directory of their own. They report through files there, so nothing that a learner's program prints is a report.

#![forbid(unsafe_code)]

mod counterexample;
mod diagram;
mod drawn;
mod groups;
pub mod plant;
mod rounds;
mod stock;
pub mod stop;
pub mod stories;
pub mod votes;

use std::alloc::System;
use std::error::Error;
use std::process::ExitCode;
use std::{fs, io};

use cap::Cap;

pub use counterexample::{lattice_laws, model_check, show_counterexample};
pub use diagram::Diagram;
pub use drawn::{Drawn, Step};
pub use groups::*;
pub use rounds::{all_hold, all_read, draw, run, steps};
pub use stock::Stock;

/// A program that allocates without end must not take the machine's memory.
#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, 512 << 20);

/// The result of a check. An error tells the learner what is wrong.
pub type Outcome<X = ()> = Result<X, Box<dyn Error>>;

/// Ends a check with this message, unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+).into());
        }
    };
}

/// Runs a check. The runner's password is taken from the input first, and handed back only if the check passes.
pub fn check(run: impl FnOnce() -> Outcome) -> ExitCode {
    let password = io::read_to_string(io::stdin()).expect("the runner gives a password");
    match run() {
        Ok(()) => {
            report("password", &password);
            ExitCode::SUCCESS
        }
        Err(fault) => {
            report("fault", &fault.to_string());
            ExitCode::FAILURE
        }
    }
}

/// Makes this the diagram that the learner sees, in place of any earlier one.
pub fn show(diagram: &Diagram) {
    report("diagram", &diagram.to_string());
    report("history", &diagram.playground_fragment().unwrap_or_default());
}

/// Whether the learner's program has this name outside its line comments. A call that does nothing at run time, such as
/// `converged`, can be asked for in no other way.
pub fn mentions(name: &str) -> bool {
    let source = fs::read_to_string("exercise.rs").unwrap_or_default();
    let code = source.lines().filter(|line| !line.starts_with("use ")).filter_map(|line| line.split("//").next());
    code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')).any(|word| word == name)
}

/// Every order of the numbers below `count`.
pub fn orders(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else { return vec![Vec::new()] };
    let mut all = Vec::new();
    for shorter in orders(last) {
        for place in (0..count).rev() {
            let mut order = shorter.clone();
            order.insert(place, last);
            all.push(order);
        }
    }
    all
}

fn report(file: &str, text: &str) {
    fs::write(file, text).expect("the check's directory can be written");
}
