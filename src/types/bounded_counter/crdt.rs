//! Preparing, checking and applying the operations of a bounded counter.

use core::marker::PhantomData;

use super::{Account, BoundedCounter, BoundedEffect, BoundedOp, Change, Claim, Rights, Transfer};
use crate::clock::{Lamport, ReplicaId, Seen, Tag};
use crate::crdt::batch::{Pass, Rehearsal, Steps, Validation};
use crate::crdt::size::{ID, NUMBER, SMALL, WIDE, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, PartVisitor, StateOrEffect, UpdateError, time_limit,
};
use crate::types::counter::{MAX_STEPS, STEP_BITS, check_room};
use crate::types::storage::{Backing, Table, check_quota, over_quota};
use crate::types::{Bounds, Storage};

impl<B: Bounds, S: Storage> BoundedCounter<B, S> {
    /// The value at the start: 0, or the bound nearest to that.
    const FIRST_VALUE: i128 = match (B::LOWER, B::UPPER) {
        (Some(lower), _) if lower > 0 => lower as i128,
        (_, Some(upper)) if upper < 0 => upper as i128,
        _ => 0,
    };

    /// How many members share the first rights. In growable storage replica 0 has them all.
    const HOLDERS: usize = if S::MEMBERS > 0 { S::MEMBERS } else { 1 };

    fn reset(&mut self) {
        // These are constants so that the program holds no division.
        let down = const { Share::of(B::LOWER, Self::FIRST_VALUE, Self::HOLDERS) };
        let up = const { Share::of(B::UPPER, Self::FIRST_VALUE, Self::HOLDERS) };
        self.value = Self::FIRST_VALUE;
        self.time = 0;
        self.accounts.clear();
        for member in 0..Self::HOLDERS {
            self.alter(ReplicaId::at(member), |account| account.rights = Rights(down.at(member), up.at(member)));
        }
    }

    /// The checks that an author and a receiver share. `own` holds the author's rights, and is updated.
    fn check(&self, change: Change, own: &mut Rights, context: Context<'_>) -> Result<(), UpdateError> {
        check_quota::<S::OneEach>(context, || 1)?;
        check_room(self.value.unsigned_abs(), context, MAX_STEPS)?;
        let author = context.author();
        let Transfer { from, cost, to, gain } = change.transfer::<B>(author);
        let members = if S::QUOTA.is_some() { Some(S::MEMBERS) } else { context.past().members() };
        if let Some(stranger) = [from, to].into_iter().find(|id| members.is_some_and(|count| id.index() >= count)) {
            return Err(UpdateError::NotAMember(stranger));
        }
        let held = if from == author { *own } else { self.account(from).rights };
        let Some(left) = held.less(cost) else {
            let side = |rights: Rights| if cost.0 > 0 { rights.0 } else { rights.1 };
            let others = self.accounts.iter().filter(|(id, _)| **id != author && context.is_member(**id));
            let richer = others.filter(|(_, account)| side(account.rights) > side(held));
            let richest = richer.max_by_key(|(_, account)| side(account.rights)).map(|(id, _)| *id);
            return Err(UpdateError::NoRights { has: side(held).try_into().unwrap_or(u64::MAX), richest });
        };
        if from == author {
            *own = left;
        }
        if to == author {
            *own = own.plus(gain);
        }
        Ok(())
    }

    /// Checks the steps of one message. If each depends on its author's rights alone, only those are copied.
    fn check_batch<'m, P: Pass>(
        &self,
        steps: impl Steps<'m, P::Step<Self>>,
        needs_only_own_rights: impl Fn(&P::Step<Self>) -> bool,
        check: impl Fn(&P::Step<Self>, &mut Rights, Context<'_>) -> Result<(), P::Error>,
    ) -> Result<(), P::Error> {
        if !steps.clone().all(|(_, step)| needs_only_own_rights(step)) {
            return P::check_on_copy(self, steps);
        }
        let Some((first, _)) = steps.clone().next() else { return Ok(()) };
        let mut own = self.account(first.author()).rights;
        for (context, step) in steps {
            check(step, &mut own, context)?;
        }
        Ok(())
    }

