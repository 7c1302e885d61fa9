//! Writes values in postcard's format, within the limits that a reader sets.
//!
//! Postcard's own serializer builds each varint by indexing an array. The bounds check never fails, but it stays in a
//! build that is optimised for size, and such a program could then not be shown free of panics.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::fmt::{self, Display, Write};

use serde::{Serialize, Serializer, ser};

use super::FREE_ITEMS;
use super::since::since;
use crate::crdt::ValueError;

/// Where a [`Writer`] puts its bytes.
pub(crate) trait Output {
    fn push(&mut self, byte: u8);

    #[inline]
    fn extend(&mut self, bytes: &[u8]) {
        for byte in bytes {
            self.push(*byte);
        }
    }

    /// Is told that a level starts. `variant` is 0 unless the level is an enum or an option.
    #[inline]
    fn enter(&mut self, _variant: u32) {}

    /// Is told that the latest level ends.
    #[inline]
    fn leave(&mut self) {}
}

/// An output that writes the bytes that fit, and counts all of them, so that an error can give the length needed.
pub(crate) struct Fill<'b> {
    pub(crate) buffer: &'b mut [u8],
    pub(crate) len: usize,
}

/// An output, and what has been used of the limits.
pub(crate) struct Writer<O> {
    pub(crate) output: O,
    /// How many more levels values may nest.
    depth: usize,
    /// How many items all sequences and maps have had so far.
    items: u64,
    /// How many items a frame of the greatest length could hold.
    max_items: u64,
    /// The version of the data type that is being written.
    version: u8,
    /// The least version that could hold everything written so far.
    pub(crate) needed: u8,
}

/// A [`ValueError`] with serde's trait, which the public type should not have.
#[derive(Debug)]
pub(crate) struct Fault(ValueError);

type Result<X> = core::result::Result<X, Fault>;

/// Defines methods that write a varint: seven bits to a byte, lowest first, with the top bit set if more follow.
macro_rules! varints {
    ($($name:ident($type:ty)),+) => {$(
        #[inline]
        fn $name(&mut self, mut rest: $type) {
            while rest >= 0x80 {
                self.output.push(rest as u8 | 0x80);
                rest >>= 7;
            }
            self.output.push(rest as u8);
        }
    )+};
}

/// The length of a number's varint.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn number_len(number: u64) -> usize {
    (number | 1).ilog2() as usize / 7 + 1
}

/// Appends a number as a varint.
#[cfg(feature = "alloc")]
#[inline(always)]
pub(crate) fn put_number(number: u64, bytes: &mut alloc::vec::Vec<u8>) {
    Writer::new(bytes, 0, 0).varint(number);
}

impl<O: Output> Writer<O> {
    #[inline]
    pub(crate) fn new(output: O, depth: usize, max_len: usize) -> Self {
        Self { output, depth, items: 0, max_items: (max_len as u64).saturating_add(FREE_ITEMS), version: 1, needed: 1 }
    }

    #[inline]
    pub(crate) fn in_version(self, version: u8) -> Self {
        Self { version, ..self }
    }

    #[inline]
    pub(crate) fn write(&mut self, value: &(impl Serialize + ?Sized)) -> core::result::Result<(), ValueError> {
        value.serialize(self).map_err(|Fault(error)| error)
    }

    /// Returns how many zeros must follow `len` bytes of content, for a reader to allow all the content's items.
    #[inline]
    pub(crate) fn padding(&self, len: usize) -> usize {
        let lacking = self.items.saturating_sub(FREE_ITEMS).saturating_sub(len as u64);
        usize::try_from(lacking).unwrap_or(usize::MAX)
    }

    varints!(varint(u64), wide_varint(u128));

    /// Starts a value that a reader counts as a level.
    #[inline]
    fn enter(&mut self, variant: u32) -> Result<&mut Self> {
        self.depth = self.depth.checked_sub(1).ok_or(Fault(ValueError::TooDeep))?;
        self.output.enter(variant);
        Ok(self)
    }

