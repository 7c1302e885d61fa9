//! Two kinds of operation over one state, where concurrent ones act as if the first kind came first.

mod instances;

use core::fmt::{self, Debug};

pub use instances::{AddAndMultiply, AddAndReset, NumberOp, ResetOp};
use serde::{Deserialize, Serialize};

#[cfg(feature = "alloc")]
use super::Growable;
use super::Storage;
use super::changes::Replaced;
use super::storage::{Table, awaiting, check_quota, check_quotas, over_quota, stored_as_fields};
use crate::clock::{MAX_OPERATIONS, MessageId, ReplicaId, Seen, Tag};
use crate::crdt::nulls::Unambiguous;
use crate::crdt::size::{ID, SMALL, max, number, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Report, StateOrEffect,
    UpdateError, Value, Versions,
};

/// The state of a [`Semidirect`] product, and its two kinds of effect. It must keep these laws, which the
/// [model checker](crate::check) can test:
///
/// - Concurrent effects of one kind commute.
/// - A first effect and then a second do the same as the second and then the [transformed](Self::transform) first.
/// - Transforming by two second effects gives the same in either order.
///
/// Every method must be deterministic, and must not panic.
///
/// ```
/// use causeproof::clock::Tag;
/// use causeproof::crdt::{Context, UpdateError};
/// use causeproof::prelude::*;
/// use causeproof::types::{Factor, Factors, Semidirect};
///
/// /// A level that can be raised, and capped. A cap also holds for the raises that are concurrent with it.
/// #[derive(Clone)]
/// struct Level(u8);
///
/// impl Factors for Level {
///     type Op = Factor<u8, u8>;
///     type First = u8; // raise to at least this
///     type Second = u8; // cap at this
///     type Transformed = u8;
///     type Read = u8;
///     const TAG: Tag = Tag::named("level");
///
///     fn initial() -> Self {
///         Level(0)
///     }
///     fn prepare(&self, op: Self::Op) -> Result<Self::Op, UpdateError> {
///         Ok(op)
///     }
///     fn transform(raise: &mut u8, cap: &u8) {
///         *raise = u8::min(*raise, *cap);
///     }
///     fn apply_first(&mut self, raise: u8, _: Context<'_>) {
///         self.0 = self.0.max(raise);
///     }
///     fn apply_second(&mut self, cap: &u8, _: Context<'_>) {
///         self.0 = self.0.min(*cap);
///     }
///     fn read(&self) -> u8 {
///         self.0
///     }
/// }
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Semidirect<Level>>().round(|(ada, ben)| {
///     let (ada, raise) = ada.update(Factor::First(90))?;
///     let (ben, cap) = ben.update(Factor::Second(60))?;
///     assert_eq!(ada.apply(&cap, prove()).read(), 60);
///     assert_eq!(ben.apply(&raise, prove()).read(), 60);
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
pub trait Factors: Clone + 'static {
    /// What a user asks for.
    type Op: Clone;
    /// An effect that acts as if it had come before each concurrent one of the second kind.
    type First: Value;
    /// An effect that is remembered until it is stable.
    type Second: Value;
    /// A first effect while it is transformed. It may be `First` itself.
    type Transformed: From<Self::First>;
    /// What a read gives.
    type Read: Clone + PartialEq + Debug + 'static;

    /// Tells this type's frames from any other's.
    const TAG: Tag;
    /// The most bytes that an operation or the state takes in a frame. By default there is no bound.
    const MAX_BYTES: usize = usize::MAX;
    /// Whether it is built in. Only the library can set this.
    #[doc(hidden)]
    const ORIGIN: Origin<Self> = Origin::UNKNOWN;

    /// The state before any message.
    fn initial() -> Self;

    /// Turns a local operation into its effect.
    ///
    /// # Errors
    ///
    /// An [`UpdateError`] if the operation cannot be made on this state.
    fn prepare(&self, op: Self::Op) -> Result<Factor<Self::First, Self::Second>, UpdateError>;

    /// Changes a first effect so that, applied after `second`, it acts as if it had come before.
    fn transform(first: &mut Self::Transformed, second: &Self::Second);

    /// Applies a first effect.
    fn apply_first(&mut self, first: Self::Transformed, context: Context<'_>);

    /// Applies a second effect.
    fn apply_second(&mut self, second: &Self::Second, context: Context<'_>);

    /// Reads the state.
    fn read(&self) -> Self::Read;

    /// As [`Crdt::feed_digest`]. By default it gives the `Debug` text of the read.
    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed_debug(&self.read());
    }
}

/// An effect of a [`Semidirect`] product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Factor<A, B> {
    /// One of the first kind.
    First(A),
    /// One of the second kind.
    Second(B),
}

/// Two data types over one state. An effect of the first is transformed by each concurrent one of the second, as if it
/// had come before them (Weidner, Miller and Meiklejohn, *Composing and Decomposing Op-Based CRDTs with Semidirect
/// Products*, 2020). [`AddAndMultiply`] and [`AddAndReset`] are shipped.
///
/// Each second effect is remembered until it is stable, and in the fixed form counts against its author until then.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{AddAndMultiply, NumberOp, Semidirect};
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<Semidirect<AddAndMultiply>>().round(|(ada, ben)| {
///     let (ada, five) = ada.update(NumberOp::Add(5))?;
///     let (ben, triple) = ben.update(NumberOp::Multiply(3))?;
///     assert_eq!(ada.apply(&triple, prove()).read(), Some(15));
///     assert_eq!(ben.apply(&five, prove()).read(), Some(15));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone)]
pub struct Semidirect<
    F: Factors,
    #[cfg(feature = "alloc")] S: Storage = Growable,
    #[cfg(not(feature = "alloc"))] S: Storage,
> {
    state: F,
    /// The second effects that may not be stable, by their message and their place in it.
    memory: Table<(MessageId, u32), F::Second, S>,
}

impl<F: Factors, S: Storage> Semidirect<F, S> {
    /// The read.
    pub fn value(&self) -> F::Read {
        self.state.read()
    }

    /// The shared state.
    pub fn get(&self) -> &F {
        &self.state
    }

    fn remembered_of(&self, author: ReplicaId, after: u64) -> impl Iterator<Item = (MessageId, &F::Second)> {
        let later = self.memory.iter_from(&(MessageId::new(author, after.saturating_add(1)), 0));
        later.map(|((id, _), second)| (*id, second)).take_while(move |(id, _)| id.author() == author)
    }

    /// A first effect, transformed by each remembered second effect that its author had not seen.
    fn transformed(&self, first: &F::First, context: Context<'_>) -> F::Transformed {
        let mut first = first.clone().into();
        // Each author's unseen effects are a range of the table, so the seen ones are not visited.
        let mut next = self.first_author_from(0);
        while let Some(author) = next {
            if author != context.author() {
                for (_, second) in self.remembered_of(author, context.past().count(author)) {
                    F::transform(&mut first, second);
                }
            }
            next = author.get().checked_add(1).and_then(|least| self.first_author_from(least));
        }
        first
    }

    /// The least author of a remembered effect whose id is at least `least`.
    fn first_author_from(&self, least: u64) -> Option<ReplicaId> {
        let ((id, _), _) = self.memory.iter_from(&(MessageId::new(ReplicaId::new(least), 0), 0)).next()?;
        Some(id.author())
    }

    fn check_room(&self, added: usize, context: Context<'_>) -> Result<(), UpdateError> {
        let own = || self.remembered_of(context.author(), 0).map(|(id, _)| id).filter(|id| !context.is_stable(*id));
        check_quota::<S>(context, || own().count().saturating_add(added))
            .map_err(|error| awaiting(error, context, own()))
    }
}

impl<F: Factors, S: Storage> Crdt for Semidirect<F, S> {
    type Op = F::Op;
    type Effect = Factor<F::First, F::Second>;
    type View<'a> = F::Read;
    const TAG: Tag =
        Tag::named("semidirect").with(F::TAG).with(F::First::TAG).with(F::Second::TAG).with(S::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = MaxBytes::new(
        F::MAX_BYTES,
        sum(&[SMALL, max(F::First::MAX_BYTES, F::Second::MAX_BYTES)]),
        sum(&[F::MAX_BYTES, sequence(S::CAPACITY, &[ID, number(MAX_OPERATIONS), F::Second::MAX_BYTES])]),
    );
    const VERSIONS: Versions = F::First::VERSIONS.with(F::Second::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(F::ORIGIN);

    fn initial() -> Self {
        Self { state: F::initial(), memory: Table::new() }
    }

    fn prepare(&self, op: F::Op, context: Context<'_>) -> Result<Self::Effect, UpdateError> {
        let effect = self.state.prepare(op)?;
        self.check_room(matches!(effect, Factor::Second(_)).into(), context)?;
        Ok(effect)
    }

    fn effect(&mut self, effect: &Self::Effect, delivery: Delivery<'_>) {
        if S::QUOTA.is_some() {
            self.memory.retain(|(id, _), _| !delivery.is_stable(*id));
        }
        match effect {
            Factor::First(first) => {
                let first = self.transformed(first, *delivery);
                self.state.apply_first(first, *delivery);
            }
            Factor::Second(second) => {
                self.state.apply_second(second, *delivery);
                self.memory.set(&(delivery.id(), delivery.index() as u32), second.clone());
            }
        }
    }

    fn eval(&self) -> F::Read {
        self.value()
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        self.state.feed_digest(digest);
    }

    fn validate(&self, effect: &Self::Effect, context: Context<'_>) -> Result<(), Invalid> {
        self.check_room(matches!(effect, Factor::Second(_)).into(), context).map_err(over_quota)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(product) => visitor.on_reset(|| {
                product.state = F::initial();
                product.memory.clear();
            }),
            StateOrEffect::Effect(Factor::First(first)) => visitor.value(first),
            StateOrEffect::Effect(Factor::Second(second)) => visitor.value(second),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.memory.iter().any(|((id, _), _)| id.number() == 0 || !applied.contains(*id)) {
            return Err(Invalid::UnseenMessage);
        } else if !self.memory.is_unique() {
            return Err(Invalid::Inconsistent);
        }
        check_quotas::<S>(|author| self.remembered_of(author, 0).count())
    }

    fn compact(&mut self, stable: Seen<'_>) {
        // The fixed form goes by stamps alone, or an author could reuse space that a receiver has not yet freed.
        if S::QUOTA.is_none() {
            self.memory.retain(|(id, _), _| !stable.contains(*id));
        }
    }

    fn rehearse<'m>(&self, mut ops: impl Iterator<Item = (Context<'m>, &'m F::Op)> + Clone) -> Result<(), UpdateError> {
        // An author has seen all that it remembers, so nothing is transformed.
        let mut state = self.state.clone();
        let mut seconds = 0_usize;
        ops.try_for_each(|(context, op)| {
            match state.prepare(op.clone())? {
                Factor::First(first) => state.apply_first(first.into(), context),
                Factor::Second(second) => {
                    state.apply_second(&second, context);
                    seconds = seconds.saturating_add(1);
                }
            }
            self.check_room(seconds, context)
        })
    }

    fn validate_all<'m>(
        &self,
        effects: impl Iterator<Item = (Context<'m>, &'m Self::Effect)> + Clone,
    ) -> Result<(), Invalid> {
        let Some((context, _)) = effects.clone().next() else { return Ok(()) };
        self.check_room(effects.filter(|(_, effect)| matches!(effect, Factor::Second(_))).count(), context)
            .map_err(over_quota)
    }
}

impl<F: Factors, S: Storage> Observe for Semidirect<F, S> {
    type Change = Replaced<F::Read>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        if let Some(change) = Replaced::between(self.value(), later.value()) {
            report(None, change);
        }
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let before = self.value();
        self.effect(effect, delivery);
        if let Some(change) = Replaced::between(before, self.value()) {
            report(change);
        }
    }
}

stored_as_fields!([F: Factors, S: Storage] Semidirect<F, S>: [F, F::Second], state in Unambiguous, memory in Unambiguous);

impl<F: Factors + PartialEq, S: Storage> PartialEq for Semidirect<F, S> {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state && self.memory == other.memory
    }
}

impl<F: Factors<Second: Eq> + Eq, S: Storage> Eq for Semidirect<F, S> {}

impl<F: Factors<Second: core::hash::Hash> + core::hash::Hash, S: Storage> core::hash::Hash for Semidirect<F, S> {
    fn hash<H: core::hash::Hasher>(&self, hasher: &mut H) {
        (&self.state, &self.memory).hash(hasher);
    }
}

impl<F: Factors, S: Storage> Debug for Semidirect<F, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}
