//! Where an edit of a retired member belongs in the list as it is now.

use alloc::vec::Vec;

use super::edit::Carries;
use super::sequence::{EditOf, PieceOf};
use super::{Content, Edit, Layout, Rga, Run};
use crate::clock::{Lamport, ReplicaId};
use crate::crdt::{Crdt, Redo, UpdateError};
use crate::types::storage::{Slots, Storage};

/// What an edit inserts.
struct Insertion {
    first: Lamport,
    anchor: Lamport,
    len: u64,
}

impl<L: Layout, S: Storage> Rga<L, S> {
    /// The position for the elements that `edit` inserted into `old`. Records the ids that they will get there.
    ///
    /// `prepare` gives the new edit for a position.
    pub(crate) fn insert_again<T: Crdt, P: Carries<PieceOf<L>>>(
        &self,
        edit: &EditOf<L, P, S>,
        old: Option<&Self>,
        redo: &mut Redo<'_, T>,
        prepare: impl FnOnce(usize) -> Result<EditOf<L, P, S>, UpdateError>,
    ) -> Result<usize, UpdateError> {
        let Some(was) = Self::insertion(edit, redo.old_author()) else { return Ok(0) };
        let position = self.gap_again(was.first, was.anchor, old, redo);
        if let Some(new) = Self::insertion(&prepare(position)?, redo.context().author()) {
            redo.record_elements(was.first, new.first, was.len);
        }
        Ok(position)
    }

    /// The position and length of each stretch that is left of what `edit` deleted. The last comes first, so deleting
    /// one moves none of the rest.
    pub(crate) fn delete_again<T: Crdt, P>(
        &self,
        edit: &EditOf<L, P, S>,
        redo: &Redo<'_, T>,
    ) -> Result<Vec<(usize, usize)>, UpdateError> {
        // Even a deletion of nothing makes its key present in a map.
        if let Edit::Nothing = edit {
            return Ok(alloc::vec![(0, 0)]);
        }
        let mut deleted = Vec::new();
        edit.each_deletion(&mut |first, len| deleted.push((first, len)));
        let mut positions = Vec::new();
        for (first, len) in deleted {
            for offset in 0..len {
                let id = redo.new_id(Lamport::new(first.time().saturating_add(offset), first.replica()));
                match self.visible_position(id) {
                    Some(position) => positions.push(position),
                    None => redo.check_gone_for_good(id.replica())?,
                }
            }
        }
        positions.sort_unstable();
        let stretches = positions.chunk_by(|position, next| position + 1 == *next).rev();
        Ok(stretches.filter_map(|stretch| Some((*stretch.first()?, stretch.len()))).collect())
    }

    /// The position right after the nearest element that precedes `id` in `old` and is visible here.
    ///
    /// That is mostly the anchor of `id`. But the anchor's tombstone may be gone from this list, or from both.
    pub(crate) fn gap_again<T: Crdt>(
        &self,
        id: Lamport,
        anchor: Lamport,
        old: Option<&Self>,
        redo: &Redo<'_, T>,
    ) -> usize {
        let Some(mut earlier) = old.and_then(|old| old.ids_before(id)) else {
            // The old member has since removed the whole list, so only the anchor is known.
            let place = self.position_of(redo.new_id(anchor));
            return place.map_or(0, |(position, is_visible)| position + usize::from(is_visible));
        };
        earlier.find_map(|other| self.visible_position(redo.new_id(other))).map_or(0, |position| position + 1)
    }

    fn visible_position(&self, id: Lamport) -> Option<usize> {
        let (position, is_visible) = self.position_of(id)?;
        is_visible.then_some(position)
    }

    /// The ids before `id`, nearest first and tombstones included, but for those that its author inserted later.
    fn ids_before(&self, id: Lamport) -> Option<impl Iterator<Item = Lamport>> {
        let (leaf, spot) = self.layout.find(id)?;
        let backwards = |run: Run, len: u64| (0..len).rev().map(move |offset| run.id(offset));
        let own_run = backwards(*self.layout.leaf(leaf)?.runs.get(spot.run)?, spot.offset);

        // Leaves are linked forwards only, so the earlier ones are listed when they are first needed.
        let earlier_leaves = core::iter::once_with(move || {
            let leaves = core::iter::successors(Some(0), |at| self.layout.next(*at));
            leaves.take_while(|at| *at != leaf).collect::<Vec<_>>().into_iter().rev()
        });
        let runs = core::iter::once(leaf).chain(earlier_leaves.flatten()).flat_map(move |at| {
            let runs = self.layout.leaf(at).map(|leaf| &leaf.runs);
            let end = if at == leaf { spot.run } else { runs.map_or(0, Slots::len) };
            (0..end).rev().filter_map(move |index| runs?.get(index).copied())
        });
        let is_later = move |run: &Run| run.author == id.replica() && run.id(0) > id;
        Some(own_run.chain(runs.filter(move |run| !is_later(run)).flat_map(move |run| backwards(run, run.len))))
    }

    fn insertion<P: Carries<PieceOf<L>>>(edit: &EditOf<L, P, S>, author: ReplicaId) -> Option<Insertion> {
        let (time, anchor, len) = match edit {
            Edit::Next { time, .. } => (*time, Lamport::new(time.saturating_sub(1), author), 1),
            Edit::One { time, anchor, .. } => (*time, *anchor, 1),
            Edit::Run { time, anchor, elements } => (*time, *anchor, L::Content::count(elements.piece()) as u64),
            _ => return None,
        };
        Some(Insertion { first: Lamport::new(time, author), anchor, len })
    }
}
