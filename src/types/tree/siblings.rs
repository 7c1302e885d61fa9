//! The places below one parent, in order.
//!
//! The order is that of the Replicated Growable Array: a new place goes after its anchor, and past every place there that
//! has a greater stamp. A list's own array cannot serve, since a place that is hidden may be shown again when a move is
//! undone.
//!
//! The places are the slots of an AVL tree, so that each operation costs O(log n). Only compaction drops a place, and it
//! builds the tree anew.

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::iter::successors;

use serde::de::Error;
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::NodeId;
use crate::clock::Lamport;
use crate::types::Growable;
use crate::types::storage::Table;

const BEFORE: usize = 0;
const AFTER: usize = 1;

const fn opposite(side: usize) -> usize {
    1 - side
}

/// A position that a node has, has had, or would have had but for a cycle.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Place {
    pub(super) stamp: Lamport,
    pub(super) node: NodeId,
    /// Whether the node stands here.
    pub(super) is_shown: bool,
}

#[derive(Clone)]
pub(super) struct Siblings {
    /// Every index in this struct and in its slots is one of these.
    slots: Vec<Slot>,
    root: Option<usize>,
    by_stamp: Table<Lamport, usize, Growable>,
}

#[derive(Clone)]
struct Slot {
    place: Place,
    above: Option<usize>,
    /// The subtrees `BEFORE` and `AFTER` the place.
    sides: [Option<usize>; 2],
    /// The height of this slot's subtree, the number of its shown places, and its least stamp.
    height: u8,
    shown: usize,
    least: Lamport,
}

impl Siblings {
    pub(super) fn new() -> Self {
        Self { slots: Vec::new(), root: None, by_stamp: Table::new() }
    }

    /// The places in this order, or `None` if two have one stamp.
    pub(super) fn of(places: impl IntoIterator<Item = Place>) -> Option<Self> {
        let mut siblings = Self::new();
        for place in places {
            if siblings.get(place.stamp).is_some() {
                return None;
            }
            siblings.insert_before(None, place);
        }
        Some(siblings)
    }

    /// The number of shown places.
    pub(super) fn len(&self) -> usize {
        self.shown(self.root)
    }

    pub(super) fn get(&self, stamp: Lamport) -> Option<Place> {
        self.by_stamp.get(&stamp).map(|at| self.slot(*at).place)
    }

    /// The shown place at a position.
    pub(super) fn at(&self, mut position: usize) -> Option<Place> {
        let mut slot = self.slot(self.root?);
        loop {
            let before = self.shown(slot.sides[BEFORE]);
            if position < before {
                slot = self.slot(slot.sides[BEFORE]?);
            } else if position == before && slot.place.is_shown {
                return Some(slot.place);
            } else {
                position -= before + usize::from(slot.place.is_shown);
                slot = self.slot(slot.sides[AFTER]?);
            }
        }
    }

    /// The number of shown places before a place.
    pub(super) fn position(&self, stamp: Lamport) -> Option<usize> {
        let at = *self.by_stamp.get(&stamp)?;
        let passed = self.ancestors_on(BEFORE, at).map(|above| self.slot(above));
        let earlier = passed.map(|slot| self.shown(slot.sides[BEFORE]) + usize::from(slot.place.is_shown));
        Some(self.shown(self.slot(at).sides[BEFORE]) + earlier.sum::<usize>())
    }

    /// All places, shown or not, in order.
    pub(super) fn iter(&self) -> impl Iterator<Item = Place> {
        let first = self.root.map(|root| self.end(BEFORE, root));
        successors(first, |at| self.neighbour(AFTER, *at)).map(|at| self.slot(at).place)
    }

    /// The places before a place, shown or not, nearest first.
    pub(super) fn before(&self, stamp: Lamport) -> impl Iterator<Item = Place> {
        let start = self.by_stamp.get(&stamp).copied();
        successors(start, |at| self.neighbour(BEFORE, *at)).skip(1).map(|at| self.slot(at).place)
    }

    /// Adds a hidden place, unless one has its stamp. The anchor is a place's stamp, or [`Lamport::ZERO`] for the start.
    pub(super) fn insert(&mut self, anchor: Lamport, stamp: Lamport, node: NodeId) {
        if self.get(stamp).is_some() {
            return;
        }
        let next = match self.by_stamp.get(&anchor) {
            None => self.first_less(self.root, stamp),
            Some(&at) => self.first_less(self.slot(at).sides[AFTER], stamp).or_else(|| {
                self.ancestors_on(AFTER, at).find_map(|above| {
                    let slot = self.slot(above);
                    if slot.place.stamp < stamp { Some(above) } else { self.first_less(slot.sides[AFTER], stamp) }
                })
            }),
        };
        self.insert_before(next, Place { stamp, node, is_shown: false });
    }

    pub(super) fn show(&mut self, stamp: Lamport, is_shown: bool) {
        if let Some(&at) = self.by_stamp.get(&stamp) {
            self.slots[at].place.is_shown = is_shown;
            self.repair_from(at);
        }
    }

    /// Every read of a slot comes here, so that a test can count them.
    fn slot(&self, at: usize) -> &Slot {
        #[cfg(test)]
        super::tests::count_step();
        &self.slots[at]
    }

