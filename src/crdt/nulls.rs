//! Refuses a value that a text format would read back as another.
//!
//! JSON writes `None`, `()` and a float that is not finite as `null`, and writes `Some(x)` as `x`. So `Some` of any of
//! those is read back as `None`. Serde does not say which formats do that, so this check is made for all that are
//! human-readable.

use core::fmt::{self, Display};

use serde::{Serialize, Serializer, ser};

/// Serializes as the value that it holds, unless the format is human-readable and the value has `Some(null)` in it.
pub(crate) struct Unambiguous<X>(pub(crate) X);

impl<X: Serialize> Serialize for Unambiguous<X> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize(&self.0, serializer)
    }
}

/// As [`Unambiguous`], for `#[serde(serialize_with)]`.
#[inline]
pub(crate) fn serialize<X: Serialize, S: Serializer>(value: &X, serializer: S) -> Result<S::Ok, S::Error> {
    if serializer.is_human_readable() && matches!(value.serialize(Probe { looks_inside: true }), Err(Stop::Ambiguous)) {
        return Err(ambiguous());
    }
    value.serialize(serializer)
}

/// Whether JSON writes this as `null`.
pub(crate) fn is_null(value: &impl Serialize) -> bool {
    matches!(value.serialize(Probe { looks_inside: false }), Ok(Form::Null) | Err(Stop::Ambiguous))
}

/// The error for `Some(null)`.
pub(crate) fn ambiguous<E: ser::Error>() -> E {
    E::custom("`None`, `()` or NaN is in a place where a text format would read it as absent: send a frame instead")
}

/// A serializer that writes nothing, and finds how JSON would write a value.
#[derive(Clone, Copy)]
struct Probe {
    /// Whether it visits the parts of a compound value.
    looks_inside: bool,
}

enum Form {
    Null,
    Other,
}

#[derive(Debug)]
enum Stop {
    Ambiguous,
    /// The value's own impl failed. It does so again with the real serializer, which reports that.
    Failed,
}

impl Probe {
    fn inner(self, part: &(impl Serialize + ?Sized)) -> Result<(), Stop> {
        if self.looks_inside {
            part.serialize(self)?;
        }
        Ok(())
    }
}

/// Methods whose result does not depend on their arguments.
macro_rules! constant {
    ($output:ty = $result:expr; $($method:ident($($argument:ty),*)),+) => {$(
        fn $method(self, $(_: $argument),*) -> Result<$output, Stop> {
            Ok($result)
        }
    )+};
}

/// Methods that start a compound value.
macro_rules! starts {
    ($($method:ident($($argument:ty),*)),+) => {$(
        fn $method(self, $(_: $argument),*) -> Result<Self, Stop> {
            Ok(self)
        }
    )+};
}

type Name = &'static str;

impl Serializer for Probe {
    type Ok = Form;
    type Error = Stop;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    constant!(Form = Form::Null; serialize_none(), serialize_unit(), serialize_unit_struct(Name));
    constant! {
        Form = Form::Other;
        serialize_bool(bool), serialize_char(char), serialize_str(&str), serialize_bytes(&[u8]),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64), serialize_u128(u128),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128),
        serialize_unit_variant(Name, u32, Name)
    }
    starts! {
        serialize_seq(Option<usize>), serialize_map(Option<usize>), serialize_tuple(usize),
        serialize_tuple_struct(Name, usize), serialize_struct(Name, usize),
        serialize_tuple_variant(Name, u32, Name, usize), serialize_struct_variant(Name, u32, Name, usize)
    }

    fn serialize_f32(self, value: f32) -> Result<Form, Stop> {
        self.serialize_f64(value.into())
    }

    fn serialize_f64(self, value: f64) -> Result<Form, Stop> {
        Ok(if value.is_finite() { Form::Other } else { Form::Null })
    }

    fn serialize_some<X: Serialize + ?Sized>(self, value: &X) -> Result<Form, Stop> {
        match value.serialize(self)? {
            Form::Null => Err(Stop::Ambiguous),
            Form::Other => Ok(Form::Other),
        }
    }

    fn serialize_newtype_struct<X: Serialize + ?Sized>(self, _: Name, value: &X) -> Result<Form, Stop> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<X: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        _: Name,
        value: &X,
    ) -> Result<Form, Stop> {
        self.inner(value)?;
        Ok(Form::Other)
    }

    fn collect_str<X: Display + ?Sized>(self, _: &X) -> Result<Form, Stop> {
        Ok(Form::Other)
    }
}

/// Each of serde's traits for a compound value, with its methods that take a part.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($field:ty)?)),+ })+) => {$(
        impl ser::$compound for Probe {
            type Ok = Form;
            type Error = Stop;

            $(fn $method<X: Serialize + ?Sized>(&mut self, $(_: $field,)? part: &X) -> Result<(), Stop> {
                self.inner(part)
            })+

            fn end(self) -> Result<Form, Stop> {
                Ok(Form::Other)
            }
        }
    )+};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key(), serialize_value() }
    SerializeStruct { serialize_field(Name) }
    SerializeStructVariant { serialize_field(Name) }
}

impl ser::Error for Stop {
    fn custom<X: Display>(_: X) -> Self {
        Self::Failed
    }
}

impl Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl core::error::Error for Stop {}
