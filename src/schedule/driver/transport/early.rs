//! The messages that wait for their turn.

use crate::clock::{Declared, MessageId};
use crate::crdt::Crdt;
use crate::schedule::driver::ledger::Entry;
use crate::schedule::driver::members::{Each, Members};
use crate::schedule::driver::ring::Ring;

/// Has `kept` places for each author. In a healthy group, the slots of a whole round can come before this member starts it.
pub(crate) struct Early<T: Crdt, G: Declared> {
    /// The members whose ring is not empty.
    authors: Members,
    rings: Each<G, Ring<G, Entry<T, G>>>,
}

impl<T: Crdt, G: Declared> Early<T, G> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        // If this were the same call as the ledger's, the compiler would share it, and build both on a board's stack.
        Self { authors: Members::NONE, rings: Each::from_members(|_| Ring::new()) }
    }

    /// Adds a message, unless another has its place. Returns whether it is held now.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(crate) fn insert(&mut self, entry: Entry<T, G>) -> bool {
        let id = entry.message.id;
        let Some(place) = self.rings.get_mut(id.author()).and_then(|ring| ring.place_mut(id.number())) else {
            // Not reached: decoding refuses an author that is no member, and each member has a place for every number.
            return false;
        };
        self.authors = self.authors.with(id.author());
        match place {
            Some(held) => held.message.id == id,
            None => {
                *place = Some(entry);
                true
            }
        }
    }

    /// Removes the message that has the place of `id`.
    pub(crate) fn take(&mut self, id: MessageId) -> Option<Entry<T, G>> {
        let ring = self.rings.get_mut(id.author())?;
        let entry = ring.take(id.number());
        if ring.places().iter().all(Option::is_none) {
            self.authors = self.authors.without(id.author());
        }
        entry
    }

    /// A message that passes a test.
    pub(crate) fn find(&self, test: &dyn Fn(&Entry<T, G>) -> bool) -> Option<&Entry<T, G>> {
        for author in self.authors.iter() {
            for place in self.rings.get(author)?.places() {
                if let Some(entry) = place
                    && test(entry)
                {
                    return Some(entry);
                }
            }
        }
        None
    }

    pub(crate) fn clear(&mut self) {
        self.authors = Members::NONE;
        for ring in self.rings.values_mut() {
            ring.clear();
        }
    }
}
