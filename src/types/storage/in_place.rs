//! Reading into a container that exists, so that no second one is made on the stack.

use serde::de::{DeserializeSeed, Error};
use serde::{Deserialize, Deserializer};

/// Reads one part of a sequence into its place.
pub(crate) struct InPlace<'a, X>(pub(crate) &'a mut X);

impl<'de, X: Deserialize<'de>> DeserializeSeed<'de> for InPlace<'_, X> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        X::deserialize_in_place(deserializer, self.0)
    }
}

/// A part of a tuple, which must be there.
#[inline]
pub(crate) fn part<X, E: Error>(read: Result<Option<X>, E>) -> Result<X, E> {
    read?.ok_or_else(|| Error::custom("a part is missing"))
}

/// Gives a struct of one field serde's `Deserialize`, in place too. `[parameters] type, field`
macro_rules! deserialize_as_field {
    ([$($parameters:tt)*] $type:ty, $field:tt) => {
        impl<'de, $($parameters)*> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                serde::Deserialize::deserialize(deserializer).map(|field| Self { $field: field })
            }

            fn deserialize_in_place<D: serde::Deserializer<'de>>(from: D, place: &mut Self) -> Result<(), D::Error> {
                serde::Deserialize::deserialize_in_place(from, &mut place.$field)
            }
        }
    };
}
pub(crate) use deserialize_as_field;

/// Gives a struct serde's traits as a tuple of its fields, in place too. `[parameters] type: [those that hold values], fields`
macro_rules! stored_as_fields {
    ([$($parameters:tt)*] $type:ty: [$($held:ty),*], $($field:ident),+) => {
        impl<$($parameters)*> serde::Serialize for $type where $($held: serde::Serialize),* {
            fn serialize<Z: serde::Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
                ($(&self.$field,)+).serialize(serializer)
            }
        }

        impl<'de, $($parameters)*> serde::Deserialize<'de> for $type where $($held: serde::Deserialize<'de>),* {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                serde::Deserialize::deserialize(deserializer).map(|($($field,)+)| Self { $($field),+ })
            }

            fn deserialize_in_place<D: serde::Deserializer<'de>>(from: D, place: &mut Self) -> Result<(), D::Error> {
                struct Fields<'a, X>(&'a mut X);

                impl<'de, $($parameters)*> serde::de::Visitor<'de> for Fields<'_, $type>
                where
                    $($held: serde::Deserialize<'de>),*
                {
                    type Value = ();

                    fn expecting(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                        f.write_str("the parts of a state")
                    }

                    fn visit_seq<A: serde::de::SeqAccess<'de>>(self, mut parts: A) -> Result<(), A::Error> {
                        use $crate::types::storage::{InPlace, part};
                        $(part(parts.next_element_seed(InPlace(&mut self.0.$field)))?;)+
                        Ok(())
                    }
                }

                from.deserialize_tuple([$(stringify!($field)),+].len(), Fields(place))
            }
        }
    };
}
pub(crate) use stored_as_fields;
