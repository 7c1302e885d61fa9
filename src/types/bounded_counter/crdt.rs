//! Preparing, checking and applying the operations of a bounded counter.

use core::marker::PhantomData;

use super::{Account, BoundedCounter, BoundedEffect, BoundedOp, Change, Claim, Rights};
use crate::clock::{Lamport, ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, WIDE, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Invalid, MaxBytes, UpdateError, rehearse_on_copy, time_limit, validate_on_copy,
};
use crate::types::counter::{MAX_STEPS, check_room};
use crate::types::storage::{Backing, Table, check_quota, over_quota};
use crate::types::{Bounds, Storage};

impl<B: Bounds, S: Storage> BoundedCounter<B, S> {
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
        let mut counter = Self { value: 0, time: 0, accounts: Table::new(), bounds: PhantomData };
        counter.reset_in_place();
        counter
    }

    fn reset_in_place(&mut self) {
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
        (self.value, self.time) = (value, 0);
        self.accounts.clear();
        for member in 0..S::MEMBERS.max(1) {
            let [down, up] = shares.map(|(each, left)| each.wrapping_add(((member as u128) < left).into()));
            self.alter(ReplicaId::at(member), |account| account.rights = Rights(down, up));
        }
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
