//! Reads values in postcard's format, and refuses any encoding of them but the canonical one.
//!
//! Postcard's own deserializer takes padded numbers, and sets no bounds. A recursive type could be nested until the
//! stack overflows, a sequence of empty items could claim 2⁶⁴ of them, and a collection could reserve the length that it
//! is told. So depth and items are counted here, and no length is passed on.

use core::fmt::{self, Display};
use core::marker::PhantomData;

use serde::de::{self, DeserializeSeed, EnumAccess, IntoDeserializer, MapAccess, SeqAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::since::since;
use super::{DecodeError, FREE_ITEMS};
use crate::crdt::ValueError;

/// How deeply tuples may nest. They are counted apart from other values, since the removal of a struct nests one tuple
/// for each field.
const MAX_TUPLES: usize = 1024;

/// Content that is being read, and what is left of its limits.
#[derive(Clone)]
pub(crate) struct Reader<'de> {
    rest: &'de [u8],
    /// How many more levels values may nest.
    depth: usize,
    /// How many more levels tuples may nest.
    tuples: usize,
    /// How many more items all sequences and maps together may have.
    items: u64,
    /// The version of the data type that the content was written in.
    version: u8,
    /// Whether the content has a version mark, and no part read so far needs that version.
    is_mark_needless: bool,
}

/// The causes of a [`DecodeError`] that reading can have, with no data.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(target_os = "none", repr(u32))]
pub(crate) enum Fault {
    Truncated,
    Malformed,
    NotCanonical,
    TooDeep,
    TooManyItems,
    NeedsSelfDescribing,
}

type Result<X> = core::result::Result<X, Fault>;

impl<'de> Reader<'de> {
    #[inline]
    pub(crate) fn new(content: &'de [u8], depth: usize) -> Self {
        let items = (content.len() as u64).saturating_add(FREE_ITEMS);
        Self { rest: content, depth, tuples: MAX_TUPLES, items, version: 1, is_mark_needless: false }
    }

    #[inline]
    pub(crate) fn in_version(self, version: u8) -> Self {
        Self { version, ..self }
    }

    /// Sets the version, for content that must be written in the least version that can hold it.
    /// [`finish`](Self::finish) then fails unless some part needed that version.
    #[inline]
    pub(crate) fn in_least_version(self, version: u8) -> Self {
        Self { version, is_mark_needless: version > 1, ..self }
    }

