//! The ids that items and elements get when their insertions are made again.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use super::visit::LeafVisitor;
use super::{Crdt, PartVisitor};
use crate::clock::{Lamport, MessageId, ReplicaId};

/// The new id of everything that has been inserted again, by the part that holds it.
pub(crate) struct NewIds {
    old_author: ReplicaId,
    /// For the path of each part: its runs, by their first old id. All old ids have one author.
    parts: BTreeMap<String, BTreeMap<Lamport, Run>>,
    /// The runs of the update that is being made.
    unconfirmed: Vec<(String, Lamport)>,
    /// The old member's ids that stay as they are, in any part: their insertions counted, or were refused now.
    unchanged: Vec<Run>,
    /// The new operation and its generation, for each old one whose place is an id, as in a tree.
    operations: BTreeMap<Operation, (Operation, u8)>,
    /// Other retired members, of which the old member has seen messages that do not count.
    uncounted_authors: Vec<ReplicaId>,
    /// Whether the old member's later updates may name something whose new id is not recorded.
    has_lost_track: bool,
}

/// A message, and the index of an operation in it.
pub(crate) type Operation = (MessageId, usize);

/// What an id names.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IdKind {
    /// An item of a list of data types, or a node of a tree.
    Item,
    /// An element of a list or a text. Only a cursor holds such an id.
    Element,
}

/// Consecutive ids.
struct Run {
    kind: IdKind,
    new: Lamport,
    len: u64,
}

impl NewIds {
    /// `state` is the successor's, before any update is made again. It is not changed.
    pub(crate) fn new<T: Crdt>(old_author: ReplicaId, uncounted_authors: Vec<ReplicaId>, state: &mut T) -> Self {
        let (parts, unconfirmed, unchanged, operations) = Default::default();
        let mut ids =
            Self { old_author, parts, unconfirmed, unchanged, operations, uncounted_authors, has_lost_track: false };
        ids.part(state);
        ids
    }

    /// Keeps the ids that were recorded for an update which has now been made.
    pub(crate) fn confirm(&mut self) {
        self.unconfirmed.clear();
    }

    /// Forgets the ids that were recorded for the old update `refused`. The next update will take them.
    pub(crate) fn take_back(&mut self, refused: MessageId) {
        // Updates come in order, so its operations are the last.
        self.operations.split_off(&(refused, 0));
        for (path, old) in self.unconfirmed.drain(..) {
            if let Some(run) = self.parts.get_mut(&path).and_then(|runs| runs.remove(&old)) {
                self.unchanged.push(Run { new: old, ..run });
            }
        }
    }

    /// The new id for an id in a key or a value, which does not say which part it is of. Returns `None` if two parts
    /// have the old id, and now have different ids for it.
    pub(crate) fn in_any_part(&self, kind: IdKind, old: Lamport) -> Option<Lamport> {
        let found = self.parts.values().filter_map(|runs| self.find(runs, old));
        let mut new_ids = found.filter(|(other, _)| *other == kind).map(|(_, new)| new);
        let Some(new) = new_ids.next() else { return Some(old) };
        let holds_old = |run: &Run| run.kind == kind && run.new <= old && old.time() - run.new.time() < run.len;
        (new_ids.all(|other| other == new) && !self.unchanged.iter().any(holds_old)).then_some(new)
    }

    pub(crate) fn new_operation(&self, old: Operation) -> Option<(Operation, u8)> {
        self.operations.get(&old).copied()
    }

    pub(super) fn record_operation(&mut self, old: Operation, new: Operation, generation: u8) {
        self.operations.insert(old, (new, generation));
    }

    pub(crate) fn lose_track(&mut self) {
        self.has_lost_track = true;
    }

    pub(crate) fn has_lost_track(&self) -> bool {
        self.has_lost_track
    }

    /// Whether what `author` has inserted may be missing only because it did not count. That member's successor would
    /// then insert it again, under an id that is not known here.
    pub(super) fn may_return(&self, author: ReplicaId) -> bool {
        self.uncounted_authors.contains(&author)
    }

    fn note_unchanged(&mut self, kind: IdKind, runs: impl Iterator<Item = (Lamport, u64)>) {
        let own = runs.filter(|(first, _)| first.replica() == self.old_author);
        self.unchanged.extend(own.map(|(first, len)| Run { kind, new: first, len }));
    }

    pub(super) fn old_author(&self) -> ReplicaId {
        self.old_author
    }

    pub(super) fn in_part(&self, path: &str, old: Lamport) -> Lamport {
        self.parts.get(path).and_then(|runs| self.find(runs, old)).map_or(old, |(_, new)| new)
    }

    pub(super) fn record(&mut self, path: &str, kind: IdKind, old: Lamport, new: Lamport, len: u64) {
        let runs = self.parts.entry(path.into()).or_default();
        // In format 1, a list under a key that is filled again has the ids of the list before it.
        let end = Lamport::new(old.time().saturating_add(len), old.replica());
        while let Some((&stale, _)) = runs.range(old..end).next() {
            runs.remove(&stale);
        }
        runs.insert(old, Run { kind, new, len });
        self.unconfirmed.push((path.into(), old));
    }

    fn find(&self, runs: &BTreeMap<Lamport, Run>, old: Lamport) -> Option<(IdKind, Lamport)> {
        if old.replica() != self.old_author {
            return None;
        }
        let (first, run) = runs.range(..=old).next_back()?;
        let offset = old.time() - first.time();
        (offset < run.len).then(|| (run.kind, Lamport::new(run.new.time().saturating_add(offset), run.new.replica())))
    }
}

impl PartVisitor for NewIds {}

impl LeafVisitor for NewIds {
    fn held_items(&mut self, ids: impl Iterator<Item = Lamport>) {
        self.note_unchanged(IdKind::Item, ids.map(|id| (id, 1)));
    }

    fn held_elements(&mut self, runs: impl Iterator<Item = (Lamport, u64)>) {
        self.note_unchanged(IdKind::Element, runs);
    }
}
