//! Preparing, validating and applying edits.

use core::hash::{Hash, Hasher};
use core::mem;
use core::ops::Range;

use super::edit::Carries;
use super::leaf::Spot;
use super::run::coalesce;
use super::{Content, Edit, Layout, MAX_TIME, Request, Run, Several, Span};
use crate::clock::{Buffer, Lamport, MessageId, ReplicaId, Seen};
use crate::crdt::visit::EarlierDeletion;
use crate::crdt::{Context, Digest, Invalid, PartVisitor, UpdateError};
use crate::types::storage::{Backing, Slots, Storage, Table, awaiting, check_quota, check_quotas, over_quota};

#[derive(Clone)]
pub(crate) struct Rga<L, S: Storage> {
    pub(super) layout: L,
    /// The time of each author's latest element. It outlives that element's tombstone.
    pub(super) latest: Table<ReplicaId, u64, <S as Backing>::OneEach>,
    /// The greatest of those times.
    pub(super) time: u64,
}

pub(super) type EditOf<L, P, S> = Edit<<<L as Layout>::Content as Content>::Element, P, Several<Span, S>>;
pub(super) type PieceOf<L> = <<L as Layout>::Content as Content>::Piece;

impl<L: Layout, S: Storage> Rga<L, S> {
    /// Fixed storage reclaims inside each effect, so it must know exactly which message deleted each element.
    pub(super) const FIXED: bool = S::QUOTA.is_some();

    pub(crate) fn new() -> Self {
        Self { layout: L::default(), latest: Table::new(), time: 0 }
    }

    fn clear(&mut self) {
        self.layout.clear();
        self.latest.clear();
        self.time = 0;
    }

    #[inline]
    pub(crate) fn layout(&self) -> &L {
        &self.layout
    }

    #[inline]
    pub(crate) fn prepare_one<P>(
        &self,
        position: usize,
        element: <L::Content as Content>::Element,
        context: Context<'_>,
    ) -> Result<EditOf<L, P, S>, UpdateError> {
        let (time, anchor) = self.place(position, 1, context)?;
        Ok(if self.time > 0 && anchor == Lamport::new(self.time, context.author()) {
            Edit::Next { time, element }
        } else {
            Edit::One { time, anchor, element }
        })
    }

    pub(crate) fn prepare_run<P: Carries<PieceOf<L>>>(
        &self,
        position: usize,
        elements: P,
        context: Context<'_>,
    ) -> Result<EditOf<L, P, S>, UpdateError> {
        let count = L::Content::count(elements.piece());
        let (time, anchor) = self.place(position, count, context)?;
        Ok(if count == 0 { Edit::Nothing } else { Edit::Run { time, anchor, elements } })
    }

    #[inline]
    pub(crate) fn prepare_deletion<P>(&self, position: usize, count: usize) -> Result<EditOf<L, P, S>, UpdateError> {
        if count == 1
            && let Some((spot, run)) = self.visible_at(position)
        {
            return Ok(Edit::DeleteOne(run.id(spot.offset)));
        }
        self.prepare_spans(position, count)
    }

    /// The deletion of anything but one element.
    fn prepare_spans<P>(&self, mut position: usize, count: usize) -> Result<EditOf<L, P, S>, UpdateError> {
        let end = position.saturating_add(count);
        let len = self.layout.len();
        if end > len {
            return Err(UpdateError::OutOfBounds { position: end, len });
        }
        let too_scattered = |_| UpdateError::TooScattered { limit: S::QUOTA.unwrap_or(usize::MAX) };
        let mut spans = S::Piece::<Span>::default();
        let mut last = None::<Span>;
        while position < end
            && let Some((leaf, offset)) = self.layout.at_position(position)
            && let Some(leaf) = self.layout.leaf(leaf)
            && let Some((spot, _)) = leaf.visible_at(offset)
        {
            let mut skipped = spot.offset;
            for run in leaf.runs.iter_from(spot.run).filter(|run| run.visible() > 0) {
                let first = run.id(skipped);
                let len = (run.len - skipped).min((end - position) as u64);
                position += len as usize;
                skipped = 0;
                match &mut last {
                    Some(span) if Lamport::new(span.first.time() + span.len, span.first.replica()) == first => {
                        span.len += len;
                    }
                    Some(span) => spans.try_push(mem::replace(span, Span { first, len })).map_err(too_scattered)?,
                    None => last = Some(Span { first, len }),
                }
                if position == end {
                    break;
                }
            }
        }
        Ok(match last {
            None => Edit::Nothing,
            Some(span) if spans.is_empty() => Edit::DeleteSpan(span),
            Some(span) => {
                spans.try_push(span).map_err(too_scattered)?;
                Edit::DeleteSpans(Several(spans))
            }
        })
    }

