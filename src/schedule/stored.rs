//! Following a schedule on a store.

use super::{Ends, Follower, Schedule, Start};
use crate::Error;
use crate::clock::{Declared, Member};
use crate::node::store::{Store, StoreError};
use crate::wire::Portable;

impl<T: Portable, G: Declared> Store<T, G> {
    /// Runs this member's part of one round, as [`Replica::follow`](crate::replica::Replica::follow) does. Each message
    /// that the follower writes is on disk before the closure gets it, with all that the follower received before. The
    /// rest is stored when the closure returns. A schedule's frames are of format 2, so this [raises the
    /// format](Self::raise_format).
    ///
    /// After a restart in the middle of a round, call [`finish_round`](Self::finish_round) and
    /// [`catch_up`](Self::catch_up), and send the replica's [`kept`](crate::replica::Replica::kept) messages again.
    ///
    /// ```
    /// use causeproof::clock::DocumentId;
    /// use causeproof::node::Node;
    /// use causeproof::node::store::Store;
    /// use causeproof::prelude::*;
    /// use causeproof::replica::Identity;
    /// use causeproof::types::{Counter, CounterOp};
    ///
    /// group!(Link { Sensor, Display });
    /// schedule!(Report for Link { Sensor writes Pulses; });
    ///
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("sensor.redb");
    /// let flow = DocumentId::named("flow");
    /// let node = Node::<Counter, Link>::create_member(flow, Identity::first_start(Sensor));
    /// Store::create(&path, node)?.follow(Report, Sensor, |sensor| {
    ///     let (sensor, pulses) = sensor.write(Pulses, CounterOp::Add(3))?;
    ///     let _frame = pulses.to_bytes()?; // on disk, so it may be sent
    ///     Ok(sensor)
    /// })?;
    ///
    /// let restarted = Store::<Counter, Link>::open(&path, flow)?;
    /// assert_eq!(restarted.node().read(), 3);
    /// assert_eq!(restarted.node().replica().kept().count(), 1);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`StoreError::Round`] if the round cannot start or the closure fails, and [`StoreError::Node`] if the store knows
    /// of a fork. If the file cannot be written, the follower refuses the step as not recorded, and this call gives the
    /// cause.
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
