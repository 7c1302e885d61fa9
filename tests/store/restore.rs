//! A store that is restored from a backup.

use std::fs;

use causeproof::clock::ReplicaId;
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::{Text, TextOp};

use crate::{DOCUMENT, founder, place, sync};

#[test]
fn a_backup_gives_its_unsynced_updates_once_and_is_not_changed() {
    let (_directory, path) = place();
    let [backup, new_path] = ["backup", "new"].map(|name| path.with_extension(name));
    let mut depot = founder::<Text>(0, &[1]);
    let mut tablet = Store::create(&path, founder::<Text>(1, &[0])).unwrap();
    let late = tablet.update(TextOp::insert(0, "gear")).unwrap();
    tablet.update(TextOp::insert(4, " door")).unwrap();
    tablet.update(TextOp::delete(0, 1)).unwrap();
    drop(tablet);
    fs::copy(&path, &backup).unwrap();
    let bytes = fs::read(&backup).unwrap();
    depot.receive(&late).unwrap();
    depot.update(TextOp::insert(0, "left ")).unwrap();

    let [old_id, new_id] = [1, 2].map(ReplicaId::new);
    depot.welcome(new_id).unwrap();
    let node = Node::from_snapshot(&depot.snapshot().unwrap(), DOCUMENT, Identity::assume_unused(new_id)).unwrap();
    let mut new = Store::<Text>::create(&new_path, node).unwrap();
    assert!(matches!(new.restore(&backup), Err(StoreError::Node(NodeError::NotRetired(id))) if id == old_id));
    assert!(matches!(new.restore(path.with_extension("none")), Err(StoreError::NotFound)));
    new.retire(old_id).unwrap();
    sync(&mut new, &mut depot);
    depot.acknowledge().unwrap();
    sync(&mut new, &mut depot);

    assert_eq!(new.restore(&backup).unwrap().made, 2);
    for compacts in [true, false] {
        drop(new);
        new = Store::open(&new_path, DOCUMENT).unwrap();
        let again = new.restore(&backup).unwrap();
        assert_eq!((again.made, again.handled_before), (0, 2));
        if compacts {
            new.compact().unwrap();
        }
    }
    sync(&mut new, &mut depot);
    assert_eq!(depot.state(), "left ear door");
    assert_eq!(fs::read(&backup).unwrap(), bytes);
}
