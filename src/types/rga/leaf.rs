//! Some runs and their visible content, and the edits on them.

use super::{Content, Run};
use crate::clock::{Lamport, MessageId};
use crate::types::storage::Slots;

/// Finds the leaves of a list. They are known by number, and the first is 0.
pub trait Layout: Clone + Default {
    type Runs: Slots<Run>;
    type Content: Content;

    /// The number of visible elements.
    fn len(&self) -> usize;
    fn leaf(&self, at: usize) -> Option<&Leaf<Self::Runs, Self::Content>>;
    fn next(&self, at: usize) -> Option<usize>;
    /// The leaf of the visible element at a position, and its position in that leaf.
    fn at_position(&self, position: usize) -> Option<(usize, usize)>;
    /// The number of visible elements in the leaves before this one.
    fn start_of(&self, at: usize) -> usize;
    fn find(&self, id: Lamport) -> Option<(usize, Spot)>;
    /// A later leaf, with no key below `id` in those between; or `None` if this is the last.
    fn next_with_less(&self, at: usize, id: Lamport) -> Option<usize>;
    /// `change` returns the first id of a run that it has inserted and that continues no other.
    fn edit(&mut self, at: usize, change: impl FnOnce(&mut Leaf<Self::Runs, Self::Content>) -> Option<Lamport>);
    /// As [`Leaf::type_on`], in the leaf of the last edit. It may decline for any reason.
    #[inline]
    fn type_on(&mut self, _id: Lamport, _is_latest: bool, _element: &<Self::Content as Content>::Element) -> bool {
        false
    }
    /// Drops the tombstones whose deletion is stable.
    fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool);
    /// The layout of one leaf, however long, or `None` if two of its elements share an id.
    fn from_leaf(leaf: Leaf<Self::Runs, Self::Content>) -> Option<Self>;
    /// Becomes the layout of the leaf that `fill` makes of an empty one. Returns false if two elements share an id. After
    /// that or an error, the layout may hold anything.
    fn refill<E>(
        &mut self,
        fill: impl FnOnce(&mut Leaf<Self::Runs, Self::Content>) -> Result<(), E>,
    ) -> Result<bool, E> {
        let mut leaf = Leaf::default();
        fill(&mut leaf)?;
        let Some(layout) = Self::from_leaf(leaf) else { return Ok(false) };
        *self = layout;
        Ok(true)
    }
    fn clear(&mut self) {
        *self = Self::default();
    }
}

#[derive(Clone, Default)]
pub struct Leaf<R, C> {
    pub(super) runs: R,
    pub(super) content: C,
    /// The number of elements in `content`, which is the sum of the visible runs.
    pub(super) len: usize,
    /// A run near the last edit, where searches start. Its offset is 0.
    pub(super) hint: Spot,
}

/// An element of a leaf, or the gap before it.
#[derive(Clone, Copy, Default)]
pub struct Spot {
    pub(super) run: usize,
    pub(super) offset: u64,
    /// The number of visible elements in the runs before.
    pub(super) before: usize,
}

impl Spot {
    /// The start of the run after `run`, which is this spot's.
    #[inline]
    fn after(self, run: &Run) -> Self {
        Self { run: self.run + 1, offset: 0, before: self.before + run.visible() }
    }
}

impl<R: Slots<Run>, C: Content> Leaf<R, C> {
    #[inline]
    pub(crate) fn content(&self) -> &C {
        &self.content
    }

    /// The number of visible elements.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The visible element at a position.
    #[inline]
    pub(super) fn visible_at(&self, position: usize) -> Option<(Spot, &Run)> {
        let mut spot = self.hint;
        while position < spot.before {
            spot.run = spot.run.wrapping_sub(1);
            spot.before -= self.runs.get(spot.run)?.visible();
        }
        for run in self.runs.iter_from(spot.run) {
            if position - spot.before < run.visible() {
                return Some((Spot { offset: (position - spot.before) as u64, ..spot }, run));
            }
            spot = spot.after(run);
        }
        None
    }