    /// Reads one value, in version 1, that must take up all of `content`.
    #[cfg(any(feature = "store", test))]
    #[inline]
    pub(crate) fn whole<X: Deserialize<'de>>(content: &'de [u8], depth: usize) -> core::result::Result<X, DecodeError> {
        Self::new(content, depth).all()
    }

    /// Reads one value that must take up all the remaining bytes.
    #[inline]
    pub(crate) fn all<X: Deserialize<'de>>(mut self) -> core::result::Result<X, DecodeError> {
        let value = self.read()?;
        self.finish()?;
        Ok(value)
    }

    #[inline]
    pub(crate) fn read<X: Deserialize<'de>>(&mut self) -> core::result::Result<X, DecodeError> {
        self.read_with(PhantomData)
    }

    #[inline]
    pub(crate) fn read_with<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> core::result::Result<S::Value, DecodeError> {
        seed.deserialize(self).map_err(Fault::into)
    }

    /// Returns how many bytes are left.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.rest.len()
    }

    /// Takes the next `len` bytes, without decoding them.
    #[inline]
    pub(crate) fn raw(&mut self, len: usize) -> core::result::Result<&'de [u8], DecodeError> {
        let (taken, rest) = self.rest.split_at_checked(len).ok_or(DecodeError::Truncated)?;
        self.rest = rest;
        Ok(taken)
    }

    /// Reads an array of bytes in one step, where `read` would take a step for each byte.
    #[inline]
    pub(crate) fn chunk<const N: usize>(&mut self) -> core::result::Result<[u8; N], DecodeError> {
        self.array().map_err(Fault::into)
    }

    /// Checks that nothing is left, but for the padding that the number of items called for.
    #[inline]
    pub(crate) fn finish(&self) -> core::result::Result<(), DecodeError> {
        if self.is_mark_needless {
            return Err(DecodeError::NotCanonical);
        }
        let is_padding = || self.items == 0 && self.rest.iter().all(|byte| *byte == 0);
        if self.rest.is_empty() || is_padding() { Ok(()) } else { Err(DecodeError::TrailingBytes) }
    }

    #[inline]
    fn byte(&mut self) -> Result<u8> {
        self.rest.split_off_first().copied().ok_or(Fault::Truncated)
    }

    #[inline]
    fn flag(&mut self) -> Result<bool> {
        match self.byte()? {
            byte @ (0 | 1) => Ok(byte == 1),
            _ => Err(Fault::Malformed),
        }
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.rest.split_first_chunk().ok_or(Fault::Truncated)?;
        self.rest = rest;
        Ok(*array)
    }

    /// Reads an unsigned number that must fit in `N`.
    #[inline]
    fn narrow<N: TryFrom<u64>>(&mut self) -> Result<N> {
        self.varint()?.try_into().map_err(|_| Fault::Malformed)
    }

    /// Reads a signed number that must fit in `N`. Zigzag encoding puts the sign in the lowest bit.
    #[inline]
    fn signed<N: TryFrom<i64>>(&mut self) -> Result<N> {
        let zigzag = self.varint()?;
        let sign = (zigzag & 1).wrapping_neg();
        let number = ((zigzag >> 1) ^ sign).cast_signed();
        number.try_into().map_err(|_| Fault::Malformed)
    }

    fn wide_signed(&mut self) -> Result<i128> {
        let zigzag = self.wide_varint()?;
        let sign = (zigzag & 1).wrapping_neg();
        Ok(((zigzag >> 1) ^ sign).cast_signed())
    }

    #[inline]
    fn bytes(&mut self) -> Result<&'de [u8]> {
        let len = self.narrow()?;
        let (taken, rest) = self.rest.split_at_checked(len).ok_or(Fault::Truncated)?;
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    fn text(&mut self) -> Result<&'de str> {
        str::from_utf8(self.bytes()?).map_err(|_| Fault::Malformed)
    }

    fn character(&mut self) -> Result<char> {
        let mut characters = self.text()?.chars();
        match characters.next() {
            Some(character) if characters.as_str().is_empty() => Ok(character),
            _ => Err(Fault::Malformed),
        }
    }

    /// Reads a value one level deeper.
    #[inline]
    fn nested<X>(&mut self, read: impl FnOnce(&mut Self) -> Result<X>) -> Result<X> {
        let depth = self.depth;
        self.depth = depth.checked_sub(1).ok_or(Fault::TooDeep)?;
        let value = read(self);
        self.depth = depth;
        value
    }

    /// Reads a sequence or a map, all of whose items must be taken.
    #[inline]
    fn counted<X>(&mut self, read: impl FnOnce(&mut Items<'_, 'de>) -> Result<X>) -> Result<X> {
        let left = self.varint()?;
        self.items = self.items.checked_sub(left).ok_or(Fault::TooManyItems)?;
        self.nested(|reader| {
            let mut items = Items { reader, left: usize::try_from(left).map_err(|_| Fault::TooManyItems)? };
            let value = read(&mut items)?;
            if items.left == 0 { Ok(value) } else { Err(Fault::Malformed) }
        })
    }

    /// Reads the `len` fields of a tuple, a struct or a variant.
    #[inline]
    fn parts<V: Visitor<'de>>(&mut self, len: usize, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(Items { reader: self, left: len })
    }
}

/// Defines methods that read a varint: seven bits to a byte, lowest first, with the top bit set if more follow.
macro_rules! varints {
    ($($name:ident -> $type:ty),+) => {
        impl Reader<'_> {$(
            #[inline]
            fn $name(&mut self) -> Result<$type> {
                let mut byte = self.byte()?;
                let mut number = <$type>::from(byte & 0x7f);
                let mut shift = 0;
                while byte >= 0x80 {
                    byte = self.byte()?;
                    shift += 7;
                    // The last byte that the type has room for holds only its top bits, and so no flag for more.
                    if shift + 7 > <$type>::BITS && byte >= 1 << (<$type>::BITS % 7) {
                        return Err(Fault::Malformed);
                    }
                    // A last byte of zero only pads the number.
                    if byte == 0 {
                        return Err(Fault::NotCanonical);
                    }
                    number |= <$type>::from(byte & 0x7f).wrapping_shl(shift);
                }
                Ok(number)
            }
        )+}
    };
}

varints!(varint -> u64, wide_varint -> u128);

/// Defines a method for each `method(arguments) = body;`. The first two names stand for the reader and the visitor.
macro_rules! methods {
    ($input:ident, $visitor:ident; $($name:ident($($argument:tt: $type:ty),*) = $body:expr;)+) => {$(
        #[inline]
        fn $name<V: Visitor<'de>>(self, $($argument: $type,)* $visitor: V) -> Result<V::Value> {
            let $input = self;
            $body
        }
    )+};
}

