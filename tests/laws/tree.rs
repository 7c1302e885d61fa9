//! The tree beside its model. Its operations name ids, which `world` cannot draw, so it has histories of its own.

use std::collections::BTreeMap;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::{Observe, Plain, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Refusal, Replica};
use causeproof::types::changes::{Detail, Detailed, Replaced, TreeChange};
use causeproof::types::*;
use causeproof::wire::digest_of;
use fastrand::Rng;

use crate::naive_tree::{Event, NaiveTree, Outline};
use crate::subjects::Trio;

const DOCUMENT: DocumentId = DocumentId::DEFAULT;
const ROOT: NodeId = NodeId::ROOT;

type Counts = Tree<Counter>;

struct Member {
    model: NaiveTree,
    /// It never compacts or restarts.
    plain: Replica<Counts, Trio>,
    tidy: Replica<Watched<Detailed<Counts>>, Trio>,
    /// Kept up to date by the changes of `tidy`.
    mirror: Mirror,
}

/// A plain copy of a tree's read.
#[derive(Clone, Default)]
struct Mirror {
    children: BTreeMap<NodeId, Vec<NodeId>>,
    values: BTreeMap<NodeId, i128>,
}

impl Mirror {
    fn detach(&mut self, node: NodeId) {
        assert!(self.values.contains_key(&node), "{node} is not in the tree");
        for children in self.children.values_mut() {
            children.retain(|child| *child != node);
        }
    }

    fn apply(&mut self, change: TreeChange<Replaced<i128>>) {
        match change {
            TreeChange::Inserted { node, parent, position } => {
                assert_eq!(self.values.insert(node, 0), None, "{node} is in the tree already");
                self.children.entry(parent).or_default().insert(position, node);
            }
            TreeChange::Moved { node, parent, position } => {
                self.detach(node);
                self.children.entry(parent).or_default().insert(position, node);
            }
            TreeChange::Updated(node, Replaced { before, after }) => {
                assert_eq!(self.values.insert(node, after), Some(before));
            }
            TreeChange::Deleted(node) => {
                self.detach(node);
                for gone in self.below(node, 0).into_iter().map(|(_, below, _)| below).chain([node]) {
                    self.values.remove(&gone);
                    self.children.remove(&gone);
                }
            }
        }
        assert_eq!(self.below(ROOT, 0).len(), self.values.len(), "{change:?} cuts nodes off from the root");
    }

    /// Also checks that each deletion says what it deleted.
    fn follow(&mut self, detail: Detail<TreeChange<Replaced<i128>>>) {
        match detail {
            Detail::Changed(TreeChange::Deleted(node)) => panic!("the deletion of {node} has no contents"),
            Detail::Changed(change) => self.apply(change),
            Detail::Deleted { change, contents } => {
                let before = self.below(ROOT, 0);
                self.apply(change);
                let mut restored = self.clone();
                for content in contents {
                    restored.apply(content);
                }
                assert_eq!(restored.below(ROOT, 0), before);
            }
            _ => {}
        }
    }

    fn below(&self, parent: NodeId, depth: usize) -> Outline {
        let subtree =
            |child: &NodeId| [vec![(depth, *child, self.values[child])], self.below(*child, depth + 1)].concat();
        self.children.get(&parent).into_iter().flatten().flat_map(subtree).collect()
    }
}

fn replica<T: Crdt>(member: usize) -> Replica<T, Trio> {
    Replica::new(DOCUMENT, Identity::first_start_of(ReplicaId::new(member as u64)).unwrap())
}

/// Also checks that all of the tree's readers agree.
fn outline(tree: &Counts) -> Outline {
    for parent in tree.iter().map(|(_, node, _)| node).chain([ROOT]) {
        for (position, child) in tree.children(parent).enumerate() {
            assert_eq!((tree.parent(child), tree.position(child)), (Some(parent), Some(position)));
            assert_eq!(tree.child_at(parent, position), Some(child));
        }
        let children = tree.descendants(parent).filter(|(depth, ..)| *depth == 0);
        assert!(children.map(|(_, child, _)| child).eq(tree.children(parent)));
    }
    tree.eval().collect()
}

/// Mostly an operation that can be made. `known` holds ids that may have been deleted.
fn draw(rng: &mut Rng, model: &NaiveTree, known: &[NodeId], index: usize, deletes: bool) -> TreeOp<CounterOp> {
    let read = model.read();
    let mut any = || match rng.usize(..24) {
        0 => NodeRef::New(rng.usize(..=index)),
        1 => rng.choice(known).map_or(ROOT, |node| *node).into(),
        _ => rng.choice(&read).map_or(ROOT, |(_, node, _)| *node).into(),
    };
    let (node, parent) = (any(), any());
    let parent = if rng.u8(..4) == 0 { ROOT.into() } else { parent };
    let position = match parent {
        NodeRef::Id(parent) if rng.u8(..20) > 0 => rng.usize(..=model.child_count(parent)),
        _ => rng.usize(..2),
    };
    match rng.u8(..10) {
        _ if rng.usize(..6) >= read.len() => TreeOp::insert(parent, position),
        0 if deletes => TreeOp::delete(node),
        2 => TreeOp::update(node, CounterOp::Add(rng.i64(1..9))),
        _ => TreeOp::move_to(node, parent, position),
    }
}

