//! A lock that is passed on by messages, so that causal order does the rest.
//!
//! **Why no two acts are concurrent.** An *act* is an ordered update or a `Pass`. Take two, and the greatest claim in the
//! past of each.
//!
//! - If that is the same claim, or there is none, both acts lie on the one chain of passes that starts with the claim's
//!   recovery, or with the first holder's `Take`. Each pass is the last act of its author, and the next holder has seen it.
//! - Otherwise Ada's act follows the recovery of a claim that Ben's act has not seen. That claim was stable when it was
//!   recovered, so every message that the recovery lacked has seen the claim. Ben's act is thus in the past of Ada's.
//!
//! **Progress.** A holder that answers passes the lock on at once. If it does not answer and is retired, the greatest
//! claim becomes stable as soon as every remaining member has written a message after it.

use serde::{Deserialize, Serialize};

use super::order::{Order, Sorted, Source};
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, sequence, sum};
use crate::crdt::{Context, Delivery, Digest, Invalid, MaxBytes, UpdateError};
#[cfg(feature = "alloc")]
use crate::types::Growable;
use crate::types::Storage;
use crate::types::storage::{Backing, Table, check_quota, over_quota, stored_as_fields};

/// Orders operations by a lock: only its holder makes an ordered operation. [`LockOp`] has an example.
///
/// At first nobody holds the lock, and the group's *first member* may [take](LockOp::Take) it. That is the first member
/// of a declared group, or the node that founded an open group by itself. Where there is neither, it is replica 0. Any
/// other member [claims](LockOp::Claim) the lock, which takes an acknowledgement from every member.
///
/// Without an allocator, write `ByLock<Fixed<G>>` for the group `G`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ByLock<#[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage> {
    holder: Option<ReplicaId>,
    /// The greatest claim that has not been recovered.
    claim: Option<Claim>,
    /// Each member that has asked for the lock, with the number of the message in which it last did.
    asks: Table<ReplicaId, u64, <S as Backing>::OneEach>,
}

