//! Two members may each start a sync with the other at once. Only the sync that claims the link carries anything long.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::clock::ReplicaId;

/// A step of up to so many bytes may cross twice.
pub(super) const SHORT_STEP: usize = 4 << 10;

/// Which of the two syncs between this node and a peer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Starter {
    Own,
    Peer,
}

/// For each peer, the sync that may send it long steps.
#[derive(Default)]
pub(super) struct Claims(Mutex<BTreeMap<ReplicaId, Holder>>);

struct Holder {
    starter: Starter,
    /// How many long steps are being sent, and when the last was.
    sending: usize,
    sent_at: Instant,
}

/// The right to send one step, until it is dropped.
pub(super) enum Claim<'a> {
    Short,
    Long(&'a Claims, ReplicaId),
}

impl Claims {
    /// Gives `None` if the other sync is sending a long step, or has within `lately`: this step may have been made from
    /// a summary that is older than that.
    pub(super) fn claim(&self, peer: ReplicaId, starter: Starter, len: usize, lately: Duration) -> Option<Claim<'_>> {
        if len <= SHORT_STEP {
            return Some(Claim::Short);
        }
        let mut holders = self.holders();
        holders.retain(|_, holder| holder.sending > 0 || holder.sent_at.elapsed() < lately);
        let holder = holders.entry(peer).or_insert(Holder { starter, sending: 0, sent_at: Instant::now() });
        if holder.starter != starter {
            return None;
        }
        holder.sending += 1;
        Some(Claim::Long(self, peer))
    }

    fn holders(&self) -> MutexGuard<'_, BTreeMap<ReplicaId, Holder>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        if let Self::Long(claims, peer) = self
            && let Some(holder) = claims.holders().get_mut(peer)
        {
            holder.sending -= 1;
            holder.sent_at = Instant::now();
        }
    }
}
