//! A map's key as text, for the formats in which a key must be a string.
//!
//! A string, a number or a variant with no fields is such a key as it is. Any other key is written as a string that holds
//! its JSON.

use core::fmt::{self, Display, Write};

use serde::{Serialize, Serializer, ser};

use crate::crdt::nulls;

/// A key, for a human-readable format.
pub(super) struct Key<'a, K: ?Sized>(pub(super) &'a K);

impl<K: Serialize + ?Sized> Serialize for Key<'_, K> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match Start::of(self.0) {
            Ok(start) if !start.stands_as_it_is() => out.collect_str(&Text(self.0)),
            // If the key has no JSON, this gives the cause.
            _ => nulls::serialize(&self.0, out),
        }
    }
}

/// The start of a key's JSON.
#[derive(Default)]
pub(super) struct Start {
    bytes: heapless::Vec<u8, { QUOTED_NULL.len() }>,
    /// Whether the key has a `Some` in it.
    has_option: bool,
}

const QUOTED_NULL: &[u8] = br#""null""#;

impl Start {
    /// It writes all the JSON, so [`Text`] then fails only if its output does. A format may panic at any other failure.
    pub(super) fn of(key: &(impl Serialize + ?Sized)) -> Result<Self, fmt::Error> {
        let mut start = Self::default();
        let mut json = Json::new(&mut start);
        key.serialize(&mut json).map_err(|Failed| fmt::Error)?;
        start.has_option = json.has_option;
        Ok(start)
    }

    pub(super) fn stands_as_it_is(&self) -> bool {
        match self.bytes.as_slice() {
            [b'[' | b'{' | b'n', ..] => false,
            // `None` is the text `null`. So `Some("null")` keeps its quotes, and so must a string that starts with one.
            QUOTED_NULL | [b'"', b'\\', b'"', ..] => !self.has_option,
            _ => true,
        }
    }
}

impl Write for Start {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes().take(QUOTED_NULL.len()) {
            let _dropped_if_full = self.bytes.push(byte);
        }
        Ok(())
    }
}

/// Displays the JSON of a key.
struct Text<'a, K: ?Sized>(&'a K);

impl<K: Serialize + ?Sized> Display for Text<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.serialize(&mut Json::new(f)).map_err(|Failed| fmt::Error)
    }
}

/// Writes the inside of a JSON string.
struct Escaped<'a>(&'a mut dyn Write);

impl Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            match character {
                '"' | '\\' => write!(self.0, "\\{character}")?,
                '\0'..' ' => write!(self.0, "\\u{:04x}", u32::from(character))?,
                _ => self.0.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// Writes JSON with no spaces, in the shapes that `serde_json` gives. It needs no allocator.
struct Json<'a> {
    out: &'a mut dyn Write,
    has_option: bool,
}

/// An array or an object that is being written.
struct Compound<'j, 'a> {
    json: &'j mut Json<'a>,
    /// What comes before the next part.
    separator: &'static str,
    end: &'static str,
}

#[derive(Debug)]
struct Failed;

type Outcome<X = ()> = Result<X, Failed>;
type Name = &'static str;

impl<'a> Json<'a> {
    fn new(out: &'a mut dyn Write) -> Self {
        Self { out, has_option: false }
    }

    fn put(&mut self, text: impl Display) -> Outcome {
        write!(self.out, "{text}").map_err(|_| Failed)
    }

    fn string(&mut self, text: impl Display) -> Outcome {
        self.put('"')?;
        write!(Escaped(self.out), "{text}").map_err(|_| Failed)?;
        self.put('"')
    }

    /// Starts the object that holds a variant's fields.
    fn variant(&mut self, name: Name) -> Outcome<&mut Self> {
        self.put('{')?;
        self.string(name)?;
        self.put(':')?;
        Ok(self)
    }

    fn open(&mut self, start: char, end: &'static str) -> Outcome<Compound<'_, 'a>> {
        self.put(start)?;
        Ok(Compound { json: self, separator: "", end })
    }
}

impl Compound<'_, '_> {
    fn separate(&mut self) -> Outcome {
        self.json.put(core::mem::replace(&mut self.separator, ","))
    }

    fn item(&mut self, item: &(impl Serialize + ?Sized)) -> Outcome {
        self.separate()?;
        item.serialize(&mut *self.json)
    }

    fn key(&mut self, key: &(impl Serialize + ?Sized)) -> Outcome {
        self.separate()?;
        let start = Start::of(key).map_err(|_| Failed)?;
        if start.bytes.starts_with(b"\"") && start.stands_as_it_is() {
            key.serialize(&mut *self.json)?;
        } else {
            self.json.string(Text(key))?;
        }
        self.json.put(':')
    }

    fn value(&mut self, value: &(impl Serialize + ?Sized)) -> Outcome {
        value.serialize(&mut *self.json)
    }

