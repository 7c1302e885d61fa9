//! Reading a part of a later version into its place.

use core::fmt;

use serde::Deserializer;
use serde::de::{DeserializeSeed, Visitor};

use crate::wire::since::{EMPTY, name};

/// Reads the bytes of a [`Since`](crate::wire::since::Since) with a seed. It gives `None` if the part is absent.
pub(super) struct SinceSeed<const V: u8, S>(pub(super) S);

impl<'de, const V: u8, S: DeserializeSeed<'de>> DeserializeSeed<'de> for SinceSeed<V, S> {
    type Value = Option<S::Value>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        if deserializer.is_human_readable() {
            return deserializer.deserialize_option(self);
        }
        deserializer.deserialize_newtype_struct(const { name(V, EMPTY) }, self)
    }
}

impl<'de, const V: u8, S: DeserializeSeed<'de>> Visitor<'de> for SinceSeed<V, S> {
    type Value = Option<S::Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a part of a later version")
    }

    /// The frame is of a version before `V`.
    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_option(self)
    }

    fn visit_none<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        self.0.deserialize(deserializer).map(Some)
    }
}
