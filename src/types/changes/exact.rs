//! Whether a value has changed, bit for bit.
//!
//! `==` cannot say: it takes -0.0 for 0.0, and tells a NaN from itself. So where it shows no difference, two hashes of
//! what the values give to a [digest](Value::feed_digest) decide.

use core::fmt::{self, Display};

use serde::{Serialize, Serializer, ser};

use crate::clock::Tag;
use crate::crdt::digest::Sealed;
use crate::crdt::{Digest, Value, differ};

/// Whether a copy of `before` would be out of date. `None` stands for no value.
pub(crate) fn is_changed<T: Value>(before: Option<&T>, after: Option<&T>) -> bool {
    let (Some(before), Some(after)) = (before, after) else { return before.is_some() != after.is_some() };
    // Equal values can have their hash sets in any order. Values that hold a NaN give no such assurance.
    let is_ordered = before != after;
    differ(before, after) || Bits::of(before, is_ordered) != Bits::of(after, is_ordered)
}

/// A hash of all that has been written so far, with floats as their bits.
#[derive(Clone, Copy)]
struct Bits {
    hash: Tag,
    /// Whether the order in every sequence counts. The place of an item that holds a float always does.
    is_ordered: bool,
    has_float: bool,
}

/// A sequence or a map that is being hashed.
struct Items<'a> {
    outer: &'a mut Bits,
    item: Bits,
    count: u64,
    sum: u64,
}

#[derive(Debug)]
struct Unwritable;

type Outcome<X = ()> = Result<X, Unwritable>;
type Name = &'static str;

impl Bits {
    fn new(is_ordered: bool) -> Self {
        Self { hash: Tag::from_bits(0), is_ordered, has_float: false }
    }

    fn of<T: Value>(value: &T, is_ordered: bool) -> u64 {
        let mut bits = Self::new(is_ordered);
        T::feed_digest(value, &mut bits);
        bits.hash.get()
    }

    fn mix(&mut self, bytes: &[u8]) -> Outcome<&mut Self> {
        for byte in bytes {
            self.hash = self.hash.with_number((*byte).into());
        }
        self.hash = self.hash.with_number(bytes.len() as u64);
        Ok(self)
    }

    fn items(&mut self) -> Outcome<Items<'_>> {
        Ok(Items { item: Self::new(self.is_ordered), count: 0, sum: 0, outer: self })
    }
}

impl Digest for Bits {
    fn feed(&mut self, item: &(impl Serialize + ?Sized)) {
        // Two values that are the same fail at the same place.
        let _ = item.serialize(self);
    }
}

impl Sealed for Bits {
    fn of_value<V: Value>(value: &V) -> u64 {
        Self::of(value, false)
    }
}

impl fmt::Write for Bits {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.mix(text.as_bytes()).map(drop).map_err(|Unwritable| fmt::Error)
    }
}

/// Methods that take a number, each with whether that is a float.
macro_rules! numbers {
    ($is_float:literal: $($method:ident($type:ty)),+) => {$(
        fn $method(self, number: $type) -> Outcome {
            self.has_float |= $is_float;
            self.mix(&number.to_le_bytes()).map(drop)
        }
    )+};
}

