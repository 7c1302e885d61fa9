//! How a value reaches a check that needs serde's traits, from code that does not know whether it has them.

use core::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Digest, ValueError};

/// The check that a peer would decode a value as its author holds it. Sealed.
///
/// Encoding a message asks only for `Serialize`, so the library cannot read the whole message back. Instead it hands
/// this to [`Crdt::check_effect`](super::Crdt::check_effect), which passes it on to each value.
pub trait ValueCheck: Sealed {
    /// Encodes a value, decodes it, and compares the two.
    ///
    /// # Errors
    ///
    /// A [`ValueError`] if the value cannot be encoded or decoded, or does not come back equal.
    fn check<V: Serialize + DeserializeOwned + PartialEq + Debug>(&mut self, value: &V) -> Result<(), ValueError>;
}

pub trait Sealed {}

/// A value whose methods are the inherent ones if it has serde's traits, and otherwise those of [`WithoutSerde`].
#[derive(Debug)]
pub struct MaybeSerde<'a, V>(pub &'a V);

impl<V: Serialize + DeserializeOwned + PartialEq + Debug> MaybeSerde<'_, V> {
    /// # Errors
    ///
    /// The [`ValueError`] that `check` gives if the value would not be decoded as it is.
    pub fn check(self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check.check(self.0)
    }

    /// Gives the value to a digest.
    pub fn feed(self, digest: &mut impl Digest) {
        digest.feed(self.0);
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

    /// Gives the value's `Debug` text to a digest.
    fn feed(self, digest: &mut impl Digest);
}

impl<V: Debug> WithoutSerde for MaybeSerde<'_, V> {
    fn feed(self, digest: &mut impl Digest) {
        digest.feed_debug(self.0);
    }
}
