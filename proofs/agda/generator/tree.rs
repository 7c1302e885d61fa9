//! Executions of the tree.

use std::collections::BTreeMap;

use causeproof::clock::{Seen, Tag};
use causeproof::crdt::{Context, Delivery, Invalid, UpdateError};
use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp, NodeId, Tree, TreeOp};
use fastrand::Rng;

use crate::agda::{File, integer, shown};
use crate::instances::{Trio, instance};
use crate::op_based::{Cue, Drawn, Instance};

/// In a small tree, concurrent moves often meet.
const SMALL: usize = 5;

/// A tree whose operations name nodes as the model's do: by their rows in the outline.
#[derive(Clone)]
struct Outline {
    tree: Tree<Counter>,
    /// The model's name for each node: the time and the author of its insertion.
    names: BTreeMap<String, (u64, u64)>,
}

/// As a parent, the root is 0 and row r is r + 1.
#[derive(Clone, Copy)]
enum RowOp {
    Insert { parent: usize, position: usize },
    Move { row: usize, parent: usize, position: usize },
    Update { row: usize, amount: i64 },
    Delete { row: usize },
}

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let read = |outline: &Outline| {
        shown(outline.tree.eval().map(|(depth, node, value)| (depth, (outline.names[&node.to_string()], value))))
    };
    let tree = Instance { refuses: true, executions: 2, scripts: scripts(), ..instance("Tree", "Tree", draw, read) };
    Ok(vec![File { models: "Tree", ..tree.file::<Trio>(rng)? }])
}

fn drawn(op: RowOp) -> Drawn<RowOp> {
    let modelled = match op {
        RowOp::Insert { parent, position } => format!("insert {parent} {position}"),
        RowOp::Move { row, parent, position } => format!("move {row} {parent} {position}"),
        RowOp::Update { row, amount } => format!("update {row} {}", integer(amount)),
        RowOp::Delete { row } => format!("delete {row}"),
    };
    (op, vec![modelled])
}

/// Some are out of bounds, or would make a cycle.
fn draw(rng: &mut Rng, outline: &Outline) -> Drawn<RowOp> {
    let len = outline.tree.iter().count();
    let (row, parent) = (rng.usize(..len.max(1)), rng.usize(..=len));
    let position = rng.usize(..=outline.parent(parent).map_or(0, |parent| outline.tree.child_count(parent)));
    drawn(match rng.u8(..8) {
        _ if rng.usize(..SMALL) >= len => RowOp::Insert { parent, position },
        0 => RowOp::Delete { row },
        1 => RowOp::Update { row, amount: rng.i64(1..100) },
        _ => RowOp::Move { row, parent, position },
    })
}

/// Three nodes at the top, and then one edit by each member at once.
fn scripts() -> Vec<Vec<Cue<RowOp>>> {
    let into = |row, other: usize| RowOp::Move { row, parent: other + 1, position: 0 };
    let ring = [into(0, 1), into(1, 2), into(2, 0)];
    let deletion = [RowOp::Delete { row: 0 }, into(0, 1), into(2, 0)];
    let script = |edits: [RowOp; 3]| {
        let three = Cue::Writes(0, vec![drawn(RowOp::Insert { parent: 0, position: 0 }); 3]);
        let writes = (0..).zip(edits).map(|(member, op)| Cue::Writes(member, vec![drawn(op)]));
        [three, Cue::Gets(1, 0), Cue::Gets(2, 0)].into_iter().chain(writes).collect()
    };
    vec![script(ring), script(deletion)]
}

impl Outline {
    fn node(&self, row: usize) -> Option<NodeId> {
        self.tree.iter().nth(row).map(|(_, node, _)| node)
    }

    fn parent(&self, number: usize) -> Option<NodeId> {
        number.checked_sub(1).map_or(Some(NodeId::ROOT), |row| self.node(row))
    }

    fn translate(&self, op: RowOp) -> Option<TreeOp<CounterOp>> {
        Some(match op {
            RowOp::Insert { parent, position } => TreeOp::insert(self.parent(parent)?, position),
            RowOp::Move { row, parent, position } => TreeOp::move_to(self.node(row)?, self.parent(parent)?, position),
            RowOp::Update { row, amount } => TreeOp::update(self.node(row)?, CounterOp::Add(amount)),
            RowOp::Delete { row } => TreeOp::delete(self.node(row)?),
        })
    }
}

impl Crdt for Outline {
    type Op = RowOp;
    type Effect = <Tree<Counter> as Crdt>::Effect;
    type View<'a> = <Tree<Counter> as Crdt>::View<'a>;
    const TAG: Tag = Tag::named("outline");

    fn initial() -> Self {
        Self { tree: Tree::initial(), names: BTreeMap::new() }
    }

    /// The model has one kind of refusal.
    fn prepare(&self, op: RowOp, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let effect = self.translate(op).and_then(|op| self.tree.prepare(op, context).ok());
        effect.ok_or(UpdateError::OutOfBounds { position: 0, len: 0 })
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        // An effect shows its time only to serde.
        if let Some(time) = serde_json::json!(effect)["Insert"]["time"].as_u64() {
            let author = delivery.author().get();
            self.names.insert(format!("{author}.{}.{}", delivery.id().number(), delivery.index()), (time, author));
        }
        self.tree.effect(effect, delivery);
    }

    fn eval(&self) -> Self::View<'_> {
        self.tree.eval()
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.tree.validate(effect, context)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.tree.compact(stable);
    }
}
