//! The forks that a node has found, and what it refuses because of them.
//!
//! A frame does not say which version of a forked history it follows. A sync does: a peer compares the running hashes in
//! a summary with its own before it answers. So a node that knows of a fork takes the messages that may be of the other
//! version only in a sync, and only from a peer that has not shown that version.

use alloc::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Node, NodeError};
use crate::clock::{Group, MAX_REPLICAS, MessageId, ReplicaId};
use crate::crdt::Crdt;

/// Each replica that may hold another version of some message than this node does, with the id that was reported.
/// These are the forked author, and any peer whose sync frame showed the fork.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Forks(BTreeMap<ReplicaId, MessageId>);

impl Forks {
    #[cfg(feature = "store")]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Refuses a replica that may hold another version.
    pub(super) fn check(&self, replica: ReplicaId) -> Result<(), NodeError> {
        self.0.get(&replica).map_or(Ok(()), |fork| Err(NodeError::Fork(*fork)))
    }

    /// Forgets the replicas from which nothing more can come.
    pub(super) fn forget_if(&mut self, is_retired: impl Fn(ReplicaId) -> bool) {
        self.0.retain(|replica, _| !is_retired(*replica));
    }

    fn insert(&mut self, replica: ReplicaId, fork: MessageId) {
        // No document has more members, so any further id is a stranger's.
        if self.0.len() < MAX_REPLICAS {
            self.0.entry(replica).or_insert(fork);
        }
    }
}

impl<T: Crdt, G: Group> Node<T, G> {
    /// The replicas that this node no longer trusts because of a [fork](NodeError::Fork), each with the message that was
    /// reported. They are the forked id, and each peer that has shown the other version in a sync.
    ///
    /// The node takes their messages only in a sync with another member. If its own id is here, it writes nothing more.
    /// The list is saved, and a replica leaves it once its retirement is final and the node has compacted.
    ///
    /// ```
    /// # use causeproof::{clock::{DocumentId, MessageId}, node::{Node, NodeError}, replica::{Identity, Latest}};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// // An old save of Ada's is resumed by mistake, so two messages get one id.
    /// let mut twin = Node::<Counter>::resume(&ada.save()?, stock, Latest::vouch())?;
    /// ben.receive(&ada.update(CounterOp::Add(10))?)?;
    ///
    /// assert!(matches!(ben.receive(&twin.update(CounterOp::Add(99))?), Err(NodeError::Fork(_))));
    /// assert!(ben.forks().eq([(ada.id(), MessageId::new(ada.id(), 1))]));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn forks(&self) -> impl Iterator<Item = (ReplicaId, MessageId)> + Clone {
        self.forks.0.iter().map(|(replica, fork)| (*replica, *fork))
    }

    /// Remembers the fork that an error reports, if it reports one. `peer` sent the sync frame that showed it.
    pub(super) fn remember_fork(&mut self, error: &NodeError, peer: Option<ReplicaId>) {
        let NodeError::Fork(fork) = *error else { return };
        self.forks.insert(fork.author(), fork);
        if let Some(peer) = peer {
            self.forks.insert(peer, fork);
        }
    }

    /// Refuses a new message that may follow another version of a message than this node's. `peer` sent it in a sync.
    #[inline]
    pub(super) fn check_not_forked(&self, author: ReplicaId, peer: Option<ReplicaId>) -> Result<(), NodeError> {
        if self.forks.is_empty() || peer.is_some_and(|peer| self.forks.check(peer).is_ok()) {
            return Ok(());
        }
        // If this node's own id is forked, any member may have the twin's messages.
        self.forks.check(author).and(self.forks.check(self.id()))
    }
}
