//! How a value reaches a check that needs serde's traits, from code that does not know whether it has them.

use core::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::ValueError;

/// The check that a peer would decode a value as its author holds it. Sealed.
///
/// Encoding a message asks only for `Serialize`, so the library cannot read the whole message back. Instead it hands
/// this to [`Crdt::check_effect`](super::Crdt::check_effect), which passes it on to each value.
pub trait ValueCheck: Sealed {
    /// Encodes a value, decodes it, and compares the two.
    ///
    /// # Errors
    ///
    /// If it does not come back equal.
    fn check<V: Serialize + DeserializeOwned + PartialEq + Debug>(&mut self, value: &V) -> Result<(), ValueError>;
}

pub trait Sealed {}

/// A value whose method `check` is the inherent one if it has serde's traits, and otherwise that of [`WithoutSerde`].
#[derive(Debug)]
pub struct MaybeSerde<'a, V>(pub &'a V);

impl<V: Serialize + DeserializeOwned + PartialEq + Debug> MaybeSerde<'_, V> {
    /// # Errors
    ///
    /// Those of the check.
    pub fn check(self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check.check(self.0)
    }
}

/// A value that cannot be decoded here cannot be compared with what a peer decodes.
pub trait WithoutSerde: Sized {
    /// # Errors
    ///
    /// Never.
    fn check(self, _: &mut impl ValueCheck) -> Result<(), ValueError> {
        Ok(())
    }
}

impl<V> WithoutSerde for MaybeSerde<'_, V> {}
