//! The growable layout: a B-tree of leaves, searched by position, by id and by key, each in O(log n).

#[cfg(test)]
mod tests;
mod widths;

use alloc::vec;
use alloc::vec::Vec;
use core::mem;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) use widths::Widths;

use super::content::Divisible;
use super::leaf::Spot;
use super::leaf_index::LeafIndex;
use super::run::coalesce;
use super::{Layout, Leaf, Run};
use crate::clock::{Lamport, MessageId, ReplicaId};

/// A leaf with more runs or visible elements than these is split, and so is a branch with more children.
const MAX_RUNS: usize = if IS_TINY { 4 } else { 32 };
const MAX_VISIBLE: usize = if IS_TINY { 4 } else { 1024 };
const MAX_CHILDREN: usize = if IS_TINY { 4 } else { 16 };

/// Tests are also run with `--cfg causeproof_tiny_leaves`, so that short lists meet every edge of the tree.
const IS_TINY: bool = cfg!(causeproof_tiny_leaves);

/// When to rebuild, counted in the marks of the [`LeafIndex`]. A leaf weighs as much as a few marks. Each run and every
/// few visible elements justify some marks, and a short list gets some free.
const MARKS_PER_LEAF: usize = 4;
const MARKS_PER_RUN: usize = 6;
const ELEMENTS_PER_MARK: usize = 16;
const FREE_MARKS: usize = 32;

/// Greater than every key.
const NO_KEY: Lamport = Lamport::new(u64::MAX, ReplicaId::new(u64::MAX));

#[derive(Clone)]
pub struct Tree<C> {
    leaves: Vec<Node<C>>,
    branches: Vec<Branch>,
    root: usize,
    /// The number of visible elements.
    len: usize,
    leaf_index: LeafIndex,
    /// The leaf edited last, and the position of its first visible element. Most edits are near the one before.
    cursor: (usize, usize),
    /// How many more visible elements that leaf has than the branches above it say, modulo the width.
    uncounted: usize,
    found: Found,
}

/// The leaf of the latest search, where one by id starts. An edit is prepared or validated just before it is applied,
/// so this saves the second search. Any leaf would give the same result.
#[derive(Default)]
struct Found(AtomicUsize);

impl Clone for Found {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Clone)]
struct Node<C> {
    leaf: Leaf<Vec<Run>, C>,
    up: Link,
    next: Option<u32>,
}

#[derive(Clone)]
struct Branch {
    children: Vec<Child>,
    has_leaves: bool,
    up: Option<Link>,
}

#[derive(Clone, Copy)]
struct Child {
    node: usize,
    visible: usize,
    /// How many more bytes and UTF-16 units than elements there are below. The cursor's leaf is counted as it was.
    surplus: [usize; 2],
    /// At most every key below.
    least: Lamport,
}

/// A node's branch, and its place among the children.
#[derive(Clone, Copy)]
struct Link {
    branch: u32,
    slot: u32,
}

impl<C: Divisible> Default for Tree<C> {
    fn default() -> Self {
        Self::with_one(Leaf::default())
    }
}

impl<C: Divisible> Layout for Tree<C> {
    type Runs = Vec<Run>;
    type Content = C;

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn leaf(&self, at: usize) -> Option<&Leaf<Vec<Run>, C>> {
        self.leaves.get(at).map(|node| &node.leaf)
    }

    #[inline]
    fn next(&self, at: usize) -> Option<usize> {
        self.leaves.get(at)?.next.map(|next| next as usize)
    }

    #[inline]
    fn at_position(&self, position: usize) -> Option<(usize, usize)> {
        let (near, start) = self.cursor;
        let offset = position.wrapping_sub(start);
        let found = if offset < self.leaves[near].leaf.len { (near, offset) } else { self.descend_to(position)? };
        self.found.0.store(found.0, Relaxed);
        Some(found)
    }

    fn start_of(&self, at: usize) -> usize {
        if at == self.cursor.0 {
            return self.cursor.1;
        }
        // All leaves are equally deep, so the two paths meet in a branch.
        let mut both = self.path(self.cursor.0).zip(self.path(at));
        let follows = both.find(|(a, b)| a.branch == b.branch).is_some_and(|(cursor, own)| cursor.slot < own.slot);
        self.counted_before(at).wrapping_add(if follows { self.uncounted } else { 0 })
    }