    #[inline]
    fn leave(&mut self) -> Result<()> {
        self.depth = self.depth.wrapping_add(1);
        self.output.leave();
        Ok(())
    }

    /// Writes the only value of a level that has been entered, and leaves that level.
    #[inline]
    fn wrap(&mut self, value: &(impl Serialize + ?Sized)) -> Result<()> {
        value.serialize(&mut *self)?;
        self.leave()
    }

    /// Writes a newtype struct. A part of a later version poses as one, and is left out of an earlier version.
    #[inline]
    fn newtype(&mut self, name: Name, value: &(impl Serialize + ?Sized)) -> Result<()> {
        let Some((version, has_value)) = since(name) else { return self.enter(0)?.wrap(value) };
        if has_value {
            self.needed = self.needed.max(version);
        }
        if version <= self.version {
            value.serialize(self)
        } else if has_value {
            Err(Fault(ValueError::Unversioned))
        } else {
            Ok(())
        }
    }

    /// Starts a variant of an enum or an option.
    #[inline]
    fn variant(&mut self, index: u32) -> Result<&mut Self> {
        self.varint(index.into());
        self.enter(index)
    }

    /// Starts a sequence or a map.
    #[inline]
    fn counted(&mut self, len: Option<usize>) -> Result<&mut Self> {
        let len = len.ok_or(Fault(ValueError::NeedsSelfDescribing))? as u64;
        self.items = self.items.saturating_add(len);
        if self.items > self.max_items {
            return Err(Fault(ValueError::TooLarge));
        }
        self.varint(len);
        self.enter(0)
    }
}

/// Defines a method for each `method(type) = body;`. The first two names stand for the writer and the value.
macro_rules! scalars {
    ($out:ident, $value:ident; $($name:ident($type:ty) = $body:expr;)+) => {$(
        #[inline]
        fn $name(self, $value: $type) -> Result<()> {
            let $out = self;
            $body;
            Ok(())
        }
    )+};
}

/// Defines a method for each `method(arguments) -> Output = body;`. The first name stands for the writer.
macro_rules! methods {
    ($out:ident; $($name:ident$(<$item:ident>)?($($argument:tt: $type:ty),*) -> $output:ty = $body:expr;)+) => {$(
        #[inline]
        fn $name$(<$item: Serialize + ?Sized>)?(self, $($argument: $type),*) -> Result<$output> {
            let $out = self;
            $body
        }
    )+};
}

type Name = &'static str;

impl<O: Output> Serializer for &mut Writer<O> {
    type Ok = ();
    type Error = Fault;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    scalars! {
        out, value;
        serialize_bool(bool) = out.output.push(value.into());
        serialize_u8(u8) = out.output.push(value);
        serialize_u16(u16) = out.varint(value.into());
        serialize_u32(u32) = out.varint(value.into());
        serialize_u64(u64) = out.varint(value);
        serialize_u128(u128) = out.wide_varint(value);
        serialize_i8(i8) = out.output.push(value.cast_unsigned());
        // Zigzag encoding puts the sign in the lowest bit.
        serialize_i64(i64) = out.varint(((value << 1) ^ (value >> 63)).cast_unsigned());
        serialize_i128(i128) = out.wide_varint(((value << 1) ^ (value >> 127)).cast_unsigned());
        serialize_f32(f32) = out.output.extend(&value.to_le_bytes());
        serialize_f64(f64) = out.output.extend(&value.to_le_bytes());
        serialize_bytes(&[u8]) = {
            out.varint(value.len() as u64);
            out.output.extend(value);
        };
    }

