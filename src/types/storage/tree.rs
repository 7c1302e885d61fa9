//! The growable index of a table: a B+ tree whose leaves have little spare room.
//!
//! `BTreeMap` would do the same work in half as much memory again, and cannot keep one key's entries together.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::mem;

use super::Index;

/// A node with more entries or children than this is split.
const WIDTH: usize = 48;

/// A node with fewer is joined to a neighbour.
const MIN_WIDTH: usize = WIDTH / 4;

/// Only the root is ever empty.
#[derive(Clone)]
pub enum Tree<K, V> {
    Leaf(Vec<(K, V)>),
    Branch(Box<Branch<K, V>>),
}

#[derive(Clone)]
pub struct Branch<K, V> {
    /// `bounds[i]` is above every key of `children[i]`, and at most every key of `children[i + 1]`.
    bounds: Vec<K>,
    children: Vec<Tree<K, V>>,
}

impl<K, V> Default for Tree<K, V> {
    fn default() -> Self {
        Self::Leaf(Vec::new())
    }
}

impl<K: Ord + Clone, V: Clone> Index<K, V> for Tree<K, V> {
    type Leaf = Vec<(K, V)>;

    #[inline]
    fn leaf<Q: Ord + ?Sized>(&self, key: &Q) -> &Vec<(K, V)>
    where
        K: Borrow<Q>,
    {
        let mut node = self;
        loop {
            match node {
                Self::Leaf(entries) => return entries,
                Self::Branch(branch) => node = &branch.children[branch.route(key)],
            }
        }
    }

    fn leaf_after(&self, key: Option<&K>) -> Option<&Vec<(K, V)>> {
        match (self, key) {
            (Self::Leaf(entries), _) => key.is_none().then_some(entries),
            (Self::Branch(branch), None) => branch.children.first()?.leaf_after(None),
            (Self::Branch(branch), Some(key)) => {
                let at = branch.route(key);
                branch.children[at].leaf_after(Some(key)).or_else(|| branch.children.get(at + 1)?.leaf_after(None))
            }
        }
    }

    #[inline]
    fn leaf_mut(&mut self, key: &K) -> &mut Vec<(K, V)> {
        let mut node = self;
        loop {
            match node {
                Self::Leaf(entries) => return entries,
                Self::Branch(branch) => {
                    let at = branch.route(key);
                    node = &mut branch.children[at];
                }
            }
        }
    }

    #[inline]
    fn edit(&mut self, key: &K, change: impl FnOnce(&mut Vec<(K, V)>)) {
        let leaf = self.leaf_mut(key);
        let before = leaf.len();
        change(leaf);
        let after = leaf.len();
        if (after > before && after > WIDTH) || (after < before && after < MIN_WIDTH) {
            self.rebalance_path(key);
            self.rebalance_root();
        }
    }

    fn retain(&mut self, mut keep: impl FnMut(&mut (K, V)) -> bool) {
        self.retain_below(&mut keep);
        self.rebalance_root();
    }

    fn from_leaf(leaf: Vec<(K, V)>) -> Self {
        let mut tree = Self::Leaf(leaf);
        tree.rebalance_root();
        tree
    }
}

impl<K: Ord + Clone, V> Tree<K, V> {
    fn width(&self) -> usize {
        match self {
            Self::Leaf(entries) => entries.len(),
            Self::Branch(branch) => branch.children.len(),
        }
    }

    fn rebalance_path(&mut self, key: &K) {
        if let Self::Branch(branch) = self {
            let at = branch.route(key);
            branch.children[at].rebalance_path(key);
            branch.rebalance_child(at);
        }
    }

    fn rebalance_root(&mut self) {
        loop {
            if let Self::Branch(branch) = self
                && branch.children.len() <= 1
            {
                *self = branch.children.pop().unwrap_or_default();
                continue;
            }
            let (bounds, mut children) = self.split();
            if bounds.is_empty() {
                return;
            }
            children.insert(0, mem::take(self));
            *self = Self::Branch(Box::new(Branch { bounds, children }));
        }
    }