    #[inline(always)]
    fn find(&self, id: Lamport) -> Option<(usize, Spot)> {
        let near = self.found.0.load(Relaxed);
        match self.leaves[near].leaf.spot_at_hint(id) {
            Some(spot) => Some((near, spot)),
            None => self.search(near, id),
        }
    }

    fn next_with_less(&self, at: usize, id: Lamport) -> Option<usize> {
        self.leaves[at].next?;
        // Climb to the first later subtree with a lesser key. If there is none, the way down ends at the last leaf.
        let has_less = |child: &&Child| child.least < id;
        let later = |link: Link| {
            let branch = &self.branches[link.branch as usize];
            Some((branch, branch.children[link.slot as usize + 1..].iter().find(has_less)?))
        };
        let root = &self.branches[self.root];
        let (mut branch, mut child) = self.path(at).find_map(later).or_else(|| Some((root, root.children.last()?)))?;
        let is_last = !has_less(&child) || self.path(at).all(|link| later(link).is_none());
        while !branch.has_leaves {
            branch = &self.branches[child.node];
            let lesser = if is_last { None } else { branch.children.iter().find(has_less) };
            child = lesser.or(branch.children.last())?;
        }
        Some(child.node)
    }

    #[inline]
    fn edit(&mut self, at: usize, change: impl FnOnce(&mut Leaf<Vec<Run>, C>) -> Option<Lamport>) {
        if self.cursor.0 != at {
            self.move_cursor(at);
        }
        let leaf = &mut self.leaves[at].leaf;
        let before = leaf.len;
        let new = change(leaf);
        let added = leaf.len.wrapping_sub(before);
        let is_too_long = is_too_long(leaf);
        self.len = self.len.wrapping_add(added);
        self.uncounted = self.uncounted.wrapping_add(added);
        if let Some(id) = new {
            self.each_above(at, |child| child.least = child.least.min(id));
            self.leaf_index.add(id, at);
        }
        if is_too_long {
            self.split_and_mark(at);
        }
    }

    #[inline(always)]
    fn type_on(&mut self, id: Lamport, is_latest: bool, element: &C::Element) -> bool {
        let leaf = &mut self.leaves[self.cursor.0].leaf;
        let is_typed = leaf.len < MAX_VISIBLE && leaf.type_on(id, is_latest, element);
        if is_typed {
            self.len += 1;
            self.uncounted = self.uncounted.wrapping_add(1);
        }
        is_typed
    }

    fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool) {
        let mut next = Some(0);
        let mut dropped = None;
        let mut runs = 0;
        while let Some(at) = next {
            let leaf = &mut self.leaves[at].leaf;
            if dropped.is_some() || leaf.has_stable(&is_stable) {
                leaf.drop_stable(&is_stable, &mut dropped);
                leaf.runs = coalesce(leaf.runs.iter().copied()).collect();
                let least = summary(at, leaf).least;
                self.each_above(at, |child| child.least = child.least.min(least));
            }
            runs += self.leaves[at].leaf.runs.len();
            next = self.next(at);
        }
        // Marks and leaves outlive their runs. Starting afresh once they are the greater part costs O(log n) a run.
        let overhead = self.leaf_index.len() + MARKS_PER_LEAF * self.leaves.len();
        if overhead > MARKS_PER_RUN * runs + self.len / ELEMENTS_PER_MARK + FREE_MARKS {
            self.rebuild();
        }
    }

    fn from_leaf(leaf: Leaf<Vec<Run>, C>) -> Option<Self> {
        let mut tree = Self::with_one(leaf);
        tree.split(0);
        tree.leaf_index = LeafIndex::of(tree.leaves.iter().map(|node| node.leaf.runs.as_slice()))?;
        Some(tree)
    }
}

impl<C: Divisible> Tree<C> {
    fn with_one(leaf: Leaf<Vec<Run>, C>) -> Self {
        Self {
            branches: vec![Branch { children: vec![summary(0, &leaf)], has_leaves: true, up: None }],
            root: 0,
            len: leaf.len,
            leaves: vec![Node { leaf, up: Link { branch: 0, slot: 0 }, next: None }],
            leaf_index: LeafIndex::default(),
            cursor: (0, 0),
            uncounted: 0,
            found: Found::default(),
        }
    }

    /// As `at_position`, for one outside the cursor's leaf.
    fn descend_to(&self, mut position: usize) -> Option<(usize, usize)> {
        if position >= self.len {
            return None;
        }
        if position >= self.cursor.1 {
            position = position.wrapping_sub(self.uncounted);
        }
        let mut branch = &self.branches[self.root];
        loop {
            let child = branch.children.iter().find(|child| {
                let is_here = position < child.visible;
                position -= if is_here { 0 } else { child.visible };
                is_here
            })?;
            if branch.has_leaves {
                return Some((child.node, position));
            }
            branch = &self.branches[child.node];
        }
    }