    fn shown(&self, subtree: Option<usize>) -> usize {
        subtree.map_or(0, |at| self.slot(at).shown)
    }

    fn height(&self, subtree: Option<usize>) -> u8 {
        subtree.map_or(0, |at| self.slot(at).height)
    }

    /// The first or the last slot of a subtree.
    fn end(&self, side: usize, mut at: usize) -> usize {
        while let Some(next) = self.slot(at).sides[side] {
            at = next;
        }
        at
    }

    /// The slot just before a slot, or just after it.
    fn neighbour(&self, side: usize, at: usize) -> Option<usize> {
        match self.slot(at).sides[side] {
            Some(subtree) => Some(self.end(opposite(side), subtree)),
            None => self.ancestors_on(side, at).next(),
        }
    }

    /// The slots above a slot that come before it, or those that come after it, nearest first.
    fn ancestors_on(&self, side: usize, at: usize) -> impl Iterator<Item = usize> {
        let path = successors(Some(at), |at| self.slot(*at).above);
        path.filter_map(move |at| self.slot(at).above.filter(|above| self.slot(*above).sides[side] != Some(at)))
    }

    /// The first slot of a subtree whose stamp is less than `stamp`.
    fn first_less(&self, subtree: Option<usize>, stamp: Lamport) -> Option<usize> {
        let has_less = |at: &usize| self.slot(*at).least < stamp;
        let mut at = subtree.filter(has_less)?;
        loop {
            let slot = self.slot(at);
            at = match slot.sides[BEFORE].filter(has_less) {
                Some(before) => before,
                None if slot.place.stamp < stamp => return Some(at),
                None => slot.sides[AFTER]?,
            };
        }
    }

    /// Puts a place just before a slot, or with `None` at the end.
    fn insert_before(&mut self, next: Option<usize>, place: Place) {
        let at = self.slots.len();
        // Most parents have few children, for which a vector's first four slots would be mostly waste.
        if at == 0 {
            self.slots.reserve_exact(1);
        }
        self.slots.push(Slot { place, above: None, sides: [None; 2], height: 0, shown: 0, least: place.stamp });
        self.by_stamp.set(&place.stamp, at);
        let earlier = next.map_or(self.root, |next| self.slot(next).sides[BEFORE]);
        match earlier {
            Some(earlier) => self.link(Some(self.end(AFTER, earlier)), AFTER, Some(at)),
            None => self.link(next, BEFORE, Some(at)),
        }
        self.repair_from(at);
    }

    /// Makes a subtree one side of a slot, or with `None` the whole tree.
    fn link(&mut self, above: Option<usize>, side: usize, subtree: Option<usize>) {
        match above {
            Some(above) => self.slots[above].sides[side] = subtree,
            None => self.root = subtree,
        }
        if let Some(at) = subtree {
            self.slots[at].above = above;
        }
    }

    /// Restores the totals and the balance of a slot and of each one above it.
    fn repair_from(&mut self, start: usize) {
        let mut next = Some(start);
        while let Some(at) = next {
            next = self.slot(at).above;
            self.add_up(at);
            let sides = self.slot(at).sides;
            for (high, low) in [(BEFORE, AFTER), (AFTER, BEFORE)] {
                if let Some(child) = sides[high]
                    && self.height(sides[high]) > self.height(sides[low]) + 1
                {
                    let inner = self.slot(child).sides;
                    if self.height(inner[low]) > self.height(inner[high]) {
                        self.rotate(child, low);
                    }
                    self.rotate(at, high);
                    break;
                }
            }
        }
    }

    /// Raises the slot on one side of a slot into its position.
    fn rotate(&mut self, at: usize, side: usize) {
        let Slot { above, sides, .. } = *self.slot(at);
        let Some(raised) = sides[side] else { return };
        let is_after = above.is_some_and(|above| self.slot(above).sides[AFTER] == Some(at));
        self.link(above, if is_after { AFTER } else { BEFORE }, Some(raised));
        self.link(Some(at), side, self.slot(raised).sides[opposite(side)]);
        self.link(Some(raised), opposite(side), Some(at));
        self.add_up(at);
        self.add_up(raised);
    }

    fn add_up(&mut self, at: usize) {
        let Slot { place, sides: [before, after], .. } = *self.slot(at);
        let least = [before, after].into_iter().flatten().map(|side| self.slot(side).least);
        self.slots[at].least = least.fold(place.stamp, Lamport::min);
        self.slots[at].height = 1 + self.height(before).max(self.height(after));
        self.slots[at].shown = self.shown(before) + usize::from(place.is_shown) + self.shown(after);
    }
}

impl PartialEq for Siblings {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Siblings {}

impl Hash for Siblings {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.slots.len().hash(hasher);
        for place in self.iter() {
            place.hash(hasher);
        }
    }
}

impl Serialize for Siblings {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let mut places = serializer.serialize_seq(Some(self.slots.len()))?;
        for place in self.iter() {
            places.serialize_element(&place)?;
        }
        places.end()
    }
}

impl<'de> Deserialize<'de> for Siblings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(Vec::deserialize(deserializer)?).ok_or_else(|| Error::custom("two places of a tree have one stamp"))
    }
}
