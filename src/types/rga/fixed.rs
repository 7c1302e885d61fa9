//! What keeps a fixed list's stack and worst case small: deleting in one pass, and rehearsing with no copy.

use core::ops::Range;

use super::leaf::Spot;
use super::{Content, Layout, MAX_TIME, Request, Rga, Run, Span};
use crate::clock::{Lamport, MessageId};
use crate::crdt::{Context, UpdateError};
use crate::types::storage::{Slots, Storage};

/// Goes along a list, and along the spans of a deletion. An author names them in the list's order, which is the same at
/// every replica.
#[derive(Clone)]
struct Sweep<I> {
    /// What is left of the present span.
    span: Option<Span>,
    later: I,
}

impl<I: Iterator<Item = Span>> Sweep<I> {
    fn new(mut later: I) -> Self {
        Self { span: later.next(), later }
    }

    /// Cuts the next run where a span starts or ends in it. Returns whether the deletion covers the first piece, which
    /// stays in `run`, and the second piece.
    #[inline]
    fn cut(&mut self, run: &mut Run) -> (bool, Option<Run>) {
        let Some((span, offset)) = self.span.and_then(|span| Some((span, run.offset_of(span.first)?))) else {
            return (false, None);
        };
        if offset > 0 {
            return (false, Some(run.split_off(offset)));
        }
        let rest = (span.len < run.len).then(|| run.split_off(span.len));
        let left = span.len.saturating_sub(run.len);
        self.span = if left > 0 { Some(Span { first: run.id(run.len), len: left }) } else { self.later.next() };
        (true, rest)
    }

    /// The runs as they are cut, each with whether it is deleted.
    fn over(&mut self, mut runs: impl Iterator<Item = Run>) -> impl Iterator<Item = (Run, bool)> {
        let mut rest = None;
        core::iter::from_fn(move || {
            let mut run = rest.take().or_else(|| runs.next())?;
            let (is_deleted, cut_off) = self.cut(&mut run);
            rest = cut_off;
            Some((run, is_deleted))
        })
    }
}

impl<L: Layout, S: Storage> Rga<L, S> {
    /// Whether one pass shows the deletion to be valid. `fresh` is as for `validate`.
    pub(super) fn holds_in_order(&self, spans: &[Span], context: Context<'_>, fresh: &Range<u64>) -> bool {
        // What an earlier operation of the message inserts is not here yet.
        let old_part = |span: &Span| {
            let start = span.first.time();
            let end = span.first.time().saturating_add(span.len);
            let has_fresh = span.first.replica() == context.author() && fresh.start < end && end <= fresh.end;
            let len = if has_fresh { fresh.start.saturating_sub(start) } else { span.len };
            (len > 0).then_some(Span { len, ..*span })
        };
        let mut sweep = Sweep::new(spans.iter().filter_map(old_part));
        let is_gone = |run: Run| run.deletion().is_some_and(|id| context.is_stable(id));
        let Some(leaf) = self.layout.leaf(0) else { return false };
        let runs = leaf.runs.iter_from(0).copied();
        let names_none_gone = sweep.over(runs).all(|(run, is_deleted)| !(is_deleted && is_gone(run)));
        names_none_gone && sweep.span.is_none()
    }

