//! From ids to positions: where an element stands, and what an edit or a snapshot has done to the visible list.

use core::borrow::Borrow;
use core::ops::Range;

use super::edit::Carries;
use super::sequence::{EditOf, PieceOf};
use super::{Content, Edit, Layout, Rga, Span};
use crate::clock::{Lamport, ReplicaId};
use crate::crdt::{Context, Value};
use crate::types::changes::is_changed;
use crate::types::storage::{Slots, Storage};

/// A change to the visible list, at a position as it is after the changes before.
#[derive(Clone, Copy)]
pub(crate) enum Edited {
    /// The position and number of new elements.
    Inserted(usize, usize),
    Deleted(usize, usize),
}

impl<L: Layout, S: Storage> Rga<L, S> {
    pub(crate) fn id_at(&self, position: usize) -> Option<Lamport> {
        self.visible_at(position).map(|(spot, run)| run.id(spot.offset))
    }

    /// The number of visible elements before this one, and whether it is visible itself.
    pub(crate) fn position_of(&self, id: Lamport) -> Option<(usize, bool)> {
        self.stretch_from(id).map(|(position, is_visible, _)| (position, is_visible))
    }

    /// The visible ids, in order.
    pub(crate) fn ids(&self) -> impl Iterator<Item = Lamport> {
        self.runs().flat_map(|run| (0..run.visible() as u64).map(move |offset| run.id(offset)))
    }

    /// As `apply`. The new elements are in the list when they are reported.
    pub(crate) fn observe<P: Carries<PieceOf<L>>>(
        &mut self,
        edit: &EditOf<L, P, S>,
        context: &Context<'_>,
        report: &mut dyn FnMut(&Self, Edited),
    ) {
        let (time, count) = match edit {
            Edit::Next { time, .. } | Edit::One { time, .. } => (*time, 1),
            Edit::Run { time, elements, .. } => (*time, L::Content::count(elements.piece())),
            _ => {
                self.apply::<P>(&Edit::Nothing, context);
                let mut pending = None;
                edit.each_deletion(&mut |first, len| {
                    self.observe_deletion(Span { first, len }, context, &mut pending, report)
                });
                if let Some((at, count)) = pending {
                    report(self, Edited::Deleted(at, count));
                }
                return;
            }
        };
        self.apply(edit, context);
        if let Some((position, _)) = self.position_of(Lamport::new(time, context.author())) {
            report(self, Edited::Inserted(position, count));
        }
    }

    /// Reports each deletion that [`observe`](Self::observe) will report for an edit: its position then, and the
    /// positions of its elements now.
    pub(crate) fn foresee_deletions<P>(&self, edit: &EditOf<L, P, S>, report: &mut dyn FnMut(usize, Range<usize>)) {
        let mut deleted = 0_usize;
        let mut flush = |positions: Range<usize>| {
            if !positions.is_empty() {
                report(positions.start.saturating_sub(deleted), positions.clone());
                deleted = deleted.saturating_add(positions.len());
            }
        };
        let mut pending = 0..0;
        edit.each_deletion(&mut |mut first, mut len| {
            while len > 0
                && let Some((position, is_visible, stretch)) = self.stretch_from(first)
            {
                let done = stretch.min(len);
                if is_visible {
                    if position != pending.end {
                        flush(core::mem::replace(&mut pending, position..position));
                    }
                    pending.end = pending.end.saturating_add(done as usize);
                }
                first = Lamport::new(first.time().wrapping_add(done), first.replica());
                len = len.wrapping_sub(done);
            }
        });
        flush(pending);
    }

    /// Reports what turns this list into `later`, given the elements of both. The position of an
    /// insertion is also that of its elements in `later`.
    pub(crate) fn diff<E: Value>(
        &self,
        later: &Self,
        (old, new): (impl Iterator<Item: Borrow<E>>, impl Iterator<Item: Borrow<E>>),
        report: &mut dyn FnMut(Option<ReplicaId>, Edited),
    ) {
        let mut old = self.ids().zip(old);
        let mut new = later.ids().zip(new);
        let mut here = old.next();
        let mut there = new.next();
        let mut at = 0_usize;
        let mut pending = None;
        loop {
            let stays =
                |id: Lamport| later.position_of(id).is_some_and(|(position, is_visible)| is_visible && position > at);
            let next = match (&here, &there) {
                (None, None) => break,
                (Some(a), Some(b)) if a.0 == b.0 && !is_changed::<E>(Some(a.1.borrow()), Some(b.1.borrow())) => {
                    here = old.next();
                    there = new.next();
                    at = at.wrapping_add(1);
                    continue;
                }
                (Some((id, _)), _) if there.is_none() || !stays(*id) => {
                    let next = (later.deleter_of(*id), Edited::Deleted(at, 1));
                    here = old.next();
                    next
                }
                _ => {
                    let next = (there.as_ref().map(|(id, _)| id.replica()), Edited::Inserted(at, 1));
                    there = new.next();
                    at = at.wrapping_add(1);
                    next
                }
            };
            match (&mut pending, next) {
                (Some((by, Edited::Deleted(start, count))), (author, Edited::Deleted(position, _)))
                    if (*by, *start) == (author, position) =>
                {
                    *count = count.wrapping_add(1);
                }
                (Some((by, Edited::Inserted(start, count))), (author, Edited::Inserted(position, _)))
                    if (*by, start.wrapping_add(*count)) == (author, position) =>
                {
                    *count = count.wrapping_add(1);
                }
                _ => {
                    if let Some((by, edited)) = pending.replace(next) {
                        report(by, edited);
                    }
                }
            }
        }
        if let Some((by, edited)) = pending {
            report(by, edited);
        }
    }

    fn deleter_of(&self, id: Lamport) -> Option<ReplicaId> {
        let (leaf, spot) = self.layout.find(id)?;
        Some(self.layout.leaf(leaf)?.runs.get(spot.run)?.deletion()?.author())
    }

    /// As `position_of`, with the number of elements from this one to the end of its run.
    fn stretch_from(&self, id: Lamport) -> Option<(usize, bool, u64)> {
        let (leaf, spot) = self.layout.find(id)?;
        let run = self.layout.leaf(leaf)?.runs.get(spot.run)?;
        let before = self.layout.start_of(leaf).wrapping_add(spot.before);
        let position = before.wrapping_add(run.visible().min(spot.offset as usize));
        Some((position, run.visible() > 0, run.len.wrapping_sub(spot.offset)))
    }

    /// `pending` is a deletion that has been made and not reported, since the next may join it.
    fn observe_deletion(
        &mut self,
        Span { mut first, mut len }: Span,
        context: &Context<'_>,
        pending: &mut Option<(usize, usize)>,
        report: &mut dyn FnMut(&Self, Edited),
    ) {
        while len > 0
            && let Some((position, is_visible, stretch)) = self.stretch_from(first)
        {
            let done = stretch.min(len);
            self.delete(Span { first, len: done }, context);
            match pending {
                _ if !is_visible => {}
                Some((start, count)) if *start == position => *count = count.wrapping_add(done as usize),
                _ => {
                    if let Some((at, count)) = pending.replace((position, done as usize)) {
                        report(self, Edited::Deleted(at, count));
                    }
                }
            }
            first = Lamport::new(first.time().wrapping_add(done), first.replica());
            len = len.wrapping_sub(done);
        }
    }
}
