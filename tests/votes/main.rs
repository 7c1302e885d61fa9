//! Votes and observers, on real drivers and a bus whose every frame the test can drop or replace.
#![cfg(feature = "std")]

mod alone;
mod bus;
mod bytes;
mod death;
mod many;
mod observer;
mod versions;
mod wrong;

use std::cell::Cell;

use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
use serde::{Deserialize, Serialize};

group!(pub(crate) Flight { Left, Centre, Right }, kept = 4, operations = 2);

schedule! {
    pub(crate) Trim for Flight {
        Left writes Up;
        Right writes Down;
        Centre writes Mix after Up, Down;
    }
}

compose! {
    pub(crate) struct State {
        pub(crate) sum: Counter as Sum,
        pub(crate) gain: LwwRegister<Gain> as Gain,
    }
    pub(crate) enum Op;
    pub(crate) enum Effect;
}

/// The `Cell` lets a test flip a bit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gain(Cell<u32>);
causeproof::value!(Gain = "gain", max_bytes = 5);

const GAIN: u32 = 125;

fn add(amount: i64) -> Op {
    Op::Sum(CounterOp::Add(amount))
}

fn set_gain(gain: u32) -> Op {
    Op::Gain(RegisterOp::Write(Gain(gain.into())))
}

impl State {
    fn gain(&self) -> Option<u32> {
        self.gain.get().map(|gain| gain.0.get())
    }

    fn flip(&self) {
        let gain = &self.gain.get().unwrap().0;
        gain.set(gain.get() ^ 1 << 9);
    }
}
