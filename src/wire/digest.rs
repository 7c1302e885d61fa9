//! Hashes of a value's encoding that do not depend on the order of a hash map or a hash set in it.

use core::fmt::{self, Display};

use serde::{Serialize, Serializer, ser};

use super::SAVED_DEPTH;
use super::since::since;
use super::writer::{Output, Writer};
use crate::clock::Tag;
use crate::crdt::digest::Sealed;
use crate::crdt::{self, Crdt, MAX_VERSION, Value, ValueError};

const START: Tag = Tag::from_bits(0);

/// The hash of what a state gives to [`feed_digest`](Crdt::feed_digest). Use it to test that method of your own data type.
///
/// ```
/// use causeproof::prelude::*;
/// use causeproof::types::{OrSet, SetOp};
/// use causeproof::wire::digest_of;
///
/// group!(Pair { Ada, Ben });
///
/// Pair::replicas::<OrSet<u8>>().round(|(ada, ben)| {
///     let (ada, one) = ada.update(SetOp::Add(1))?;
///     let (ben, two) = ben.update(SetOp::Add(2))?;
///     assert_ne!(digest_of(ada.state()), digest_of(ben.state()));
///
///     // The order of the messages leaves no trace.
///     let (ada, ben) = (ada.apply(&two, prove()), ben.apply(&one, prove()));
///     assert_eq!(digest_of(ada.state()), digest_of(ben.state()));
///     Ok(())
/// })?;
/// # Ok::<(), causeproof::Error>(())
/// ```
pub fn digest_of(state: &impl Crdt) -> u64 {
    let mut digest = Digest::new();
    state.feed_digest(&mut digest);
    digest.finish()
}

/// The sum of a hash of each byte. It cannot tell two fields from the same two swapped.
#[derive(Default, PartialEq)]
pub(crate) struct ByteSum(u64);

impl ByteSum {
    /// Of a value's bytes in a version of its type.
    pub(crate) fn of_value(value: &(impl Serialize + ?Sized), version: u8) -> Result<u64, ValueError> {
        let mut writer = Writer::new(Self::default(), SAVED_DEPTH, usize::MAX).in_version(version);
        writer.write(value)?;
        Ok(writer.output.0)
    }

    /// Of formatted text, unless formatting fails.
    pub(super) fn of_text(text: fmt::Arguments<'_>) -> Option<u64> {
        let mut sum = Self::default();
        fmt::write(&mut sum, text).ok()?;
        Some(sum.0)
    }
}

impl Output for ByteSum {
    fn push(&mut self, byte: u8) {
        self.0 = self.0.wrapping_add(START.with_number(byte.into()).get());
    }
}

impl fmt::Write for ByteSum {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.extend(text.as_bytes());
        Ok(())
    }
}

/// A hash of a value, in a version of its type, in which the order of fields counts.
///
/// The items of a sequence or a map may come in any order, since serde shows a hash set as it does a vector. So may the
/// bytes of a string, which can be the JSON of a hash map.
pub(crate) fn ordered_digest(value: &(impl Serialize + ?Sized), version: u8) -> Result<u64, ValueError> {
    // This refuses a value that nests too deeply, or cannot be written for another reason.
    ByteSum::of_value(value, version)?;
    let mut digest = Digest { hash: START, version };
    value.serialize(&mut digest).map_err(|Unwritable| ValueError::Unwritable)?;
    Ok(digest.hash.get())
}

/// The hash of all that has been written so far.
pub(crate) struct Digest {
    hash: Tag,
    version: u8,
}

/// A sequence or a map that is being hashed.
pub(crate) struct Items<'a> {
    outer: &'a mut Digest,
    /// The item that is being hashed.
    item: Digest,
    /// The sum of the hashes of the items before it.
    sum: u64,
}

#[derive(Debug)]
pub(crate) struct Unwritable;

type Outcome<X = ()> = Result<X, Unwritable>;
type Name = &'static str;

impl Output for &mut Digest {
    fn push(&mut self, byte: u8) {
        self.mix(byte.into());
    }
}

impl crdt::Digest for Digest {
    fn feed(&mut self, item: &(impl Serialize + ?Sized)) {
        // A driver holds only values that it has decoded. One that cannot be written fails alike at every member.
        let _ = item.serialize(self);
    }
}

impl Sealed for Digest {
    fn of_value<V: Value>(value: &V) -> u64 {
        let mut digest = Self::new();
        V::feed_digest(value, &mut digest);
        digest.finish()
    }
}

impl Digest {
    /// The digest of a vote, which leaves out no version's parts.
    fn new() -> Self {
        Self::in_version(MAX_VERSION)
    }

    /// A digest that leaves out the parts of later versions, as a frame does.
    pub(crate) fn in_version(version: u8) -> Self {
        Self { hash: START, version }
    }

    pub(crate) fn finish(&self) -> u64 {
        self.hash.get()
    }