    fn retain_below(&mut self, keep: &mut impl FnMut(&mut (K, V)) -> bool) {
        match self {
            Self::Leaf(entries) => entries.retain_mut(keep),
            Self::Branch(branch) => {
                for child in &mut branch.children {
                    child.retain_below(keep);
                }
                // Rebalancing one child moves only those after it.
                for at in (0..branch.children.len()).rev() {
                    branch.rebalance_child(at);
                }
            }
        }
    }

    /// Cuts a node that is too wide, and returns the pieces after the first, each with its lower bound.
    fn split(&mut self) -> (Vec<K>, Vec<Self>) {
        let mut bounds = Vec::new();
        let mut pieces = Vec::new();
        while self.width() > WIDTH {
            let cut = self.width() - (self.width() / 2).min(WIDTH * 3 / 4);
            let (bound, piece) = match self {
                Self::Leaf(entries) => {
                    // The cut moves to an end of its key's entries; a leaf of one key stays whole.
                    let key = &entries[cut].0;
                    let start = entries.partition_point(|(other, _)| other < key);
                    let cut = if start > 0 { start } else { entries.partition_point(|(other, _)| other <= key) };
                    let Some((bound, _)) = entries.get(cut) else { break };
                    (bound.clone(), Self::Leaf(entries.split_off(cut)))
                }
                Self::Branch(branch) => {
                    let piece =
                        Branch { bounds: branch.bounds.split_off(cut), children: branch.children.split_off(cut) };
                    (branch.bounds.remove(cut - 1), Self::Branch(Box::new(piece)))
                }
            };
            bounds.push(bound);
            pieces.push(piece);
        }
        if !pieces.is_empty() {
            self.shrink();
        }
        bounds.reverse();
        pieces.reverse();
        (bounds, pieces)
    }

    fn shrink(&mut self) {
        match self {
            Self::Leaf(entries) => entries.shrink_to_fit(),
            Self::Branch(branch) => {
                branch.bounds.shrink_to_fit();
                branch.children.shrink_to_fit();
            }
        }
    }

    /// Takes over the next node at the same depth.
    fn absorb(&mut self, bound: K, next: Self) {
        match (&mut *self, next) {
            (Self::Leaf(entries), Self::Leaf(more)) => entries.extend(more),
            (Self::Branch(branch), Self::Branch(more)) => {
                if !branch.children.is_empty() && !more.children.is_empty() {
                    branch.bounds.push(bound);
                }
                branch.bounds.extend(more.bounds);
                branch.children.extend(more.children);
            }
            // Siblings are at one depth.
            _ => {}
        }
        self.shrink();
    }
}

/// `partition_point` within a node. Where comparing a `K` is cheap, it compares more of them in fewer steps: the
/// items of one step do not depend on each other, so their cache misses overlap.
#[inline]
pub(super) fn count_leading<K, X>(items: &[X], before: impl Fn(&X) -> bool) -> usize {
    const STRIDE: usize = 6;
    if size_of::<K>() > size_of::<u64>() || mem::needs_drop::<K>() || !(STRIDE..2 * WIDTH).contains(&items.len()) {
        return items.partition_point(before);
    }
    let start = STRIDE * items.as_chunks::<STRIDE>().0.iter().filter(|[.., last]| before(last)).count();
    start + items[start..].iter().take(STRIDE - 1).filter(|item| before(item)).count()
}

impl<K: Ord + Clone, V> Branch<K, V> {
    #[inline]
    fn route<Q: Ord + ?Sized>(&self, key: &Q) -> usize
    where
        K: Borrow<Q>,
    {
        count_leading::<K, _>(&self.bounds, |bound| bound.borrow() <= key)
    }

    /// Drops a child that is empty, joins one that is narrow to a neighbour, and splits one that is wide.
    fn rebalance_child(&mut self, mut at: usize) {
        let width = self.children[at].width();
        if width == 0 {
            self.children.remove(at);
            if !self.bounds.is_empty() {
                self.bounds.remove(at.saturating_sub(1));
            }
            return;
        }
        if width < MIN_WIDTH && self.children.len() > 1 {
            at = at.saturating_sub(1);
            let bound = self.bounds.remove(at);
            let next = self.children.remove(at + 1);
            self.children[at].absorb(bound, next);
        }
        let (bounds, pieces) = self.children[at].split();
        self.bounds.splice(at..at, bounds);
        self.children.splice(at + 1..at + 1, pieces);
    }
}

#[cfg(test)]
mod tests;
