//! Taking the changes of a watched replica.

use super::Replica;
use crate::clock::Group;
use crate::crdt::Observe;
use crate::types::{Changes, Storage, Watched};

impl<T: Observe, S: Storage, G: Group> Replica<Watched<T, S>, G> {
    /// The changes to the read since the last call, oldest first.
    pub fn take_changes(&mut self) -> Changes<T, S> {
        self.state.take_changes()
    }
}
