//! The counter that never passes its bounds.
//!
//! **Why it holds.** The rights of all accounts add up to the distance from each bound, and an account is never
//! overdrawn, since no two messages that draw on it are concurrent. Its owner draws on it until it has seen a claim. A
//! claimant does so only once its claim is the greatest and is stable, so every message that it lacks has seen that claim.

use core::fmt;
use core::marker::PhantomData;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::counter::{MAX_STEPS, check_room};
use super::storage::{Backing, Table, check_quota, over_quota, stored_as_fields};
use super::{Bounds, Storage};
use crate::clock::{Lamport, MessageId, ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, WIDE, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Invalid, MaxBytes, UpdateError, rehearse_on_copy, time_limit, validate_on_copy,
};

/// A counter that never passes its [bounds](Bounds), at any replica, at any moment (Balegas et al., *Extending Eventually
/// Consistent Cloud Databases for Enforcing Numeric Invariants*, 2015).
///
/// The distance from each bound is shared out among the members as *rights*. To move the counter towards a bound, a
/// member spends its own. To move it away earns that member as many. A member that has too few is refused, and told who
/// has more.
///
/// It starts at 0, or at the bound nearest to that. The first rights are divided equally in the fixed form,
/// `BoundedCounter<B, Fixed<G>>`, and belong to replica 0 in the growable one. To get those of a replica that is retired or
/// does not exist, [claim](BoundedOp::Claim) them.
///
/// ```
/// use causeproof::crdt::UpdateError;
/// use causeproof::prelude::*;
/// use causeproof::types::{AtLeast, BoundedCounter, BoundedOp};
///
/// group!(Shops { North, South });
///
/// Shops::replicas::<BoundedCounter<AtLeast<0>>>().round(|(north, south)| {
///     let (north, delivered) = north.update(BoundedOp::Add(10))?;
///     let refused = south.apply(&delivered, prove()).update(BoundedOp::Add(-3)).unwrap_err();
///     assert_eq!(refused.error, UpdateError::NoRights { has: 0, richest: Some(North::ID) });
///
///     let (_, shared) = north.update(BoundedOp::Give(South::ID, -4))?;
///     let (south, _) = refused.handle.apply(&shared, prove()).update(BoundedOp::Add(-3))?;
///     assert_eq!(south.read(), 7);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BoundedCounter<
    B: Bounds,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    value: i128,
    /// The greatest time of a claim or a recovery.
    time: u64,
    /// None is empty.
    accounts: Table<ReplicaId, Account, <S as Backing>::OneEach>,
    bounds: PhantomData<B>,
}

/// An operation on a [`BoundedCounter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BoundedOp {
    /// Adds an amount, which may be negative.
    Add(i64),
    /// Gives a member the rights to add this amount: so if it is negative, the rights to subtract.
    Give(ReplicaId, i64),
    /// Claims all the rights of a replica, which spends none once it has heard of this. A later claim replaces it.
    Claim(ReplicaId),
    /// Takes the rights that this replica has claimed, once every member has acknowledged the claim or is retired. The
    /// replica that had them may then earn and spend again.
    Recover(ReplicaId),
}

/// The effect of a [`BoundedOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BoundedEffect(Change);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Change {
    Add(i64),
    Give(ReplicaId, i64),
    Claim(ReplicaId, u64),
    Recover(ReplicaId, u64, Rights),
}

/// To subtract, and to add. Always 0 towards a side with no bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Rights(u128, u128);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Account {
    rights: Rights,
    /// The claim or recovery with the greatest (time, replica).
    latest: Option<Claim>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Claim {
    time: u64,
    by: MessageId,
    /// False for a recovery, which ends the claim.
    stands: bool,
    /// Whether a compaction has found it to be stable.
    is_stable: bool,
}

impl Rights {
    /// Those that it takes to add an amount, and those that this earns.
    fn of<B: Bounds>(amount: i64) -> (Self, Self) {
        let [down, up] = [B::LOWER, B::UPPER].map(|bound| bound.map_or(0, |_| amount.unsigned_abs().into()));
        if amount < 0 { (Self(down, 0), Self(0, up)) } else { (Self(0, up), Self(down, 0)) }
    }

    fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0), self.1.saturating_add(other.1))
    }

    fn less(self, other: Self) -> Option<Self> {
        Some(Self(self.0.checked_sub(other.0)?, self.1.checked_sub(other.1)?))
    }
}

impl Change {
    /// The account that it draws on and how much, and the same for the one that gains.
    fn transfer<B: Bounds>(self, author: ReplicaId) -> [(ReplicaId, Rights); 2] {
        match self {
            Self::Add(amount) => <[_; 2]>::from(Rights::of::<B>(amount)).map(|rights| (author, rights)),
            Self::Give(to, amount) => [author, to].map(|member| (member, Rights::of::<B>(amount).0)),
            Self::Claim(of, _) => [(of, Rights::default()); 2],
            Self::Recover(of, _, rights) => [(of, rights), (author, rights)],
        }
    }
}

impl<B: Bounds, S: Storage> BoundedCounter<B, S> {
    /// The sum.
    pub const fn value(&self) -> i128 {
        self.value
    }

    /// How much a member may add, as far as this replica knows. `None` if there is no upper bound.
    pub fn rights_to_add(&self, member: ReplicaId) -> Option<u128> {
        B::UPPER.map(|_| self.account(member).rights.1)
    }

    /// How much a member may subtract, as far as this replica knows. `None` if there is no lower bound.
    pub fn rights_to_subtract(&self, member: ReplicaId) -> Option<u128> {
        B::LOWER.map(|_| self.account(member).rights.0)
    }

    /// The replicas that have any rights, in order.
    pub fn holders(&self) -> impl Iterator<Item = ReplicaId> + Clone {
        self.accounts.iter().filter(|(_, account)| account.rights != Rights::default()).map(|(member, _)| *member)
    }

    /// Who has claimed a replica's rights, and has yet to recover them.
    pub fn claimant(&self, member: ReplicaId) -> Option<ReplicaId> {
        self.claim(member).map(|claim| claim.by.author())
    }

    /// The rights that all have together at this value, unless it is out of bounds.
    fn total(value: i128) -> Option<Rights> {
        let down = B::LOWER.map_or(Some(0), |lower| value.checked_sub(lower.into())?.try_into().ok());
        let up = B::UPPER.map_or(Some(0), |upper| i128::from(upper).checked_sub(value)?.try_into().ok());
        Some(Rights(down?, up?))
    }

    fn account(&self, member: ReplicaId) -> Account {
        self.accounts.get(&member).copied().unwrap_or_default()
    }

    fn claim(&self, member: ReplicaId) -> Option<Claim> {
        self.account(member).latest.filter(|claim| claim.stands)
    }

    fn alter(&mut self, member: ReplicaId, change: impl FnOnce(&mut Account)) {
        self.accounts.alter(
            &member,
            || Some(Account::default()),
            |account| {
                change(account);
                *account != Account::default()
            },
        );
    }

    /// Checks what both an author and a receiver must. `own` are the author's rights, which become those afterwards.
    fn check(&self, change: Change, own: &mut Rights, context: Context<'_>) -> Result<(), UpdateError> {
        check_quota::<S::OneEach>(context, || 1)?;
        check_room(self.value.unsigned_abs(), context, MAX_STEPS)?;
        let (author, [(from, cost), (to, gain)]) = (context.author(), change.transfer::<B>(context.author()));
        let members = if S::QUOTA.is_some() { Some(S::MEMBERS) } else { context.past().members() };
        if let Some(stranger) = [from, to].into_iter().find(|id| members.is_some_and(|count| id.index() >= count)) {
            return Err(UpdateError::NotAMember(stranger));
        }
        let held = if from == author { *own } else { self.account(from).rights };
        let Some(left) = held.less(cost) else {
            let side = |rights: Rights| if cost.0 > 0 { rights.0 } else { rights.1 };
            let others =
                self.accounts.iter().filter(|(id, account)| **id != author && side(account.rights) > side(held));
            let richest = others.max_by_key(|(_, account)| side(account.rights)).map(|(id, _)| *id);
            return Err(UpdateError::NoRights { has: side(held).try_into().unwrap_or(u64::MAX), richest });
        };
        *own = if from == author { left } else { *own }.plus(if to == author { gain } else { Rights::default() });
        Ok(())
    }

