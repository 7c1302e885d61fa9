//! The operations of a member's latest updates, in case an exclusion means that they do not count.

use super::ring::{Ring, kept_numbers};
use crate::clock::{Declared, Limits};
use crate::crdt::Crdt;

/// The operations of one message.
pub(super) type Operations<T, G> = <<G as Declared>::Buffers as Limits>::Operations<<T as Crdt>::Op>;

pub(super) struct Updates<T: Crdt, G: Declared> {
    /// The operations of each own message that is kept, unless it had none. These are saved.
    written: Ring<G, Operations<T, G>>,
    /// The updates to make again, oldest first, in the last places. Only an exclusion adds any. Until they are all
    /// made, no other update is, so those that the next exclusion hands back fit in the places that they left.
    to_redo: Ring<G, Operations<T, G>>,
    /// How many updates neither count, nor were handed back to the application, nor have been made again.
    lost: u64,
}

impl<T: Crdt, G: Declared> Updates<T, G> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { written: Ring::new(), to_redo: Ring::new(), lost: 0 }
    }

    pub(super) fn record(&mut self, number: u64, ops: Operations<T, G>) {
        self.written.set(number, if ops.is_empty() { None } else { Some(ops) });
    }

    /// The operations of each kept update after the first `counted` of `written` messages, oldest first.
    pub(super) fn after(&self, counted: u64, written: u64) -> impl Iterator<Item = &[T::Op]> + Clone {
        let numbers = kept_numbers::<G>(written).filter(move |number| *number > counted);
        numbers.filter_map(|number| self.written.get(number).map(|ops| &**ops))
    }

    /// Queues the updates of [`after`](Self::after) to be made again, before any that are queued already.
    pub(super) fn redo_after(&mut self, counted: u64, written: u64) {
        let mut free = self.to_redo.places_mut().iter_mut().rev().filter(|place| place.is_none());
        for number in kept_numbers::<G>(written).rev().take_while(|number| *number > counted) {
            if let Some(ops) = self.written.take(number)
                && let Some(place) = free.next()
            {
                *place = Some(ops);
            }
        }
    }

    pub(super) fn next_to_redo(&mut self) -> Option<Operations<T, G>> {
        self.to_redo.places_mut().iter_mut().find_map(Option::take)
    }

    pub(super) fn count_lost(&mut self, updates: u64) {
        self.lost = self.lost.saturating_add(updates);
    }

    pub(super) fn lost(&self) -> u64 {
        self.lost
    }

    /// Forgets the operations of a stay in the group that has ended.
    pub(super) fn clear(&mut self) {
        self.written.clear();
    }

    /// What a save holds: the operations in each place of the ring.
    pub(super) fn saved(&self) -> impl Iterator<Item = &[T::Op]> {
        self.written.places().iter().map(|ops| ops.as_deref().unwrap_or_default())
    }

    /// Reads the operations of each place in turn.
    pub(super) fn restore<E>(&mut self, mut read: impl FnMut() -> Result<Operations<T, G>, E>) -> Result<(), E> {
        for place in self.written.places_mut() {
            let ops = read()?;
            *place = if ops.is_empty() { None } else { Some(ops) };
        }
        Ok(())
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::schedule::driver::fixtures::Three;
    use crate::types::{Counter, CounterOp};

    #[test]
    fn an_update_that_counts_is_neither_handed_back_nor_made_again() {
        let mut updates = Updates::<Counter, Three>::new();
        for number in 1..=2 {
            let mut ops = Operations::<Counter, Three>::default();
            ops.push(CounterOp::Add(number)).unwrap();
            updates.record(number as u64, ops);
        }
        assert!(updates.after(1, 2).eq([[CounterOp::Add(2)]]));
        updates.redo_after(1, 2);
        assert_eq!(updates.next_to_redo().as_deref(), Some(&[CounterOp::Add(2)][..]));
        assert!(updates.next_to_redo().is_none());
    }
}