    /// Says whether a growable list would prepare each request, which depends on its length and time alone.
    pub(crate) fn rehearse(&self, requests: impl Iterator<Item = Request>) -> Result<(), UpdateError> {
        let mut len = self.layout.len();
        let mut time = self.time;
        for request in requests {
            let (position, added, deleted) = match request {
                Request::Insert(position, count) => (position, count, 0),
                Request::Delete(position, count) => (position.saturating_add(count), 0, count),
            };
            if position > len {
                return Err(UpdateError::OutOfBounds { position, len });
            }
            len = len.saturating_add(added) - deleted;
            time = time.saturating_add(added as u64);
            if time > MAX_TIME {
                return Err(UpdateError::Overflow);
            }
        }
        Ok(())
    }

    /// `fresh` holds the times of the elements that earlier operations of the same message will insert.
    #[inline]
    pub(crate) fn validate<P: Carries<PieceOf<L>>>(
        &self,
        edit: &EditOf<L, P, S>,
        context: Context<'_>,
        fresh: &mut Range<u64>,
    ) -> Result<(), Invalid> {
        match edit {
            Edit::Next { time, .. } if !Self::FIXED && fresh.is_empty() && self.may_type(*time, context.author()) => {
                *fresh = *time..*time + 1;
                Ok(())
            }
            _ => self.validate_any(edit, context, fresh),
        }
    }

    /// Whether a growable list takes an element at this time, after its author's latest.
    #[inline(always)]
    fn may_type(&self, time: u64, author: ReplicaId) -> bool {
        let anchor = Lamport::new(time.wrapping_sub(1), author);
        time <= MAX_TIME && self.latest.get(&author) == Some(&anchor.time()) && self.layout.find(anchor).is_some()
    }

    #[cfg_attr(feature = "alloc", inline(never))]
    fn validate_any<P: Carries<PieceOf<L>>>(
        &self,
        edit: &EditOf<L, P, S>,
        context: Context<'_>,
        fresh: &mut Range<u64>,
    ) -> Result<(), Invalid> {
        if Self::FIXED && edit.with_spans(|spans| self.holds_in_order(spans, context, fresh)) {
            return Ok(());
        }
        let deletes = |span: &Span| match span.len {
            0 => Err(Invalid::Inconsistent),
            _ if self.holds(*span, context, fresh) => Ok(()),
            _ => Err(Invalid::MissingElement),
        };
        let (time, anchor, count) = match edit {
            Edit::Next { time, .. } => (*time, Lamport::new(time.wrapping_sub(1), context.author()), 1),
            Edit::One { time, anchor, .. } => (*time, *anchor, 1),
            Edit::Run { time, anchor, elements } => (*time, *anchor, L::Content::count(elements.piece())),
            Edit::DeleteOne(first) => return deletes(&Span { first: *first, len: 1 }),
            Edit::DeleteSpan(span) => return deletes(span),
            Edit::DeleteSpans(spans) if spans.0.len() < 2 => return Err(Invalid::Inconsistent),
            Edit::DeleteSpans(spans) => return self.check_spans(&spans.0, deletes),
            Edit::Nothing => return Ok(()),
        };
        self.validate_insertion(time, anchor, count, context, fresh)?;
        self.check_room((fresh.end - fresh.start) as usize, context).map_err(over_quota)
    }