type Name = &'static str;
type Names = &'static [Name];

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = Fault;

    methods! {
        input, visitor;
        deserialize_bool() = visitor.visit_bool(input.flag()?);
        deserialize_u8() = visitor.visit_u8(input.byte()?);
        deserialize_u16() = visitor.visit_u16(input.narrow()?);
        deserialize_u32() = visitor.visit_u32(input.narrow()?);
        deserialize_u64() = visitor.visit_u64(input.varint()?);
        deserialize_u128() = visitor.visit_u128(input.wide_varint()?);
        deserialize_i8() = visitor.visit_i8(input.byte()?.cast_signed());
        deserialize_i16() = visitor.visit_i16(input.signed()?);
        deserialize_i32() = visitor.visit_i32(input.signed()?);
        deserialize_i64() = visitor.visit_i64(input.signed()?);
        deserialize_i128() = visitor.visit_i128(input.wide_signed()?);
        deserialize_f32() = visitor.visit_f32(f32::from_le_bytes(input.array()?));
        deserialize_f64() = visitor.visit_f64(f64::from_le_bytes(input.array()?));
        deserialize_char() = visitor.visit_char(input.character()?);
        deserialize_str() = visitor.visit_borrowed_str(input.text()?);
        deserialize_string() = visitor.visit_str(input.text()?);
        deserialize_bytes() = visitor.visit_borrowed_bytes(input.bytes()?);
        deserialize_byte_buf() = visitor.visit_bytes(input.bytes()?);
        deserialize_option() =
            input.nested(|input| if input.flag()? { visitor.visit_some(input) } else { visitor.visit_none() });
        deserialize_unit_struct(_: Name) = input.deserialize_unit(visitor);
        deserialize_newtype_struct(name: Name) = match since(name) {
            None => input.nested(|input| visitor.visit_newtype_struct(input)),
            Some((version, _)) if version <= input.version => {
                // The part is an option, whose first byte is 1 if it holds a value.
                let needs_this_version = version == input.version && input.rest.first() == Some(&1);
                input.is_mark_needless &= !needs_this_version;
                visitor.visit_newtype_struct(input)
            }
            Some(_) => visitor.visit_unit(),
        };
        deserialize_tuple_struct(_: Name, len: usize) = input.nested(|input| input.parts(len, visitor));
        deserialize_struct(_: Name, fields: Names) = input.nested(|input| input.parts(fields.len(), visitor));
        deserialize_enum(_: Name, _: Names) = input.nested(|input| visitor.visit_enum(input));
        deserialize_seq() = input.counted(|items| visitor.visit_seq(items));
        deserialize_map() = input.counted(|items| visitor.visit_map(items));
    }

    methods! {
        _input, _visitor;
        deserialize_any() = Err(Fault::NeedsSelfDescribing);
        deserialize_identifier() = Err(Fault::NeedsSelfDescribing);
        deserialize_ignored_any() = Err(Fault::NeedsSelfDescribing);
    }

    #[inline]
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    #[inline]
    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value> {
        let tuples = self.tuples;
        self.tuples = tuples.checked_sub(1).ok_or(Fault::TooDeep)?;
        let value = self.parts(len, visitor);
        self.tuples = tuples;
        value
    }

    #[inline]
    fn is_human_readable(&self) -> bool {
        false
    }
}

impl<'de> EnumAccess<'de> for &mut Reader<'de> {
    type Error = Fault;
    type Variant = Self;

    #[inline]
    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self)> {
        let index = self.narrow::<u32>()?;
        let variant = seed.deserialize(index.into_deserializer())?;
        Ok((variant, self))
    }
}

impl<'de> VariantAccess<'de> for &mut Reader<'de> {
    type Error = Fault;

    methods! {
        input, visitor;
        tuple_variant(len: usize) = input.parts(len, visitor);
        struct_variant(fields: Names) = input.parts(fields.len(), visitor);
    }

    #[inline]
    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        seed.deserialize(self)
    }
}

/// The parts of a compound value that are still to be read.
struct Items<'a, 'de> {
    reader: &'a mut Reader<'de>,
    left: usize,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Fault;

    // With both inlined, the count of a struct's fields is a constant, which saves a board 2 kB of code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next_element<X: Deserialize<'de>>(&mut self) -> Result<Option<X>> {
        self.next_element_seed(PhantomData)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.reader).map(Some)
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Fault;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.next_element_seed(seed)
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        seed.deserialize(&mut *self.reader)
    }
}

impl de::Error for Fault {
    fn custom<X: Display>(_: X) -> Self {
        Self::Malformed
    }

    /// This format names no fields. So this error comes only from a data type that finds a redundant part in its own
    /// encoding.
    fn duplicate_field(_: Name) -> Self {
        Self::NotCanonical
    }
}

impl From<Fault> for DecodeError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Truncated => Self::Truncated,
            Fault::Malformed => Self::Malformed,
            Fault::NotCanonical => Self::NotCanonical,
            Fault::TooDeep => Self::TooDeep,
            Fault::TooManyItems => Self::TooManyItems,
            Fault::NeedsSelfDescribing => Self::Value(ValueError::NeedsSelfDescribing),
        }
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        DecodeError::from(*self).fmt(f)
    }
}

impl core::error::Error for Fault {}
