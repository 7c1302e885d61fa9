//! A data type that notes its changes.

use core::ops::Deref;
use core::{fmt, mem};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::changes::Changed;
use super::storage::Backing;
use crate::clock::{Buffer, ReplicaId, Seen, Tag};
use crate::crdt::visit::ChangeLog;
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Plain, StateOrEffect,
    UpdateError, Versions,
};
#[cfg(feature = "alloc")]
use crate::crdt::{Recalled, Redo, Remade};

/// The data type `T`, with a note of each [change](super::changes) to its read: by an update here, by a message, or by
/// a snapshot. Use it as the whole document's type, and call `take_changes` on the replica, node, store or driver. If it
/// is only a part of the document, call [`take_changes_of`](crate::replica::Replica::take_changes_of).
///
/// It has the operations, frames and files of `T`, so each member chooses whether to watch. Notes are not saved, and a
/// replica that starts from bytes has none. With `Fixed<G, N>` there is room for `N`.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Message, Replica};
/// use causeproof::types::changes::TextChange;
/// use causeproof::types::{Text, TextOp, Watched};
///
/// let notes = DocumentId::named("notes");
/// let mut ada = Replica::<Text>::new(notes, Identity::random());
/// let mut ben = Replica::<Watched<Text>>::new(notes, Identity::random());
///
/// let frame = ada.update(TextOp::insert(0, "milk"))?.to_bytes()?;
/// ben.admit(&Message::decode(&frame, notes)?)?.apply();
///
/// let changed = ben.take_changes().next().unwrap();
/// assert_eq!((changed.author, changed.change), (Some(ada.id()), TextChange::Inserted(0, "milk".into())));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone)]
pub struct Watched<
    T: Observe,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    inner: T,
    notes: Notes<T::Change, S>,
}

#[derive(Clone)]
struct Notes<C: Clone + PartialEq + fmt::Debug + 'static, S: Storage> {
    /// Empty unless it is complete.
    changes: <S as Backing>::Piece<Changed<C>>,
    is_complete: bool,
}

/// The changes that a [`Watched`] type has noted, oldest first.
#[must_use = "the changes are not given again"]
pub struct Changes<T: Observe, S: Storage> {
    changes: <<S as Backing>::Piece<Changed<T::Change>> as IntoIterator>::IntoIter,
    is_complete: bool,
}

impl<T: Observe, S: Storage> Watched<T, S> {
    /// Whether there are changes to take, or some have been lost.
    pub fn has_changes(&self) -> bool {
        !self.notes.changes.is_empty() || !self.notes.is_complete
    }

    pub(crate) fn take_changes(&mut self) -> Changes<T, S> {
        let Notes { changes, is_complete } = mem::replace(&mut self.notes, Notes::new());
        Changes { changes: changes.into_iter(), is_complete }
    }
}

impl<T: Observe, S: Storage> Changes<T, S> {
    /// Returns false if some changes were lost. No change is given then, so read the whole state instead.
    ///
    /// Changes are lost if fixed storage has no room for them. The changes of a watched *part* of a document are also
    /// lost when the replica takes a snapshot or loads in place.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Replica}};
    /// # use causeproof::types::{Fixed, OrSet, SetOp, Watched};
    /// # group!(Solo { Panel });
    /// // There is room to note two changes.
    /// type Lamps = Watched<OrSet<u8, Fixed<Solo, 8>>, Fixed<Solo, 2>>;
    ///
    /// let mut panel = Replica::<Lamps, Solo>::new(DocumentId::DEFAULT, Identity::first_start(Panel));
    /// for lamp in 0..3 {
    ///     let _message = panel.update(SetOp::Add(lamp))?;
    /// }
    /// assert!(!panel.take_changes().is_complete());
    /// assert_eq!(panel.state().len(), 3);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }
}

impl<T: Observe, S: Storage> Iterator for Changes<T, S> {
    type Item = Changed<T::Change>;

    fn next(&mut self) -> Option<Self::Item> {
        self.changes.next()
    }
}

