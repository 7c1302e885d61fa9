//! Keys of any type in JSON, and the deltas of lattices.

#[cfg(feature = "json")]
#[test]
fn a_key_is_read_back_from_json() {
    use causeproof::types::JsonKey;

    let key: JsonKey<(u8, u8)> = serde_json::from_str(r#""[2,3]""#).unwrap();
    assert_eq!((key, key.0), (JsonKey((2, 3)), (2, 3)));
    assert_eq!(serde_json::to_string(&key).unwrap(), r#""[2,3]""#);
}

#[cfg(feature = "std")]
#[test]
fn a_lattice_is_sent_as_deltas() -> Result<(), causeproof::Error> {
    use causeproof::clock::{DocumentId, VectorClock};
    use causeproof::crdt::{DeltaLattice, Lattice};
    use causeproof::replica::{DeltaLink, Identity, Merged, SharedDelta, StateReplica};
    use causeproof::types::lattice::deltas::{AddWinsDelta, LatticeMapDelta};
    use causeproof::types::lattice::{AddWinsSet, LatticeMap, LatticeMapOp};
    use causeproof::types::{Growable, SetOp};

    type Shelves = LatticeMap<u8, AddWinsSet<u8>>;
    let [mut ada, mut ben] = [(); 2].map(|()| StateReplica::<Shelves>::new(DocumentId::DEFAULT, Identity::random()));
    let (mut to_ben, mut to_ada) = (DeltaLink::<Shelves>::new(), DeltaLink::default());
    ada.update(LatticeMapOp::Update(1, SetOp::Add(2)))?;

    let frame: Vec<u8> = to_ben.delta(&ada)?.to_bytes()?;
    let delta: SharedDelta<Shelves> = SharedDelta::decode(&frame, DocumentId::DEFAULT)?;
    let (document, clock): (DocumentId, &VectorClock) = (delta.document(), delta.clock());
    assert_eq!((document, clock, to_ben.is_acknowledged(&ada)), (ada.document(), ada.clock(), false));
    let merged: Merged = to_ada.merge(&mut ben, &delta)?;
    assert!(merged == Merged::New && ![Merged::Known, Merged::Early].contains(&merged));

    let whole: LatticeMapDelta<u8, AddWinsDelta<u8, Growable>> = ada.state().delta_since(&Shelves::bottom());
    assert_eq!(&Shelves::bottom().join_delta(&whole)?, ben.state());
    Ok(())
}
