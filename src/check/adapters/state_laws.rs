//! The lattice laws, at one replica. Each failure is a sentence about that replica.
//!
//! A law is tried only on states that can exist together. Two different next updates of one replica cannot exist
//! together, since they would be a fork.

use core::fmt::Debug;
use std::format;
use std::string::String;
use std::vec::Vec;

use crate::clock::Group;
use crate::crdt::Lattice;
use crate::replica::{SharedState, StateReplica};

/// The replica at which the laws are checked.
pub(super) struct Site<'a, L: Lattice, G: Group> {
    pub(super) replica: &'a StateReplica<L, G>,
    /// At most two states that are on their way to the replica.
    pub(super) received: &'a [&'a SharedState<L, G>],
    /// Lists the operations that the replica could apply next.
    pub(super) ops: &'a dyn Fn() -> Vec<L::Op>,
}

/// Every pair of three states, by index.
const PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];
/// Every order of three states, by index.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A join that fails breaks totality, so the other laws pass over it.
impl<L: Lattice<Op: Debug> + Debug, G: Group> Site<'_, L, G> {
    pub(super) fn is_idempotent(&self) -> Result<(), String> {
        let a = self.replica.state();
        for (name, other) in [("a", a), ("bottom", &L::bottom())] {
            if let Ok(joined) = a.join(other)
                && joined != *a
            {
                return Err(format!("a is {a:?}, but a ⊔ {name} is {joined:?}.{}", hint(a, &joined)));
            }
        }
        Ok(())
    }

    pub(super) fn is_commutative(&self) -> Result<(), String> {
        self.for_each_triple(&|states| {
            for pair in PAIRS {
                let [a, b] = pair.map(|at| states[at]);
                if let (Ok(ab), Ok(ba)) = (a.join(b), b.join(a))
                    && ab != ba
                {
                    let hint = hint(&ab, &ba);
                    return Err(format!("with a = {a:?} and b = {b:?}, a ⊔ b is {ab:?} but b ⊔ a is {ba:?}.{hint}"));
                }
            }
            Ok(())
        })
    }

    pub(super) fn is_associative(&self) -> Result<(), String> {
        self.for_each_triple(&|states| {
            for order in ORDERS {
                let [a, b, c] = order.map(|at| states[at]);
                let left = a.join(b).and_then(|ab| ab.join(c));
                let right = b.join(c).and_then(|bc| a.join(&bc));
                if let (Ok(left), Ok(right)) = (left, right)
                    && left != right
                {
                    let hint = hint(&left, &right);
                    return Err(format!(
                        "with a = {a:?}, b = {b:?} and c = {c:?}, \
                         (a ⊔ b) ⊔ c is {left:?} but a ⊔ (b ⊔ c) is {right:?}.{hint}"
                    ));
                }
            }
            Ok(())
        })
    }

    pub(super) fn moves_up(&self) -> Result<(), String> {
        let before = self.replica.state();
        for op in (self.ops)() {
            let mut replica = self.copy();
            let is_refused = replica.update(op.clone()).is_err();
            let after = replica.state();
            let failure = |fault| Err(format!("{op:?} takes {before:?} to {after:?}, {fault}."));
            if is_refused {
                if after != before {
                    return failure("though it is refused");
                }
            } else if let Ok(joined) = before.join(after) {
                if joined != *after {
                    return failure("which is not above it");
                }
                if !before.is_below(after) {
                    return failure("and `is_below` denies the order");
                }
            }
        }
        Ok(())
    }

    pub(super) fn is_valid(&self) -> Result<(), String> {
        let refused = |cause| format!("`validate` refuses the state, so no replica would merge it: {cause}.");
        self.replica.shared().validate().map_err(refused)
    }

    pub(super) fn is_total(&self) -> Result<(), String> {
        self.for_each_triple(&|states| {
            for order in ORDERS {
                let [a, b, _] = order.map(|at| states[at]);
                a.join(b).map_err(|cause| format!("{a:?} and {b:?} have no join: {cause}."))?;
            }
            Ok(())
        })
    }

    /// Checks that `merge` takes the received state. A pair is passed over, since each of its states also comes alone.
    pub(super) fn merges_received(&self) -> Result<(), String> {
        let [other] = self.received else { return Ok(()) };
        let refused = |cause| format!("`merge` refuses {:?}: {cause}.", other.state());
        self.copy().merge(other).map(drop).map_err(refused)
    }

    /// Tries `law` on the replica's state and the received states. If fewer than two were received, the third state is
    /// the result of each next update in turn. The bottom state fills any place that is still empty.
    fn for_each_triple(&self, law: &dyn Fn([&L; 3]) -> Result<(), String>) -> Result<(), String> {
        let own = self.replica.state();
        let bottom = L::bottom();
        let other = match self.received {
            [first, second] => return law([own, first.state(), second.state()]),
            [other] => other.state(),
            _ => &bottom,
        };
        let mut tried = false;
        for op in (self.ops)() {
            let mut next = self.copy();
            if next.update(op).is_ok() {
                tried = true;
                law([own, other, next.state()])?;
            }
        }
        if tried { Ok(()) } else { law([own, other, &bottom]) }
    }

    fn copy(&self) -> StateReplica<L, G> {
        StateReplica::copy_of(self.replica.id(), self.replica.shared())
    }
}

/// Returns a sentence to add to a failure if two unequal states print the same.
fn hint<L: Debug>(a: &L, b: &L) -> &'static str {
    if format!("{a:?}") == format!("{b:?}") { " They differ in something that `Debug` does not show." } else { "" }
}