    fn prepare_with(&self, op: BoundedOp, own: &mut Rights, context: Context<'_>) -> Result<Change, UpdateError> {
        let change = match op {
            BoundedOp::Add(amount) => Change::Add(amount),
            BoundedOp::Give(to, amount) => Change::Give(to, amount),
            BoundedOp::Claim(of) => Change::Claim(of, context.next_time(self.time)?),
            BoundedOp::Recover(of) => match self.claim(of) {
                None => return Err(UpdateError::NotClaimed),
                Some(Claim { by, .. }) if by.author() != context.author() => {
                    return Err(UpdateError::Claimed { by: by.author() });
                }
                Some(Claim { by, is_stable: false, .. }) if !context.is_stable(by) => {
                    return Err(UpdateError::NotStable { awaiting: context.awaited(by) });
                }
                Some(_) => Change::Recover(of, context.next_time(self.time)?, self.account(of).rights),
            },
        };
        let spends = is_plain(&op) && change.transfer::<B>(context.author())[0].1 != Rights::default();
        match self.claimant(context.author()).filter(|_| spends) {
            Some(by) => Err(UpdateError::Claimed { by }),
            None => self.check(change, own, context).map(|()| change),
        }
    }

    fn validate_with(&self, change: Change, own: &mut Rights, context: Context<'_>) -> Result<(), Invalid> {
        if let Change::Claim(_, time) | Change::Recover(_, time, _) = change {
            context.check_time(time)?;
        }
        self.check(change, own, context).map_err(|error| match error {
            UpdateError::NoRights { .. } => Invalid::NoRights,
            UpdateError::NotAMember(stranger) => Invalid::UnknownReplica(stranger),
            UpdateError::Overflow => Invalid::Inconsistent,
            error => over_quota(error),
        })
    }
}

/// Whether an operation depends on its author's rights alone.
fn is_plain(op: &BoundedOp) -> bool {
    matches!(op, BoundedOp::Add(_) | BoundedOp::Give(..))
}