    #[inline(never)]
    fn search(&self, near: usize, id: Lamport) -> Option<(usize, Spot)> {
        if let Some(spot) = self.leaves[near].leaf.spot_of(id) {
            return Some((near, spot));
        }
        let at = self.leaf_index.leaf(id)?;
        self.found.0.store(at, Relaxed);
        Some((at, self.leaves[at].leaf.spot_of(id)?))
    }

    fn move_cursor(&mut self, at: usize) {
        self.count_cursor();
        self.cursor = (at, self.counted_before(at));
    }

    fn counted_before(&self, at: usize) -> usize {
        let before = |link: Link| &self.branches[link.branch as usize].children[..link.slot as usize];
        self.path(at).flat_map(before).map(|child| child.visible).sum()
    }

    /// How much more surplus the cursor's leaf has than the branches above it say, modulo the width.
    fn uncounted_surplus(&self) -> [usize; 2] {
        let Node { leaf, up, .. } = &self.leaves[self.cursor.0];
        let counted = self.branches[up.branch as usize].children[up.slot as usize].surplus;
        add(leaf.content.surplus(leaf.len), counted.map(usize::wrapping_neg))
    }

    /// Brings the branches above the cursor's leaf up to date.
    fn count_cursor(&mut self) {
        let added = mem::take(&mut self.uncounted);
        let surplus = self.uncounted_surplus();
        self.each_above(self.cursor.0, |child| {
            child.visible = child.visible.wrapping_add(added);
            child.surplus = add(child.surplus, surplus);
        });
    }

    /// The links from a leaf up to the root.
    #[inline]
    fn path(&self, at: usize) -> impl Iterator<Item = Link> {
        core::iter::successors(Some(self.leaves[at].up), |link| self.branches[link.branch as usize].up)
    }

    #[inline]
    fn each_above(&mut self, at: usize, mut change: impl FnMut(&mut Child)) {
        let mut up = Some(self.leaves[at].up);
        while let Some(link) = up {
            let branch = &mut self.branches[link.branch as usize];
            change(&mut branch.children[link.slot as usize]);
            up = branch.up;
        }
    }

    #[cold]
    fn split_and_mark(&mut self, at: usize) {
        self.count_cursor();
        // Each author's end in this leaf. One edit adds few runs, so there are few authors.
        let mut ends = Vec::<(ReplicaId, u64)>::new();
        for run in &self.leaves[at].leaf.runs {
            match ends.iter_mut().find(|(author, _)| *author == run.author) {
                Some((_, end)) => *end = run.end().max(*end),
                None => ends.push((run.author, run.end())),
            }
        }
        let first_new = self.leaves.len();
        self.split(at);
        // The last leaf cut is the first in order, and a long run's marks are cheapest to add in order.
        let mut joined = Vec::<Run>::with_capacity(MAX_RUNS);
        for (new, node) in self.leaves.iter().enumerate().skip(first_new).rev() {
            // The pieces into which edits have cut one run need only its marks.
            joined.clear();
            for run in &node.leaf.runs {
                match joined.iter_mut().rfind(|other| (other.end(), other.author) == (run.time, run.author)) {
                    Some(other) => other.len += run.len,
                    None => joined.push(*run),
                }
            }
            for run in &joined {
                let is_authors_last = ends.contains(&(run.author, run.end()));
                self.leaf_index.moved(run, if is_authors_last { None } else { Some(at) }, new);
            }
        }
    }

    /// Cuts new leaves from the end of one that is too long.
    fn split(&mut self, at: usize) {
        while is_too_long(&self.leaves[at].leaf) {
            let new = self.leaves.len();
            let node = &mut self.leaves[at];
            let leaf = take_end(&mut node.leaf);
            let up = node.up;
            let next = node.next.replace(new as u32);
            let second = summary(new, &leaf);
            // The exact least key waits for the last cut, so that a long leaf is read once.
            let old = self.branches[up.branch as usize].children[up.slot as usize];
            let surplus = add(old.surplus, second.surplus.map(usize::wrapping_neg));
            let first = if is_too_long(&node.leaf) {
                Child { visible: node.leaf.len, surplus, ..old }
            } else {
                summary(at, &node.leaf)
            };
            self.leaves.push(Node { leaf, up, next });
            self.replace_child(up, first, second);
        }
        let leaf = &mut self.leaves[at].leaf;
        leaf.runs.shrink_to_fit();
        leaf.content.shrink();
    }

