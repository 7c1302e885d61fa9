//! The tree: its reads, the order of its children, its changes, and the states that it refuses.

use std::hash::{BuildHasher, RandomState};

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Crdt, Invalid, Observe, UpdateError};
use causeproof::node::Node;
use causeproof::replica::Replica;
use causeproof::types::changes::TreeChange::{Deleted, Inserted, Moved};
use causeproof::types::changes::{Detail, Detailed, TextChange, TreeChange};
use causeproof::types::{NodeId, NodeRef, Text, TextOp, Tree, TreeOp, Watched};
use causeproof::wire::digest_of;

use crate::{DOCUMENT, hear, identity, replica};

type Parts = Tree<Text>;
type Op = TreeOp<TextOp>;

const ROOT: NodeId = NodeId::ROOT;

/// Replica 0, after one message of these operations.
fn after(ops: &[Op]) -> Replica<Parts> {
    let mut ada = replica(0);
    let _ = ada.update_all(ops).unwrap();
    ada
}

fn one_part(name: &str) -> Replica<Parts> {
    after(&[TreeOp::insert(ROOT, 0), TreeOp::update(NodeRef::New(0), TextOp::insert(0, name))])
}

fn three_at_the_top() -> [Op; 3] {
    [0, 1, 2].map(|position| TreeOp::insert(ROOT, position))
}

/// The nodes of a tree, each before its children.
fn nodes<const N: usize>(tree: &Parts) -> [NodeId; N] {
    Vec::from_iter(tree.iter().map(|(_, node, _)| node)).try_into().unwrap()
}

#[test]
fn a_tree_counts_the_children_of_each_node() {
    let ada = after(&three_at_the_top());
    let [leaf, _, _] = nodes(ada.state());
    assert_eq!([ROOT, leaf].map(|node| ada.state().child_count(node)), [3, 0]);
    assert!(!ada.state().is_empty());
}

#[test]
fn a_tree_prints_the_depth_the_id_and_the_value_of_each_node() {
    assert_eq!(format!("{:?}", one_part("pump").state()), r#"[(0, 0.1.0, "pump")]"#);
}

#[test]
fn trees_with_another_value_or_another_id_are_not_equivalent_and_have_other_digests() {
    let pump = one_part("pump");
    assert!(pump.state().equivalent(one_part("pump").state()));

    // The insertion has the same time as in `pump`, but is in a later message.
    let mut late = after(&[]);
    let _ =
        late.update_all([TreeOp::insert(ROOT, 0), TreeOp::update(NodeRef::New(0), TextOp::insert(0, "pump"))]).unwrap();
    for other in [one_part("hose"), late] {
        assert!(!pump.state().equivalent(other.state()));
        assert_ne!(digest_of(pump.state()), digest_of(other.state()));
    }
}

#[test]
fn a_tree_equals_its_loaded_copy_and_no_tree_with_its_children_in_another_order() {
    let [ada, reversed] = [1, 0].map(|position| after(&[TreeOp::insert(ROOT, 0), TreeOp::insert(ROOT, position)]));
    let copy = Replica::<Parts>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, identity(1)).unwrap();
    assert_eq!(ada.state(), copy.state());
    assert_ne!(ada.state(), reversed.state());
    let hasher = RandomState::new();
    assert_ne!(hasher.hash_one(ada.state()), hasher.hash_one(reversed.state()));
}

#[test]
fn a_node_that_moves_towards_the_front_has_the_position_that_was_asked_for() {
    let mut ada = after(&three_at_the_top());
    let [a, b, c] = nodes(ada.state());
    let _ = ada.update(TreeOp::move_to(c, ROOT, 0)).unwrap();
    assert_eq!(nodes(ada.state()), [c, a, b]);
}

#[test]
fn of_a_move_and_an_insertion_at_one_position_the_later_is_first() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Parts>);
    hear(&mut ben, &ada.update(TreeOp::insert(ROOT, 0)).unwrap());
    let [moved] = nodes(ben.state());

    // The two have one time, so Ben's is the later.
    let _ = ben.update(TreeOp::move_to(moved, ROOT, 0)).unwrap();
    hear(&mut ben, &ada.update(TreeOp::insert(ROOT, 0)).unwrap());
    assert_eq!(ben.state().position(moved), Some(0));
}

#[test]
fn an_insertion_that_arrives_late_passes_every_later_one_at_its_position() {
    let mut reader = replica::<Parts>(9);
    for author in [3, 2, 0, 1] {
        hear(&mut reader, &replica(author).update(TreeOp::insert(ROOT, 0)).unwrap());
    }
    assert_eq!(nodes(reader.state()).map(|node| node.to_string()), ["3.1.0", "2.1.0", "1.1.0", "0.1.0"]);
}

#[test]
fn a_message_is_refused_whole_if_it_names_a_node_that_it_has_deleted_or_a_value_refuses_its_update() {
    let mut ada = after(&[TreeOp::insert(ROOT, 0), TreeOp::insert(NodeRef::New(0), 0)]);
    let [parent, child] = nodes(ada.state());
    let before = ada.state().clone();

    let refusal = ada.update_all([TreeOp::delete(parent), TreeOp::insert(child, 0)]).err();
    assert_eq!((refusal, ada.state()), (Some(UpdateError::NoSuchNode), &before));
    let refusal = ada.update_all([TreeOp::insert(ROOT, 0), TreeOp::update(child, TextOp::insert(1, "x"))]).err();
    assert_eq!((refusal, ada.state()), (Some(UpdateError::OutOfBounds { position: 1, len: 0 }), &before));
}