impl<'a> Serializer for &'a mut Bits {
    type Ok = ();
    type Error = Unwritable;
    type SerializeSeq = Items<'a>;
    type SerializeMap = Items<'a>;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers!(true: serialize_f32(f32), serialize_f64(f64));
    numbers!(false: serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64), serialize_u128(u128));
    numbers!(false: serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128));

    fn serialize_bool(self, value: bool) -> Outcome {
        self.serialize_u8(value.into())
    }
    fn serialize_char(self, value: char) -> Outcome {
        self.serialize_u32(value.into())
    }
    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        self.mix(bytes).map(drop)
    }
    fn serialize_str(self, text: &str) -> Outcome {
        self.serialize_bytes(text.as_bytes())
    }
    fn collect_str<X: Display + ?Sized>(self, value: &X) -> Outcome {
        fmt::write(self, format_args!("{value}")).map_err(|_| Unwritable)
    }
    fn serialize_unit(self) -> Outcome {
        Ok(())
    }
    fn serialize_unit_struct(self, _: Name) -> Outcome {
        Ok(())
    }
    fn serialize_none(self) -> Outcome {
        self.serialize_u8(0)
    }
    fn serialize_some<X: Serialize + ?Sized>(self, value: &X) -> Outcome {
        value.serialize(self.mix(&[1])?)
    }
    fn serialize_unit_variant(self, _: Name, index: u32, _: Name) -> Outcome {
        self.serialize_u32(index)
    }
    fn serialize_newtype_variant<X: Serialize + ?Sized>(self, _: Name, index: u32, _: Name, value: &X) -> Outcome {
        value.serialize(self.mix(&index.to_le_bytes())?)
    }
    fn serialize_newtype_struct<X: Serialize + ?Sized>(self, _: Name, value: &X) -> Outcome {
        value.serialize(self)
    }
    fn serialize_seq(self, _: Option<usize>) -> Outcome<Items<'a>> {
        self.items()
    }
    fn serialize_map(self, _: Option<usize>) -> Outcome<Items<'a>> {
        self.items()
    }
    fn serialize_tuple(self, _: usize) -> Outcome<Self> {
        Ok(self)
    }
    fn serialize_tuple_struct(self, _: Name, _: usize) -> Outcome<Self> {
        Ok(self)
    }
    fn serialize_struct(self, _: Name, _: usize) -> Outcome<Self> {
        Ok(self)
    }
    fn serialize_tuple_variant(self, _: Name, index: u32, _: Name, _: usize) -> Outcome<Self> {
        self.mix(&index.to_le_bytes())
    }
    fn serialize_struct_variant(self, _: Name, index: u32, _: Name, _: usize) -> Outcome<Self> {
        self.mix(&index.to_le_bytes())
    }
    fn is_human_readable(&self) -> bool {
        false
    }
}

/// Each of serde's traits for a value whose parts come in a fixed order.
macro_rules! in_order {
    ($($compound:ident::$method:ident($($name:ty)?)),+) => {$(
        impl ser::$compound for &mut Bits {
            type Ok = ();
            type Error = Unwritable;

            fn $method<X: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &X) -> Outcome {
                part.serialize(&mut **self)
            }
            fn end(self) -> Outcome {
                Ok(())
            }
        }
    )+};
}

in_order! {
    SerializeTuple::serialize_element(), SerializeTupleStruct::serialize_field(), SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(Name), SerializeStructVariant::serialize_field(Name)
}

impl Items<'_> {
    /// Adds the item that has been written, with its place if that counts.
    fn add(&mut self, has_place: bool) {
        let place = if has_place { self.count } else { 0 };
        self.sum = self.sum.wrapping_add(self.item.hash.with_number(place).get());
        self.count = self.count.wrapping_add(1);
        self.outer.has_float |= self.item.has_float;
        self.item = Bits::new(self.outer.is_ordered);
    }
}

impl ser::SerializeSeq for Items<'_> {
    type Ok = ();
    type Error = Unwritable;

    fn serialize_element<X: Serialize + ?Sized>(&mut self, element: &X) -> Outcome {
        element.serialize(&mut self.item)?;
        self.add(self.item.is_ordered || self.item.has_float);
        Ok(())
    }
    fn end(self) -> Outcome {
        self.outer.serialize_u64(self.sum)
    }
}

/// A key and its value are one item, which has no place.
impl ser::SerializeMap for Items<'_> {
    type Ok = ();
    type Error = Unwritable;

    fn serialize_key<X: Serialize + ?Sized>(&mut self, key: &X) -> Outcome {
        key.serialize(&mut self.item)
    }
    fn serialize_value<X: Serialize + ?Sized>(&mut self, value: &X) -> Outcome {
        value.serialize(&mut self.item)?;
        self.add(false);
        Ok(())
    }
    fn end(self) -> Outcome {
        self.outer.serialize_u64(self.sum)
    }
}

impl ser::Error for Unwritable {
    fn custom<X: Display>(_: X) -> Self {
        Self
    }
}

impl Display for Unwritable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value cannot be written")
    }
}

impl core::error::Error for Unwritable {}