/// An operation on a [`Guarded`](super::Guarded) that is ordered [`ByLock`], where `X` is one on its data type.
///
/// ```
/// use causeproof::crdt::UpdateError;
/// use causeproof::prelude::*;
/// use causeproof::types::{ByLock, Guarded, LockOp, OrSet, SetOp};
/// # struct OneCommander;
/// # impl causeproof::types::Rule<OrSet<u8>> for OneCommander {
/// #     const NAME: &'static str = "at most one is in command";
/// #     fn holds(commanders: &OrSet<u8>) -> bool { commanders.len() <= 1 }
/// #     fn is_ordered(op: &SetOp<u8>) -> bool { matches!(op, SetOp::Add(_)) }
/// # }
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Guarded<OrSet<u8>, OneCommander, ByLock>>().round(|(ada, ben)| {
///     let (ada, taken) = ada.update(LockOp::Take)?;
///     let refused = ben.apply(&taken, prove()).update(LockOp::Update(SetOp::Add(2))).unwrap_err();
///     assert_eq!(refused.error, UpdateError::NotHolder { holder: Some(Ada::ID) });
///
///     let (ben, asked) = refused.handle.update(LockOp::Ask)?;
///     let ada = ada.apply(&asked, prove());
///     assert!(ada.state().lock().waiting().eq([Ben::ID]));
///
///     let (_, passed) = ada.update(LockOp::Pass(Ben::ID))?;
///     let (ben, _) = ben.apply(&passed, prove()).update(LockOp::Update(SetOp::Add(2)))?;
///     assert!(ben.state().contains(&2));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LockOp<X> {
    /// Updates the data type. An ordered operation is refused unless this replica holds the lock, and knows of no claim.
    Update(X),
    /// Takes a lock that nobody has held or claimed. Only the group's [first member](ByLock) can.
    Take,
    /// Asks the holder for the lock. It is a wish that the holder's application [reads](ByLock::waiting), and binds nobody.
    Ask,
    /// Passes the lock, which this replica holds, to a member.
    Pass(ReplicaId),
    /// Claims the lock, as from a holder that is lost. A holder that has heard of the claim makes no more ordered
    /// operations. A later claim replaces this one.
    Claim,
    /// Takes the lock that this replica has claimed, once every member has acknowledged the claim or is retired.
    Recover,
}

/// What an operation on the lock becomes. `Take` and `Recover` are a pass to the author.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LockEffect {
    Ask,
    Claim,
    Pass(ReplicaId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Claim {
    /// How many messages its author had seen. So a claim outranks every claim in its past.
    seen: u64,
    by: MessageId,
    /// Whether a compaction has found it to be stable.
    is_stable: bool,
}

impl Claim {
    fn rank(self) -> (u64, ReplicaId) {
        (self.seen, self.by.author())
    }
}

impl<S: Storage> ByLock<S> {
    /// The member that holds the lock, as far as this replica knows. `None` until the lock is first taken.
    pub fn holder(&self) -> Option<ReplicaId> {
        self.holder
    }

    /// The member that has claimed the lock, and has yet to recover it.
    pub fn claimant(&self) -> Option<ReplicaId> {
        self.claim.map(|claim| claim.by.author())
    }

    /// The members but the holder that have asked for the lock, in the order of their ids from the holder on, and round
    /// again. If each holder passes the lock to the first of them that is still a member, none waits for ever.
    pub fn waiting(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        let holder = self.holder;
        let askers = self.asks.iter().map(|(member, _)| *member);
        let later = askers.clone().filter(move |member| Some(*member) > holder);
        later.chain(askers.filter(move |member| Some(*member) < holder))
    }

    fn check_unclaimed(&self) -> Result<(), UpdateError> {
        match self.claimant() {
            Some(by) => Err(UpdateError::LockClaimed { by }),
            None => Ok(()),
        }
    }

    fn check_holder(&self, author: ReplicaId) -> Result<(), UpdateError> {
        self.check_unclaimed()?;
        if self.holder == Some(author) { Ok(()) } else { Err(UpdateError::NotHolder { holder: self.holder }) }
    }

    fn check_take(&self, context: Context<'_>) -> Result<(), UpdateError> {
        self.check_unclaimed()?;
        let holder = self.holder.unwrap_or_else(|| context.first_member());
        if holder == context.author() {
            return Ok(());
        }
        let is_there_to_ask = self.holder.is_some() || context.is_member(holder);
        Err(UpdateError::NotHolder { holder: is_there_to_ask.then_some(holder) })
    }

    fn check_recovery(&self, context: Context<'_>) -> Result<(), UpdateError> {
        let Some(Claim { by, is_stable, .. }) = self.claim else { return Err(UpdateError::NotClaimed) };
        if by.author() != context.author() {
            return Err(UpdateError::LockClaimed { by: by.author() });
        }
        let (awaiting, is_acknowledged) = match context.peers() {
            Some(peers) => (peers.awaited(by), peers.awaited(by).is_none()),
            None => (context.awaited(by), context.is_stable(by)),
        };
        if is_stable || is_acknowledged { Ok(()) } else { Err(UpdateError::NotStable { awaiting }) }
    }
}

impl<S: Storage> Order for ByLock<S> {}

impl<S: Storage> Source for ByLock<S> {
    type Op<X: Clone> = LockOp<X>;
    const TAG: Tag = Tag::named("by lock").with(<S::OneEach as Backing>::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let (holder, claim) = (SMALL + NUMBER, 2 * SMALL + NUMBER + ID);
        let asks = sequence(<S::OneEach as Backing>::CAPACITY, &[ID]);
        MaxBytes::new(SMALL + NUMBER, SMALL + NUMBER, sum(&[holder, claim, asks]))
    };

    fn new() -> Self {
        Self { holder: None, claim: None, asks: Table::new() }
    }

    fn update_in<X: Clone>(op: &LockOp<X>) -> Option<&X> {
        if let LockOp::Update(update) = op { Some(update) } else { None }
    }

    fn op_of<X: Clone>(update: X) -> LockOp<X> {
        LockOp::Update(update)
    }

    fn prepare<X: Clone>(&self, op: LockOp<X>, context: Context<'_>) -> Result<Sorted<X>, UpdateError> {
        let author = context.author();
        let effect = match op {
            LockOp::Update(update) => return Ok(Sorted::Update(update)),
            LockOp::Ask => LockEffect::Ask,
            LockOp::Claim => LockEffect::Claim,
            LockOp::Take => {
                self.check_take(context)?;
                LockEffect::Pass(author)
            }
            LockOp::Recover => {
                self.check_recovery(context)?;
                LockEffect::Pass(author)
            }
            LockOp::Pass(to) => {
                self.check_holder(author)?;
                if !context.is_member(to) {
                    return Err(UpdateError::NotAMember(to));
                }
                LockEffect::Pass(to)
            }
        };
        check_quota::<S::OneEach>(context, || 1)?;
        Ok(Sorted::Lock(effect))
    }

    fn check_token(&self, context: Context<'_>) -> Result<(), UpdateError> {
        if context.is_in_draft() { Ok(()) } else { self.check_holder(context.author()) }
    }

    /// An act has seen every earlier pass, so the holder is the same at every replica that applies it. Claims are not.
    fn validate<'m>(&self, steps: impl Iterator<Item = (Context<'m>, Option<LockEffect>)>) -> Result<(), Invalid> {
        let mut holder = self.holder;
        for (context, effect) in steps {
            check_quota::<S::OneEach>(context, || 1).map_err(over_quota)?;
            let author = context.author();
            match effect {
                Some(LockEffect::Ask | LockEffect::Claim) => {}
                Some(LockEffect::Pass(to)) if !is_in_group(to, context.past()) => {
                    return Err(Invalid::UnknownReplica(to));
                }
                Some(LockEffect::Pass(to)) if to == author || holder == Some(author) => holder = Some(to),
                None if holder == Some(author) => {}
                Some(LockEffect::Pass(_)) | None => return Err(Invalid::Unordered),
            }
        }
        Ok(())
    }

    fn effect(&mut self, effect: LockEffect, delivery: &Delivery<'_>) {
        let id = delivery.id();
        match effect {
            LockEffect::Ask => self.asks.set(&id.author(), id.number()),
            LockEffect::Claim => {
                let new = Claim { seen: delivery.past().total(), by: id, is_stable: false };
                if self.claim.is_none_or(|old| old.rank() <= new.rank()) {
                    self.claim = Some(new);
                }
            }
            LockEffect::Pass(to) => {
                self.holder = Some(to);
                self.claim.take_if(|claim| delivery.has_seen(claim.by));
                // The author has had its turn, and the new holder has what it asked for.
                self.asks.retain(|member, number| {
                    let is_served = *member == to || *member == id.author();
                    !(is_served && delivery.has_seen(MessageId::new(*member, *number)))
                });
            }
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        let asks = self.asks.iter().map(|(member, number)| MessageId::new(*member, *number));
        if !asks.chain(self.claim.map(|claim| claim.by)).all(|id| id.number() > 0 && applied.contains(id)) {
            return Err(Invalid::UnseenMessage);
        }
        let has_room = |member: &ReplicaId| S::QUOTA.is_none() || member.index() < S::MEMBERS;
        let is_sound = self.asks.is_unique()
            && self.asks.iter().all(|(member, _)| has_room(member))
            && self.holder.is_none_or(|holder| is_in_group(holder, applied))
            && self.claim.is_none_or(|claim| claim.seen < applied.total());
        if is_sound { Ok(()) } else { Err(Invalid::Inconsistent) }
    }

    fn compact(&mut self, stable: Seen<'_>) {
        if let Some(claim) = &mut self.claim {
            claim.is_stable |= stable.contains(claim.by);
        }
    }

    fn equivalent(&self, other: &Self) -> bool {
        let claim = |lock: &Self| lock.claim.map(|claim| claim.by);
        self.holder == other.holder && claim(self) == claim(other) && self.asks.iter().eq(other.asks.iter())
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.holder, self.claim.map(|claim| claim.by)));
        for ask in self.asks.iter() {
            digest.feed(&ask);
        }
    }
}

/// Whether a declared group has this member. Any replica may be one of an open group.
fn is_in_group(replica: ReplicaId, messages: Seen<'_>) -> bool {
    messages.members().is_none_or(|members| replica.index() < members)
}

stored_as_fields!([S: Storage] ByLock<S>: [], holder, claim, asks);

impl<S: Storage> core::fmt::Debug for ByLock<S> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let mut fields = f.debug_struct("ByLock");
        fields.field("holder", &self.holder).field("claimant", &self.claimant()).finish_non_exhaustive()
    }
}
