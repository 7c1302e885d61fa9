//! The tree and the recursive struct: their frozen bytes, and what they refuse.

use causeproof::compose;
use causeproof::crdt::Invalid::*;
use causeproof::crdt::{Crdt, Value};
use causeproof::types::*;
use causeproof::wire::DecodeError;

use crate::exercise::{Input, drive_replica};
use crate::forge::{Trio, encode, mix};
use crate::forged_messages::{ada, verdict};
use crate::forged_snapshots::{fault, invalid};
use crate::frozen::{assert_frozen, parts, tag};
use crate::samples::{History, Sample};

const ROOT: NodeId = NodeId::ROOT;

/// The first bytes of Ben's messages of one effect, and of several.
const ONE: u8 = 0x51;
const MANY: u8 = 0x61;

/// The bytes of the root's id, and of the nodes that Ada's first two operations and Ben's first one insert.
const TOP: [u8; 4] = [0; 4];
const FIRST: [u8; 4] = [0, 1, 0, 0];
const SECOND: [u8; 4] = [0, 1, 1, 0];
const BENS: [u8; 4] = [1, 1, 0, 0];

compose! {
    struct Chain { links: RemoveWinsMap<u8, Recursive<Chain>> as Links }
    enum ChainOp;
    enum ChainEffect;
}

fn id(bytes: [u8; 4]) -> NodeId {
    postcard::from_bytes(&bytes).unwrap()
}

#[test]
fn the_tree_is_frozen() {
    let steps = [
        (0, TreeOp::insert(ROOT, 0), "00 01 00000000 0000"),
        (1, TreeOp::insert(ROOT, 1), "00 02 00000000 0100"),
        (0, TreeOp::update(id(FIRST), CounterOp::Add(5)), "02 00010000 0a"),
        (1, TreeOp::move_to(id(FIRST), id(BENS), 0), "01 03 00010000 01010000 0000"),
        (0, TreeOp::delete(id(FIRST)), "03 04 00010000"),
    ];
    let log = "02  03 0102 00010000 01 01010000 01 00000000 0100  04 0003 00010000 00 01 01010000 0301";
    let top = "02  0100 00010000 00  0201 01010000 01";
    let nodes = "02  00010000 00 0a  01010000 01 0301 00010000 00 00";
    let state = format!("02 0004 0103  0000  {log}  {top}  {nodes}");
    assert_frozen::<Tree<Counter>>(tag("tree", &[tag("counter", &[])]), &steps, &state);
    assert_eq!(NodeId::TAG.get(), tag("node id", &[]));

    // A node keeps its operations until they are synced.
    let ops =
        [TreeOp::insert(NodeRef::New(7), 2), TreeOp::move_to(ROOT, NodeRef::New(7), 2), TreeOp::update(ROOT, 9_u8)];
    assert_eq!(encode(&ops), [0, 1, 7, 2, 1, 0, 0, 0, 0, 0, 1, 7, 2, 2, 0, 0, 0, 0, 0, 9]);
}

#[test]
fn a_node_id_is_a_string_in_json() {
    let ids = [ROOT, id(SECOND), id([7, 12, 3, 2])];
    let json = r#"["root","0.1.1","7.12.3.2"]"#;
    assert_eq!(serde_json::to_string(&ids).unwrap(), json);
    assert_eq!(serde_json::from_str::<[NodeId; 3]>(json).unwrap(), ids);
    for wrong in ["", "1.2", "1.2.3.4.5", "1.2.x", "1.2.3.256"] {
        assert!(serde_json::from_value::<NodeId>(wrong.into()).is_err(), "{wrong}");
    }
}

#[test]
fn a_recursive_struct_is_frozen() {
    let [byte, growable, ..] = parts();
    assert_eq!(<Recursive<Chain>>::TAG.get(), tag("recursive", &[]));
    let links = tag("remove-wins map", &[byte, tag("recursive", &[]), growable]);
    let steps =
        [(0, ChainOp::Links(MapOp::Update(7, Box::new(ChainOp::Links(MapOp::Remove(8))))), "00 07 01  00 08 00")];
    assert_frozen::<Chain>(
        mix(crate::forge::name(tag("struct", &[]), "links"), links),
        &steps,
        "01 07  00 01 08 0001 00  00",
    );
}

#[test]
fn a_message_passes_only_so_many_levels_of_a_recursive_struct() {
    let chain = ada::<Chain>(&[]);
    let effect = |levels| {
        (0..levels).fold(ChainOp::Links(MapOp::Remove(8)), |op, _| ChainOp::Links(MapOp::Update(7, Box::new(op))))
    };
    assert!(ada::<Chain>(&[effect(MAX_RECURSION)]).save().is_ok());

    let (deepest, too_deep) = (([[0_u8, 7, 1]; MAX_RECURSION], [0_u8, 8, 0]), [[0_u8, 7, 1]]);
    assert_eq!([verdict(&chain, ONE, deepest), verdict(&chain, ONE, (too_deep, deepest))], [Ok(()), Err(TooDeep)]);
    assert_eq!(verdict(&chain, MANY, (2_u8, deepest, too_deep, deepest)), Err(TooDeep));
}

