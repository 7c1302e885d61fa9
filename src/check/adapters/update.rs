//! One update of an op-based type, and how a counterexample prints it.

use core::fmt::{self, Debug};
use std::vec::Vec;

/// The operations of one message.
pub struct Update<Op>(pub(super) Vec<Op>);

impl<Op: Debug> Debug for Update<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        one_or_list(&self.0, f)
    }
}

/// Prints no items as "a skip", one item by itself, and more as a list.
pub(super) fn one_or_list(items: &[impl Debug], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match items {
        [] => f.write_str("a skip"),
        [item] => item.fmt(f),
        items => items.fmt(f),
    }
}