#[test]
fn a_difference_leaves_out_the_children_that_have_not_moved() {
    let mut ada = after(&three_at_the_top());
    let [_, b, _] = nodes(ada.state());
    let before = ada.state().clone();
    let _ = ada.update(TreeOp::delete(b)).unwrap();

    let mut changes = Vec::new();
    before.diff(ada.state(), &mut |_, change| changes.push(change));
    assert_eq!(changes, [Deleted(b)]);
}

/// The changes that Ada's move makes at Ben, who has concurrently made edits that come after it.
fn changes_by_late_move(start: &[Op], late_move: Op, bens_edits: &[Op]) -> Vec<Detail<TreeChange<TextChange>>> {
    let [mut ada, mut ben] = [0, 1].map(replica::<Watched<Detailed<Parts>>>);
    hear(&mut ben, &ada.update_all(start).unwrap());
    let _ = ben.update_all(bens_edits).unwrap();
    drop(ben.take_changes());
    hear(&mut ben, &ada.update(late_move).unwrap());
    ben.take_changes().map(|changed| changed.change).collect()
}

/// A hose, and an engine that holds a pump.
fn hose_engine_and_pump() -> ([Op; 3], [NodeId; 3]) {
    let ops = [TreeOp::insert(ROOT, 0), TreeOp::insert(ROOT, 1), TreeOp::insert(NodeRef::New(1), 0)];
    let ids = nodes(after(&ops).state());
    (ops, ids)
}

#[test]
fn a_move_that_leaves_a_node_where_it_was_is_no_change() {
    let (start, [hose, _, _]) = hose_engine_and_pump();
    assert_eq!(changes_by_late_move(&start, TreeOp::move_to(hose, ROOT, 0), &[]), []);
}

#[test]
fn a_move_that_undoes_two_others_is_reported_from_the_top_so_that_no_change_makes_a_cycle() {
    let (start, [hose, engine, pump]) = hose_engine_and_pump();
    let undone = [TreeOp::move_to(pump, hose, 0), TreeOp::move_to(engine, hose, 0)];
    let expected = [
        Moved { node: engine, parent: ROOT, position: 1 },
        Moved { node: pump, parent: engine, position: 0 },
        Moved { node: hose, parent: pump, position: 0 },
    ];
    assert_eq!(changes_by_late_move(&start, TreeOp::move_to(hose, pump, 0), &undone), expected.map(Detail::Changed));
}

#[test]
fn a_node_that_stays_is_moved_out_before_its_parent_is_reported_deleted() {
    let (start, [hose, engine, pump]) = hose_engine_and_pump();
    let bens_edits = [TreeOp::move_to(engine, hose, 0), TreeOp::delete(pump)];
    let expected = [
        Detail::Changed(Moved { node: engine, parent: ROOT, position: 1 }),
        Detail::Deleted { change: Deleted(hose), contents: vec![Inserted { node: hose, parent: ROOT, position: 0 }] },
    ];
    assert_eq!(changes_by_late_move(&start, TreeOp::move_to(hose, pump, 0), &bens_edits), expected);
}

#[test]
fn a_move_that_is_made_again_follows_the_nearest_sibling_that_nobody_else_has_moved() {
    let [a, b, c] = nodes(after(&three_at_the_top()).state());
    // The depot moves `c` between `a` and `b`, so in both cases that sibling is `a`.
    for (moved, position, expected) in [(b, 2, [a, b, c]), (c, 1, [a, c, b])] {
        let mut depot = Node::<Parts>::create(DOCUMENT, identity(0), &[ReplicaId::new(1)]);
        let mut tablet = Node::<Parts>::from_snapshot(&depot.snapshot().unwrap(), DOCUMENT, identity(1)).unwrap();
        tablet.receive(&depot.update_all(three_at_the_top()).unwrap()).unwrap();
        tablet.update(TreeOp::move_to(moved, ROOT, position)).unwrap();
        depot.update(TreeOp::move_to(c, ROOT, 1)).unwrap();

        depot.retire(ReplicaId::new(1)).unwrap();
        assert_eq!(depot.redo(&tablet).unwrap().made, 1);
        assert_eq!(nodes(depot.state()), expected);
    }
}

/// Decodes a tree with no log, whose one node has an empty text and stands at a place that replica 0 made at `time`.
fn decode(latest_times: &[[u8; 2]], time: u8, node: [u8; 4]) -> Option<Parts> {
    const EMPTY: u8 = 0;
    let floor = [0_u8, 0];
    let state = (latest_times, floor, EMPTY, vec![([time, 0], node, true)], vec![(node, EMPTY, Text::initial())]);
    postcard::from_bytes(&postcard::to_extend(&state, Vec::new()).unwrap()).ok()
}

#[test]
fn a_state_has_no_message_or_time_of_zero_no_author_twice_and_no_entry_for_the_root() {
    let ada = after(&[TreeOp::insert(ROOT, 0)]);
    let verdict = |time, node| decode(&[[0, 1]], time, node).unwrap().validate_state(ada.clock().seen());
    assert_eq!(verdict(1, [0, 1, 0, 0]), Ok(()));
    assert_eq!(verdict(0, [0, 1, 0, 0]), Err(Invalid::Time));
    assert_eq!(verdict(1, [0, 0, 1, 0]), Err(Invalid::UnseenMessage));
    assert!(decode(&[[0, 1], [0, 1]], 1, [0, 1, 0, 0]).is_none());
    assert!(decode(&[[0, 1]], 1, [0; 4]).is_none());
}
