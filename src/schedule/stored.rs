//! Following a schedule on a store.

use super::{Ends, Follower, Schedule, Start};
use crate::Error;
use crate::clock::{Declared, Member};
use crate::node::store::{Store, StoreError};
use crate::wire::Portable;

impl<T: Portable, G: Declared> Store<T, G> {
    /// As [`Replica::follow`](crate::replica::Replica::follow), with each message stored as in [`round`](Self::round).
    /// A schedule's frames are of format 2, so this [raises the format](Self::raise_format).
    ///
    /// # Errors
    ///
    /// Those of [`round`](Self::round).
    pub fn follow<S: Schedule<Group = G>, M: Member<Group = G>, H: Ends<S, M>>(
        &mut self,
        _schedule: S,
        _member: M,
        run: impl for<'r> FnOnce(Follower<'r, T, S, M, Start<S>>) -> Result<Follower<'r, T, S, M, H>, Error>,
    ) -> Result<(), StoreError> {
        self.raise_format()?;
        Ok(self.recorded(|replica, recorder| run(replica.start_following(Some(recorder))?).map(drop))??)
    }
}