struct History {
    members: [Member; 3],
    sent: Vec<(Vec<u8>, Vec<Event>)>,
    known: Vec<NodeId>,
    refusals: usize,
}

impl History {
    fn write(&mut self, author: usize, count: usize, deletes: bool, rng: &mut Rng) {
        let member = &mut self.members[author];
        let number = member.plain.clock().get(member.plain.id()) + 1;
        let mut model = member.model.clone();
        let mut ops = Vec::new();
        let events = Result::<Vec<_>, _>::from_iter((0..count).map(|index| {
            ops.push(draw(rng, &model, &self.known, index, deletes));
            model.prepare(ops[index], (author, number, index)).inspect(|event| model.apply(*event))
        }));
        let frame = member.plain.update_all(ops.clone()).map(|message| message.to_bytes().unwrap());
        assert_eq!(frame.as_ref().err(), events.as_ref().err(), "{ops:?}");
        let tidy_frame = member.tidy.update_all(ops).map(|message| message.to_bytes().unwrap());
        assert_eq!(frame, tidy_frame, "compacting and restarting change no later message");
        match (frame, events) {
            (Ok(frame), Ok(events)) => {
                self.known.extend(model.read().into_iter().map(|(_, node, _)| node));
                member.model = model;
                self.sent.push((frame, events));
            }
            _ => self.refusals += 1,
        }
        self.check(author);
    }

    /// Offers every message of the authors that `hears` allows.
    fn deliver(&mut self, to: usize, hears: impl Fn(ReplicaId) -> bool) {
        for at in 0..self.sent.len() {
            let (member, (frame, events)) = (&mut self.members[to], &self.sent[at]);
            let message = Message::decode(frame, DOCUMENT).unwrap();
            if !hears(message.author()) {
                continue;
            }
            match member.plain.admit(&message) {
                Ok(token) => token.apply(),
                Err(Refusal::Duplicate(_) | Refusal::Early { .. }) => continue,
                Err(refusal) => panic!("an honest message is refused: {refusal}"),
            };
            member.tidy.admit(&Message::decode(frame, DOCUMENT).unwrap()).unwrap().apply();
            for event in events {
                member.model.apply(*event);
            }
            self.check(to);
        }
    }

    fn check(&mut self, at: usize) {
        let Member { model, plain, tidy, mirror } = &mut self.members[at];
        for changed in tidy.take_changes() {
            mirror.follow(changed.change);
        }
        tidy.compact();
        let expected = model.read();
        assert_eq!(Outline::from_iter(plain.read()), expected);
        assert_eq!(Outline::from_iter(tidy.read()), expected);
        assert_eq!(mirror.below(ROOT, 0), expected);
    }

    fn restart_and_compare(&mut self, at: usize) {
        let tidy = &mut self.members[at].tidy;
        let twin: Replica<Watched<Detailed<Counts>>, Trio> =
            Replica::resume(&tidy.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
        assert!(***twin.state() == ***tidy.state(), "bytes hold the whole state");
        *tidy = twin;

        let (ours, theirs) = (&self.members[at], self.members[(at + 1) % 3].plain.state());
        assert!(ours.plain.state().equivalent(ours.tidy.state()));
        assert_eq!(digest_of(ours.plain.state()), digest_of(ours.tidy.state()));
        let mut mirror = ours.mirror.clone();
        Counts::diff(ours.tidy.state(), theirs, &mut |_, change| mirror.apply(change));
        assert_eq!(mirror.below(ROOT, 0), outline(theirs), "a difference leads from one read to the other");
    }
}

#[test]
fn a_tree_agrees_with_its_model_whenever_it_compacts_and_restarts() {
    let seeds = std::env::var("TREE_SEEDS").map_or(24, |seeds| seeds.parse().unwrap());
    let (mut refusals, mut cycles_avoided) = (0, 0);
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let deletes = seed % 4 > 0;
        let member = |at| Member {
            model: NaiveTree::default(),
            plain: replica(at),
            tidy: replica(at),
            mirror: Mirror::default(),
        };
        let mut history = History { members: [0, 1, 2].map(member), sent: Vec::new(), known: Vec::new(), refusals: 0 };
        for _ in 0..100 {
            let (at, author) = (rng.usize(..3), rng.u64(..4));
            match rng.u8(..12) {
                0..8 => history.write(at, [0, 1, 1, 1, 1, 2, 4][rng.usize(..7)], deletes, rng),
                8..11 => history.deliver(at, |id| author == 3 || id.get() == author),
                _ => history.restart_and_compare(at),
            }
        }
        for at in [0, 1, 2, 0, 1, 2] {
            history.deliver(at, |_| true);
            history.write(at, 0, deletes, rng);
        }
        let [ada, ben, cy] = &history.members;
        assert!(ada.plain.state() == ben.plain.state() && ***ada.tidy.state() == ***cy.tidy.state());
        let read = outline(cy.tidy.state());
        assert!(deletes || history.known.iter().all(|node| cy.tidy.state().contains(*node)), "no node is lost");

        let stored = serde_json::to_value(cy.tidy.state()).unwrap();
        let places = stored.to_string().matches("stamp").count();
        let (log, nodes) = (stored[2].as_array().unwrap(), stored[4].as_array().unwrap());
        assert_eq!((log.len(), nodes.len(), places), (0, read.len(), read.len()), "compaction leaves only the read");
        refusals += history.refusals;
        cycles_avoided += ada.model.layout().cycles_avoided;
    }
    assert!(refusals > 100 && cycles_avoided > 10, "{refusals} refusals, and {cycles_avoided} cycles avoided");
}

