//! Replaces the ids in an operation, however deep they lie in a key or a value of the user's.
//!
//! The operation is written through a serializer that changes each [`Lamport`] and each [`NodeId`], and is read again.

use core::cell::Cell;

use serde::de::DeserializeOwned;
use serde::ser::{self, Error, Serialize, Serializer};

use crate::clock::{Lamport, ReplicaId};
use crate::crdt::new_ids::{IdKind, NewIds};
use crate::node::NodeError;
use crate::types::NodeId;
use crate::wire::frame::{self, Bounds};
use crate::wire::reader::Reader;
use crate::wire::version::ANY;
use crate::wire::{MAX_DEPTH, Portable};

/// Stands for an id that could be of several parts. No element has so late a time.
const UNCERTAIN: Lamport = Lamport::new(u64::MAX, ReplicaId::new(0));

/// Returns `op` with each old id replaced by its new one, or else by [`UNCERTAIN`]. A data type still finds its own
/// items, since it takes their ids from the old effect.
pub(super) fn renamed<T: Portable>(op: &T::Op, ids: &NewIds) -> Result<T::Op, NodeError> {
    let has_changed = Cell::new(false);
    let rename = |role, old| {
        let new = match role {
            Role::Item => ids.in_any_part(IdKind::Item, old).unwrap_or(UNCERTAIN),
            Role::Element => ids.in_any_part(IdKind::Element, old).unwrap_or(UNCERTAIN),
            Role::Neighbour => ids.in_any_part(IdKind::Element, old).unwrap_or(old),
        };
        has_changed.set(has_changed.get() || new != old);
        new
    };
    let rename_node = |old: NodeId| {
        let new = old.renamed(ids);
        has_changed.set(has_changed.get() || new != old);
        new
    };
    let bytes = frame::to_content(&Renamer::new(&rename, &rename_node).on(op), Bounds::VALUE)?;
    if has_changed.get() { Ok(Reader::new(&bytes, MAX_DEPTH).in_version(ANY).all()?) } else { Ok(op.clone()) }
}

/// Refuses a new operation that still holds an uncertain id.
pub(super) fn check_certain<T: Portable>(op: &T::Op) -> Result<(), NodeError> {
    let is_uncertain = Cell::new(false);
    let look = |_, id| {
        is_uncertain.set(is_uncertain.get() || id == UNCERTAIN);
        id
    };
    frame::to_content(&Renamer::new(&look, &|node| node).on(op), Bounds::VALUE)?;
    if is_uncertain.get() { Err(NodeError::Untraceable) } else { Ok(()) }
}

/// What an id is for, at its place in an operation.
#[derive(Clone, Copy)]
enum Role {
    Item,
    /// The element of a cursor.
    Element,
    /// A neighbour of that element, which is only a hint.
    Neighbour,
}

#[derive(Clone, Copy)]
struct Renamer<'a> {
    rename: &'a dyn Fn(Role, Lamport) -> Lamport,
    rename_node: &'a dyn Fn(NodeId) -> NodeId,
    role: Role,
}

/// A value that is written with its ids renamed, or a serializer that renames them.
struct Renaming<'a, X> {
    inner: X,
    renamer: Renamer<'a>,
}

/// A struct that is being written.
enum Struct<'a, X> {
    /// A [`Lamport`], with its time once that has come.
    Id(Renaming<'a, X>, Option<u64>),
    Cursor(Renaming<'a, X>),
    Other(Renaming<'a, X>),
}

impl<'a> Renamer<'a> {
    fn new(rename: &'a dyn Fn(Role, Lamport) -> Lamport, rename_node: &'a dyn Fn(NodeId) -> NodeId) -> Self {
        Self { rename, rename_node, role: Role::Item }
    }

    fn on<X>(self, inner: X) -> Renaming<'a, X> {
        Renaming { inner, renamer: self }
    }
}

impl<X: Serialize + ?Sized> Serialize for Renaming<'_, &X> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner.serialize(self.renamer.on(serializer))
    }
}

type Name = &'static str;

/// Defines the methods that write no further value, those that write one, and those that start a compound.
macro_rules! pass_on {
    (plain $($method:ident($($argument:ident: $type:ty),*))+) => {$(
        fn $method(self $(, $argument: $type)*) -> Result<S::Ok, S::Error> {
            self.inner.$method($($argument),*)
        }
    )+};
    (wrapper $($method:ident($($argument:ident: $type:ty),*))+) => {$(
        fn $method<V: Serialize + ?Sized>(self $(, $argument: $type)*, value: &V) -> Result<S::Ok, S::Error> {
            self.inner.$method($($argument,)* &self.renamer.on(value))
        }
    )+};
    (compound $($method:ident($($argument:ident: $type:ty),*) -> $compound:ident)+) => {$(
        type $compound = Renaming<'a, S::$compound>;

        fn $method(self $(, $argument: $type)*) -> Result<Self::$compound, S::Error> {
            Ok(self.renamer.on(self.inner.$method($($argument),*)?))
        }
    )+};
}

