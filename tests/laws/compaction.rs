//! What compaction drops, and when. That it changes no read is a law of `World`.

use causeproof::clock::{Seen, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, Removable, UpdateError};
use causeproof::replica::{Latest, Replica};
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::script::{give, tell, trio};
use crate::subjects::{Panel, PanelOp};

/// Makes 100 entries and removes them. Their tombstones must stay until every member has acknowledged that.
fn assert_dropped_once_stable<T: Portable + PartialEq>(add: fn(u32) -> T::Op, remove: fn(u32) -> T::Op) {
    let mut replicas = trio::<T>();
    tell(&mut replicas, 0, &Vec::from_iter((0..100).map(add)));
    tell(&mut replicas, 1, &Vec::from_iter((0..100).map(remove)));
    let with_tombstones = replicas[0].state().clone();
    replicas[0].compact();
    assert!(*replicas[0].state() == with_tombstones && replicas[0].snapshot().unwrap().len() > 200);
    tell(&mut replicas, 2, &[]);
    replicas[0].compact();
    assert!(*replicas[0].state() != with_tombstones && replicas[0].state().equivalent(&with_tombstones));
    assert!(replicas[0].snapshot().unwrap().len() < 70);
}

#[test]
fn tombstones_go_once_their_removal_is_stable() {
    assert_dropped_once_stable::<Text>(|_| TextOp::insert(0, "x"), |_| TextOp::delete(0, 1));
    assert_dropped_once_stable::<List<u32>>(|value| ListOp::Insert(0, value), |_| ListOp::Delete(0, 1));
    assert_dropped_once_stable::<LwwMap<u32, u32>>(|key| LwwMapOp::Put(key, 0), LwwMapOp::Remove);
    assert_dropped_once_stable::<Panel>(
        |_| PanelOp::Route(ListOp::Insert(0, 0)),
        |_| PanelOp::Route(ListOp::Delete(0, 1)),
    );
}

/// `c` is the child of a dropped tombstone, and has a greater id than `x`, which must still stop before it.
#[test]
fn a_dropped_tombstone_still_orders_a_later_insertion() {
    for compacts in [false, true] {
        let mut replicas = trio::<Text>();
        tell(&mut replicas, 0, &[TextOp::insert(0, "pT")]);
        let [mut ada, mut ben, mut cy] = replicas;
        let deletion = ada.update(TextOp::delete(1, 1)).unwrap();
        let child = cy.update(TextOp::insert(2, "c")).unwrap();
        give(&mut ben, &[&deletion]);
        give(&mut cy, &[&deletion]);
        give(&mut ada, &[&child, &cy.skip().unwrap(), &ben.skip().unwrap()]);
        if compacts {
            ada.compact();
        }
        give(&mut ada, &[&ben.update(TextOp::insert(1, "x")).unwrap()]);
        assert_eq!(ada.state(), "pxc");
    }
}

/// The same, with the tombstone and its child in one leaf of the tree, or in two.
#[test]
fn a_tombstone_dropped_at_the_edge_of_a_leaf_still_orders_a_later_insertion() {
    for len in (256..=3072).step_by(256) {
        let mut replicas = trio::<Text>();
        tell(&mut replicas, 0, &[TextOp::insert(0, &"p".repeat(601))]);
        let [mut ada, mut ben, mut cy] = replicas;
        let deletion = ada.update(TextOp::delete(600, 1)).unwrap();
        let child = cy.update(TextOp::insert(601, &"c".repeat(len))).unwrap();
        give(&mut ben, &[&deletion]);
        give(&mut cy, &[&deletion]);
        give(&mut ada, &[&child, &cy.skip().unwrap(), &ben.skip().unwrap()]);
        ada.compact();
        give(&mut ada, &[&ben.update(TextOp::insert(600, "x")).unwrap()]);
        assert_eq!(ada.state().get(600), Some('x'), "before {len} characters");
    }
}

/// A save holds one number for all of a member's deletions. Were it the earlier, `c` would be dropped too soon.
#[test]
fn a_restart_does_not_make_a_later_deletion_as_stable_as_an_earlier() {
    let mut replicas = trio::<Text>();
    tell(&mut replicas, 0, &[TextOp::insert(0, "abc")]);
    tell(&mut replicas, 0, &[TextOp::delete(0, 1)]);
    (1..3).for_each(|member| tell(&mut replicas, member, &[]));
    let [mut ada, mut ben, _] = replicas;
    let _ = ada.update(TextOp::delete(1, 1)).unwrap();
    let mut ada = Replica::resume(&ada.save().unwrap(), ada.document(), Latest::vouch()).unwrap();
    ada.compact();
    give(&mut ada, &[&ben.update(TextOp::insert(2, "x")).unwrap()]);
    assert_eq!(ada.state(), "bx");
}

/// Counts how often it has been compacted.
#[derive(Clone)]
struct Probe(u32);

impl Crdt for Probe {
    type Op = ();
    type Effect = ();
    type View<'a> = ();
    const TAG: Tag = Tag::named("probe");

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, (): (), _: Context<'_>) -> Result<(), UpdateError> {
        Ok(())
    }
    fn effect(&mut self, (): &(), _: Delivery<'_>) {}
    fn eval(&self) {}
    fn compact(&mut self, _: Seen<'_>) {
        self.0 += 1;
    }
}

impl Removable for Probe {
    type Removal = ();

    fn prepare_removal(&self) {}
    fn remove(&mut self, (): &(), _: &Delivery<'_>) {}
    fn is_vacant(&self) -> bool {
        false
    }
    fn has_entry_of(&self, _: causeproof::clock::ReplicaId) -> bool {
        true
    }
    fn adds_entry((): &()) -> bool {
        true
    }
}

#[test]
fn a_growable_map_compacts_its_values() {
    let [mut ada, ..] = trio::<Map<u32, Probe>>();
    let _ = ada.update(MapOp::Update(7, ())).unwrap();
    ada.compact();
    assert_eq!(ada.state().get(&7).unwrap().0, 1);
}
