//! The bytes of a migration's state.

use core::fmt;

use serde::de::{DeserializeSeed, EnumAccess, Error, SeqAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::attempt::{Attempt, Freeze};
use super::{Built, Migrated, State};
use crate::crdt::in_place::{FieldsVisitor, ReadFields, required};
use crate::upgrade::either::Either;
use crate::upgrade::in_place::SinceSeed;

/// The stages that have bytes only from version `V` on.
#[derive(Serialize, Deserialize)]
enum Later<O, N> {
    Frozen(Freeze, O),
    New(u64, N),
    /// Only for an attempt that has a ballot.
    Attempted(Attempt, O),
    /// As `New`, where the new type has ids of its own.
    Numbered(Built, N),
}

impl<Old: Serialize, New: Serialize, const V: u8, K> Serialize for Migrated<Old, New, V, K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let state: Either<V, _, _> = match &self.0 {
            State::Old(old, None) => Either::Old(old),
            State::Old(old, Some(attempt)) if attempt.is_numbered() => Either::New(Later::Attempted(*attempt, old)),
            State::Old(old, Some(attempt)) => Either::New(Later::Frozen(Freeze::from(*attempt), old)),
            State::New(new, built) if built.generation > 0 => Either::New(Later::Numbered(*built, new)),
            State::New(new, built) => Either::New(Later::New(built.digest, new)),
        };
        state.serialize(serializer)
    }
}

impl<'de, Old: Deserialize<'de>, New: Deserialize<'de>, const V: u8, K> Deserialize<'de> for Migrated<Old, New, V, K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::of(match Either::<V, _, _>::deserialize(deserializer)? {
            Either::Old(old) => State::Old(old, None),
            Either::New(Later::Frozen(freeze, old)) => State::Old(old, Some(freeze.into())),
            Either::New(Later::New(digest, new)) => State::New(new, Built { digest, generation: 0 }),
            Either::New(Later::Attempted(attempt, old)) => State::Old(old, Some(numbered(attempt)?)),
            Either::New(Later::Numbered(built, new)) => State::New(new, with_generation(built)?),
        }))
    }

    fn deserialize_in_place<D: Deserializer<'de>>(deserializer: D, place: &mut Self) -> Result<(), D::Error> {
        deserializer.deserialize_tuple(2, FieldsVisitor(place))
    }
}

/// The two fields are those of an `Either`.
impl<'de, Old: Deserialize<'de>, New: Deserialize<'de>, const V: u8, K> ReadFields<'de> for Migrated<Old, New, V, K> {
    fn read_fields<A: SeqAccess<'de>>(place: &mut Self, mut fields: A) -> Result<(), A::Error> {
        match required(fields.next_element_seed(SinceSeed::<V, _>(ReadLater(&mut place.0))))? {
            Some(()) => required(fields.next_element()),
            None => required(fields.next_element_seed(ReadInner { header: Header::Old(None), place: &mut place.0 })),
        }
    }
}

/// Reads a [`Later`] into a state.
struct ReadLater<'a, O, N>(&'a mut State<O, N>);

/// The variants of [`Later`].
#[derive(Deserialize)]
#[serde(variant_identifier)]
enum LaterKind {
    Frozen,
    New,
    Attempted,
    Numbered,
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>> DeserializeSeed<'de> for ReadLater<'_, O, N> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_enum("Later", &["Frozen", "New", "Attempted", "Numbered"], self)
    }
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>> Visitor<'de> for ReadLater<'_, O, N> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a stage of a migration")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, later: A) -> Result<(), A::Error> {
        let (kind, fields) = later.variant()?;
        fields.tuple_variant(2, ReadVariant { kind, place: self.0 })
    }
}

/// Reads the two fields of a variant of [`Later`] into a state.
struct ReadVariant<'a, O, N> {
    kind: LaterKind,
    place: &'a mut State<O, N>,
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>> Visitor<'de> for ReadVariant<'_, O, N> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the parts of a stage")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let header = match self.kind {
            LaterKind::Frozen => Header::Old(Some(required(fields.next_element::<Freeze>())?.into())),
            LaterKind::Attempted => Header::Old(Some(numbered(required(fields.next_element())?)?)),
            LaterKind::New => Header::New(Built { digest: required(fields.next_element())?, generation: 0 }),
            LaterKind::Numbered => Header::New(with_generation(required(fields.next_element())?)?),
        };
        required(fields.next_element_seed(ReadInner { header, place: self.place }))
    }
}

/// A [`State`] without its old or new data type.
enum Header {
    Old(Option<Attempt>),
    New(Built),
}

/// Reads the old or the new data type into a state, and gives the state this header.
struct ReadInner<'a, O, N> {
    header: Header,
    place: &'a mut State<O, N>,
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>> DeserializeSeed<'de> for ReadInner<'_, O, N> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match (self.header, self.place) {
            (Header::Old(attempt), State::Old(old, held)) => {
                *held = attempt;
                O::deserialize_in_place(deserializer, old)
            }
            (Header::New(built), State::New(new, held)) => {
                *held = built;
                N::deserialize_in_place(deserializer, new)
            }
            (header, place) => replace(deserializer, header, place),
        }
    }
}

/// Safe Rust cannot change the variant of an enum in place, so the other data type is read on the stack. Not inlined, so
/// that only this case takes that room.
#[inline(never)]
fn replace<'de, D: Deserializer<'de>, O: Deserialize<'de>, N: Deserialize<'de>>(
    deserializer: D,
    header: Header,
    place: &mut State<O, N>,
) -> Result<(), D::Error> {
    *place = match header {
        Header::Old(attempt) => State::Old(O::deserialize(deserializer)?, attempt),
        Header::New(built) => State::New(N::deserialize(deserializer)?, built),
    };
    Ok(())
}

/// An attempt with no ballot has another encoding.
fn numbered<E: Error>(attempt: Attempt) -> Result<Attempt, E> {
    if attempt.is_numbered() { Ok(attempt) } else { Err(E::custom("an attempt has no ballot")) }
}

/// A state of generation 0 has another encoding.
fn with_generation<E: Error>(built: Built) -> Result<Built, E> {
    if built.generation > 0 { Ok(built) } else { Err(E::custom("a migrated state has no generation")) }
}