impl<C: Clone + PartialEq + fmt::Debug + 'static, S: Storage> Notes<C, S> {
    fn new() -> Self {
        Self { changes: Default::default(), is_complete: true }
    }

    fn push(&mut self, changed: Changed<C>) {
        if self.is_complete && self.changes.try_push(changed).is_err() {
            self.lose();
        }
    }

    fn lose(&mut self) {
        *self = Self { is_complete: false, ..Self::new() };
    }
}

impl<T: Observe, S: Storage> Crdt for Watched<T, S> {
    type Op = T::Op;
    type Effect = T::Effect;
    type View<'a> = T::View<'a>;
    const TAG: Tag = T::TAG;
    const INDEPENDENT: bool = T::INDEPENDENT;
    const MAX_BYTES: MaxBytes = T::MAX_BYTES;
    const VERSIONS: Versions = T::VERSIONS;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(T::ORIGIN).watched();

    fn initial() -> Self {
        Self { inner: T::initial(), notes: Notes::new() }
    }

    fn prepare(&self, op: T::Op, context: Context<'_>) -> Result<T::Effect, UpdateError> {
        self.inner.prepare(op, context)
    }

    fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
        let author = Some(delivery.author());
        self.inner.observe(effect, delivery, &mut |change| self.notes.push(Changed { author, change }));
    }

    #[cfg(feature = "alloc")]
    fn redo(&self, op: Self::Op, redo: Redo<'_, Self>) -> Remade<Self::Op> {
        let effect = redo.effect();
        self.inner.redo(op, redo.part((), effect, |old| Some(&old.inner)))
    }

    #[cfg(feature = "alloc")]
    fn recall(&mut self, effect: &T::Effect, recalled: Recalled<'_>) {
        self.inner.recall(effect, recalled);
    }

    fn join_run(
        author: ReplicaId,
        len: u8,
        first_and_last: [&T::Effect; 2],
        last_numbers: impl Iterator<Item = Option<u64>>,
    ) -> Option<T::Effect> {
        T::join_run(author, len, first_and_last, last_numbers)
    }

    fn eval(&self) -> T::View<'_> {
        self.inner.eval()
    }

    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt_read(f)
    }

    fn equivalent(&self, other: &Self) -> bool {
        self.inner.equivalent(&other.inner)
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.inner.feed_digest(digest);
    }

    fn validate(&self, effect: &T::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.inner.validate(effect, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        self.inner.validate_state(applied)
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.inner.compact(stable);
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(watched) => {
                visitor.on_reset(|| watched.clear_changes());
                visitor.watched(watched);
                visitor.part(&mut watched.inner);
            }
            StateOrEffect::Effect(effect) => visitor.part_effect::<T>(effect),
        }
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m T::Op)> + Clone) -> Result<(), UpdateError> {
        self.inner.rehearse(ops)
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m T::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        self.inner.validate_all(effects)
    }
}

impl<T: Observe, S: Storage> ChangeLog for Watched<T, S> {
    fn clear_changes(&mut self) {
        self.notes = Notes::new();
    }

    fn lose_changes(&mut self) {
        self.notes.lose();
    }

    fn inherit_changes(&mut self, earlier: &mut Self) {
        mem::swap(&mut self.notes, &mut earlier.notes);
        earlier.inner.diff(&self.inner, &mut |author, change| self.notes.push(Changed { author, change }));
    }
}

impl<T: Observe, S: Storage> Deref for Watched<T, S> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T: Observe + Plain, S: Storage> Plain for Watched<T, S> {
    fn serialize_plain<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.inner.serialize_plain(serializer)
    }
}

impl<T: Observe + fmt::Debug, S: Storage> fmt::Debug for Watched<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<T: Observe, S: Storage> fmt::Debug for Changes<T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes").field("is_complete", &self.is_complete).finish_non_exhaustive()
    }
}

impl<T: Observe + Serialize, S: Storage> Serialize for Watched<T, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.inner.serialize(serializer)
    }
}

impl<'de, T: Observe + DeserializeOwned, S: Storage> Deserialize<'de> for Watched<T, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(|inner| Self { inner, notes: Notes::new() })
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, place: &mut Self) -> Result<(), D::Error> {
        place.clear_changes();
        T::deserialize_in_place(deserializer, &mut place.inner)
    }
}
