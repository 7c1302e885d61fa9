//! Taking the changes of a watched replica.

use super::Replica;
use crate::clock::Group;
use crate::crdt::{Crdt, Observe, parts};
use crate::types::{Changes, Storage, Watched};

impl<T: Observe, S: Storage, G: Group> Replica<Watched<T, S>, G> {
    /// The changes to the read since the last call, oldest first.
    pub fn take_changes(&mut self) -> Changes<T, S> {
        self.state.take_changes()
    }
}

impl<T: Crdt, G: Group> Replica<T, G> {
    /// After a reload, has a watched state report how it differs from the state that it replaced.
    pub(crate) fn report_changes_since(&mut self, earlier: T) {
        let armed = self.poison.arm();
        parts::inherit_changes(&mut self.state, Some(earlier));
        self.poison.disarm(armed);
    }

    /// Drops the changes that a watched state has noted.
    #[cfg(feature = "store")]
    pub(crate) fn forget_changes(&mut self) {
        parts::inherit_changes(&mut self.state, None);
    }
}
