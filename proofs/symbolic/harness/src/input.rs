//! A serde format of fixed-width fields. Unlike a frame's varints, reading it does not branch on the values.

use core::fmt;
use core::hint::black_box;

use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

pub type Input = [u8; 512];

/// Little-endian fields in order. A byte takes one byte; any other number, a length or a variant takes its own width,
/// and at least eight.
pub struct Fields<'a>(&'a [u8]);

/// The fields are no value of the type.
#[derive(Debug)]
pub struct Refused;

impl<'a> Fields<'a> {
    pub fn new(input: &'a Input) -> Self {
        Self(input)
    }

    /// The next value. The optimiser is told nothing about it, so the code under proof is not specialised to it.
    pub fn try_read<X: DeserializeOwned>(&mut self) -> Result<X, Refused> {
        X::deserialize(self).map(black_box)
    }

    /// The next value, which the claim's premises must make a valid one.
    pub fn read<X: DeserializeOwned>(&mut self) -> X {
        self.try_read().unwrap()
    }

    /// A length, and that many bytes.
    pub fn bytes(&mut self) -> &'a [u8] {
        let len = self.word() as usize;
        self.0.split_off(..len).unwrap()
    }

    fn take<const N: usize>(&mut self) -> [u8; N] {
        self.0.split_off(..N).unwrap().try_into().unwrap()
    }

    fn word(&mut self) -> u64 {
        u64::from_le_bytes(self.take())
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty;)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refused> {
            visitor.$visit(<$type>::from_le_bytes(self.take()))
        }
    )+};
}

type Name = &'static str;

impl<'de> de::Deserializer<'de> for &mut Fields<'_> {
    type Error = Refused;

    numbers! {
        deserialize_u8 visit_u8 u8;
        deserialize_u64 visit_u64 u64;
        deserialize_i64 visit_i64 i64;
        deserialize_u128 visit_u128 u128;
        deserialize_i128 visit_i128 i128;
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 u16 u32 f32 f64 char str string bytes byte_buf unit map identifier ignored_any
    }

    /// No claim reads such a field. One that did would fail, on a reachable panic.
    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Refused> {
        unimplemented!()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refused> {
        if self.word() == 0 { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: Name, visitor: V) -> Result<V::Value, Refused> {
        visitor.visit_unit()
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: Name, len: usize, visitor: V) -> Result<V::Value, Refused> {
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: Name, visitor: V) -> Result<V::Value, Refused> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refused> {
        let len = self.word() as usize;
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, left: usize, visitor: V) -> Result<V::Value, Refused> {
        visitor.visit_seq(Items { fields: self, left })
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: Name, names: &[Name], visitor: V) -> Result<V::Value, Refused> {
        self.deserialize_tuple(names.len(), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: Name, _: &[Name], visitor: V) -> Result<V::Value, Refused> {
        visitor.visit_enum(self)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Items<'f, 'a> {
    fields: &'f mut Fields<'a>,
    left: usize,
}

impl<'de> de::SeqAccess<'de> for Items<'_, '_> {
    type Error = Refused;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refused> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.fields).map(Some)
    }
}

impl<'de> de::EnumAccess<'de> for &mut Fields<'_> {
    type Error = Refused;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Refused> {
        Ok((seed.deserialize(self.word().into_deserializer())?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Fields<'_> {
    type Error = Refused;

    fn unit_variant(self) -> Result<(), Refused> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Refused> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, left: usize, visitor: V) -> Result<V::Value, Refused> {
        visitor.visit_seq(Items { fields: self, left })
    }

    fn struct_variant<V: Visitor<'de>>(self, names: &[Name], visitor: V) -> Result<V::Value, Refused> {
        self.tuple_variant(names.len(), visitor)
    }
}

impl de::Error for Refused {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the fields are no value of the type")
    }
}

impl core::error::Error for Refused {}