    fn prepare_with(&self, op: BoundedOp, own: &mut Rights, context: Context<'_>) -> Result<Change, UpdateError> {
        let change = match op {
            BoundedOp::Add(amount) => Change::Add(amount),
            // A receiver does not ask this, since it may have heard of a retirement that the author had not.
            BoundedOp::Give(to, _) if !context.is_member(to) => return Err(UpdateError::NotAMember(to)),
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
        let spends = needs_only_own_rights(&op) && change.transfer::<B>(context.author()).cost != Rights::default();
        if spends && let Some(by) = self.claimant(context.author()) {
            return Err(UpdateError::Claimed { by });
        }
        self.check(change, own, context)?;
        Ok(change)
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

/// The first rights towards one bound, divided among the members.
#[derive(Clone, Copy)]
struct Share {
    each: u128,
    /// So many members, from the first on, get one more.
    remainder: u128,
}

impl Share {
    const fn of(bound: Option<i64>, value: i128, members: usize) -> Self {
        let distance = if let Some(bound) = bound { value.abs_diff(bound as i128) } else { 0 };
        Self { each: distance / members as u128, remainder: distance % members as u128 }
    }

    #[inline]
    fn at(self, member: usize) -> u128 {
        self.each.wrapping_add(u128::from((member as u128) < self.remainder))
    }
}

fn needs_only_own_rights(op: &BoundedOp) -> bool {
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
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn initial() -> Self {
        let mut counter = Self { value: 0, time: 0, accounts: Table::new(), bounds: PhantomData };
        counter.reset();
        counter
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        if let StateOrEffect::State(counter) = whole {
            visitor.on_reset(|| counter.reset());
        }
    }

    fn prepare(&self, op: BoundedOp, context: Context<'_>) -> Result<BoundedEffect, UpdateError> {
        self.prepare_with(op, &mut self.account(context.author()).rights, context).map(BoundedEffect)
    }

    fn effect(&mut self, BoundedEffect(change): &BoundedEffect, delivery: Delivery<'_>) {
        let Transfer { from, cost, to, gain } = change.transfer::<B>(delivery.author());
        self.alter(from, |account| account.rights = account.rights.less(cost).unwrap_or_default());
        self.alter(to, |account| account.rights = account.rights.plus(gain));
        match *change {
            Change::Add(amount) => self.value = self.value.wrapping_add(amount.into()),
            Change::Give(..) => {}
            Change::Claim(of, time) | Change::Recover(of, time, _) => {
                let stands = matches!(change, Change::Claim(..));
                let new = Claim { time, by: delivery.id(), stands, is_stable: false };
                let rank = |claim: Claim| Lamport::new(claim.time, claim.by.author());
                self.time = self.time.max(time);
                self.alter(of, |account| {
                    if account.latest.is_none_or(|old| rank(old) <= rank(new)) {
                        account.latest = Some(new);
                    }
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

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.value, self.time));
        for (member, account) in self.accounts.iter() {
            // An account that holds only a recovery is dropped once that is stable.
            let claim = self.claim(*member).map(|claim| (claim.time, claim.by));
            if account.rights != Rights::default() || claim.is_some() {
                digest.feed(&(member, account.rights, claim));
            }
        }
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
            && (self.value.unsigned_abs() >> STEP_BITS) as u64 <= MAX_STEPS
            && self.time <= time_limit(applied)
            && self.accounts.is_unique()
            && self.accounts.iter().all(fits);
        if is_sound { Ok(()) } else { Err(Invalid::Inconsistent) }
    }

    fn compact(&mut self, stable: Seen<'_>) {
        self.accounts.retain(|_, account| {
            if let Some(claim) = &mut account.latest {
                claim.is_stable |= stable.contains(claim.by);
            }
            // Any later claim has a greater time than a stable recovery.
            account.latest.take_if(|claim| claim.is_stable && !claim.stands);
            *account != Account::default()
        });
    }

    fn rehearse<'m>(&self, ops: impl Iterator<Item = (Context<'m>, &'m Self::Op)> + Clone) -> Result<(), UpdateError> {
        self.check_batch::<Rehearsal>(ops, needs_only_own_rights, |op, own, context| {
            self.prepare_with(*op, own, context).map(drop)
        })
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        let needs_only_own_rights = |effect: &BoundedEffect| matches!(effect.0, Change::Add(_) | Change::Give(..));
        self.check_batch::<Validation>(effects, needs_only_own_rights, |effect, own, context| {
            self.validate_with(effect.0, own, context)
        })
    }
}
