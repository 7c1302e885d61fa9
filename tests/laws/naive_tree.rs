//! The reference model of a tree of counters: it keeps every edit, and makes them all again in order for each read.

use std::collections::BTreeMap;

use causeproof::crdt::UpdateError;
use causeproof::types::{CounterOp, NodeId, NodeRef, TreeOp};

/// A time and an author.
type Stamp = (u64, usize);

/// The depth, id and value of each node, parents first.
pub(crate) type Outline = Vec<(usize, NodeId, i128)>;

#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// Puts a node, which may be new, right after the place with a stamp.
    Put {
        stamp: Stamp,
        node: NodeId,
        parent: NodeId,
        after: Option<Stamp>,
    },
    Delete {
        stamp: Stamp,
        node: NodeId,
    },
    Add(NodeId, i64),
}

#[derive(Clone, Default)]
pub(crate) struct NaiveTree {
    edits: BTreeMap<Stamp, Event>,
    values: BTreeMap<NodeId, i128>,
}

/// What the edits give.
#[derive(Default)]
pub(crate) struct Layout {
    places: BTreeMap<NodeId, Vec<(Stamp, NodeId)>>,
    /// The parent and the place of each node, or `None` for one that is deleted.
    spots: BTreeMap<NodeId, Option<(NodeId, Stamp)>>,
    pub(crate) cycles_avoided: usize,
}

/// The id that the manual gives the node of an operation.
pub(crate) fn node_id(author: usize, number: u64, index: usize) -> NodeId {
    serde_json::from_value(format!("{author}.{number}.{index}").into()).unwrap()
}

impl Layout {
    fn path(&self, node: NodeId) -> Vec<NodeId> {
        std::iter::successors(Some(node), |node| self.spots.get(node)?.map(|(parent, _)| parent)).collect()
    }

    fn standing(&self, parent: NodeId) -> Vec<(Stamp, NodeId)> {
        let places = self.places.get(&parent).into_iter().flatten().copied();
        places.filter(|(stamp, node)| self.spots[node] == Some((parent, *stamp))).collect()
    }
}

impl NaiveTree {
    pub(crate) fn apply(&mut self, event: Event) {
        match event {
            Event::Put { stamp, .. } | Event::Delete { stamp, .. } => drop(self.edits.insert(stamp, event)),
            Event::Add(node, amount) => *self.values.entry(node).or_default() += i128::from(amount),
        }
    }

    pub(crate) fn layout(&self) -> Layout {
        let mut layout = Layout::default();
        for event in self.edits.values() {
            match *event {
                Event::Put { stamp, node, parent, after } => {
                    let places = layout.places.entry(parent).or_default();
                    let at = after.map_or(0, |after| 1 + places.iter().position(|place| place.0 == after).unwrap());
                    places.insert(at, (stamp, node));
                    if layout.path(parent).contains(&node) {
                        layout.cycles_avoided += 1;
                    } else if layout.spots.get(&node) != Some(&None) {
                        layout.spots.insert(node, Some((parent, stamp)));
                    }
                }
                Event::Delete { node, .. } => drop(layout.spots.insert(node, None)),
                Event::Add(..) => unreachable!("an addition has no stamp"),
            }
        }
        layout
    }

    pub(crate) fn child_count(&self, parent: NodeId) -> usize {
        self.layout().standing(parent).len()
    }

    pub(crate) fn read(&self) -> Outline {
        let layout = self.layout();
        let mut outline = Outline::new();
        let mut waiting = vec![(0, NodeId::ROOT)];
        while let Some((level, node)) = waiting.pop() {
            if level > 0 {
                outline.push((level - 1, node, self.values.get(&node).copied().unwrap_or(0)));
            }
            waiting.extend(layout.standing(node).into_iter().rev().map(|(_, child)| (level + 1, child)));
        }
        outline
    }

    /// The event of operation `index` of an author's message `number`.
    pub(crate) fn prepare(
        &self,
        op: TreeOp<CounterOp>,
        (author, number, index): (usize, u64, usize),
    ) -> Result<Event, UpdateError> {
        let layout = self.layout();
        let stamp = (self.edits.keys().last().map_or(0, |(time, _)| *time) + 1, author);
        let find = |node: NodeRef, may_be_root: bool| {
            let node = match node {
                NodeRef::Id(id) => id,
                NodeRef::New(index) => node_id(author, number, index),
            };
            let is_present = layout.path(node).contains(&NodeId::ROOT) && (may_be_root || node != NodeId::ROOT);
            if is_present { Ok(node) } else { Err(UpdateError::NoSuchNode) }
        };
        let (node, parent, position) = match op {
            TreeOp::Insert { parent, position } => (node_id(author, number, index), find(parent, true)?, position),
            TreeOp::Move { node, parent, position } => (find(node, false)?, find(parent, true)?, position),
            TreeOp::Update(node, CounterOp::Add(amount)) => return Ok(Event::Add(find(node, false)?, amount)),
            TreeOp::Delete(node) => return Ok(Event::Delete { stamp, node: find(node, false)? }),
        };
        if layout.path(parent).contains(&node) {
            return Err(UpdateError::Cycle);
        }
        let others = Vec::from_iter(layout.standing(parent).into_iter().filter(|(_, other)| *other != node));
        if position > others.len() {
            return Err(UpdateError::OutOfBounds { position, len: others.len() });
        }
        Ok(Event::Put { stamp, node, parent, after: position.checked_sub(1).map(|before| others[before].0) })
    }
}
