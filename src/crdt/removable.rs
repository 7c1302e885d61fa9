//! Data types that can sit under a key of a map.

use core::fmt::Debug;

use super::{Context, Crdt, Delivery, Invalid};
use crate::clock::ReplicaId;

/// A CRDT whose updates can be undone by whoever has seen them, so that it can be a value of a
/// [`Map`](crate::types::Map).
///
/// Removing a key undoes exactly the updates to it that the remover had seen; concurrent ones survive. A removal must
/// commute with concurrent effects and removals. The map drops a [vacant](Self::is_vacant) value, and starts again
/// from [`initial`](Crdt::initial) when an effect arrives for it.
///
/// The state is thought of as *entries*, each made by one author. A fixed map counts a key against each author with
/// an entry under it.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::prelude::*;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{CounterOp, Map, MapOp, NestedCounter, OrSet};
///
/// compose! {
///     /// Both fields are `Removable`, so the struct is too.
///     struct Shelf { items: NestedCounter as Items, labels: OrSet<char> as Labels }
///     enum ShelfOp;
///     enum ShelfEffect;
/// }
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Map<u8, Shelf>>::new(stock, Identity::random());
/// let _stocked = ada.update(MapOp::Update(7, ShelfOp::Items(CounterOp::Add(10))))?;
/// let _cleared = ada.update(MapOp::Remove(7))?;
/// assert!(ada.state().is_empty());
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// A [`Counter`](crate::types::Counter) keeps only its sum, so it cannot undo what one member had seen:
///
/// ```compile_fail,E0277
/// # use causeproof::types::{Counter, Map};
/// let _: Option<Map<u8, Counter>> = None;
/// // error[E0277]: `Counter` cannot sit under a `Map`: use `NestedCounter`
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot sit under a `Map`: use `NestedCounter`, `NestedRegister`, `MvRegister`, `OrSet` or `Map`",
    label = "removing a key must be able to undo updates to its value",
    note = "a `compose!` struct can sit there if all its fields can; for plain values, use `LwwMap`"
)]
pub trait Removable: Crdt {
    /// What a removal carries beyond its causal past. Usually `()`.
    type Removal: Clone + PartialEq + Debug + 'static;

    /// Describes all that this state holds.
    fn prepare_removal(&self) -> Self::Removal;

    /// Undoes the updates that the delivered message [has seen](Context::has_seen).
    ///
    /// The permission is borrowed, so that a container can pass it to each of its values.
    fn remove(&mut self, removal: &Self::Removal, delivery: &Delivery<'_>);

    /// Checks a removal from outside, whatever the state. By default all are valid.
    ///
    /// # Errors
    ///
    /// An [`Invalid`] if no honest replica could have prepared the removal.
    fn validate_removal(removal: &Self::Removal, context: Context<'_>) -> Result<(), Invalid> {
        let _ = (removal, context);
        Ok(())
    }

    /// Whether the state holds no entry, and so behaves as [`initial`](Crdt::initial) does.
    fn is_vacant(&self) -> bool;

    /// Whether the state holds an entry made by `author`.
    fn has_entry_of(&self, author: ReplicaId) -> bool;

    /// Whether the effect leaves an entry of its author.
    fn adds_entry(effect: &Self::Effect) -> bool;
}