    fn field(&mut self, name: Name, value: &(impl Serialize + ?Sized)) -> Outcome {
        self.key(name)?;
        self.value(value)
    }
}

/// Defines a method for each `method(arguments) -> Output = body;`. The first name stands for the serializer.
macro_rules! methods {
    ($json:ident; $($name:ident$(<$item:ident>)?($($argument:tt: $type:ty),*) -> $output:ty = $body:expr;)+) => {$(
        fn $name$(<$item: Serialize + ?Sized>)?(self, $($argument: $type),*) -> Outcome<$output> {
            let $json = self;
            $body
        }
    )+};
}

/// Defines the methods for values whose JSON is their `Display` text.
macro_rules! displayed {
    ($($name:ident($type:ty)),+) => {
        methods!(json; $($name(value: $type) -> () = json.put(value);)+);
    };
}

impl<'j, 'a> Serializer for &'j mut Json<'a> {
    type Ok = ();
    type Error = Failed;
    type SerializeSeq = Compound<'j, 'a>;
    type SerializeTuple = Compound<'j, 'a>;
    type SerializeTupleStruct = Compound<'j, 'a>;
    type SerializeTupleVariant = Compound<'j, 'a>;
    type SerializeMap = Compound<'j, 'a>;
    type SerializeStruct = Compound<'j, 'a>;
    type SerializeStructVariant = Compound<'j, 'a>;

    displayed! {
        serialize_bool(bool),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64), serialize_u128(u128),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128)
    }

    methods! {
        json;
        serialize_f32(value: f32) -> () = if value.is_finite() { json.put(value) } else { Err(Failed) };
        serialize_f64(value: f64) -> () = if value.is_finite() { json.put(value) } else { Err(Failed) };
        serialize_char(value: char) -> () = json.string(value);
        serialize_str(value: &str) -> () = json.string(value);
        serialize_bytes(value: &[u8]) -> () = json.collect_seq(value);
        serialize_none() -> () = json.put("null");
        serialize_unit() -> () = json.put("null");
        serialize_unit_struct(_: Name) -> () = json.put("null");
        serialize_some<X>(value: &X) -> () = {
            json.has_option = true;
            if nulls::is_null(&value) { Err(Failed) } else { value.serialize(json) }
        };
        serialize_newtype_struct<X>(_: Name, value: &X) -> () = value.serialize(json);
        serialize_unit_variant(_: Name, _: u32, name: Name) -> () = json.string(name);
        serialize_newtype_variant<X>(_: Name, _: u32, name: Name, value: &X) -> () = {
            value.serialize(json.variant(name)?)?;
            json.put('}')
        };
        serialize_seq(_: Option<usize>) -> Compound<'j, 'a> = json.open('[', "]");
        serialize_tuple(_: usize) -> Compound<'j, 'a> = json.open('[', "]");
        serialize_tuple_struct(_: Name, _: usize) -> Compound<'j, 'a> = json.open('[', "]");
        serialize_map(_: Option<usize>) -> Compound<'j, 'a> = json.open('{', "}");
        serialize_struct(_: Name, _: usize) -> Compound<'j, 'a> = json.open('{', "}");
        serialize_tuple_variant(_: Name, _: u32, name: Name, _: usize) -> Compound<'j, 'a> =
            json.variant(name)?.open('[', "]}");
        serialize_struct_variant(_: Name, _: u32, name: Name, _: usize) -> Compound<'j, 'a> =
            json.variant(name)?.open('{', "}}");
    }

    fn collect_str<X: Display + ?Sized>(self, value: &X) -> Outcome {
        self.string(value)
    }
}

/// Each of serde's traits for a compound value, with the method of [`Compound`] that writes each kind of part.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ident)?) = $write:ident),+ })+) => {$(
        impl ser::$compound for Compound<'_, '_> {
            type Ok = ();
            type Error = Failed;

            $(fn $method<X: Serialize + ?Sized>(&mut self, $($name: Name,)? part: &X) -> Outcome {
                self.$write($($name,)? part)
            })+

            fn end(self) -> Outcome {
                self.json.put(self.end)
            }
        }
    )+};
}

compounds! {
    SerializeSeq { serialize_element() = item }
    SerializeTuple { serialize_element() = item }
    SerializeTupleStruct { serialize_field() = item }
    SerializeTupleVariant { serialize_field() = item }
    SerializeMap { serialize_key() = key, serialize_value() = value }
    SerializeStruct { serialize_field(name) = field }
    SerializeStructVariant { serialize_field(name) = field }
}

impl ser::Error for Failed {
    fn custom<X: Display>(_: X) -> Self {
        Self
    }
}

impl Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key has no JSON")
    }
}

impl core::error::Error for Failed {}