impl<'a, S: Serializer> Serializer for Renaming<'a, S> {
    type Ok = S::Ok;
    type Error = S::Error;
    type SerializeStruct = Struct<'a, S::SerializeStruct>;

    pass_on! { plain
        serialize_bool(value: bool) serialize_char(value: char) serialize_f32(value: f32) serialize_f64(value: f64)
        serialize_i8(value: i8) serialize_i16(value: i16) serialize_i32(value: i32) serialize_i64(value: i64)
        serialize_u8(value: u8) serialize_u16(value: u16) serialize_u32(value: u32) serialize_u64(value: u64)
        serialize_i128(value: i128) serialize_u128(value: u128) serialize_str(value: &str) serialize_bytes(value: &[u8])
        serialize_none() serialize_unit() serialize_unit_struct(name: Name)
        serialize_unit_variant(name: Name, index: u32, variant: Name)
    }

    pass_on! { wrapper
        serialize_some()
        serialize_newtype_variant(name: Name, index: u32, variant: Name)
    }

    pass_on! { compound
        serialize_seq(len: Option<usize>) -> SerializeSeq
        serialize_map(len: Option<usize>) -> SerializeMap
        serialize_tuple(len: usize) -> SerializeTuple
        serialize_tuple_struct(name: Name, len: usize) -> SerializeTupleStruct
        serialize_tuple_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeTupleVariant
        serialize_struct_variant(name: Name, index: u32, variant: Name, len: usize) -> SerializeStructVariant
    }

    fn serialize_newtype_struct<V: Serialize + ?Sized>(self, name: Name, value: &V) -> Result<S::Ok, S::Error> {
        if name == "causeproof::NodeId" {
            return (self.renamer.rename_node)(converted(value)?).serialize(self.inner);
        }
        self.inner.serialize_newtype_struct(name, &self.renamer.on(value))
    }

    fn serialize_struct(self, name: Name, len: usize) -> Result<Self::SerializeStruct, S::Error> {
        let fields = self.renamer.on(self.inner.serialize_struct(name, len)?);
        Ok(match name {
            "Lamport" if len == 2 => Struct::Id(fields, None),
            "Cursor" => Struct::Cursor(fields),
            _ => Struct::Other(fields),
        })
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

/// Implements the trait of a compound, given its methods that write a value.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($argument:ident: $type:ty),*))+ })+) => {$(
        impl<S: ser::$compound> ser::$compound for Renaming<'_, S> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(fn $method<V: Serialize + ?Sized>(&mut self $(, $argument: $type)*, value: &V) -> Result<(), S::Error> {
                self.inner.$method($($argument,)* &self.renamer.on(value))
            })+

            fn end(self) -> Result<S::Ok, S::Error> {
                self.inner.end()
            }
        }
    )+};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeMap { serialize_key() serialize_value() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeStructVariant { serialize_field(key: Name) }
}

impl<S: ser::SerializeStruct> ser::SerializeStruct for Struct<'_, S> {
    type Ok = S::Ok;
    type Error = S::Error;

    fn serialize_field<V: Serialize + ?Sized>(&mut self, key: Name, value: &V) -> Result<(), S::Error> {
        match (self, key) {
            (Self::Id(_, time), "time") => {
                *time = Some(converted(value)?);
                Ok(())
            }
            (Self::Id(Renaming { inner, renamer }, Some(time)), _) => {
                let replica: ReplicaId = converted(value)?;
                let id = (renamer.rename)(renamer.role, Lamport::new(*time, replica));
                inner.serialize_field("time", &id.time())?;
                inner.serialize_field(key, &id.replica())
            }
            (Self::Cursor(Renaming { inner, renamer }), _) => {
                let role = if key == "element" { Role::Element } else { Role::Neighbour };
                inner.serialize_field(key, &Renamer { role, ..*renamer }.on(value))
            }
            (Self::Id(fields, None) | Self::Other(fields), _) => {
                fields.inner.serialize_field(key, &fields.renamer.on(value))
            }
        }
    }

    fn end(self) -> Result<S::Ok, S::Error> {
        let (Self::Id(fields, _) | Self::Cursor(fields) | Self::Other(fields)) = self;
        fields.inner.end()
    }
}

/// Reads an id, or a field of one. A serializer is not told its type.
fn converted<X: DeserializeOwned, E: Error>(field: &(impl Serialize + ?Sized)) -> Result<X, E> {
    let bytes = frame::to_content(&field, Bounds::VALUE).map_err(E::custom)?;
    Reader::new(&bytes, MAX_DEPTH).all().map_err(E::custom)
}