    /// Puts two children in the place of one, and splits the branch if it is then too wide.
    fn replace_child(&mut self, link: Link, first: Child, second: Child) {
        let at = link.branch as usize;
        let slot = link.slot as usize;
        let branch = &mut self.branches[at];
        branch.children[slot] = first;
        branch.children.insert(slot + 1, second);
        self.link_children(at, slot);
        if self.branches[at].children.len() <= MAX_CHILDREN {
            return;
        }
        let new = self.branches.len();
        let branch = &mut self.branches[at];
        let up = branch.up;
        let children = branch.children.split_off(MAX_CHILDREN / 2);
        branch.children.shrink_to(MAX_CHILDREN);
        let sibling = Branch { children, has_leaves: branch.has_leaves, up };
        let first = branch.summary(at);
        let second = sibling.summary(new);
        self.branches.push(sibling);
        self.link_children(new, 0);
        if let Some(up) = up {
            return self.replace_child(up, first, second);
        }
        self.root = self.branches.len();
        self.branches.push(Branch { children: vec![first, second], has_leaves: false, up: None });
        self.link_children(self.root, 0);
    }

    fn link_children(&mut self, at: usize, from: usize) {
        for slot in from..self.branches[at].children.len() {
            let node = self.branches[at].children[slot].node;
            let link = Link { branch: at as u32, slot: slot as u32 };
            if self.branches[at].has_leaves {
                self.leaves[node].up = link;
            } else {
                self.branches[node].up = Some(link);
            }
        }
    }

    fn rebuild(&mut self) {
        let mut whole = Leaf::<Vec<Run>, C>::default();
        let mut next = Some(0);
        while let Some(at) = next {
            let leaf = mem::take(&mut self.leaves[at].leaf);
            whole.runs.extend(leaf.runs);
            whole.content.join(leaf.content);
            whole.len += leaf.len;
            next = self.next(at);
        }
        whole.runs = coalesce(whole.runs.iter().copied()).collect();
        // The runs of a list never share an id.
        *self = Self::from_leaf(whole).unwrap_or_default();
    }
}

impl Branch {
    fn summary(&self, node: usize) -> Child {
        let least = self.children.iter().map(|child| child.least).min().unwrap_or(NO_KEY);
        let surplus = self.children.iter().map(|child| child.surplus).fold([0; 2], add);
        Child { node, visible: self.children.iter().map(|child| child.visible).sum(), surplus, least }
    }
}

fn summary<C: Divisible>(node: usize, leaf: &Leaf<Vec<Run>, C>) -> Child {
    let least = leaf.runs.iter().map(Run::key).min().unwrap_or(NO_KEY);
    Child { node, visible: leaf.len, surplus: leaf.content.surplus(leaf.len), least }
}

#[inline]
fn add(a: [usize; 2], b: [usize; 2]) -> [usize; 2] {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
}

#[inline]
fn is_too_long<C>(leaf: &Leaf<Vec<Run>, C>) -> bool {
    leaf.runs.len() > MAX_RUNS || leaf.len > MAX_VISIBLE
}

/// Takes half a full leaf's worth from the end of a leaf that is too long, or three quarters if it is far too long.
fn take_end<C: Divisible>(leaf: &mut Leaf<Vec<Run>, C>) -> Leaf<Vec<Run>, C> {
    let quarters = if leaf.runs.len() > 2 * MAX_RUNS || leaf.len > 2 * MAX_VISIBLE { 3 } else { 2 };
    let most_runs = MAX_RUNS / 4 * quarters;
    let most_visible = MAX_VISIBLE / 4 * quarters;
    let mut cut = leaf.runs.len();
    let mut len = 0;
    while leaf.runs.len() - cut < most_runs && len < most_visible {
        cut -= 1;
        len += leaf.runs[cut].visible();
    }
    let mut runs = leaf.runs[cut..].to_vec();
    leaf.runs.truncate(cut);
    if len > most_visible {
        let mut head = runs[0];
        runs[0] = head.split_off((len - most_visible) as u64);
        leaf.runs.push(head);
        len = most_visible;
    }
    let content = leaf.content.take_last(leaf.len, len);
    leaf.len -= len;
    leaf.hint = Spot::default();
    Leaf { runs, content, len, hint: Spot::default() }
}
