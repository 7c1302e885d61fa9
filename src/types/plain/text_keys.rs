//! Gives each map inside a value keys that a text format can hold.

use core::fmt::Display;

use serde::{Serialize, Serializer, ser};

use super::key_text::Key;

/// Serializes as the value that it holds. In a human-readable format, the key of each map in it is written as a [`Key`].
pub(super) struct TextKeys<X>(pub(super) X);

impl<X: Serialize> Serialize for TextKeys<X> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() { self.0.serialize(Through(out)) } else { self.0.serialize(out) }
    }
}

/// A serializer, or a compound value of one, to which all is passed on.
struct Through<S>(S);

type Name = &'static str;

/// Defines the methods that take no other value.
macro_rules! scalars {
    ($($method:ident($($argument:ident: $type:ty),*)),+) => {$(
        fn $method(self, $($argument: $type),*) -> Result<S::Ok, S::Error> {
            self.0.$method($($argument),*)
        }
    )+};
}

/// Defines the methods that take one other value.
macro_rules! wrappers {
    ($($method:ident($($argument:ident: $type:ty),*)),+) => {$(
        fn $method<X: Serialize + ?Sized>(self, $($argument: $type,)* value: &X) -> Result<S::Ok, S::Error> {
            self.0.$method($($argument,)* &TextKeys(value))
        }
    )+};
}

/// Defines the methods that start a compound value, and their types.
macro_rules! starts {
    ($($method:ident($($argument:ident: $type:ty),*) -> $compound:ident),+) => {$(
        type $compound = Through<S::$compound>;

        fn $method(self, $($argument: $type),*) -> Result<Self::$compound, S::Error> {
            self.0.$method($($argument),*).map(Through)
        }
    )+};
}

impl<S: Serializer> Serializer for Through<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    scalars! {
        serialize_bool(value: bool), serialize_char(value: char), serialize_f32(value: f32), serialize_f64(value: f64),
        serialize_u8(value: u8), serialize_u16(value: u16), serialize_u32(value: u32), serialize_u64(value: u64),
        serialize_i8(value: i8), serialize_i16(value: i16), serialize_i32(value: i32), serialize_i64(value: i64),
        serialize_u128(value: u128), serialize_i128(value: i128), serialize_str(value: &str),
        serialize_bytes(value: &[u8]), serialize_none(), serialize_unit(), serialize_unit_struct(name: Name),
        serialize_unit_variant(name: Name, index: u32, variant: Name)
    }

    wrappers! {
        serialize_some(),
        serialize_newtype_struct(name: Name),
        serialize_newtype_variant(name: Name, index: u32, variant: Name)
    }

    starts! {
        serialize_seq(len: Option<usize>) -> SerializeSeq,
        serialize_map(len: Option<usize>) -> SerializeMap,
        serialize_tuple(len: usize) -> SerializeTuple,
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct,
        serialize_struct(name: Name, len: usize) -> SerializeStruct,
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeTupleVariant,
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeStructVariant
    }

    fn collect_str<X: Display + ?Sized>(self, value: &X) -> Result<S::Ok, S::Error> {
        self.0.collect_str(value)
    }
}

/// Each of serde's traits for a compound value, with the wrapper that each kind of part gets.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ident)?) in $wrapper:ident),+ })+) => {$(
        impl<C: ser::$compound> ser::$compound for Through<C> {
            type Ok = C::Ok;
            type Error = C::Error;

            $(
                fn $method<X: Serialize + ?Sized>(&mut self, $($name: Name,)? part: &X) -> Result<(), C::Error> {
                    self.0.$method($($name,)? &$wrapper(part))
                }

                $(fn skip_field(&mut self, $name: Name) -> Result<(), C::Error> {
                    self.0.skip_field($name)
                })?
            )+

            fn end(self) -> Result<C::Ok, C::Error> {
                self.0.end()
            }
        }
    )+};
}

compounds! {
    SerializeSeq { serialize_element() in TextKeys }
    SerializeTuple { serialize_element() in TextKeys }
    SerializeTupleStruct { serialize_field() in TextKeys }
    SerializeTupleVariant { serialize_field() in TextKeys }
    SerializeMap { serialize_key() in Key, serialize_value() in TextKeys }
    SerializeStruct { serialize_field(name) in TextKeys }
    SerializeStructVariant { serialize_field(name) in TextKeys }
}
