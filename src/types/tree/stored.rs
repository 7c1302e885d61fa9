//! A tree in a snapshot, and the checks of one that is read.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::moves::Move;
use super::{Node, NodeId, Siblings, Spot, Tree};
use crate::clock::{MessageId, Seen};
use crate::crdt::{Crdt, Invalid, time_limit};

impl<V: Crdt> Tree<V> {
    /// Each parent, with the places below it.
    fn families(&self) -> impl Iterator<Item = (NodeId, &Siblings)> {
        self.nodes.iter().map(|(id, node)| (*id, &node.children)).chain([(NodeId::ROOT, &self.top)])
    }

    /// Gives each node the spot of its shown place. Returns false if a node has two, or a shown place has no node.
    fn find_spots(&mut self) -> bool {
        let mut spots = Vec::new();
        for (parent, siblings) in self.families() {
            let shown = siblings.iter().filter(|place| place.is_shown);
            spots.extend(shown.map(|place| (place.node, Spot { parent, place: place.stamp })));
        }
        self.deleted = self.nodes.keys().saturating_sub(spots.len());
        spots
            .into_iter()
            .all(|(id, spot)| self.nodes.get_mut(&id).is_some_and(|node| node.spot.replace(spot).is_none()))
    }

    pub(super) fn check_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let is_applied = |id: MessageId| id.number() > 0 && applied.contains(id);
        let authors = self.latest.iter().map(|(author, _)| MessageId::new(*author, 1));
        let insertions = self.nodes.iter().map(|(id, _)| id.message());
        if !authors.chain(insertions).chain(self.log.iter().map(|logged| logged.message)).all(is_applied) {
            return Err(Invalid::UnseenMessage);
        }
        // A later edit must not take a stamp that is in use.
        let places = self.families().flat_map(|(_, siblings)| siblings.iter()).map(|place| place.stamp);
        let mut stamps = places.chain(self.log.iter().map(Move::stamp));
        let are_past = stamps.all(|stamp| stamp.time() > 0 && Some(&stamp.time()) <= self.latest.get(&stamp.replica()));
        let turns = [self.floor].into_iter().chain(self.log.iter().map(Move::stamp));
        let are_in_order = self.floor.time() <= self.time && turns.is_sorted_by(|earlier, later| earlier < later);
        if !are_past || !are_in_order || self.time > time_limit(applied) {
            return Err(Invalid::Time);
        }
        if !(self.log.iter().all(|logged| self.has_places_of(logged)) && self.follows_from_log()) {
            return Err(Invalid::Inconsistent);
        }
        self.nodes.iter().try_for_each(|(_, node)| node.value.validate_state(applied))
    }

    fn has_places_of(&self, logged: &Move) -> bool {
        let is_its_place = |spot: Spot| {
            let place = self.below(spot.parent).and_then(|siblings| siblings.get(spot.place));
            place.is_some_and(|place| place.node == logged.node)
        };
        self.nodes.get(&logged.node).is_some() && [logged.from, logged.to()].into_iter().flatten().all(is_its_place)
    }

    /// Whether undoing the log leaves no cycle, and redoing it gives this tree and this log. No move makes a cycle, so
    /// there is then none now, nor after any late move.
    fn follows_from_log(&self) -> bool {
        let mut shape = self.shape();
        shape.undo(&self.log);
        let mut grounded = BTreeSet::from([NodeId::ROOT]);
        for (node, _) in self.nodes.iter() {
            let path: Vec<NodeId> = shape.path(*node).take_while(|above| !grounded.contains(above)).collect();
            if !path.into_iter().all(|above| grounded.insert(above)) {
                return false;
            }
        }
        self.log.iter().all(|logged| shape.make(logged) == logged.from) && shape.relocations().is_empty()
    }
}

impl<V: Crdt + Serialize> Serialize for Tree<V> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        (&self.latest, self.floor, &self.log, &self.top, &self.nodes).serialize(serializer)
    }
}

impl<'de, V: Crdt + Deserialize<'de>> Deserialize<'de> for Tree<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (latest, floor, log, top, nodes) = Deserialize::deserialize(deserializer)?;
        let mut tree = Self { top, nodes, deleted: 0, log, floor, latest, time: 0 };
        tree.time = tree.latest.iter().map(|(_, time)| *time).max().unwrap_or(0);
        let are_distinct = tree.latest.is_unique() && tree.nodes.is_unique() && tree.nodes.get(&NodeId::ROOT).is_none();
        if are_distinct && tree.find_spots() {
            Ok(tree)
        } else {
            Err(Error::custom("a node of a tree is missing, or is there twice"))
        }
    }
}

impl<V: Serialize> Serialize for Node<V> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        (&self.children, &self.value).serialize(serializer)
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Node<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(|(children, value)| Self { spot: None, value, children })
    }
}
