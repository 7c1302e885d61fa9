//! The tree, and a struct that holds itself.

use causeproof::crdt::{Invalid, Observe, Plain, UpdateError, Value};
use causeproof::prelude::*;
use causeproof::types::changes::{Replaced, TreeChange};
use causeproof::types::effects::TreeEffect;
use causeproof::types::iter::TreeView;
use causeproof::types::*;
use static_assertions::{assert_impl_all, assert_type_eq_all};

compose! {
    struct Step { parts: Tree<Recursive<Step>> as Parts }
    enum StepOp;
    enum StepEffect;
    enum StepChange;
}

assert_type_eq_all!(<Tree<Counter> as Crdt>::Op, TreeOp<CounterOp>);
assert_type_eq_all!(<Tree<Counter> as Crdt>::Effect, TreeEffect<i64>);
assert_type_eq_all!(<Tree<Counter> as Crdt>::View<'static>, TreeView<'static, Counter>);
assert_type_eq_all!(<Tree<Counter> as Observe>::Change, TreeChange<Replaced<i128>>);
assert_type_eq_all!(<Recursive<Step> as Crdt>::Op, Box<StepOp>);
assert_type_eq_all!(<Recursive<Step> as Crdt>::Effect, Box<StepEffect>);
assert_type_eq_all!(<Recursive<Step> as Observe>::Change, Box<StepChange>);
assert_type_eq_all!(Recursive<Step>, Inside<&'static Step>);
assert_impl_all!(NodeId: Value, Copy, Ord, std::hash::Hash, std::fmt::Display, Into<NodeRef>);
assert_impl_all!(Tree<Counter>: Plain, Send, Sync, Eq, std::hash::Hash, std::fmt::Debug);
assert_impl_all!(Recursive<Step>: Plain, Send, Sync, std::fmt::Debug, std::ops::Deref<Target = Step>);

const _: (usize, [UpdateError; 2], Invalid) =
    (MAX_RECURSION, [UpdateError::NoSuchNode, UpdateError::Cycle], Invalid::TooDeep);

fn _read(tree: &Tree<Counter>, node: NodeId) {
    let _: (Option<&Counter>, bool, bool) = (tree.get(node), tree.contains(NodeId::ROOT), tree.is_empty());
    let _: [Option<NodeId>; 3] = [tree.parent(node), tree.child_at(node, 0), tree.children(node).next_back()];
    let _: (Option<usize>, usize) = (tree.position(node), tree.child_count(node));
    let _: Vec<(usize, NodeId, &Counter)> = tree.iter().chain(tree.descendants(node)).collect();
}

fn _operations(op: TreeOp<u8>, change: TreeChange<u8>) -> [TreeOp<u8>; 2] {
    let from_op = match op {
        TreeOp::Insert { parent, position } => TreeOp::insert(parent, position),
        TreeOp::Move { node, parent, position } => TreeOp::move_to(node, parent, position),
        TreeOp::Update(node, op) => TreeOp::update(node, op),
        TreeOp::Delete(NodeRef::Id(id)) => TreeOp::delete(id),
        TreeOp::Delete(NodeRef::New(index)) => TreeOp::delete(NodeRef::New(index)),
    };
    let from_change = match change {
        TreeChange::Inserted { node, parent, position } | TreeChange::Moved { node, parent, position } => {
            TreeOp::move_to(node, parent, position)
        }
        TreeChange::Updated(node, change) => TreeOp::update(node, change),
        TreeChange::Deleted(node) => TreeOp::delete(node),
    };
    [from_op, from_change]
}
