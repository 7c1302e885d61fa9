//! A `product!` gains a field under a map, and a value gains a version.

use causeproof::product;
use causeproof::replica::{Latest, SharedState, StateReplica};
use causeproof::types::lattice::{GCounter, LatticeMap, LatticeMapOp, LwwRegister};
use causeproof::types::{GrowOnlyOp, RegisterOp};
use causeproof::upgrade::{AddedLattice, Upgraded};
use causeproof::wire::DecodeError;

use crate::{DOCUMENT, NEEDS_2, identity};

product! {
    struct OldPump { mode: LwwRegister<u8> as Mode }
    enum OldPumpOp;
}

product! {
    struct Pump { mode: LwwRegister<Upgraded<u8, u16, 2>> as Mode, hours: AddedLattice<GCounter, 2> as Hours }
    enum PumpOp;
}

type Old = LatticeMap<u8, OldPump>;
type New = LatticeMap<u8, Pump>;

#[test]
fn states_merge_both_ways_until_a_new_part_is_used_and_again_after_the_upgrade() {
    for new_part in [PumpOp::Hours(GrowOnlyOp::Add(8)), PumpOp::Mode(RegisterOp::Write(Upgraded::new(300)))] {
        let mut old = StateReplica::<Old>::new(DOCUMENT, identity(0));
        let mut new = StateReplica::<New>::new(DOCUMENT, identity(1));
        old.update(LatticeMapOp::Update(1, OldPumpOp::Mode(RegisterOp::Write(3)))).unwrap();
        new.update(LatticeMapOp::Update(2, PumpOp::Mode(RegisterOp::Write(Upgraded::old(4))))).unwrap();
        new.merge(&SharedState::decode(&old.shared().to_bytes().unwrap(), DOCUMENT).unwrap()).unwrap();
        old.merge(&SharedState::decode(&new.shared().to_bytes().unwrap(), DOCUMENT).unwrap()).unwrap();
        assert_eq!(old.shared().to_bytes(), new.shared().to_bytes());
        assert_eq!(new.state().get(&1).unwrap().mode.get().map(|mode| **mode), Some(3_u16));

        new.update(LatticeMapOp::Update(2, new_part)).unwrap();
        let frame = new.shared().to_bytes().unwrap();
        assert_eq!(SharedState::<Old>::decode(&frame, DOCUMENT).unwrap_err(), NEEDS_2);
        assert_eq!(StateReplica::<Old>::resume(&new.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap_err(), NEEDS_2);

        let mut upgraded = StateReplica::<New>::resume(&old.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
        assert_ne!(upgraded.state(), new.state());
        upgraded.merge(&SharedState::decode(&frame, DOCUMENT).unwrap()).unwrap();
        assert_eq!(upgraded.state(), new.state());
    }
}

#[test]
fn an_added_field_that_spells_out_its_bottom_is_refused() {
    let mut pump = StateReplica::<Pump>::new(DOCUMENT, identity(0));
    pump.update(PumpOp::Mode(RegisterOp::Write(Upgraded::new(300)))).unwrap();
    let frame = pump.shared().to_bytes().unwrap();
    // The last field is the hours, and a checksum follows.
    let with_hours = |hours: &[u8]| {
        let content = [&frame[..frame.len() - 5], hours].concat();
        let sum = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&content);
        SharedState::<Pump>::decode(&[&content[..], &sum.to_le_bytes()].concat(), DOCUMENT).map(drop)
    };
    assert_eq!(with_hours(&[0]), Ok(()));
    assert_eq!(with_hours(&[1, 1, 0, 8]), Ok(()));
    assert_eq!(with_hours(&[1, 0]), Err(DecodeError::Malformed));
}

#[test]
fn a_marked_state_with_no_new_part_is_refused() {
    let mut pump = StateReplica::<Pump>::new(DOCUMENT, identity(0));
    pump.update(PumpOp::Hours(GrowOnlyOp::Add(8))).unwrap();
    let frame = pump.shared().to_bytes().unwrap();
    let content = [frame[..frame.len() - 4].strip_suffix(&[1, 1, 0, 8]).unwrap(), &[0]].concat();
    let sum = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&content);
    let decoded = SharedState::<Pump>::decode(&[&content[..], &sum.to_le_bytes()].concat(), DOCUMENT);
    assert_eq!(decoded.map(drop), Err(DecodeError::NotCanonical));
}
