//! # Refuting a type
//!
//! The model checker runs a type's real code in every order of updates and deliveries, within bounds.
//! This is the effect of `Stock`, which starts at 0 and must never be negative:
//!
//! ```text
//! self.0 = (self.0 + change).max(0);
//! ```
//!
//! Its author has run the checker, and it passed. But `Stock` is not a CRDT. Set up a check that
//! refutes it.

use causeproof::check::{Checker, OpBased};
use course::Stock;

pub fn checker() -> Checker<OpBased<Stock>> {
    // TODO: The checker tries only the operations that it is given, on only so many replicas.
    OpBased::<Stock>::checker([1, 2]).replicas(1).updates(2)
}
