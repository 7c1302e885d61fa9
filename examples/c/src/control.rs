//! What the controllers share, and what each writes.

use causeproof::schedule::{Slot, Turn, Writes};
use causeproof::types::{Fixed, LwwRegister, Readings, ReadingsOp, RegisterOp};

use crate::ControllerInput;

causeproof::group!(pub Triplex { Left, Centre, Right }, kept = 3, operations = 2);
causeproof::schedule!(pub Sense for Triplex { Left writes Port; Centre writes Middle; Right writes Starboard; });

causeproof::compose! {
    pub struct State {
        pub pressure: Readings<i32, Fixed<Triplex>> as Pressure,
        pub gain: LwwRegister<i32> as Calibrate,
    }
    pub enum Op;
    pub enum Effect;
}

impl<X: Slot> Writes<X, State> for ControllerInput {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        let report = Op::Pressure(ReadingsOp::Report { round: turn.round(), value: self.pressure });
        if !self.has_new_gain {
            // Readings are never full, and a slot that is left empty only makes this member's reading older.
            let _ = turn.update(report);
        } else if turn.update_all([report, Op::Calibrate(RegisterOp::Write(self.new_gain))]).is_ok() {
            self.has_new_gain = false;
        }
    }
}
