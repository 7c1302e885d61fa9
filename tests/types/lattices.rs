//! State-based types: the read of a map, and deltas that no honest replica sends.

use causeproof::clock::{MessageId, ReplicaId};
use causeproof::crdt::{DeltaLattice, Invalid, Lattice};
use causeproof::replica::StateReplica;
use causeproof::types::SetOp;
use causeproof::types::lattice::{AddWinsSet, LatticeMap, LatticeMapOp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{DOCUMENT, identity};

type Sets = LatticeMap<u8, AddWinsSet<u8>>;

const ADA: ReplicaId = ReplicaId::new(1);

/// The state or the delta that has the same bytes as these fields.
fn forge<T: DeserializeOwned>(fields: impl Serialize) -> T {
    postcard::from_bytes(&postcard::to_extend(&fields, Vec::new()).unwrap()).unwrap()
}

#[test]
fn a_lattice_map_reads_as_its_keys_in_order_each_with_the_read_of_its_value() {
    let mut ada = StateReplica::<Sets>::new(DOCUMENT, identity(1));
    ada.update(LatticeMapOp::Update(2, SetOp::Add(8))).unwrap();
    ada.update(LatticeMapOp::Update(1, SetOp::Add(7))).unwrap();
    assert_eq!(format!("{:?}", ada.read()), "{1: {7}, 2: {8}}");
}

#[test]
fn a_delta_of_a_lattice_map_names_each_key_once() {
    let empty = AddWinsSet::<u8>::bottom();
    let entry = |key: u8| (key, ADA, empty.delta_since(&empty));
    assert_eq!(Sets::bottom().join_delta(&forge(vec![entry(1), entry(2)])).err(), None);
    assert_eq!(Sets::bottom().join_delta(&forge(vec![entry(1), entry(1)])).err(), Some(Invalid::Inconsistent));
}

#[test]
fn a_delta_of_an_add_wins_set_must_fit_the_set_and_its_own_counts() {
    let add = |number| MessageId::new(ADA, number);
    let set: AddWinsSet<u8> = forge((vec![(7_u8, add(1))], vec![(ADA, 1_u64)]));
    // The delta covers Ada's adds after `since` and up to `seen`, of which `gained` is an add of 8.
    let join = |since: u64, gained: u64, seen: u64, removed: &[MessageId]| {
        let delta = forge(((vec![(8_u8, add(gained))], vec![(ADA, seen)]), vec![(ADA, since)], removed));
        set.join_delta(&delta).map(|joined| joined.iter().copied().collect::<Vec<_>>())
    };
    assert_eq!(join(1, 2, 2, &[add(1)]), Ok(vec![8]));
    assert_eq!(join(2, 3, 3, &[]), Err(Invalid::Inconsistent), "the set lacks the delta's base");
    assert_eq!(join(1, 1, 2, &[]), Err(Invalid::Inconsistent), "the base has seen the add");
    assert_eq!(join(1, 3, 2, &[]), Err(Invalid::Inconsistent), "the delta has not seen its own add");
    assert_eq!(join(1, 2, 2, &[add(1), add(1)]), Err(Invalid::Inconsistent), "a removal is repeated");
}
