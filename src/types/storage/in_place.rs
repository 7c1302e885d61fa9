//! Serde impls for containers, which also read in place.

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

/// Gives a struct serde's traits as a tuple of its fields, in place too.
///
/// The form is `[parameters] type: [the parameters that need serde's traits], fields`. A field that is given as
/// `field in Wrapper` is written through that wrapper.
macro_rules! stored_as_fields {
    ([$($parameters:tt)*] $type:ty: [$($held:ty),*], $($field:ident $(in $wrapper:ident)?),+) => {
        impl<$($parameters)*> serde::Serialize for $type where $($held: serde::Serialize),* {
            fn serialize<Z: serde::Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
                ($($($wrapper)?(&self.$field),)+).serialize(serializer)
            }
        }

        impl<'de, $($parameters)*> serde::Deserialize<'de> for $type where $($held: serde::Deserialize<'de>),* {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                serde::Deserialize::deserialize(deserializer).map(|($($field,)+)| Self { $($field),+ })
            }

            fn deserialize_in_place<D: serde::Deserializer<'de>>(from: D, place: &mut Self) -> Result<(), D::Error> {
                let len = [$(stringify!($field)),+].len();
                from.deserialize_tuple(len, $crate::crdt::in_place::FieldsVisitor(place))
            }
        }

        impl<'de, $($parameters)*> $crate::crdt::in_place::ReadFields<'de> for $type
        where
            $($held: serde::Deserialize<'de>),*
        {
            fn read_fields<A: serde::de::SeqAccess<'de>>(place: &mut Self, mut fields: A) -> Result<(), A::Error> {
                $($crate::crdt::in_place::read_next(&mut fields, &mut place.$field)?;)+
                Ok(())
            }
        }
    };
}
pub(crate) use stored_as_fields;
