//! Decides when a retirement is final. The node and the driver share this rule, and it needs no allocator.
//!
//! ```text
//!             a join               a retirement               every remaining member
//!           is applied              is applied                 has acknowledged it
//! stranger ───────────> remaining ─────────────> retiring ──────────────────────────> retired
//! ```
//!
//! A member learns what another member holds only from the stamps (vector timestamps) of that member's messages. A
//! message is saved before it is sent, so no restart takes back what its stamp says.
//!
//! Suppose that Ada and Ben remain, and Cy is retiring.
//!
//! 1. Once Ada has applied Cy's retirement, she applies a message of Cy only if a remaining member *vouches* for that
//!    message, by having written a message that depends on it.
//! 2. So once Ada and Ben have both acknowledged the retirement, their stamps show all the messages of Cy that they
//!    hold, and neither can get more from the other.
//! 3. But Ben can still get more from a second retiring member, Di, if Ben has not heard of Di's retirement and Di has
//!    not heard of Cy's. So Cy's retirement also waits for the retirement of each retiring member that never
//!    acknowledged it.
//!
//! **Safety.** If Ada and Ben count each other as remaining, they make Cy's retirement final at the same count of Cy's
//! messages, since each waits for the other's stamp to show that count. No remaining member applies a later message of
//! Cy, unless the message was passed on through more than `MAX_CHAIN` retiring members in turn. A member that does
//! apply such a message is shut out (fenced) with Cy, and is told so.
//!
//! **Progress.** A retirement waits only for its own acknowledgements, and for those of at most `MAX_CHAIN` generations
//! of other retirements. Later retirements cannot put it off: a member that joins after a retirement has acknowledged
//! that retirement by its join.

use crate::clock::{MessageId, ReplicaId};

/// How many times a node follows step 3. A driver follows the chain to its end, since it admits nobody meanwhile.
///
/// If each member leaves before it has acknowledged the previous retirement, the chain has no end. Following all of it
/// would then put every retirement off for ever.
#[cfg(feature = "alloc")]
pub(crate) const MAX_CHAIN: u8 = 3;

/// What one member knows of the others, from the messages that it has applied.
pub(crate) trait Roll {
    /// Iterates over the members that nobody is known to have retired.
    fn remaining(&self) -> impl Iterator<Item = ReplicaId>;

    /// Returns whether `member` is one of the [`remaining`](Self::remaining) members.
    fn remains(&self, member: ReplicaId) -> bool;

    /// Iterates over the applied messages that retired a member. There are several if they were concurrent.
    fn retirements(&self, retiring: ReplicaId) -> impl Iterator<Item = MessageId>;

    /// Returns how many messages of `author` the stamp of the latest message of `member` shows. Until `member` has
    /// written a message, its join stands in for that message.
    fn shown(&self, member: ReplicaId, author: ReplicaId) -> u64;

    /// Returns whether a stamp of `member` that shows a message of `retiring` is reason to apply that message.
    ///
    /// If `member` joined after the retirement, it may have started with messages that were shut out by a member which
    /// had not heard of the join. So `member` can vouch only once its first message has been applied here, since all
    /// that it started with has then been applied too.
    fn can_vouch(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        let joined_after = || self.retirements(retiring).any(|by| self.shows(member, by));
        self.remains(member) && (self.shown(member, member) > 0 || !joined_after())
    }

    /// Returns whether `member` is known to have applied `message`.
    fn shows(&self, member: ReplicaId, message: MessageId) -> bool {
        self.shown(member, message.author()) >= message.number()
    }

    /// Returns whether `member` is known to have applied every retirement of `retiring`, and so keeps to step 1.
    fn has_heard(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        self.retirements(retiring).all(|by| self.shows(member, by))
    }

    /// Returns whether `member` has heard of the retirement, and has exactly the messages of `retiring` that are held
    /// here.
    fn has_acknowledged(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        self.has_heard(member, retiring) && self.shown(member, retiring) == self.shown(retiring, retiring)
    }
}

/// A retiring member, and whether [`decide`] has found that its retirement must wait.
#[derive(Clone, Copy)]
pub(crate) struct Pending {
    pub(crate) member: ReplicaId,
    /// How many steps of the chain lead to a retirement that is not acknowledged, where 0 means this retirement itself.
    /// `None` if there is no such retirement within the steps followed.
    waits_at: Option<u8>,
}

impl Pending {
    pub(crate) const fn new(member: ReplicaId) -> Self {
        Self { member, waits_at: None }
    }

    pub(crate) fn is_final(&self) -> bool {
        self.waits_at.is_none()
    }
}

/// Finds which retirements are final at the member `own`. `pending` lists every retiring member, and step 3 is followed
/// `chain` times.
pub(crate) fn decide(roll: &impl Roll, own: ReplicaId, pending: &mut [Pending], chain: u8) {
    // If `own` is itself retiring, it may hold more than the other members ever will, so it decides nothing.
    let can_decide = roll.remains(own);
    // Usually one silent member holds back every retirement, so the member that lagged last is tested first.
    let mut last_lagging = None;
    for retirement in pending.iter_mut() {
        let lags = |member: &ReplicaId| !roll.has_acknowledged(*member, retirement.member);
        let lagging = last_lagging.filter(lags).or_else(|| roll.remaining().find(lags));
        if lagging.is_some() {
            last_lagging = lagging;
        }
        retirement.waits_at = if can_decide && lagging.is_none() { None } else { Some(0) };
    }
    for step in 0..chain {
        for at in 0..pending.len() {
            let Some(&Pending { member, waits_at: None }) = pending.get(at) else { continue };
            let holds_back = |other: &Pending| other.waits_at == Some(step) && !roll.has_heard(other.member, member);
            if pending.iter().any(holds_back)
                && let Some(retirement) = pending.get_mut(at)
            {
                retirement.waits_at = Some(step.wrapping_add(1));
            }
        }
    }
}
