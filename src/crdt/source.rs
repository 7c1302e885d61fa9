//! What a state is loaded from in place.

use serde::de::DeserializeOwned;

/// Bytes from which the fields of a state are read, one after another.
pub(crate) trait Source {
    /// Why they could not be.
    type Error;

    /// Reads a value into its place.
    ///
    /// # Errors
    ///
    /// If the bytes are not such a value.
    fn fill<X: DeserializeOwned>(&mut self, place: &mut X) -> Result<(), Self::Error>;
}