    /// As `spot_of`, if the element is in the run of the last edit, as it mostly is.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(super) fn spot_at_hint(&self, id: Lamport) -> Option<Spot> {
        Some(Spot { offset: self.runs.get(self.hint.run)?.offset_of(id)?, ..self.hint })
    }

    #[inline]
    pub(super) fn spot_of(&self, id: Lamport) -> Option<Spot> {
        let search = |mut spot: Spot, count| {
            for run in self.runs.iter_from(spot.run).take(count) {
                if let Some(offset) = run.offset_of(id) {
                    return Some(Spot { offset, ..spot });
                }
                spot = spot.after(run);
            }
            None
        };
        search(self.hint, usize::MAX).or_else(|| search(Spot::default(), self.hint.run))
    }

    /// From a gap, passes the elements with keys greater than `id`. Returns the gap reached, and whether it is the end.
    #[inline]
    pub(super) fn pass_greater(&self, mut gap: Spot, id: Lamport) -> (Spot, bool) {
        for run in self.runs.iter_from(gap.run) {
            // Ids rise along a run, so one comparison settles the rest of it.
            let key = if gap.offset == 0 { run.key() } else { run.id(gap.offset) };
            if gap.offset < run.len && key < id {
                return (gap, false);
            }
            gap = gap.after(run);
        }
        (gap, true)
    }

    /// The fast path of typing: appends an element to the run of the last edit, and returns whether it could.
    ///
    /// It can if the element continues that run, and no greater id follows. None does if the element `is_latest` of all.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(super) fn type_on(&mut self, id: Lamport, is_latest: bool, element: &C::Element) -> bool {
        let stays = is_latest || self.runs.get(self.hint.run + 1).is_some_and(|next| next.key() < id);
        if !stays {
            return false;
        }
        let Some(run) = self.runs.get_mut(self.hint.run) else { return false };
        let at = self.hint.before + run.visible();
        if !run.absorb(&Run::new(id, 1), true) {
            return false;
        }
        self.content.put_one(self.len, at, element);
        self.len += 1;
        true
    }

    /// Inserts a run at a gap; `put` inserts its content. Returns false if the run before has absorbed it.
    #[inline]
    pub(super) fn insert(&mut self, gap: Spot, new: Run, put: impl FnOnce(&mut C, usize, usize)) -> bool {
        // Typing goes on at the end of a run.
        if let Some(run) = self.runs.get_mut(gap.run).filter(|run| run.len == gap.offset)
            && run.absorb(&new, true)
        {
            put(&mut self.content, self.len, gap.before + gap.offset as usize);
            self.len += new.visible();
            self.hint = Spot { offset: 0, ..gap };
            return false;
        }
        let gap = self.divide(gap);
        put(&mut self.content, self.len, gap.before);
        self.len += new.visible();
        if let Some(previous) = self.runs.get_mut(gap.run.wrapping_sub(1)) {
            let before = gap.before - previous.visible();
            if previous.absorb(&new, true) {
                self.hint = Spot { run: gap.run - 1, offset: 0, before };
                return false;
            }
        }
        self.hint = gap;
        self.runs.insert(gap.run, new)
    }

    /// Deletes up to `count` elements of one run from a spot on, and returns how many that is.
    ///
    /// With `exact`, each element keeps the least message that deleted it, so that every replica frees it on the
    /// same grounds.
    #[inline]
    pub(super) fn delete(&mut self, spot: Spot, count: u64, by: MessageId, exact: bool) -> u64 {
        let Some(run) = self.runs.get(spot.run).copied() else { return count };
        let count = count.min(run.len - spot.offset);
        if run.deletion().is_some_and(|earlier| !exact || earlier <= by) {
            return count;
        }
        let mut head = run;
        let mut dead = run;
        if spot.offset > 0 {
            dead = head.split_off(spot.offset);
        }
        let tail = (count < dead.len).then(|| dead.split_off(count));
        let head = (spot.offset > 0).then_some(head);
        if dead.visible() > 0 {
            self.content.cut(self.len, spot.before + head.map_or(0, |head| head.visible()), dead.visible());
            self.len -= dead.visible();
        }
        dead.delete(by);

        // The parts replace the run, and a tombstone beside it that the new one joins. So a run of deletions, in
        // either direction, moves no other run.
        let mut start = Spot { offset: 0, ..spot };
        let mut end = spot.run + 1;
        if tail.is_none() && self.runs.get(end).is_some_and(|next| dead.absorb(next, exact)) {
            end += 1;
        }
        self.hint = start;
        if head.is_none()
            && let Some(mut previous) = self.runs.get(spot.run.wrapping_sub(1)).copied()
        {
            self.hint = Spot { run: spot.run - 1, offset: 0, before: spot.before - previous.visible() };
            if previous.absorb(&dead, exact) {
                dead = previous;
                start = self.hint;
            }
        }
        let mut at = start.run;
        let mut put = |part: Run| {
            if at < end
                && let Some(slot) = self.runs.get_mut(at)
            {
                *slot = part;
            } else {
                // There are no more runs than elements, so a fixed leaf has room.
                self.runs.insert(at, part);
            }
            at += 1;
        };
        if let Some(head) = head {
            put(head);
        }
        put(dead);
        if let Some(tail) = tail {
            put(tail);
        }
        for _ in at..end {
            self.runs.remove(at);
        }
        count
    }

    /// Drops the tombstones whose deletion is stable, and hands their place in the order on to the next element.
    /// `dropped` carries the least key dropped since the last element that stayed, from leaf to leaf.
    pub(super) fn drop_stable(&mut self, is_stable: impl Fn(MessageId) -> bool, dropped: &mut Option<Lamport>) {
        self.runs.retain(|run| {
            if run.deletion().is_some_and(&is_stable) {
                *dropped = Some(dropped.map_or(run.key(), |key| key.min(run.key())));
                return false;
            }
            if dropped.take().is_some_and(|key| key < run.key()) {
                run.make_barrier();
            }
            true
        });
        self.hint = Spot::default();
    }

    #[cfg(feature = "alloc")]
    pub(super) fn has_stable(&self, is_stable: impl Fn(MessageId) -> bool) -> bool {
        self.runs.iter_from(0).any(|run| run.deletion().is_some_and(&is_stable))
    }

    /// Whether two of its elements share an id.
    fn has_clash(&self) -> bool {
        let overlap = |a: &Run, b: &Run| a.author == b.author && a.time < b.end() && b.time < a.end();
        self.runs.iter_from(0).enumerate().any(|(at, a)| self.runs.iter_from(at + 1).any(|b| overlap(a, b)))
    }

    /// Makes a gap the start of a run, or the end of the leaf.
    #[inline]
    fn divide(&mut self, gap: Spot) -> Spot {
        if gap.offset == 0 {
            return gap;
        }
        let Some(run) = self.runs.get_mut(gap.run) else { return gap };
        let rest = (gap.offset < run.len).then(|| run.split_off(gap.offset));
        let next = gap.after(run);
        if let Some(rest) = rest {
            // There are no more runs than elements, so a fixed leaf has room.
            self.runs.insert(next.run, rest);
        }
        next
    }
}

