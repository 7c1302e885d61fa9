//! Two members may each start a sync with the other at once. Only one of those carries anything long.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::clock::ReplicaId;

/// A step of up to so many bytes may cross twice.
pub(super) const SHORT: usize = 4 << 10;

/// Which of the two syncs between this node and a peer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Starter {
    Own,
    Peer,
}

#[derive(Default)]
pub(super) struct Carriers(Mutex<BTreeMap<ReplicaId, Carrier>>);

struct Carrier {
    starter: Starter,
    /// How many long steps are being sent, and when the last was.
    sending: usize,
    sent_at: Instant,
}

/// The right to send one step, until it is dropped.
pub(super) struct Claim<'a>(Option<(&'a Carriers, ReplicaId)>);

impl Carriers {
    /// Gives `None` if the other sync is sending a long step, or has within `lately`: this one may have been made from a
    /// summary that is older than that.
    pub(super) fn claim(&self, peer: ReplicaId, starter: Starter, len: usize, lately: Duration) -> Option<Claim<'_>> {
        if len <= SHORT {
            return Some(Claim(None));
        }
        let mut all = self.all();
        all.retain(|_, one| one.sending > 0 || one.sent_at.elapsed() < lately);
        let carrier = all.entry(peer).or_insert(Carrier { starter, sending: 0, sent_at: Instant::now() });
        (carrier.starter == starter).then(|| {
            carrier.sending += 1;
            Claim(Some((self, peer)))
        })
    }

    fn all(&self) -> MutexGuard<'_, BTreeMap<ReplicaId, Carrier>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let Some((carriers, peer)) = self.0 else { return };
        carriers.all().entry(peer).and_modify(|one| (one.sending, one.sent_at) = (one.sending - 1, Instant::now()));
    }
}
