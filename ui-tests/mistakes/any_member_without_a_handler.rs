//! One program runs as any member, and has a handler for only one of the slots.

use causeproof::prelude::*;
use causeproof::schedule::{AnyMember, Driver, Turn, Volatile, Writes};
use causeproof::types::Counter;

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });

struct App;

impl Writes<Ask, Counter> for App {
    fn write(&mut self, _: Turn<'_, Counter, Talk>) {}
}

fn step(driver: &mut Driver<Counter, Talk, AnyMember<Pair>, Volatile>) {
    let _ = driver.step(0, &mut App, &mut [0; 512]);
}

fn main() {}

// Repair: struct App; => struct App; impl Writes<Answer, Counter> for App { fn write(&mut self, _: Turn<Counter, Talk>) {} }
