//! # Refuting a type: a solution

use causeproof::check::{Checker, OpBased};
use course::Stock;

pub fn checker() -> Checker<OpBased<Stock>> {
    OpBased::<Stock>::checker([1, -1]).replicas(2).updates(2)
}
