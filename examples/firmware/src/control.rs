//! What the controllers share, what each writes, and what they output.

use causeproof::schedule::{Agreed, Slot, Turn, Writes};
use causeproof::types::{Fixed, LwwRegister, Readings, ReadingsOp, RegisterOp, RingLog, RingLogOp};

causeproof::group!(pub Triplex { Left, Centre, Right }, kept = 2, operations = 1);
causeproof::schedule!(pub Sense for Triplex { Left writes Port; Centre writes Middle; Right writes Starboard; });

causeproof::compose! {
    pub struct State {
        pressure: Readings<u32, Fixed<Triplex>> as Pressure,
        gain: LwwRegister<u32> as Calibrate,
        /// The last 32 readings that were out of the sensor's range.
        faults: RingLog<u32, 32, Fixed<Triplex>> as Fault,
    }
    pub enum Op;
    pub enum Effect;
}

pub struct Sensor;

impl<X: Slot> Writes<X, State> for Sensor {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        // A reading counts for two rounds, so a calibration can take the place of one.
        let op = match (crate::board::take_new_gain(), crate::board::pressure()) {
            (Some(gain), _) => Op::Calibrate(RegisterOp::Write(gain)),
            (None, value @ ..=1_000) => Op::Pressure(ReadingsOp::Report { round: turn.round(), value }),
            (None, value) => Op::Fault(RingLogOp::Append(value)),
        };
        // None of these types is ever full.
        let _ = turn.update(op);
    }
}

/// Outputs the mid-value of the readings of this round and the last, or nothing unless two are within 100 of each other.
pub fn act(agreed: &Agreed<'_, State, Sense>) {
    let State { pressure, gain, faults } = agreed.state();
    let pressure = pressure.fresh(agreed.round(), 1).mid_value(100).ok();
    crate::board::output(agreed.round(), pressure, gain.get().copied(), faults.len());
}