impl<R: Slots<Run>, C: Content> Layout for Leaf<R, C> {
    type Runs = R;
    type Content = C;

    fn len(&self) -> usize {
        self.len
    }

    fn leaf(&self, _: usize) -> Option<&Self> {
        Some(self)
    }

    fn next(&self, _: usize) -> Option<usize> {
        None
    }

    fn at_position(&self, position: usize) -> Option<(usize, usize)> {
        (position < self.len).then_some((0, position))
    }

    fn start_of(&self, _: usize) -> usize {
        0
    }

    fn find(&self, id: Lamport) -> Option<(usize, Spot)> {
        Some((0, self.spot_of(id)?))
    }

    fn next_with_less(&self, _: usize, _: Lamport) -> Option<usize> {
        None
    }

    fn edit(&mut self, _: usize, change: impl FnOnce(&mut Self) -> Option<Lamport>) {
        change(self);
    }

    fn reclaim(&mut self, is_stable: impl Fn(MessageId) -> bool) {
        self.drop_stable(is_stable, &mut None);
    }

    fn from_leaf(leaf: Self) -> Option<Self> {
        (!leaf.has_clash()).then_some(leaf)
    }

    fn refill<E>(&mut self, fill: impl FnOnce(&mut Self) -> Result<(), E>) -> Result<bool, E> {
        self.clear();
        fill(self)?;
        Ok(!self.has_clash())
    }

    fn clear(&mut self) {
        self.runs.retain(|_| false);
        self.content.clear();
        self.len = 0;
        self.hint = Spot::default();
    }
}
