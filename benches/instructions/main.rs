//! Typed rounds beside the same work untyped, and rounds of drivers. `benches/instructions/run` counts instructions.

mod drivers;
mod follow;
mod quickstart;

use std::hint::black_box;

use causeproof::prelude::*;
use causeproof::types::Counter;

use quickstart::{Amounts, ByHand, Flight, round, round_by_hand};

const ROUNDS: usize = 10_000;

fn main() {
    if !std::env::args().any(|argument| argument == "--labels") {
        return println!("Run benches/instructions/run, which counts instructions under callgrind.");
    }
    let (mut replicas, mut members) = (Flight::replicas::<Counter>(), [(); 3].map(|()| ByHand::<Amounts, true>::new()));
    measured(&mut || (0..ROUNDS).try_for_each(|_| round(&mut replicas, black_box(5), black_box(-2))).unwrap());
    println!("typed\tThe quickstart's\t{ROUNDS}");
    measured(&mut || (0..ROUNDS).try_for_each(|_| round_by_hand(&mut members, black_box(5), black_box(-2))).unwrap());
    println!("untyped\tThe quickstart's\t{ROUNDS}");
    assert!(replicas.iter().zip(&members).all(|(replica, member)| replica.read() == member.sum));
    follow::run();
    drivers::run();
}

/// Callgrind counts the instructions of each call of this function. The caller then prints one line about it.
#[inline(never)]
fn measured(work: &mut dyn FnMut()) {
    black_box(&mut *work)();
    black_box(work);
}