    fn mix(&mut self, number: u64) {
        self.hash = self.hash.with_number(number);
    }

    /// Mixes in, one by one, the bytes that a frame has for a scalar.
    fn scalar(&mut self, value: impl Serialize) -> Outcome {
        Writer::new(self, 0, usize::MAX).write(&value).map_err(|_| Unwritable)
    }

    fn variant(&mut self, index: u32) -> Outcome<&mut Self> {
        self.scalar(index)?;
        Ok(self)
    }

    fn items(&mut self) -> Items<'_> {
        Items { item: Self { hash: START, version: self.version }, sum: 0, outer: self }
    }
}

/// Methods that take a scalar.
macro_rules! scalars {
    ($($method:ident($type:ty)),+) => {$(
        fn $method(self, value: $type) -> Outcome {
            self.scalar(value)
        }
    )+};
}

impl<'a> Serializer for &'a mut Digest {
    type Ok = ();
    type Error = Unwritable;
    type SerializeSeq = Items<'a>;
    type SerializeMap = Items<'a>;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    scalars! {
        serialize_bool(bool), serialize_char(char), serialize_f32(f32), serialize_f64(f64),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64), serialize_u128(u128),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        let mut sum = ByteSum::default();
        sum.extend(bytes);
        self.mix(sum.0);
        Ok(())
    }

    fn serialize_str(self, text: &str) -> Outcome {
        self.serialize_bytes(text.as_bytes())
    }

    fn collect_str<X: Display + ?Sized>(self, value: &X) -> Outcome {
        self.mix(ByteSum::of_text(format_args!("{value}")).ok_or(Unwritable)?);
        Ok(())
    }

    fn serialize_unit(self) -> Outcome {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Outcome {
        Ok(())
    }

    fn serialize_none(self) -> Outcome {
        self.variant(0).map(drop)
    }

    fn serialize_some<X: Serialize + ?Sized>(self, value: &X) -> Outcome {
        value.serialize(self.variant(1)?)
    }

    fn serialize_unit_variant(self, _: Name, index: u32, _: Name) -> Outcome {
        self.variant(index).map(drop)
    }

    fn serialize_newtype_variant<X: Serialize + ?Sized>(self, _: Name, index: u32, _: Name, value: &X) -> Outcome {
        value.serialize(self.variant(index)?)
    }

    /// A part of a later version is left out, as it is in a frame.
    fn serialize_newtype_struct<X: Serialize + ?Sized>(self, name: Name, value: &X) -> Outcome {
        match since(name) {
            Some((version, _)) if version > self.version => Ok(()),
            _ => value.serialize(self),
        }
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Items<'a>> {
        Ok(self.items())
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Items<'a>> {
        Ok(self.items())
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
        self.variant(index)
    }

    fn serialize_struct_variant(self, _: Name, index: u32, _: Name, _: usize) -> Outcome<Self> {
        self.variant(index)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// Each of serde's traits for a value with fields, which are mixed in one after another.
macro_rules! fields {
    ($($compound:ident::$method:ident($($name:ty)?)),+) => {$(
        impl ser::$compound for &mut Digest {
            type Ok = ();
            type Error = Unwritable;

            fn $method<X: Serialize + ?Sized>(&mut self, $(_: $name,)? field: &X) -> Outcome {
                field.serialize(&mut **self)
            }

            fn end(self) -> Outcome {
                Ok(())
            }
        }
    )+};
}

fields! {
    SerializeTuple::serialize_element(), SerializeTupleStruct::serialize_field(), SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(Name), SerializeStructVariant::serialize_field(Name)
}

impl ser::SerializeSeq for Items<'_> {
    type Ok = ();
    type Error = Unwritable;

    fn serialize_element<X: Serialize + ?Sized>(&mut self, element: &X) -> Outcome {
        element.serialize(&mut self.item)?;
        // The last step makes an item that has no bytes count too.
        self.sum = self.sum.wrapping_add(self.item.hash.with_number(0).get());
        self.item.hash = START;
        Ok(())
    }

    fn end(self) -> Outcome {
        self.outer.mix(self.sum);
        Ok(())
    }
}

/// A key and its value are one item.
impl ser::SerializeMap for Items<'_> {
    type Ok = ();
    type Error = Unwritable;

    fn serialize_key<X: Serialize + ?Sized>(&mut self, key: &X) -> Outcome {
        key.serialize(&mut self.item)
    }

    fn serialize_value<X: Serialize + ?Sized>(&mut self, value: &X) -> Outcome {
        ser::SerializeSeq::serialize_element(self, value)
    }

    fn end(self) -> Outcome {
        ser::SerializeSeq::end(self)
    }
}

impl ser::Error for Unwritable {
    fn custom<X: Display>(_: X) -> Self {
        Self
    }
}

impl Display for Unwritable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ValueError::Unwritable.fmt(f)
    }
}

impl core::error::Error for Unwritable {}
