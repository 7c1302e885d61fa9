//! What the rest of the crate asks of a data type's parts.

use serde::de::DeserializeOwned;

use super::Crdt;
use super::source::Source;
#[cfg(feature = "alloc")]
use crate::clock::{Lamport, MessageId};

/// Whether `T` is made only of this crate's types and of values that are built in, so that nothing is read back.
pub(crate) const fn is_built_in<T: Crdt>() -> bool {
    T::BUILT_IN
}

/// Whether `T` notes its changes, and so must see the state that a snapshot replaces.
pub(crate) const fn is_watched<T: Crdt>() -> bool {
    T::IS_WATCHED
}

/// Replaces a state with one that is read, with no copy on the stack. After an error the state may hold anything.
pub(crate) fn load<T: Crdt + DeserializeOwned, R: Source>(state: &mut T, source: &mut R) -> Result<(), R::Error> {
    state.load_in_place(source)
}

/// Makes a state the initial one, with no copy on the stack.
pub(crate) fn reset<T: Crdt>(state: &mut T) {
    state.reset_in_place();
}

/// Has a watched state note, in place of its own changes, those of the state that it has replaced and the difference.
pub(crate) fn inherit_changes<T: Crdt>(state: &mut T, earlier: Option<T>) {
    state.inherit_changes(earlier);
}

/// Gives the first id and the length of each span of list elements that an effect deletes.
#[cfg(feature = "alloc")]
pub(crate) fn each_deletion<T: Crdt>(effect: &T::Effect, span: &mut dyn FnMut(Lamport, u64)) {
    T::each_deletion(effect, span);
}

/// A list is saved with only each deleter's latest deletion. This asks `earlier`, of each run of tombstones and the
/// message that it stands under, for an earlier number that will do.
#[cfg(feature = "alloc")]
pub(crate) fn backdate<T: Crdt>(state: &mut T, earlier: &dyn Fn(Lamport, u64, MessageId) -> u64) {
    state.backdate(earlier);
}