    methods! {
        out;
        serialize_i16(value: i16) -> () = out.serialize_i64(value.into());
        serialize_i32(value: i32) -> () = out.serialize_i64(value.into());
        serialize_char(value: char) -> () = out.serialize_str(value.encode_utf8(&mut [0; 4]));
        serialize_str(value: &str) -> () = out.serialize_bytes(value.as_bytes());
        serialize_none() -> () = out.variant(0)?.leave();
        serialize_some<X>(value: &X) -> () = out.variant(1)?.wrap(value);
        serialize_unit_struct(_: Name) -> () = out.serialize_unit();
        serialize_newtype_struct<X>(name: Name, value: &X) -> () = out.newtype(name, value);
        serialize_tuple(_: usize) -> Self = Ok(out);
        serialize_tuple_struct(_: Name, _: usize) -> Self = out.enter(0);
        serialize_struct(_: Name, _: usize) -> Self = out.enter(0);
        serialize_seq(len: Option<usize>) -> Self = out.counted(len);
        serialize_map(len: Option<usize>) -> Self = out.counted(len);
        serialize_unit_variant(_: Name, index: u32, _: Name) -> () = out.variant(index)?.leave();
        serialize_newtype_variant<X>(_: Name, index: u32, _: Name, value: &X) -> () = out.variant(index)?.wrap(value);
        serialize_tuple_variant(_: Name, index: u32, _: Name, _: usize) -> Self = out.variant(index);
        serialize_struct_variant(_: Name, index: u32, _: Name, _: usize) -> Self = out.variant(index);
    }

    #[inline]
    fn serialize_unit(self) -> Result<()> {
        Ok(())
    }

    /// The length comes first, so the value is formatted twice.
    fn collect_str<X: Display + ?Sized>(self, value: &X) -> Result<()> {
        let mut measure = Writer::new(Fill { buffer: &mut [], len: 0 }, 0, 0);
        write!(measure, "{value}").map_err(ser::Error::custom)?;
        self.varint(measure.output.len as u64);
        write!(self, "{value}").map_err(ser::Error::custom)
    }

    #[inline]
    fn is_human_readable(&self) -> bool {
        false
    }
}

/// The parts of a compound value follow one another, with nothing between or after them.
macro_rules! compounds {
    ($($compound:ident { $($name:ident($($field:ty)?)),+ } $(then $end:ident)?;)+) => {$(
        impl<O: Output> ser::$compound for &mut Writer<O> {
            type Ok = ();
            type Error = Fault;

            $(
                #[inline]
                fn $name<X: Serialize + ?Sized>(&mut self, $(_: $field,)? part: &X) -> Result<()> {
                    part.serialize(&mut **self)
                }

                $(
                    /// Nothing would tell a reader that the field is absent.
                    fn skip_field(&mut self, _: $field) -> Result<()> {
                        Err(Fault(ValueError::NeedsSelfDescribing))
                    }
                )?
            )+

            #[inline]
            fn end(self) -> Result<()> {
                $(self.$end()?;)?
                Ok(())
            }
        }
    )+};
}

compounds! {
    SerializeTuple { serialize_element() };
    SerializeSeq { serialize_element() } then leave;
    SerializeTupleStruct { serialize_field() } then leave;
    SerializeTupleVariant { serialize_field() } then leave;
    SerializeMap { serialize_key(), serialize_value() } then leave;
    SerializeStruct { serialize_field(Name) } then leave;
    SerializeStructVariant { serialize_field(Name) } then leave;
}

impl<O: Output> Write for Writer<O> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.output.extend(text.as_bytes());
        Ok(())
    }
}

impl Output for Fill<'_> {
    #[inline]
    fn push(&mut self, byte: u8) {
        if let Some(place) = self.buffer.get_mut(self.len) {
            *place = byte;
        }
        self.len = self.len.saturating_add(1);
    }

    #[inline]
    fn extend(&mut self, bytes: &[u8]) {
        let room = self.buffer.get_mut(self.len..).unwrap_or_default();
        for (place, byte) in room.iter_mut().zip(bytes) {
            *place = *byte;
        }
        self.len = self.len.saturating_add(bytes.len());
    }
}

#[cfg(feature = "alloc")]
impl Output for &mut Vec<u8> {
    #[inline]
    fn push(&mut self, byte: u8) {
        Vec::push(self, byte);
    }

    #[inline]
    fn extend(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

impl ser::Error for Fault {
    fn custom<X: Display>(_: X) -> Self {
        Self(ValueError::Unwritable)
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl core::error::Error for Fault {}
