//! A tree's ids and positions when a retired member's updates are made again, and in a migration.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::node::Node;
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::types::*;
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp, Stage};

const DOCUMENT: DocumentId = DocumentId::DEFAULT;
const ROOT: NodeId = NodeId::ROOT;

compose! {
    struct Parts {
        tree: Tree<Text> as Tree,
        chosen: LwwRegister<NodeId> as Chosen,
        spares: ItemList<Recursive<Parts>> as Spares,
    }
    enum PartsOp;
    enum PartsEffect;
}

impl MigrateFrom<Tree<Text>> for Parts {
    const ORDERED_DIGEST: bool = true;

    fn migrate(_: &Tree<Text>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(PartsOp::Tree(TreeOp::insert(ROOT, 0)))?;
        new.update(PartsOp::Tree(TreeOp::update(NodeRef::New(0), TextOp::insert(0, "new"))))
    }
}

fn identity(id: u64) -> Identity {
    Identity::assume_unused(ReplicaId::new(id))
}

/// Returns the new node, and the frame that inserts it.
fn add(node: &mut Node<Parts>, parent: NodeId, position: usize, name: &str) -> (NodeId, Vec<u8>) {
    let ops = [TreeOp::insert(parent, position), TreeOp::update(NodeRef::New(0), TextOp::insert(0, name))];
    let frame = node.update_all(ops.map(PartsOp::Tree)).unwrap();
    (node.state().tree.child_at(parent, position).unwrap(), frame)
}

fn outline(tree: &Tree<Text>) -> Vec<String> {
    tree.iter().map(|(depth, _, name)| format!("{}{name}", "-".repeat(depth))).collect()
}

#[test]
fn updates_that_are_made_again_keep_their_nodes_and_their_neighbours() {
    let mut depot = Node::<Parts>::create(DOCUMENT, identity(0), &[ReplicaId::new(1)]);
    let mut tablet = Node::<Parts>::from_snapshot(&depot.snapshot().unwrap(), DOCUMENT, identity(1)).unwrap();
    let (pump, frame) = add(&mut depot, ROOT, 0, "pump");
    tablet.receive(&frame).unwrap();
    let (hose, frame) = add(&mut depot, ROOT, 1, "hose");
    tablet.receive(&frame).unwrap();

    let (valve, _) = add(&mut tablet, ROOT, 1, "valve");
    let (seal, _) = add(&mut tablet, valve, 0, "seal");
    let (scrap, _) = add(&mut tablet, ROOT, 2, "scrap");
    let edits = [TreeOp::move_to(hose, valve, 1), TreeOp::move_to(pump, ROOT, 2), TreeOp::delete(scrap)];
    tablet.update_all(edits.map(PartsOp::Tree)).unwrap();
    tablet.update(PartsOp::Chosen(RegisterOp::Write(seal))).unwrap();
    let spare = |op| PartsOp::Spares(ItemOp::Update(0.into(), Box::new(PartsOp::Tree(op))));
    let name = TreeOp::update(NodeRef::New(1), TextOp::insert(0, "nut"));
    tablet.update_all([PartsOp::Spares(ItemOp::Insert(0)), spare(TreeOp::insert(ROOT, 0)), spare(name)]).unwrap();
    add(&mut depot, ROOT, 0, "tank");

    depot.retire(ReplicaId::new(1)).unwrap();
    depot.compact();
    let redone = depot.redo(&tablet).unwrap();
    assert_eq!((redone.made, redone.left_out.len()), (6, 0));
    let Parts { tree, chosen, spares } = depot.state();
    assert_eq!(outline(tree), ["tank", "valve", "-seal", "-hose", "pump"]);
    assert_eq!(tree.get(*chosen.get().unwrap()).unwrap(), "seal");
    assert_eq!(outline(&spares.get(0).unwrap().tree), ["nut"]);
    assert!(!tree.contains(seal));
}

#[test]
fn an_id_from_before_a_migration_names_no_node_of_the_draft() {
    let mut node = Node::<Migrated<Tree<Text>, Parts, 2>>::create(DOCUMENT, identity(0), &[]);
    node.update(MigrationOp::Old(TreeOp::insert(ROOT, 0))).unwrap();
    let Stage::Old(old) = node.state().stage() else { panic!("the migration has not begun") };
    let old = old.child_at(ROOT, 0).unwrap();
    node.update(MigrationOp::Begin).unwrap();
    node.update(MigrationOp::Finish).unwrap();

    let tree = &node.state().migrated().unwrap().tree;
    let new = tree.child_at(ROOT, 0).unwrap();
    assert_eq!((outline(tree), tree.contains(old)), (vec!["new".into()], false));
    assert_eq!([old, new].map(|id| id.to_string()), ["0.1.0", "0.1.0.2"]);
    let ops = [TreeOp::insert(ROOT, 1), TreeOp::move_to(new, NodeRef::New(0), 0)];
    node.update_all(ops.map(|op| MigrationOp::New(PartsOp::Tree(op)))).unwrap();
    assert_eq!(outline(&node.state().migrated().unwrap().tree), ["", "-new"]);
}
