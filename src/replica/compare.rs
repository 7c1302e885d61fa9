//! How two messages stand to each other, at run time.

use core::fmt;

use super::{Message, Refusal};
use crate::clock::Group;
use crate::crdt::{Crdt, Invalid};

/// How one message stands to another in causal order. [`Message::compare`] gives it.
pub enum Relation<'a, T: Crdt, G: Group> {
    /// The first message is in the past of the second.
    Before,
    /// The second message is in the past of the first.
    After,
    /// The two are one message.
    Same,
    /// Neither message is in the past of the other.
    Concurrent(RuntimeConcurrent<'a, T, G>),
}

/// The run-time witness that two messages are concurrent: a borrow of both.
///
/// [`Replica::admit_pair`](super::Replica::admit_pair) takes it. It stays true, so it is `Copy`.
pub struct RuntimeConcurrent<'a, T: Crdt, G: Group>(&'a Message<T, G>, &'a Message<T, G>);

impl<T: Crdt, G: Group> Message<T, G> {
    /// Compares this message with another.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::replica::{Identity, Relation, Replica};
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// let start = || Replica::<Counter>::new(DocumentId::DEFAULT, Identity::random());
    /// let (mut ada, mut ben, mut cy) = (start(), start(), start());
    /// let (up, down) = (ada.update(CounterOp::Add(5))?, ben.update(CounterOp::Add(-2))?);
    ///
    /// if let Relation::Concurrent(witness) = up.compare(&down)? {
    ///     cy.admit_pair(witness)?.apply();
    /// }
    /// assert_eq!(cy.read(), 3);
    /// assert!(matches!(up.compare(&cy.skip()?)?, Relation::Before));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Refusal::OtherDocument`] if the two messages belong to different documents, [`Refusal::Fork`] if they differ
    /// under one id, and [`Refusal::Invalid`] if each claims to follow the other.
    pub fn compare<'a>(&'a self, other: &'a Self) -> Result<Relation<'a, T, G>, Refusal> {
        if self.document != other.document {
            return Err(Refusal::OtherDocument(other.document));
        }
        if self.id == other.id {
            return if self.contradicts(other) { Err(Refusal::Fork(self.id)) } else { Ok(Relation::Same) };
        }
        match (other.past.contains(self.id), self.past.contains(other.id)) {
            (true, true) => Err(Invalid::Stamp.into()),
            (true, false) => Ok(Relation::Before),
            (false, true) => Ok(Relation::After),
            // They are distinct, and each is `∉` the other's past.
            (false, false) => Ok(Relation::Concurrent(RuntimeConcurrent(self, other))),
        }
    }
}

impl<'a, T: Crdt, G: Group> RuntimeConcurrent<'a, T, G> {
    /// The two messages.
    pub fn messages(self) -> (&'a Message<T, G>, &'a Message<T, G>) {
        (self.0, self.1)
    }

    /// The same witness with the messages exchanged.
    #[must_use]
    pub fn flip(self) -> Self {
        // Concurrency is symmetric by its definition.
        Self(self.1, self.0)
    }
}

impl<T: Crdt, G: Group> Clone for RuntimeConcurrent<'_, T, G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Crdt, G: Group> Clone for Relation<'_, T, G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Crdt, G: Group> Copy for RuntimeConcurrent<'_, T, G> {}
impl<T: Crdt, G: Group> Copy for Relation<'_, T, G> {}

impl<T: Crdt, G: Group> fmt::Debug for RuntimeConcurrent<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Concurrent").field(&self.0.id).field(&self.1.id).finish()
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Relation<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Before => f.write_str("Before"),
            Self::After => f.write_str("After"),
            Self::Same => f.write_str("Same"),
            Self::Concurrent(witness) => witness.fmt(f),
        }
    }
}
