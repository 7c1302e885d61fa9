//! What a tree can forget.
//!
//! Every message still to come has seen the stable ones, and so has greater stamps. A stable start of the log is
//! therefore never undone, and every author to come has made the same moves first. What the rest of the log does not
//! mention looks the same to each of them as it does here: a deleted subtree stays deleted, and a hidden place stays
//! hidden. No message will name either.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::siblings::Place;
use super::{NodeId, Siblings, Tree};
use crate::clock::{Lamport, Seen};
use crate::crdt::Crdt;

impl<V: Crdt> Tree<V> {
    pub(super) fn forget(&mut self, stable: Seen<'_>) {
        let settled = self.log.iter().take_while(|logged| stable.contains(logged.message)).count();
        if let Some(last) = self.log.drain(..settled).next_back() {
            self.floor = last.stamp();
        }
        self.log.shrink_to_fit();
        self.drop_deleted_nodes();

        let spots = self.log.iter().flat_map(|logged| [logged.from, logged.to()]);
        let mentioned: BTreeSet<Lamport> = spots.flatten().map(|spot| spot.place).collect();
        drop_hidden_places(&mut self.top, &mentioned, stable);
        self.nodes.change_each(|node| {
            drop_hidden_places(&mut node.children, &mentioned, stable);
            node.value.compact(stable);
        });
    }

    fn drop_deleted_nodes(&mut self) {
        if self.deleted == 0 {
            return;
        }
        let named =
            self.log.iter().flat_map(|logged| [Some(logged.node), logged.parent, logged.from.map(|at| at.parent)]);
        let mentioned: BTreeSet<NodeId> = named.flatten().collect();
        let deleted: Vec<NodeId> =
            self.nodes.iter().filter(|(_, node)| node.spot.is_none()).map(|(id, _)| *id).collect();
        let mut dropped = BTreeSet::new();
        for top in deleted {
            let subtree: Vec<NodeId> = self.walk(top).map(|(_, node, _)| node).chain([top]).collect();
            if !subtree.iter().any(|node| mentioned.contains(node)) {
                dropped.extend(subtree);
                self.deleted -= 1;
            }
        }
        self.nodes.retain(|node, _| !dropped.contains(node));
    }
}

/// A hidden place also stops a later insertion from passing the places after it. So it stays while the next place may
/// have a greater stamp than an insertion still to come.
fn drop_hidden_places(siblings: &mut Siblings, mentioned: &BTreeSet<Lamport>, stable: Seen<'_>) {
    if siblings.iter().all(|place| place.is_shown) {
        return;
    }
    // A place was made by its node's insertion, or by a move. A move that the log does not mention is stable.
    let is_settled = |place: &Place| !mentioned.contains(&place.stamp) && stable.contains(place.node.message());
    let mut kept = Vec::new();
    for place in Vec::from_iter(siblings.iter()).into_iter().rev() {
        if place.is_shown || !is_settled(&place) || !kept.last().is_none_or(is_settled) {
            kept.push(place);
        }
    }
    if let Some(thinned) = Siblings::of(kept.into_iter().rev()) {
        *siblings = thinned;
    }
}