/// Ada and Ben with a parent and its child, and a third node at the top.
fn family() -> ([Replica<Counts, Trio>; 2], [NodeId; 3]) {
    let [mut ada, mut ben] = [0, 1].map(replica::<Counts>);
    let ops = [TreeOp::insert(ROOT, 0), TreeOp::insert(NodeRef::New(0), 0), TreeOp::insert(ROOT, 1)];
    ben.admit(&ada.update_all(ops).unwrap()).unwrap().apply();
    let nodes = Vec::from_iter(ada.read().map(|(_, node, _)| node));
    ([ada, ben], nodes.try_into().unwrap())
}

#[test]
fn a_deletion_takes_its_node_and_what_is_moved_below_it_but_not_what_is_moved_out() {
    let (_, [parent, child, other]) = family();
    let cases = [
        (TreeOp::move_to(parent, other, 0), vec![other]),
        (TreeOp::move_to(other, child, 0), vec![]),
        (TreeOp::move_to(child, other, 0), vec![other, child]),
    ];
    for (concurrent, expected) in cases {
        for deleter in [0, 1] {
            let (mut pair, _) = family();
            let deletion = pair[deleter].update(TreeOp::delete(parent)).unwrap();
            let moved = pair[1 - deleter].update(concurrent).unwrap();
            pair[deleter].admit(&moved).unwrap().apply();
            pair[1 - deleter].admit(&deletion).unwrap().apply();
            assert!(pair.iter().all(|one| one.read().map(|(_, node, _)| node).eq(expected.clone())), "{concurrent:?}");
        }
    }
}

#[test]
fn an_id_names_nothing_once_its_key_is_removed_and_filled_again() {
    let mut ada = replica::<RemoveWinsMap<u8, Counts>>(0);
    let fill = || MapOp::Update(7, TreeOp::insert(ROOT, 0));
    let _first = ada.update(fill()).unwrap();
    let old = ada.state().get(&7).unwrap().child_at(ROOT, 0).unwrap();
    let _second = ada.update_all([MapOp::Remove(7), fill()]).unwrap();
    let tree = ada.state().get(&7).unwrap();
    assert_eq!((tree.child_count(ROOT), tree.contains(old)), (1, false));
    assert_eq!(ada.update(MapOp::Update(7, TreeOp::delete(old))).err(), Some(UpdateError::NoSuchNode));
}

#[test]
fn a_very_deep_tree_needs_little_stack() {
    const DEPTH: usize = 2_000;
    let work = || {
        let mut ada = replica::<Counts>(0);
        let chain = (1..DEPTH).map(|above| TreeOp::insert(NodeRef::New(above - 1), 0));
        let _chain = ada.update_all(Vec::from_iter([TreeOp::insert(ROOT, 0)].into_iter().chain(chain))).unwrap();
        let mut ada = Replica::<Counts, Trio>::resume(&ada.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
        let (top, (depth, leaf, _)) = (ada.state().child_at(ROOT, 0).unwrap(), ada.read().last().unwrap());
        assert_eq!(ada.update(TreeOp::move_to(top, leaf, 0)).err(), Some(UpdateError::Cycle));
        let rows = serde_json::to_value(ada.state().plain()).unwrap();
        assert_eq!((depth, &rows[depth]), (DEPTH - 1, &serde_json::json!({ "depth": depth, "value": 0 })));
        let _deleted = ada.update(TreeOp::delete(top)).unwrap();
        assert!(ada.state().is_empty() && !ada.state().contains(leaf));
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}
