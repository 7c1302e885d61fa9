//! The program of one controller: it reports its sensor, and sets its output from each agreed round.

use std::cell::Cell;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::schedule::{AnyMember, Driver, DriverError, Life, Settings, Slot, Timing, Turn, Volatile, Writes};
use causeproof::types::{Fixed, LwwRegister, Readings, ReadingsOp, RegisterOp};
use serde::{Deserialize, Serialize};

group!(pub(crate) Flight { Left, Centre, Right }, kept = 4, operations = 2);

schedule! {
    pub(crate) Sense for Flight {
        Left writes LeftProbe;
        Centre writes CentreProbe;
        Right writes RightProbe;
    }
}

compose! {
    pub(crate) struct State {
        pub(crate) pressure: Readings<i32, Fixed<Flight>> as Pressure,
        pub(crate) gain: LwwRegister<Gain> as Gain,
    }
    pub(crate) enum StateOp;
    pub(crate) enum StateEffect;
}

/// A calibration. The `Cell` is there only so that the example can flip one of its bits in safe Rust.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gain(pub(crate) Cell<i32>);
causeproof::value!(Gain = "gain", max_bytes = 5);

pub(crate) const GAIN: i32 = 3;
pub(crate) const TIMING: Timing = Timing::new(10, 8);

/// The most by which two sound sensors differ.
pub(crate) const TOLERANCE: u32 = 2;

/// A reading counts in its own round and the next.
const MAX_AGE: u16 = 1;

type Member = Driver<State, Sense, AnyMember<Flight>, Volatile>;

pub(crate) struct Controller {
    pub(crate) driver: Member,
    pub(crate) sensor: Sensor,
}

/// Reads the true pressure, plus this error.
pub(crate) struct Sensor(pub(crate) i32);

/// What one pass of a controller's loop gave.
#[derive(Default)]
pub(crate) struct Pass {
    pub(crate) frames: Vec<Vec<u8>>,
    /// An agreed round, and the output that follows from it.
    pub(crate) output: Option<(u64, i32)>,
    pub(crate) outvoted: Vec<ReplicaId>,
}

pub(crate) fn true_pressure(round: u64) -> i32 {
    1_000 + (round % 50) as i32
}

impl<X: Slot> Writes<X, State> for Sensor {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        let round = turn.round();
        let mut ops = vec![StateOp::Pressure(ReadingsOp::Report { round, value: true_pressure(round) + self.0 })];
        if turn.state().gain.get().is_none() {
            ops.push(StateOp::Gain(RegisterOp::Write(Gain(GAIN.into()))));
        }
        turn.update_all(ops).expect("neither type is ever full");
    }
}

impl Controller {
    pub(crate) fn boot(id: ReplicaId, boots: u32) -> Self {
        let member = AnyMember::new(id).expect("the id is a member's");
        let life = Life::of_boot(&id.get().to_be_bytes(), boots);
        let driver = Member::start(Settings::new(DocumentId::named("pressure"), member, life, TIMING));
        Self { driver, sensor: Sensor(id.get() as i32 - 1) }
    }

    pub(crate) fn run(&mut self, now: u64, heard: &[Vec<u8>]) -> Result<Pass, DriverError> {
        let mut buffer = [0; Member::MAX_BYTES];
        for frame in heard {
            // A frame that shows a two-faced member is refused, and `two_faced` then names that member.
            let _refused = self.driver.receive(now, frame, &mut buffer);
        }
        let mut pass = Pass::default();
        let mut outbox = self.driver.step(now, &mut self.sensor, &mut buffer)?;
        while let Some((_to, frame)) = outbox.next_frame()? {
            pass.frames.push(frame.to_vec());
        }
        if let Some(agreed) = outbox.agreed() {
            let State { pressure, gain } = agreed.state();
            if let Ok(pressure) = pressure.fresh(agreed.round(), MAX_AGE).mid_value(TOLERANCE)
                && let Some(Gain(gain)) = gain.get()
            {
                pass.output = Some((agreed.round(), gain.get() * pressure));
            }
            pass.outvoted = agreed.outvoted().collect();
        }
        Ok(pass)
    }
}
