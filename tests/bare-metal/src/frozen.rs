//! Frozen bytes of every fixed op-based type and of a lattice, for targets that the other tests do not run on. The
//! release wrote them, on x86-64.

use causeproof::clock::DocumentId;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Replica, SharedState, StateReplica};
use causeproof::types::*;

const FROZEN: &str = include_str!("frozen.hex");
const DOCUMENT: DocumentId = DocumentId::named("frozen");

group!(Pair { Ada, Ben }, kept = 2, operations = 2);

compose! {
    struct Unit {
        cycles: NestedCounter<Fixed<Pair>> as Cycles,
        mode: NestedRegister<u16, Fixed<Pair>> as Mode,
        alarms: OrSet<u32, Fixed<Pair, 2>> as Alarms,
    }
    enum UnitOp;
    enum UnitEffect;
}

compose! {
    struct Plant {
        cycles: Counter as Cycles,
        hours: GrowOnlyCounter as Hours,
        mode: LwwRegister<f64> as Mode,
        targets: MvRegister<i128, Fixed<Pair>> as Targets,
        settings: LwwMap<u8, f32, Fixed<Pair, 2>> as Settings,
        route: List<u64, Fixed<Pair, 4>> as Route,
        units: Map<u8, Unit, Fixed<Pair, 2>> as Units,
    }
    enum PlantOp;
    enum PlantEffect;
}

/// Gives each frame to `each`, once it has been read back.
pub fn write(mut each: impl FnMut(&[u8]) -> Option<()>) -> Option<()> {
    let mut ada = Replica::<Plant, Pair>::new(DOCUMENT, Identity::first_start(Ada));
    let (mut ben, mut buffer) = (Replica::<Plant, Pair>::new(DOCUMENT, Identity::first_start(Ben)), [0; 512]);
    let unit = |op| PlantOp::Units(MapOp::Update(7, op));
    let stops = [1 << 40, 2, u64::MAX].as_slice().try_into().ok()?;
    for ops in [
        [PlantOp::Cycles(CounterOp::Add(i64::MIN)), PlantOp::Hours(GrowOnlyOp::Add(u64::MAX))],
        [PlantOp::Mode(RegisterOp::Write(-1.5)), PlantOp::Targets(RegisterOp::Write(1 << 100))],
        [PlantOp::Settings(LwwMapOp::Put(1, 0.1)), PlantOp::Settings(LwwMapOp::Remove(2))],
        [PlantOp::Route(ListOp::InsertAll(0, stops)), PlantOp::Route(ListOp::Delete(1, 1))],
        [unit(UnitOp::Cycles(CounterOp::Add(-300))), PlantOp::Units(MapOp::Remove(7))],
        [unit(UnitOp::Mode(RegisterOp::Write(0x1234))), unit(UnitOp::Alarms(SetOp::Add(0x1234_5678)))],
    ] {
        let frame = ada.update_all(ops).ok()?.encode_into(&mut buffer).ok()?;
        ben.admit(&Message::decode(frame, DOCUMENT).ok()?).ok()?.apply();
        each(frame)?;
    }
    let save = ben.save_into(&mut buffer).ok()?;
    Replica::<Plant, Pair>::resume(save, DOCUMENT, Latest::vouch())
        .ok()?
        .state()
        .equivalent(ada.state())
        .then(|| each(save))??;

    let mut counter = StateReplica::<lattice::PnCounter<Fixed<Pair>>, Pair>::new(DOCUMENT, Identity::first_start(Ben));
    counter.update(CounterOp::Add(-1 << 50)).ok()?;
    let frame = counter.shared().encode_into(&mut buffer).ok()?;
    SharedState::<lattice::PnCounter<Fixed<Pair>>, Pair>::decode(frame, DOCUMENT).ok().and_then(|_| each(frame))
}

/// `None` unless every frame is written as it is frozen.
pub fn check() -> Option<()> {
    let mut digits = FROZEN.bytes().filter_map(|digit| char::from(digit).to_digit(16));
    write(|frame| {
        frame
            .iter()
            .all(|byte| digits.next().zip(digits.next()) == Some(((byte >> 4).into(), (byte & 15).into())))
            .then_some(())
    })?;
    digits.next().is_none().then_some(())
}
