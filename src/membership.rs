//! When a retirement is final: the one rule of the node and the driver. It needs no allocator.
//!
//! ```text
//!             a join               a retirement               every remaining member
//!           is applied              is applied                 has acknowledged it
//! stranger ───────────> remaining ─────────────> retiring ──────────────────────────> retired
//! ```
//!
//! A member learns of another only from the stamps of its messages. A message is saved before it is sent, so no restart
//! takes back what its stamp says.
//!
//! 1. Whoever has applied a retirement takes a message of the retiring member only if a remaining member *vouches* for
//!    it, by having written one that depends on it.
//! 2. So once every remaining member has acknowledged the retirement, each has shown all that it holds of the retiring
//!    one, and none can get more from another.
//! 3. But it can from a second retiring member, if it has not heard of that retirement, and that member has not heard
//!    of the first. So a retirement also waits for that of each retiring member that never acknowledged it.
//!
//! **Safety.** Two members that count each other as remaining make a retirement final at the same count, since each
//! waits for the other's stamp to show that count. No remaining member takes more, unless the message was passed on
//! through more than `MAX_CHAIN` retiring members in turn. One that does is shut out with it, and is told so.
//!
//! **Progress.** A retirement waits only for acknowledgements of itself and of at most `MAX_CHAIN` generations of
//! others. Later retirements cannot put it off: a member that joins after it has acknowledged it by its join.

use crate::clock::{MessageId, ReplicaId};

/// How many times a node follows step 3. A driver follows it to its end, since it admits nobody meanwhile.
///
/// Where members always leave before they have acknowledged the one before, the
/// chain has no end, and to follow it all would put every retirement off for ever.
#[cfg(feature = "alloc")]
pub(crate) const MAX_CHAIN: u8 = 3;

/// What one member knows of the others, from the messages that it has applied.
pub(crate) trait Roll {
    /// The members that nobody is known to have retired.
    fn remaining(&self) -> impl Iterator<Item = ReplicaId>;

    fn remains(&self, member: ReplicaId) -> bool;

    /// The applied messages that retired a member. Concurrent ones can.
    fn retirements(&self, retiring: ReplicaId) -> impl Iterator<Item = MessageId>;

    /// How many messages of `author` are shown by the latest message of `member`, or until it writes, by its join.
    fn shown(&self, member: ReplicaId, author: ReplicaId) -> u64;

    /// Whether a stamp of `member` that shows a message of `retiring` is reason to apply that message.
    ///
    /// One that joined after the retirement may have started with messages that a member which has not heard of the
    /// join has shut out. Once its first message has been applied, so has all that it started with.
    fn can_vouch(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        let joined_after = || self.retirements(retiring).any(|by| self.shows(member, by));
        self.remains(member) && (self.shown(member, member) > 0 || !joined_after())
    }

    fn shows(&self, member: ReplicaId, message: MessageId) -> bool {
        self.shown(member, message.author()) >= message.number()
    }

    /// Whether `member` is known to keep to step 1 for `retiring`.
    fn has_heard(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        self.retirements(retiring).all(|by| self.shows(member, by))
    }

    /// Whether `member` has heard of the retirement, and has all that is held here of `retiring`.
    fn has_acknowledged(&self, member: ReplicaId, retiring: ReplicaId) -> bool {
        self.has_heard(member, retiring) && self.shown(member, retiring) == self.shown(retiring, retiring)
    }
}

/// A retiring member, and what [`decide`] has found of it.
#[derive(Clone, Copy)]
pub(crate) struct Pending {
    pub(crate) member: ReplicaId,
    /// How many steps of the chain lead to a retirement that is not acknowledged, if so few do.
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

/// Finds which retirements are final at the member `own`. `pending` lists all that are retiring, and step 3
/// is followed `chain` times.
pub(crate) fn decide(roll: &impl Roll, own: ReplicaId, pending: &mut [Pending], chain: u8) {
    // One that is itself retiring may hold more than the rest ever will, so it decides nothing.
    let decides = roll.remains(own);
    // Mostly one silent member holds all of them back, so it is asked first.
    let mut silent = None;
    for one in pending.iter_mut() {
        let lags = |member: &ReplicaId| !roll.has_acknowledged(*member, one.member);
        let lagging = silent.filter(lags).or_else(|| roll.remaining().find(lags));
        silent = lagging.or(silent);
        one.waits_at = (!decides || lagging.is_some()).then_some(0);
    }
    for step in 0..chain {
        for at in 0..pending.len() {
            let Some(one) = pending.get(at).copied().filter(Pending::is_final) else { continue };
            let holds_back =
                |other: &Pending| other.waits_at == Some(step) && !roll.has_heard(other.member, one.member);
            let waits_at = pending.iter().any(holds_back).then_some(step.wrapping_add(1));
            if let Some(one) = pending.get_mut(at) {
                one.waits_at = waits_at;
            }
        }
    }
}
