//! A data type with a rule that holds at every replica.

mod crdt;
mod lock;
mod order;
mod rule;

use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use core::ops::Deref;

pub use lock::{ByLock, LockOp};
pub use order::{BySchedule, Order};
pub use rule::{Precondition, Rule};
use serde::{Deserialize, Serialize, Serializer};

use self::lock::LockEffect;
use super::Storage;
use super::storage::stored_as_fields;
use crate::clock::MessageId;
use crate::crdt::{Crdt, Plain};

/// The data type `T`, with a [`Rule`] that holds at every replica and at every moment (Gotsman, Yang, Ferreira, Najafzadeh
/// and Shapiro, *'Cause I'm Strong Enough*, 2016).
///
/// An operation that the rule calls *ordered* needs a token, which shows that no other ordered operation is concurrent
/// with it. The token comes from a schedule ([`BySchedule`]) or from a lock ([`ByLock`]). The operation is then tried on a
/// copy of the state, and is refused if the rule would not hold. A *free* operation needs no token, and makes no copy.
///
/// It reads as `T` does, and dereferences to it. [The manual](crate::manual::rules) has a chapter on rules.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::UpdateError;
/// use causeproof::node::{Node, NodeError};
/// use causeproof::replica::Identity;
/// use causeproof::types::{ByLock, Guarded, LockOp, OrSet, Rule, SetOp};
///
/// struct OneCommander;
///
/// impl Rule<OrSet<u8>> for OneCommander {
///     const NAME: &'static str = "at most one is in command";
///
///     fn holds(commanders: &OrSet<u8>) -> bool {
///         commanders.len() <= 1
///     }
///
///     fn is_ordered(op: &SetOp<u8>) -> bool {
///         matches!(op, SetOp::Add(_))
///     }
/// }
///
/// type Command = Guarded<OrSet<u8>, OneCommander, ByLock>;
///
/// let mut bridge = Node::<Command>::create(DocumentId::named("ship"), Identity::random(), &[]);
/// bridge.update_all([LockOp::Take, LockOp::Update(SetOp::Add(1))])?;
///
/// let refusal = bridge.update(LockOp::Update(SetOp::Add(2))).unwrap_err();
/// assert_eq!(refusal, NodeError::Update(UpdateError::BreaksRule("at most one is in command")));
/// assert!(bridge.state().iter().eq([&1]));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// It can be a field of a struct, or a value of a [`RemoveWinsMap`](super::RemoveWinsMap) or an
/// [`ItemList`](super::ItemList), where each value has a lock of its own. It cannot sit under a [`Map`](super::Map), whose
/// removal undoes some of a value's updates and keeps others. Guard the whole map instead.
pub struct Guarded<T, R, O> {
    inner: T,
    /// The latest message with an ordered update or a pass of the lock. The next such message must have seen it.
    latest: Option<MessageId>,
    order: O,
    rule: PhantomData<fn() -> R>,
}

/// The effect of an operation on a [`Guarded`], where `E` is one on its data type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct GuardedEffect<E>(Step<E>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Step<E> {
    Free(E),
    Ordered(E),
    Lock(LockEffect),
}

impl<E> GuardedEffect<E> {
    /// The effect on the data type, unless this is one on the lock.
    pub(crate) fn update(&self) -> Option<&E> {
        match &self.0 {
            Step::Free(effect) | Step::Ordered(effect) => Some(effect),
            Step::Lock(_) => None,
        }
    }

    /// Whether no other such effect may be concurrent with this one.
    fn is_ordered(&self) -> bool {
        matches!(self.0, Step::Ordered(_) | Step::Lock(LockEffect::Pass(_)))
    }
}

impl<T, R, S: Storage> Guarded<T, R, ByLock<S>> {
    /// The lock: who holds it, and who wants it.
    pub fn lock(&self) -> &ByLock<S> {
        &self.order
    }
}

impl<T, R, O> Deref for Guarded<T, R, O> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

// These are written out because a derived impl would ask the same of the rule, which is only a name.
impl<T: Clone, R, O: Clone> Clone for Guarded<T, R, O> {
    fn clone(&self) -> Self {
        Self { inner: self.inner.clone(), latest: self.latest, order: self.order.clone(), rule: PhantomData }
    }
}

impl<T: PartialEq, R, O: PartialEq> PartialEq for Guarded<T, R, O> {
    fn eq(&self, other: &Self) -> bool {
        self.inner == other.inner && self.latest == other.latest && self.order == other.order
    }
}

impl<T: Eq, R, O: Eq> Eq for Guarded<T, R, O> {}

impl<T: Hash, R, O: Hash> Hash for Guarded<T, R, O> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.inner, self.latest, &self.order).hash(hasher);
    }
}

impl<T: fmt::Debug, R, O> fmt::Debug for Guarded<T, R, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

impl<T: Crdt + Plain, R, O> Plain for Guarded<T, R, O> {
    fn serialize_plain<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.inner.serialize_plain(serializer)
    }
}

stored_as_fields!([T, R, O: Order] Guarded<T, R, O>: [T], inner, latest, order, rule);