    /// Checks an insertion as `validate` does, except for the quota.
    #[inline]
    pub(crate) fn validate_insertion(
        &self,
        time: u64,
        anchor: Lamport,
        count: usize,
        context: Context<'_>,
        fresh: &mut Range<u64>,
    ) -> Result<(), Invalid> {
        if count == 0 {
            return Err(Invalid::Inconsistent);
        }
        let is_next = if fresh.is_empty() {
            let is_in_reach = time <= self.time + 1 || time <= context.time_floor() + 1;
            is_in_reach && time > self.latest.get(&context.author()).copied().unwrap_or(0)
        } else {
            time == fresh.end
        };
        if !is_next || time <= anchor.time() || time.saturating_add(count as u64) - 1 > MAX_TIME {
            return Err(Invalid::Time);
        }
        if anchor != Lamport::ZERO && !self.holds(Span { first: anchor, len: 1 }, context, fresh) {
            return Err(Invalid::MissingAnchor);
        }
        let start = if fresh.is_empty() { time } else { fresh.start };
        *fresh = start..time + count as u64;
        Ok(())
    }

    #[inline]
    pub(crate) fn apply<P: Carries<PieceOf<L>>>(&mut self, edit: &EditOf<L, P, S>, context: &Context<'_>) {
        if let Edit::Next { time, element } = edit
            && self.layout.type_on(Lamport::new(*time, context.author()), *time > self.time, element)
        {
            return self.advance(context.author(), *time);
        }
        self.apply_anywhere(edit, context);
    }

    /// Not inlined, so that the path of a keystroke saves no registers.
    #[cfg_attr(feature = "alloc", inline(never))]
    fn apply_anywhere<P: Carries<PieceOf<L>>>(&mut self, edit: &EditOf<L, P, S>, context: &Context<'_>) {
        if Self::FIXED {
            self.layout.reclaim(|id| context.is_stable(id));
        }
        if Self::FIXED && edit.with_spans(|spans| self.delete_in_order(spans, context.id())) {
            return;
        }
        let id = |time| Lamport::new(time, context.author());
        match edit {
            Edit::Next { time, element } => {
                self.insert(id(*time), id(time.wrapping_sub(1)), 1, |content, len, at| {
                    content.put_one(len, at, element)
                });
            }
            Edit::One { time, anchor, element } => {
                self.insert(id(*time), *anchor, 1, |content, len, at| content.put_one(len, at, element));
            }
            Edit::Run { time, anchor, elements } => {
                let piece = elements.piece();
                let count = L::Content::count(elements.piece());
                self.insert(id(*time), *anchor, count, |content, len, at| content.put_piece(len, at, piece));
            }
            Edit::DeleteOne(first) => self.delete(Span { first: *first, len: 1 }, context),
            Edit::DeleteSpan(span) => self.delete(*span, context),
            Edit::DeleteSpans(spans) => self.delete_spans(&spans.0, context),
            Edit::Nothing => {}
        }
    }