#[test]
fn a_message_names_only_nodes_and_places_that_exist_and_follows_the_moves_that_it_has_seen() {
    // Ada's stamps have the times 1 to 3.
    let moved = TreeOp::move_to(NodeRef::New(1), NodeRef::New(0), 0);
    let ada = ada::<Tree<Counter>>(&[TreeOp::insert(ROOT, 0), TreeOp::insert(ROOT, 1), moved]);
    let insert = |time: u64, parent, anchor: [u8; 2]| verdict(&ada, ONE, (0_u8, time, parent, anchor));
    assert_eq!([insert(4, FIRST, [3, 0]), insert(4, TOP, [3, 0])], [Ok(()), Err(MissingAnchor)]);
    assert_eq!(insert(4, BENS, [0, 0]), Err(MissingElement));
    assert_eq!([3, 1 << 40].map(|time| insert(time, FIRST, [3, 0])), [Err(Time); 2]);

    let move_to = |node, parent| verdict(&ada, ONE, (1_u8, 4_u8, node, parent, [0_u8, 0]));
    assert_eq!([move_to(FIRST, SECOND), move_to(FIRST, FIRST)], [Ok(()); 2], "a cycle is skipped");
    assert_eq!([move_to(TOP, FIRST), move_to(FIRST, BENS)], [Err(MissingElement); 2]);
    assert_eq!([4_u8, 2].map(|time| verdict(&ada, ONE, (3_u8, time, FIRST))), [Ok(()), Err(Time)]);
    assert_eq!([FIRST, TOP].map(|node| verdict(&ada, ONE, (2_u8, node, 1_u8))), [Ok(()), Err(MissingElement)]);

    let two =
        |time: u8, parent| verdict(&ada, MANY, (2_u8, (0_u8, 4_u8, TOP, [0_u8, 0]), (0_u8, time, parent, [4_u8, 1])));
    assert_eq!([two(5, TOP), two(4, TOP), two(5, BENS)], [Ok(()), Err(Time), Err(MissingAnchor)]);
}

/// A stamp, a node, and whether it stands there.
type Place = ([u8; 2], [u8; 4], bool);
/// A time, a message, a node, its new parent, and its earlier parent and place.
type Move = (u8, [u8; 2], [u8; 4], Option<[u8; 4]>, Option<([u8; 4], [u8; 2])>);

/// Why a tree of Ada's two nodes is refused, given its log and the places below the root and below each node.
fn fault_of(log: &[Move], [top, first, second]: [&[Place]; 3]) -> Option<DecodeError> {
    fault::<Tree<Counter>>((vec![[0_u8, 3]], [0_u8, 0], log, top, vec![(FIRST, first, 0_u8), (SECOND, second, 0)]))
}

#[test]
fn a_snapshot_has_no_cycle_and_is_what_its_log_gives() {
    let (first, second): (Place, Place) = (([1, 0], FIRST, true), ([2, 0], SECOND, true));
    assert_eq!(fault_of(&[], [&[first], &[second], &[]]), None);
    assert_eq!(fault_of(&[], [&[], &[second], &[first]]), invalid(Inconsistent));
    assert_eq!(fault_of(&[], [&[first, second], &[second], &[]]), Some(DecodeError::Malformed));
    assert_eq!(fault_of(&[], [&[first, ([3, 0], BENS, true)], &[], &[]]), Some(DecodeError::Malformed));
    assert_eq!(fault_of(&[], [&[first, ([4, 0], SECOND, true)], &[], &[]]), invalid(Time));

    let moved = |number, from| (3, [0, number], SECOND, Some(FIRST), from);
    let places: [&[Place]; 3] = [&[first, ([2, 0], SECOND, false)], &[([3, 0], SECOND, true)], &[]];
    assert_eq!(fault_of(&[moved(1, Some((TOP, [2, 0])))], places), None);
    assert_eq!(fault_of(&[moved(2, Some((TOP, [2, 0])))], places), invalid(UnseenMessage));
    assert_eq!(fault_of(&[moved(1, Some((TOP, [2, 0]))); 2], places), invalid(Time));
    assert_eq!(fault_of(&[moved(1, Some((TOP, [1, 0])))], places), invalid(Inconsistent), "it is another node's place");
    assert_eq!(fault_of(&[moved(1, None)], places), invalid(Inconsistent), "a deleted node does not move");
}

impl Sample for Tree<Counter> {
    fn script() -> Vec<Vec<Self::Op>> {
        let (first, second) = (id(FIRST), id(SECOND));
        vec![
            vec![TreeOp::insert(ROOT, 0), TreeOp::insert(ROOT, 1), TreeOp::insert(NodeRef::New(0), 0)],
            vec![TreeOp::insert(ROOT, 0)],
            vec![TreeOp::move_to(first, second, 0)],
            vec![TreeOp::move_to(second, first, 1), TreeOp::update(first, CounterOp::Add(4))],
            vec![TreeOp::move_to(id(BENS), first, 0)],
            vec![TreeOp::delete(id(BENS))],
            vec![TreeOp::insert(second, 0), TreeOp::move_to(first, ROOT, 0)],
            vec![],
            vec![TreeOp::delete(first)],
        ]
    }
}

#[test]
fn a_tree_refuses_an_edited_frame_or_is_left_with_a_sound_state() {
    let history = History::of::<Tree<Counter>, Trio>();
    for seed in 0..std::env::var("TREE_SEEDS").map_or(400, |count| count.parse().unwrap()) {
        let input = Vec::from_iter((0..48).map(|at| mix(seed, at) as u8));
        drive_replica::<Tree<Counter>, Trio>(&history, &mut Input(&input), causeproof::replica::Replica::compact);
    }
}