impl<B: Bounds, S: Storage> Crdt for BoundedCounter<B, S> {
    type Op = BoundedOp;
    type Effect = BoundedEffect;
    type View<'a> = i128;
    const TAG: Tag = {
        const fn with(tag: Tag, bound: Option<i64>) -> Tag {
            if let Some(bound) = bound { tag.with_number(1).with_number(bound as u64) } else { tag.with_number(0) }
        }
        with(with(Tag::named("bounded counter"), B::LOWER), B::UPPER).with(<S::OneEach as Backing>::STORAGE_TAG)
    };
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        SMALL + 2 * NUMBER,
        2 * SMALL + NUMBER + 2 * WIDE,
        sum(&[WIDE + NUMBER, sequence(<S::OneEach as Backing>::CAPACITY, &[4 * SMALL, 2 * WIDE, NUMBER + ID])]),
    );
    const BUILT_IN: bool = true;

    fn initial() -> Self {
        let (value, shares) = const {
            let value = match (B::LOWER, B::UPPER) {
                (Some(lower), _) if lower > 0 => lower as i128,
                (_, Some(upper)) if upper < 0 => upper as i128,
                _ => 0,
            };
            let members = if S::MEMBERS > 0 { S::MEMBERS as u128 } else { 1 };
            let down = if let Some(lower) = B::LOWER { (value - lower as i128) as u128 } else { 0 };
            let up = if let Some(upper) = B::UPPER { (upper as i128 - value) as u128 } else { 0 };
            (value, [(down / members, down % members), (up / members, up % members)])
        };
        let mut counter = Self { value, time: 0, accounts: Table::new(), bounds: PhantomData };
        for member in 0..S::MEMBERS.max(1) {
            let [down, up] = shares.map(|(each, left)| each.wrapping_add(((member as u128) < left).into()));
            counter.alter(ReplicaId::at(member), |account| account.rights = Rights(down, up));
        }
        counter
    }

    fn prepare(&self, op: BoundedOp, context: Context<'_>) -> Result<BoundedEffect, UpdateError> {
        self.prepare_with(op, &mut self.account(context.author()).rights, context).map(BoundedEffect)
    }

    fn effect(&mut self, BoundedEffect(change): &BoundedEffect, delivery: Delivery<'_>) {
        let [(from, cost), (to, gain)] = change.transfer::<B>(delivery.author());
        self.alter(from, |account| account.rights = account.rights.less(cost).unwrap_or_default());
        self.alter(to, |account| account.rights = account.rights.plus(gain));
        match *change {
            Change::Add(amount) => self.value = self.value.wrapping_add(amount.into()),
            Change::Give(..) => {}
            Change::Claim(of, time) | Change::Recover(of, time, _) => {
                let stands = matches!(change, Change::Claim(..));
                let (new, rank) = (Claim { time, by: delivery.id(), stands, is_stable: false }, |one: Claim| {
                    Lamport::new(one.time, one.by.author())
                });
                self.time = self.time.max(time);
                self.alter(of, |account| {
                    account.latest = account.latest.filter(|old| rank(*old) > rank(new)).or(Some(new))
                });
            }
        }
    }

    fn eval(&self) -> i128 {
        self.value
    }

    fn equivalent(&self, other: &Self) -> bool {
        let same = |(id, _): (&ReplicaId, _)| {
            let [a, b] =
                [self, other].map(|one| (one.account(*id).rights, one.claim(*id).map(|claim| (claim.time, claim.by))));
            a == b
        };
        (self.value, self.time) == (other.value, other.time)
            && self.accounts.iter().chain(other.accounts.iter()).all(same)
    }

    fn validate(&self, effect: &BoundedEffect, context: Context<'_>) -> Result<(), Invalid> {
        self.validate_with(effect.0, &mut self.account(context.author()).rights, context)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        for Claim { time, by, .. } in self.accounts.iter().filter_map(|(_, account)| account.latest) {
            if by.number() == 0 || !applied.contains(by) {
                return Err(Invalid::UnseenMessage);
            } else if !(1..=self.time).contains(&time) {
                return Err(Invalid::Time);
            }
        }
        let held = self.accounts.iter().fold(Rights::default(), |sum, (_, account)| sum.plus(account.rights));
        let fits = |(id, account): (&ReplicaId, &Account)| {
            *account != Account::default() && (S::QUOTA.is_none() || id.index() < S::MEMBERS)
        };
        let is_sound = Self::total(self.value) == Some(held)
            && (self.value.unsigned_abs() >> 64) as u64 <= MAX_STEPS
            && self.time <= time_limit(applied)
            && self.accounts.is_unique()
            && self.accounts.iter().all(fits);
        if is_sound { Ok(()) } else { Err(Invalid::Inconsistent) }
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.accounts.retain(|_, account| {
            account.latest.iter_mut().for_each(|claim| claim.is_stable |= stable.contains(claim.by));
            // Any later claim has a greater time than a stable recovery.
            account.latest.take_if(|claim| claim.is_stable && !claim.stands);
            *account != Account::default()
        });
    }

    fn rehearse<'m>(
        &self,
        mut ops: impl Iterator<Item = (Context<'m>, &'m BoundedOp)> + Clone,
    ) -> Result<(), UpdateError> {
        if !ops.clone().all(|(_, op)| is_plain(op)) {
            return rehearse_on_copy(self, ops);
        }
        let mut own = None;
        ops.try_for_each(|(context, op)| {
            self.prepare_with(*op, own.get_or_insert(self.account(context.author()).rights), context).map(drop)
        })
    }

    fn validate_all<'m>(
        &self,
        mut effects: impl Iterator<Item = (Context<'m>, &'m BoundedEffect)> + Clone,
    ) -> Result<(), Invalid> {
        if !effects.clone().all(|(_, effect)| matches!(effect.0, Change::Add(_) | Change::Give(..))) {
            return validate_on_copy(self, effects);
        }
        let mut own = None;
        effects.try_for_each(|(context, effect)| {
            self.validate_with(effect.0, own.get_or_insert(self.account(context.author()).rights), context)
        })
    }
}

stored_as_fields!([B: Bounds, S: Storage] BoundedCounter<B, S>: [], value, time, accounts, bounds);

impl<B: Bounds, S: Storage> fmt::Debug for BoundedCounter<B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