    pub(crate) fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if !Self::FIXED {
            self.layout.reclaim(|id| stable.contains(id));
        }
    }

    /// The state's arm of `visit_parts`, for a list or a text.
    pub(crate) fn visit(&mut self, visitor: &mut impl PartVisitor) {
        visitor.on_reset(|| self.clear());
        // A fixed list is saved with the exact deletion of each tombstone.
        if !Self::FIXED {
            visitor.on_backdate(|earlier| self.backdate(earlier));
            visitor.held_elements(self.runs().map(|run| (run.id(0), run.len)));
        }
    }

    fn backdate(&mut self, earlier: EarlierDeletion<'_>) {
        let mut next = Some(0);
        while let Some(at) = next {
            self.layout.edit(at, |leaf| {
                leaf.runs.retain(|run| {
                    if let Some(by) = run.deletion() {
                        let number = earlier(run.id(0), run.len, by).clamp(1, by.number());
                        run.delete(MessageId::new(by.author(), number));
                    }
                    true
                });
                None
            });
            next = self.layout.next(at);
        }
    }

    pub(crate) fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.validate_runs(applied, |deletion| applied.contains(deletion))
    }

    pub(super) fn validate_runs(
        &self,
        applied: Seen<'_>,
        may_delete: impl Fn(MessageId) -> bool,
    ) -> Result<(), Invalid> {
        if self.latest.iter().any(|(author, _)| applied.count(*author) == 0) {
            return Err(Invalid::UnseenMessage);
        }
        // Neighbours mostly share their author and their deletion, so each is looked up only when it changes.
        let mut author = None;
        let mut latest = 0;
        let mut deletion = None;
        self.runs().try_for_each(|run| {
            if author.replace(run.author) != Some(run.author) {
                latest = self.latest.get(&run.author).copied().unwrap_or(0);
            }
            match run.deletion() {
                Some(id) if deletion.replace(id) != Some(id) && !may_delete(id) => Err(Invalid::UnseenMessage),
                _ if run.end() - 1 > latest => Err(Invalid::Time),
                _ => Ok(()),
            }
        })?;
        check_quotas::<S>(|author| count(self.runs().filter(|run| run.author == author)))
    }

    /// Whether the visible elements have the same ids, and the next one would too.
    pub(crate) fn has_same_ids(&self, other: &Self) -> bool {
        self.latest == other.latest && self.visible_runs().eq(other.visible_runs())
    }

    /// Gives a digest what [`has_same_ids`](Self::has_same_ids) compares.
    pub(crate) fn feed_ids(&self, digest: &mut impl Digest) {
        digest.feed(&self.latest);
        for run in self.visible_runs() {
            digest.feed(&(run.id(0), run.len));
        }
    }

    fn visible_runs(&self) -> impl Iterator<Item = Run> {
        let ids = |run: Run| (run.visible() > 0).then(|| Run::new(run.id(0), run.len));
        coalesce(self.runs().filter_map(ids))
    }

    /// Whether the tombstones are the same too.
    pub(crate) fn has_same_runs(&self, other: &Self) -> bool {
        self.latest == other.latest && coalesce(self.runs()).eq(coalesce(other.runs()))
    }

    pub(crate) fn hash_runs(&self, hasher: &mut impl Hasher) {
        self.latest.hash(hasher);
        for run in coalesce(self.runs()) {
            run.hash(hasher);
        }
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = Run> + Clone {
        let leaves = core::iter::successors(Some(0), |at| self.layout.next(*at));
        leaves.filter_map(|at| self.layout.leaf(at)).flat_map(|leaf| leaf.runs.iter_from(0).copied())
    }

    #[cfg_attr(all(feature = "alloc", not(debug_assertions)), inline(always))]
    pub(super) fn visible_at(&self, position: usize) -> Option<(Spot, &Run)> {
        let (leaf, position) = self.layout.at_position(position)?;
        self.layout.leaf(leaf)?.visible_at(position)
    }

    /// The time and anchor of `count` new elements at a position.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    fn place(&self, position: usize, count: usize, context: Context<'_>) -> Result<(u64, Lamport), UpdateError> {
        let place = self.gap(position, count, context)?;
        self.check_room(count, context)?;
        Ok(place)
    }

    /// As `place`, without the check of the quota.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub(crate) fn gap(
        &self,
        position: usize,
        count: usize,
        context: Context<'_>,
    ) -> Result<(u64, Lamport), UpdateError> {
        let anchor = match position.checked_sub(1) {
            None => Some(Lamport::ZERO),
            Some(before) => self.visible_at(before).map(|(spot, run)| run.id(spot.offset)),
        };
        let anchor = anchor.ok_or(UpdateError::OutOfBounds { position, len: self.layout.len() })?;
        if self.time.saturating_add(count as u64) > MAX_TIME {
            return Err(UpdateError::Overflow);
        }
        Ok((self.next_time(context), anchor))
    }

    /// The time of the author's next element.
    ///
    /// A list starts above the floor, and in a refill so does each author's first element. Suppose that Ada and Ben each
    /// refill a key, and that Ada has seen a removal which drops Ben's list. Her floor need not be above his old ids.
    #[inline(always)]
    pub(crate) fn next_time(&self, context: Context<'_>) -> u64 {
        let joins_refill = context.in_element(self.time).is_refill() && self.latest.get(&context.author()).is_none();
        if self.time == 0 || joins_refill { self.time.max(context.time_floor()) + 1 } else { self.time + 1 }
    }

    #[inline]
    pub(super) fn check_room(&self, added: usize, context: Context<'_>) -> Result<(), UpdateError> {
        let own = || self.runs().filter(|run| run.author == context.author());
        let stays = |run: &Run| !run.deletion().is_some_and(|id| context.is_stable(id));
        check_quota::<S>(context, || count(own().filter(stays)).saturating_add(added))
            .map_err(|error| awaiting(error, context, own().filter_map(|run| run.deletion())))
    }

    /// Whether every element of the span will be there when this operation is applied.
    #[inline]
    fn holds(&self, span: Span, context: Context<'_>, fresh: &Range<u64>) -> bool {
        let mut time = span.first.time();
        let author = span.first.replica();
        let Some(end) = time.checked_add(span.len) else { return false };
        while time < end {
            if author == context.author() && fresh.contains(&time) {
                return end <= fresh.end;
            }
            let found = self.layout.find(Lamport::new(time, author));
            match found.and_then(|(leaf, spot)| self.layout.leaf(leaf)?.runs.get(spot.run)) {
                Some(run) if Self::FIXED && run.deletion().is_some_and(|id| context.is_stable(id)) => return false,
                Some(run) => time = run.end(),
                None => return false,
            }
        }
        true
    }

    #[inline]
    pub(super) fn insert(
        &mut self,
        id: Lamport,
        anchor: Lamport,
        count: usize,
        put: impl FnOnce(&mut L::Content, usize, usize),
    ) {
        let start = if anchor == Lamport::ZERO {
            Some((0, Spot::default()))
        } else {
            self.layout.find(anchor).map(|(leaf, spot)| (leaf, Spot { offset: spot.offset + 1, ..spot }))
        };
        let Some((mut leaf, mut gap)) = start else { return };
        // An element later than all others passes none.
        while id.time() <= self.time
            && let Some(current) = self.layout.leaf(leaf)
        {
            let (reached, is_at_end) = current.pass_greater(gap, id);
            gap = reached;
            if !is_at_end {
                break;
            }
            let Some(next) = self.layout.next_with_less(leaf, id) else { break };
            leaf = next;
            gap = Spot::default();
        }
        let run = Run::new(id, count as u64);
        self.layout.edit(leaf, |leaf| leaf.insert(gap, run, put).then_some(id));
        self.advance(id.replica(), run.end() - 1);
    }

    /// Notes the time of an author's new element.
    #[inline(always)]
    fn advance(&mut self, author: ReplicaId, time: u64) {
        self.time = self.time.max(time);
        match self.latest.get_mut(&author) {
            Some(latest) => *latest = time,
            None => self.latest.set(&author, time),
        }
    }

    #[inline]
    pub(super) fn delete(&mut self, Span { mut first, mut len }: Span, context: &Context<'_>) {
        while len > 0
            && let Some((leaf, spot)) = self.layout.find(first)
        {
            self.layout.edit(leaf, |leaf| {
                let done = leaf.delete(spot, len, context.id(), Self::FIXED);
                first = Lamport::new(first.time() + done, first.replica());
                len -= done;
                None
            });
        }
    }
}

/// The number of elements, visible or not.
fn count(runs: impl Iterator<Item = Run>) -> usize {
    runs.fold(0, |total, run| total.saturating_add(usize::try_from(run.len).unwrap_or(usize::MAX)))
}
