//! The function of a migration, and that of a container whose values have one.

use super::Draft;
use crate::crdt::{Crdt, Removable, UpdateError, Value};
#[cfg(feature = "alloc")]
use crate::crdt::{Redo, Remade};
#[cfg(feature = "alloc")]
use crate::types::Tree;
use crate::types::{ItemList, Map, RemoveWinsMap, Storage};

/// A data type that can take over from `Old`, in a [`Migrated`](super::Migrated).
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::UpdateError;
/// use causeproof::node::Node;
/// use causeproof::prelude::*;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp};
/// use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, RevocableOp};
///
/// compose! {
///     struct Till { cents: Counter as Cents }
///     enum TillOp;
///     enum TillEffect;
/// }
///
/// impl MigrateFrom<Counter> for Till {
///     fn migrate(euros: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
///         let cents = i64::try_from(euros.value() * 100).map_err(|_| UpdateError::Overflow)?;
///         new.update(TillOp::Cents(CounterOp::Add(cents)))
///     }
/// }
///
/// // A member that is alone need not wait for any acknowledgement.
/// type Shop = Migrated<Counter, Till, 2, Revocable>;
/// let mut shop = Node::<Shop>::create(DocumentId::named("till"), Identity::random(), &[]);
/// shop.update(RevocableOp::Old(CounterOp::Add(7)))?;
/// shop.update(RevocableOp::Begin)?;
/// shop.update(RevocableOp::Finish)?;
/// assert_eq!(shop.state().migrated().map(|till| till.cents.value()), Some(700));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A [`Map`], a [`RemoveWinsMap`], an [`ItemList`] and a [`Tree`] have this trait if their values do.
/// They keep their keys, their order and their ids, and each value is converted on its own. A `Map` drops a key whose new
/// value is empty.
///
/// Rust allows an impl only where one of the types is your own. If neither `Old` nor `Self` is, declare a type that
/// names the migration, and give it as `By` here and to [`Revocable`](super::Revocable).
///
/// A migration needs such an impl:
///
/// ```compile_fail,E0277
/// # use causeproof::{replica::Replica, types::{Counter, Text}, upgrade::Migrated};
/// let _: Option<Replica<Migrated<Counter, Text, 2>>> = None;
/// // error[E0277]: `Text` does not say how it takes over from `Counter`
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say how it takes over from `{Old}`: implement `MigrateFrom<{Old}>` for it",
    note = "if neither type is your own, implement `MigrateFrom<{Old}, Name>` with a `struct Name` of your own, and use `Revocable<Name>`"
)]
pub trait MigrateFrom<Old, By = ()>: Crdt {
    /// Whether the digest in `Finish`, by which members compare their results, depends on the order of fields. **Set it
    /// to `true` in every new migration that is [`Irrevocable`](super::Irrevocable).** A revocable one ignores it.
    ///
    /// By default the digest is a sum over the bytes of the new state, so it misses two values that are swapped. That
    /// is the only digest that version 0.1.0 of this library knows. The choice is part of the migration, so never change
    /// it once that has shipped: frames of the other choice are refused as
    /// [`OtherVersion`](crate::wire::DecodeError::OtherVersion).
    const ORDERED_DIGEST: bool = false;

    /// Builds the new state from the old. Every member runs this on the same history, and must get the same result. So
    /// it may depend only on the read of `old`, and must never change once it has shipped.
    ///
    /// # Errors
    ///
    /// The [`UpdateError`] with which [`Draft::update`] refuses an operation, or one of your own. The migration then
    /// cannot be finished.
    fn migrate(old: &Old, new: &mut Draft<Self>) -> Result<(), UpdateError>;

    /// Converts an operation on the old type that was handed back to a retired member, when
    /// [`Node::redo`](crate::node::Node::redo) makes it again after the migration. Feature `alloc`.
    ///
    /// Return the operations that do the same on this state. For a part that the migration has
    /// [kept](Draft::keep), call that part's [`redo`](Crdt::redo), which carries ids and positions over. For one that it
    /// has [converted](Draft::convert), call that part's `redo_old`. [The manual](crate::manual::_9_upgrades) has an
    /// example. Unlike `migrate`, this runs at one member only, so you may change it at any time.
    ///
    /// # Errors
    ///
    /// Why the operation cannot be converted. Its update is then listed as left out. By default that is always
    /// [`OtherStage`](UpdateError::OtherStage).
    #[cfg(feature = "alloc")]
    fn redo_old(&self, op: Old::Op, redo: Redo<'_, Old>) -> Remade<Self::Op>
    where
        Old: Crdt,
    {
        let _ = (op, redo);
        Err(UpdateError::OtherStage)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Value + Ord, Old: Removable, New: Removable + MigrateFrom<Old>, S: Storage> MigrateFrom<Map<K, Old, S>>
    for Map<K, New, S>
{
    fn migrate(old: &Map<K, Old, S>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        // A key of a fixed map counts against the authors of its entries, so it goes to one who had room for it.
        let map = old.convert_values(|value| new.build_part(value, |member| value.has_entry_of(member)))?;
        new.replace(|whole| whole, map)
    }

    #[cfg(feature = "alloc")]
    fn redo_old(&self, op: <Map<K, Old, S> as Crdt>::Op, redo: Redo<'_, Map<K, Old, S>>) -> Remade<Self::Op> {
        self.remake(op, redo, New::redo_old)
    }
}

#[diagnostic::do_not_recommend]
impl<K: Value + Ord, Old: Crdt, New: MigrateFrom<Old>, S: Storage> MigrateFrom<RemoveWinsMap<K, Old, S>>
    for RemoveWinsMap<K, New, S>
{
    fn migrate(old: &RemoveWinsMap<K, Old, S>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let map = old.convert_values(|value| new.build_part(value, |_| true))?;
        new.replace(|whole| whole, map)
    }

    #[cfg(feature = "alloc")]
    fn redo_old(
        &self,
        op: <RemoveWinsMap<K, Old, S> as Crdt>::Op,
        redo: Redo<'_, RemoveWinsMap<K, Old, S>>,
    ) -> Remade<Self::Op> {
        self.remake(op, redo, New::redo_old)
    }
}

#[diagnostic::do_not_recommend]
impl<Old: Crdt, New: MigrateFrom<Old>, S: Storage> MigrateFrom<ItemList<Old, S>> for ItemList<New, S> {
    fn migrate(old: &ItemList<Old, S>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let list = old.convert_values(|value| new.build_part(value, |_| true))?;
        new.replace(|whole| whole, list)
    }

    #[cfg(feature = "alloc")]
    fn redo_old(&self, op: <ItemList<Old, S> as Crdt>::Op, redo: Redo<'_, ItemList<Old, S>>) -> Remade<Self::Op> {
        self.remake(op, redo, New::redo_old)
    }
}

#[cfg(feature = "alloc")]
#[diagnostic::do_not_recommend]
impl<Old: Crdt, New: MigrateFrom<Old>> MigrateFrom<Tree<Old>> for Tree<New> {
    fn migrate(old: &Tree<Old>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let tree = old.convert_values(|value| new.build_part(value, |_| true))?;
        new.replace(|whole| whole, tree)
    }

    fn redo_old(&self, op: <Tree<Old> as Crdt>::Op, redo: Redo<'_, Tree<Old>>) -> Remade<Self::Op> {
        self.remake(op, redo, New::redo_old)
    }
}
