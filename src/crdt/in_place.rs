//! Reading into a state that exists, so that no second one is made on the stack.

use core::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// Reads a value into its place.
pub(crate) struct InPlace<'a, X>(pub(crate) &'a mut X);

impl<'de, X: Deserialize<'de>> DeserializeSeed<'de> for InPlace<'_, X> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        X::deserialize_in_place(deserializer, self.0)
    }
}

/// An element of a tuple or a struct, which must be there.
#[inline]
pub(crate) fn required<X, E: Error>(element: Result<Option<X>, E>) -> Result<X, E> {
    element?.ok_or_else(|| Error::custom("a part is missing"))
}

/// Reads the next element of a tuple or a struct into its place.
///
/// # Errors
///
/// If the element is missing or malformed.
pub fn read_next<'de, A: SeqAccess<'de>, X: Deserialize<'de>>(elements: &mut A, place: &mut X) -> Result<(), A::Error> {
    required(elements.next_element_seed(InPlace(place)))
}

/// A state that is stored as its fields, one after another.
pub trait ReadFields<'de>: Deserialize<'de> {
    /// Reads each field into its place.
    ///
    /// # Errors
    ///
    /// If a field is missing or malformed.
    fn read_fields<A: SeqAccess<'de>>(place: &mut Self, fields: A) -> Result<(), A::Error>;
}

/// Reads a tuple or a struct into its place.
#[derive(Debug)]
pub struct FieldsVisitor<'a, X>(pub &'a mut X);

impl<'de, X: ReadFields<'de>> Visitor<'de> for FieldsVisitor<'_, X> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the parts of a state")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<(), A::Error> {
        X::read_fields(self.0, fields)
    }

    /// Frames name no fields, so only another format comes here, and it may take the stack.
    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<(), A::Error> {
        *self.0 = X::deserialize(MapAccessDeserializer::new(fields))?;
        Ok(())
    }
}
