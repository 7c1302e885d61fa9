//! A data type that gives way to another. [`attempt`] says why all its members convert the same history.

mod attempt;
mod crdt;
mod finish;
mod observed;
#[cfg(feature = "alloc")]
mod redo;
mod stored;

use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;

use serde::{Deserialize, Serialize, Serializer};

use self::attempt::Attempt;
use super::{Irrevocable, Stage};
use crate::clock::ReplicaId;
use crate::crdt::{Context, Delivery, Plain};

/// A data type that is an `Old` until its members migrate it, in version `V`, and a `New` from then on. Put it where
/// `Old` stood: as the whole document, or as one field. Give a new migration the kind [`Revocable`](super::Revocable).
///
/// 1. Once all have version `V`, any member writes [`Begin`](super::RevocableOp::Begin). Each that applies it stops
///    updating.
/// 2. Once all have acknowledged that, the same member writes [`Finish`](super::RevocableOp::Finish). Each that applies
///    it [converts](super::MigrateFrom) its state, and goes on with the new type.
///
/// Updates that were concurrent with the beginning are converted with the rest. If a member stays silent,
/// [call the migration off](super::RevocableOp::CallOff), or retire that member, which then gets its updates handed back.
///
/// It loads in place unless the bytes hold the other of its two types. That type is then read on the stack, as it is built
/// there by `Finish`.
///
/// ```
/// use causeproof::crdt::UpdateError;
/// use causeproof::prelude::*;
/// use causeproof::types::{Counter, CounterOp, LwwRegister, RegisterOp};
/// use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, RevocableOp, Stage};
///
/// compose! {
///     struct Tank { level: LwwRegister<i64> as Level }
///     enum TankOp;
///     enum TankEffect;
/// }
///
/// impl MigrateFrom<Counter> for Tank {
///     fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
///         new.update(TankOp::Level(RegisterOp::Write(old.value() as i64)))
///     }
/// }
///
/// group!(Pair { Ada, Ben });
///
/// # fn main() -> Result<(), causeproof::Error> {
/// Pair::replicas::<Migrated<Counter, Tank, 2, Revocable>>().round(|(ada, ben)| {
///     let (ada, begun) = ada.update(RevocableOp::Begin)?;
///     let (ben, meanwhile) = ben.update(RevocableOp::Old(CounterOp::Add(7)))?;
///     let (ben, heard) = ben.apply(&begun, prove()).skip()?;
///     let (ada, finished) = ada.apply(&meanwhile, prove()).apply(&heard, prove()).update(RevocableOp::Finish)?;
///     let ben = ben.apply(&finished, prove());
///     converged(&ada, &ben);
///     assert_eq!(ben.read(), Stage::New((Some(&7), ())));
///     Ok(())
/// })
/// # }
/// ```
pub struct Migrated<Old, New, const V: u8, Kind = Irrevocable>(State<Old, New>, PhantomData<fn() -> Kind>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum State<O, N> {
    Old(O, Option<Attempt>),
    New(N, Built),
}

/// How the migration built the new type.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Built {
    /// Of the state that it built.
    digest: u64,
    /// What sets the ids of the new type apart from all earlier ones, or 0 after an unnumbered attempt.
    generation: u8,
}

impl Built {
    /// The context of an operation on the new type.
    fn under(self, context: Context<'_>) -> Context<'_> {
        context.in_generation(self.generation)
    }

    fn pass_on(self, delivery: Delivery<'_>) -> Delivery<'_> {
        // One permission is given up for another, for the same effect.
        Delivery::new(self.under(*delivery))
    }
}

impl<Old, New, const V: u8, K> Migrated<Old, New, V, K> {
    /// Returns the stage of the migration, with the state of that stage.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, crdt::UpdateError, prelude::*, replica::{Identity, Replica}};
    /// # use causeproof::{types::{Counter, CounterOp}, upgrade::{Draft, MigrateFrom, Migrated, MigrationOp, Stage}};
    /// # compose! { struct Till { cents: Counter as Cents } enum TillOp; enum TillEffect; }
    /// # impl MigrateFrom<Counter> for Till {
    /// #     fn migrate(_: &Counter, _: &mut Draft<Self>) -> Result<(), UpdateError> { Ok(()) }
    /// # }
    /// fn cents(till: &Migrated<Counter, Till, 2>) -> i128 {
    ///     match till.stage() {
    ///         Stage::Old(euros) | Stage::Frozen(euros) => euros.value() * 100,
    ///         Stage::New(till) => till.cents.value(),
    ///     }
    /// }
    ///
    /// let mut shop = Replica::<Migrated<Counter, Till, 2>>::new(DocumentId::named("till"), Identity::random());
    /// let _message = shop.update(MigrationOp::Old(CounterOp::Add(7)))?;
    /// assert_eq!(cents(shop.state()), 700);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    pub fn stage(&self) -> Stage<&Old, &New> {
        match &self.0 {
            State::Old(old, Some(attempt)) if attempt.stands() => Stage::Frozen(old),
            State::Old(old, _) => Stage::Old(old),
            State::New(new, _) => Stage::New(new),
        }
    }

    /// The state, once it has been migrated.
    pub fn migrated(&self) -> Option<&New> {
        if let State::New(new, _) = &self.0 { Some(new) } else { None }
    }

    /// The state, frozen or not, until it has been migrated.
    pub fn unmigrated(&self) -> Option<&Old> {
        if let State::Old(old, _) = &self.0 { Some(old) } else { None }
    }

    /// The member that has begun the migration or taken it over, while the state is [frozen](Stage::Frozen).
    pub fn begun_by(&self) -> Option<ReplicaId> {
        match &self.0 {
            State::Old(_, Some(attempt)) if attempt.stands() => Some(attempt.by().author()),
            _ => None,
        }
    }

    fn of(state: State<Old, New>) -> Self {
        Self(state, PhantomData)
    }
}

impl<Old: Plain, New: Plain, const V: u8, K> Plain for Migrated<Old, New, V, K> {
    fn serialize_plain<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            State::Old(old, _) => old.serialize_plain(serializer),
            State::New(new, _) => new.serialize_plain(serializer),
        }
    }
}

impl<Old: fmt::Debug, New: fmt::Debug, const V: u8, K> fmt::Debug for Migrated<Old, New, V, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.stage().fmt(f)
    }
}

// Derived impls would ask for these traits of the kind too.
impl<Old: Clone, New: Clone, const V: u8, K> Clone for Migrated<Old, New, V, K> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<Old: PartialEq, New: PartialEq, const V: u8, K> PartialEq for Migrated<Old, New, V, K> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<Old: Eq, New: Eq, const V: u8, K> Eq for Migrated<Old, New, V, K> {}

impl<Old: Hash, New: Hash, const V: u8, K> Hash for Migrated<Old, New, V, K> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}