    /// Returns false, and does nothing, if the spans are not in the list's order.
    pub(super) fn delete_in_order(&mut self, spans: &[Span], by: MessageId) -> bool {
        let sweep = Sweep::new(spans.iter().copied());
        let mut trial = sweep.clone();
        let Some(leaf) = self.layout.leaf(0) else { return false };
        let pieces = trial.over(leaf.runs.iter_from(0).copied()).filter(|(_, is_deleted)| *is_deleted);
        let deleted = pieces.fold(0_usize, |sum, (run, _)| sum.saturating_add(run.visible()));
        if trial.span.is_some() {
            return false;
        }
        self.layout.edit(0, |leaf| {
            let mut for_content = sweep.clone();
            let mut for_runs = sweep;
            let pieces = for_content.over(leaf.runs.iter_from(0).copied());
            leaf.content.cut_each(
                leaf.len,
                pieces.flat_map(|(run, is_deleted)| core::iter::repeat_n(is_deleted, run.visible())),
            );
            leaf.runs.divide_each(|run| {
                let (is_deleted, rest) = for_runs.cut(run);
                // Each element keeps the least message that deleted it, so that every replica frees it on the same grounds.
                if is_deleted && run.deletion().is_none_or(|earlier| by < earlier) {
                    run.delete(by);
                }
                rest
            });
            leaf.len = leaf.len.saturating_sub(deleted);
            leaf.hint = Spot::default();
            None
        });
        true
    }

    /// Says whether a fixed list would prepare each request of a message, after those before it.
    pub(crate) fn rehearse_fixed(
        &self,
        requests: impl Iterator<Item = Request> + Clone,
        context: Context<'_>,
    ) -> Result<(), UpdateError> {
        let quota = S::QUOTA.unwrap_or(usize::MAX);
        let mut len = self.layout.len();
        let mut added = 0_usize;
        for (at, request) in requests.clone().enumerate() {
            match request {
                Request::Insert(position, _) if position > len => {
                    return Err(UpdateError::OutOfBounds { position, len });
                }
                Request::Insert(_, count) => {
                    len = len.saturating_add(count);
                    added = added.saturating_add(count);
                    if self.time.saturating_add(added as u64) > MAX_TIME {
                        return Err(UpdateError::Overflow);
                    }
                    self.check_room(added, context)?;
                }
                Request::Delete(position, count) => {
                    let end = position.saturating_add(count);
                    if end > len {
                        return Err(UpdateError::OutOfBounds { position: end, len });
                    }
                    if count > quota
                        && self.spans_after(requests.clone().take(at), position..end, context) > quota.max(1)
                    {
                        return Err(UpdateError::TooScattered { limit: quota });
                    }
                    len = len.saturating_sub(count);
                }
            }
        }
        Ok(())
    }

    /// How many spans the elements at these positions would make, after some requests.
    fn spans_after(
        &self,
        requests: impl Iterator<Item = Request> + Clone,
        positions: Range<usize>,
        context: Context<'_>,
    ) -> usize {
        let visible = self.runs().flat_map(|run| (0..run.visible() as u64).map(move |offset| run.id(offset)));
        let mut old = visible.enumerate();
        let mut next = None;
        let mut spans = 0_usize;
        for position in positions {
            let id = match source_of(requests.clone(), position) {
                Source::Old(position) => old.find(|(at, _)| *at == position).map(|(_, id)| id),
                Source::Inserted(nth) => {
                    Some(Lamport::new(self.time.wrapping_add(1).wrapping_add(nth as u64), context.author()))
                }
            };
            spans = spans.saturating_add(usize::from(id != next));
            next = id.map(|id| Lamport::new(id.time().wrapping_add(1), id.replica()));
        }
        spans
    }
}

/// Where an element comes from, after some requests.
enum Source {
    /// It was at this position before them.
    Old(usize),
    /// They inserted it, after so many other elements.
    Inserted(usize),
}

fn source_of(requests: impl Iterator<Item = Request> + Clone, mut position: usize) -> Source {
    let inserted = |request| if let Request::Insert(_, count) = request { count } else { 0 };
    for at in (0..requests.clone().count()).rev() {
        match requests.clone().nth(at) {
            Some(Request::Insert(start, count)) if position >= start => {
                let offset = position - start;
                if offset < count {
                    return Source::Inserted(requests.take(at).map(inserted).fold(offset, usize::saturating_add));
                }
                position = position.saturating_sub(count);
            }
            Some(Request::Delete(start, count)) if position >= start => position = position.saturating_add(count),
            _ => {}
        }
    }
    Source::Old(position)
}
