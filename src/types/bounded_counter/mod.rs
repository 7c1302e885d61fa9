//! The counter that never passes its bounds.
//!
//! **Why it holds.** The rights of all accounts add up to the distance from each bound, and an account is never
//! overdrawn, since no two messages that draw on it are concurrent. Its owner draws on it until it has seen a claim. A
//! claimant does so only once its claim is the greatest and is stable, so every message that it lacks has seen that claim.

mod crdt;

use core::fmt;
use core::marker::PhantomData;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::storage::{Backing, Table, stored_as_fields};
use super::{Bounds, Storage};
use crate::clock::{MessageId, ReplicaId};

/// A counter that never passes its [bounds](Bounds), at any replica, at any moment (Balegas et al., *Extending Eventually
/// Consistent Cloud Databases for Enforcing Numeric Invariants*, 2015).
///
/// The distance from each bound is shared out among the members as *rights*. To move the counter towards a bound, a
/// member spends its own. To move it away earns that member as many. A member that has too few is refused, and told who
/// has more.
///
/// It starts at 0, or at the bound nearest to that. The first rights are divided equally in the fixed form,
/// `BoundedCounter<B, Fixed<G>>`, and belong to replica 0 in the growable one. To get those of a replica that is retired or
/// does not exist, [claim](BoundedOp::Claim) them. A refusal never names such a replica, but [`holders`](Self::holders)
/// lists it.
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
///
/// # A physical budget
///
/// The bounds hold for the updates that the group keeps. A member that is cut off can go on spending its rights, while
/// the others exclude it, discard the updates that they never received, and recover those same rights. Each replica then
/// reads a value within the bounds, although the rights were spent twice.
///
/// So if the counter stands for something physical, such as fuel or current, do not act when `update` returns. With a
/// driver, act only on a read from `schedule::Agreed`, the witness that a majority ended the round with the same digest.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BoundedCounter<
    B: Bounds,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    value: i128,
    /// The greatest time of a claim or a recovery.
    time: u64,
    /// No account is empty.
    accounts: Table<ReplicaId, Account, <S as Backing>::OneEach>,
    bounds: PhantomData<B>,
}

/// An operation on a [`BoundedCounter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BoundedOp {
    /// Adds an amount, which may be negative.
    Add(i64),
    /// Gives a member the rights to add this amount: so if it is negative, the rights to subtract.
    ///
    /// A node refuses it with [`NotAMember`](crate::crdt::UpdateError::NotAMember) for a replica that has not joined or
    /// has been retired, and a driver for a member whose exclusion is final. A bare replica of an open group knows no
    /// members, and gives to any replica.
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

/// The rights to subtract, and the rights to add. Those towards a side with no bound are always 0.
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

/// What an effect takes from one account, and what it gives to one.
struct Transfer {
    from: ReplicaId,
    cost: Rights,
    to: ReplicaId,
    gain: Rights,
}

impl Rights {
    /// The rights that adding an amount costs, and the rights that it earns.
    fn of<B: Bounds>(amount: i64) -> (Self, Self) {
        let size = u128::from(amount.unsigned_abs());
        let down = if B::LOWER.is_some() { size } else { 0 };
        let up = if B::UPPER.is_some() { size } else { 0 };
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
    fn transfer<B: Bounds>(self, author: ReplicaId) -> Transfer {
        match self {
            Self::Add(amount) => {
                let (cost, gain) = Rights::of::<B>(amount);
                Transfer { from: author, cost, to: author, gain }
            }
            Self::Give(to, amount) => {
                let (rights, _) = Rights::of::<B>(amount);
                Transfer { from: author, cost: rights, to, gain: rights }
            }
            Self::Claim(of, _) => Transfer { from: of, cost: Rights::default(), to: of, gain: Rights::default() },
            Self::Recover(of, _, rights) => Transfer { from: of, cost: rights, to: author, gain: rights },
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
}

stored_as_fields!([B: Bounds, S: Storage] BoundedCounter<B, S>: [], value, time, accounts, bounds);

impl<B: Bounds, S: Storage> fmt::Debug for BoundedCounter<B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
