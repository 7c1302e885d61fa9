//! The counter that can be removed.

use core::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::counter::{check_room, check_sum};
use super::storage::{Backing, Table, check_quota, deserialize_as_field, over_quota};
use super::{CounterOp, Storage};
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
use crate::crdt::size::{NUMBER, SMALL, WIDE, sequence};
use crate::crdt::{Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Origin, Removable, UpdateError};

/// The greatest magnitude of a total, in steps of 2⁶⁴. The shares of 2¹⁶ replicas then add up within 128 bits.
const MAX_STEPS: u64 = 1 << 45;

/// A [`Counter`](super::Counter) for use under a key of a [`Map`](super::Map).
///
/// Removing the key takes away exactly the amounts that the remover had seen. So it keeps, for each author, a running
/// total and how much of it was removed. Its fixed form, `NestedCounter<Fixed<G>>`, is never full.
///
/// An author's update is refused once its total nears ±2¹⁰⁹, which takes over 2⁴⁵ operations.
/// [`Map`](super::Map) shows a removal that is concurrent with an addition.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{CounterOp, Map, MapOp, NestedCounter};
///
/// let tally = DocumentId::named("tally");
/// let mut ada = Replica::<Map<char, NestedCounter>>::new(tally, Identity::random());
/// let _five = ada.update(MapOp::Update('k', CounterOp::Add(5)))?;
/// let _removal = ada.update(MapOp::Remove('k'))?;
/// let _two = ada.update(MapOp::Update('k', CounterOp::Add(2)))?;
/// assert_eq!(ada.state().get(&'k').map(NestedCounter::value), Some(2));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(transparent, bound = "")]
pub struct NestedCounter<#[cfg(feature = "alloc")] S: Storage = Growable, #[cfg(not(feature = "alloc"))] S: Storage> {
    /// An author's share is dropped once all of it is removed. Its next total then starts from 0.
    shares: Table<ReplicaId, Share, <S as Backing>::OneEach>,
}

/// The effect of an addition to a [`NestedCounter`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NestedAdd {
    amount: i64,
    /// Where the author's total stood. A receiver that has dropped the share knows that this much was removed.
    before: Mark,
}

/// What a removal takes from a [`NestedCounter`]: each author's total as the remover saw it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct CounterRemoval<S: Storage>(Table<ReplicaId, Mark, <S as Backing>::OneEach>);

/// An author's running total after its message with this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Mark {
    number: u64,
    total: i128,
}

/// `removed` is at an earlier message than `latest`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Share {
    removed: Mark,
    latest: Mark,
}

impl<S: Storage> NestedCounter<S> {
    /// The sum of the amounts that no removal has seen.
    pub fn value(&self) -> i128 {
        let left = |share: &Share| share.latest.total.wrapping_sub(share.removed.total);
        self.shares.iter().fold(0, |sum, (_, share)| sum.wrapping_add(left(share)))
    }
}

deserialize_as_field!([S: Storage] NestedCounter<S>, shares);

impl Mark {
    /// A total that starts just before message `number`, so that no removal of an earlier total touches it.
    fn fresh(number: u64) -> Self {
        Self { number: number.saturating_sub(1), total: 0 }
    }

    /// Checks a mark of an author who has written `written` messages.
    fn validate(self, written: u64) -> Result<(), Invalid> {
        if self.number > written {
            return Err(Invalid::UnseenMessage);
        }
        check_sum(self.total.unsigned_abs(), self.number, MAX_STEPS)
    }
}

impl NestedAdd {
    /// Where the author's total stands after this addition, made in its message `number`.
    fn after(&self, number: u64) -> Mark {
        Mark { number, total: self.before.total.wrapping_add(i128::from(self.amount)) }
    }
}

impl<S: Storage> Crdt for NestedCounter<S> {
    type Op = CounterOp;
    type Effect = NestedAdd;
    type View<'a> = i128;
    const TAG: Tag = Tag::named("nested counter").with(<S::OneEach as Backing>::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        SMALL + NUMBER,
        2 * NUMBER + WIDE,
        sequence(<S::OneEach as Backing>::CAPACITY, &[SMALL, 2 * (NUMBER + WIDE)]),
    )
    .with_removal(sequence(<S::OneEach as Backing>::CAPACITY, &[SMALL, NUMBER + WIDE]));
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self { shares: Table::new() }
    }

    fn prepare(&self, CounterOp::Add(amount): CounterOp, context: Context<'_>) -> Result<NestedAdd, UpdateError> {
        check_quota::<S::OneEach>(context, || 1)?;
        let fresh = Mark::fresh(context.id().number());
        let before = self.shares.get(&context.author()).map_or(fresh, |share| share.latest);
        check_room(before.total.unsigned_abs(), context, MAX_STEPS)?;
        Ok(NestedAdd { amount, before })
    }

    fn effect(&mut self, add: &NestedAdd, delivery: Delivery<'_>) {
        let latest = add.after(delivery.id().number());
        // An earlier addition of the same message has left a share, unless the message is dishonest.
        let is_earlier = add.before.number < latest.number;
        let removed = if is_earlier { add.before } else { Mark::fresh(latest.number) };
        let absent = || Some(Share { removed, latest });
        self.shares.alter(&delivery.author(), absent, |share| {
            share.latest = latest;
            true
        });
    }

    fn eval(&self) -> i128 {
        self.value()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(self);
    }

    fn validate(&self, add: &NestedAdd, context: Context<'_>) -> Result<(), Invalid> {
        check_quota::<S::OneEach>(context, || 1).map_err(over_quota)?;
        // Only a later operation of a message can follow a total of that same message.
        let number = context.id().number();
        add.before.validate(number.saturating_sub(u64::from(context.index() == 0)))?;
        add.after(number).validate(number)
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        for (author, share) in self.shares.iter() {
            share.latest.validate(applied.count(*author))?;
            share.removed.validate(share.latest.number)?;
            if share.removed.number == share.latest.number {
                return Err(Invalid::Inconsistent);
            }
        }
        if self.shares.is_unique() { Ok(()) } else { Err(Invalid::Inconsistent) }
    }
}

impl<S: Storage> Removable for NestedCounter<S> {
    type Removal = CounterRemoval<S>;

    fn prepare_removal(&self) -> Self::Removal {
        // The marks are in order and as many as the shares, so they fit.
        let marks = Table::from_sorted(self.shares.iter().map(|(author, share)| (*author, share.latest)));
        CounterRemoval(marks.unwrap_or_else(Table::new))
    }

    fn remove(&mut self, removal: &Self::Removal, _: &Delivery<'_>) {
        self.shares.retain(|author, share| {
            let Some(mark) = removal.0.get(author) else { return true };
            if mark.number > share.removed.number {
                share.removed = *mark;
            }
            mark.number < share.latest.number
        });
    }

    fn validate_removal(removal: &Self::Removal, context: Context<'_>) -> Result<(), Invalid> {
        for (author, mark) in removal.0.iter() {
            if !context.has_seen(MessageId::new(*author, mark.number)) {
                return Err(Invalid::UnseenMessage);
            }
            mark.validate(mark.number)?;
        }
        if removal.0.is_unique() { Ok(()) } else { Err(Invalid::Inconsistent) }
    }

    fn is_vacant(&self) -> bool {
        self.shares.keys() == 0
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.shares.get(&author).is_some()
    }

    fn adds_entry(_: &NestedAdd) -> bool {
        true
    }
}

impl<S: Storage> fmt::Debug for NestedCounter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}
