//! The manual's formula for a driver's RAM.

use causeproof::crdt::Crdt;
use causeproof::schedule::{Driver, Schedule, Volatile};
use causeproof::types::{Counter, Fixed, LwwMap, LwwRegister, RingLog};
use causeproof::{group, schedule};

use crate::trip::{Cycle, Five, Three, Wide};

group!(Pair { One, Two }, kept = 2, operations = 1);
group!(Nine { N1, N2, N3, N4, N5, N6, N7, N8, N9 }, kept = 16, operations = 4);
schedule!(Short for Pair { One writes Ping; });
schedule!(Long for Nine { N1 writes Pong; });

#[track_caller]
fn check<T: Crdt, S: Schedule>(members: usize, kept: usize, operations: usize) {
    const TRANSFER: usize = 1000;
    let messages = (2 * members + 1) * kept * (operations * size_of::<T::Effect>() + 8 * members + 112);
    let updates = 2 * kept * (operations * size_of::<T::Op>() + 16);
    let rest = size_of::<T::Op>() + 16 * members * members + 400 * members + 1400;
    let formula = size_of::<T>() + TRANSFER + messages + updates + rest;
    let size = size_of::<Driver<T, S, (), Volatile, TRANSFER>>();
    assert!(size <= formula && formula <= size + size / 4, "the driver takes {size}, and the formula gives {formula}");
}

#[test]
fn the_formula_is_a_bound_and_is_within_a_quarter() {
    check::<Counter, Short>(2, 2, 1);
    check::<Counter, Cycle>(3, 4, 2);
    check::<Counter, Wide>(5, 4, 2);
    check::<Counter, Long>(9, 16, 4);
    check::<LwwRegister<[u64; 32]>, Short>(2, 2, 1);
    check::<LwwRegister<[u64; 32]>, Long>(9, 16, 4);
    check::<RingLog<u32, 32, Fixed<Three>>, Cycle>(3, 4, 2);
    check::<LwwMap<u8, u64, Fixed<Five, 8>>, Wide>(5, 4, 2);
}
