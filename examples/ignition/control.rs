//! What the controllers share and compute.

use causeproof::clock::DocumentId;
use causeproof::crdt::Crdt;
use causeproof::schedule::{Agreed, AnyMember, Handlers, Schedule, Slot, Timing, Turn, Writes};
use causeproof::types::{Counter, CounterOp, Fixed, LwwRegister, Readings, ReadingsOp, RegisterOp, VoteError};
use causeproof::{compose, group, schedule};

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("ignition");

/// In milliseconds. A period is shorter than an erase, and a step is as long as eight heartbeats on the bus.
pub(crate) const TIMING: Timing = {
    let mut timing = Timing::new(30, 40);
    timing.silence = 500;
    timing
};

group!(pub(crate) Triplex { Left, Centre, Right }, kept = 3, operations = 2);

schedule! {
    pub(crate) Together for Triplex {
        Left writes LeftSenses;
        Centre writes CentreSenses;
        Right writes RightSenses;
    }
}

schedule! {
    pub(crate) CentreLast for Triplex {
        Left writes LeftReports;
        Right writes RightReports;
        Centre writes CentreChecks after LeftReports, RightReports;
    }
}

/// A release of the firmware. They differ in their schedules.
pub(crate) trait Release: Schedule<Group = Triplex> + Sized {
    fn handlers(sensor: &mut Sensor) -> &mut impl Handlers<Vehicle, Self, AnyMember<Triplex>>;
}

impl<S: Schedule<Group = Triplex>> Release for S
where
    Sensor: Handlers<Vehicle, S, AnyMember<Triplex>>,
{
    fn handlers(sensor: &mut Sensor) -> &mut impl Handlers<Vehicle, S, AnyMember<Triplex>> {
        sensor
    }
}

compose! {
    pub(crate) struct Vehicle {
        speed: Readings<i32, Fixed<Triplex>> as Speed,
        calibration: LwwRegister<u32> as Calibrate,
        odometer: Counter as Travel,
    }
    pub(crate) enum VehicleOp;
    pub(crate) enum VehicleEffect;
}

/// The part of the state that must outlast ignition off.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Memory {
    pub(crate) calibration: Option<u32>,
    pub(crate) odometer: i128,
}

/// What a controller acts on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Output {
    pub(crate) speed: Result<i32, VoteError>,
    pub(crate) memory: Memory,
}

pub(crate) struct Sensor {
    pub(crate) noise: fastrand::Rng,
    /// Whether this controller has seen a round agreed. Until then it changes nothing that is remembered.
    pub(crate) is_engaged: bool,
}

impl Output {
    pub(crate) fn of<S: Schedule>(agreed: &Agreed<'_, Vehicle, S>) -> Self {
        let state = agreed.state();
        let memory = Memory { calibration: state.calibration.get().copied(), odometer: state.odometer.eval() };
        Self { speed: state.speed.fresh(agreed.round(), 2).mid_value(5), memory }
    }
}

impl<X: Slot> Writes<X, Vehicle> for Sensor {
    fn write(&mut self, turn: Turn<'_, Vehicle, X::Schedule>) {
        let report = VehicleOp::Speed(ReadingsOp::Report { round: turn.round(), value: self.noise.i32(48..=52) });
        let outcome = if !self.is_engaged {
            turn.update(report)
        } else if self.noise.u8(..8) == 0 {
            turn.update_all([report, VehicleOp::Calibrate(RegisterOp::Write(self.noise.u32(..)))])
        } else {
            turn.update_all([report, VehicleOp::Travel(CounterOp::Add(1))])
        };
        assert!(outcome.is_ok(), "none of these types can be full");
    }
}
