//! A value with an old form and a new one, whose old form keeps its bytes.

use core::fmt;
use core::marker::PhantomData;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::crdt::in_place::required;
use crate::wire::since::{Maybe, Since};

/// Before version `V` it is the bytes of `O`. From then on it is an optional `N`, and an `O` if there is none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Either<const V: u8, O, N> {
    Old(O),
    New(N),
}

impl<const V: u8, O: Serialize, N: Serialize> Serialize for Either<V, O, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (new, old) = match self {
            Self::Old(old) => (None, Some(old)),
            Self::New(new) => (Some(new), None),
        };
        (Since::<V, _>(new), Maybe(old)).serialize(serializer)
    }
}

impl<'de, const V: u8, O: Deserialize<'de>, N: Deserialize<'de>> Deserialize<'de> for Either<V, O, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Parts<X>(PhantomData<X>);

        impl<'de, const V: u8, O: Deserialize<'de>, N: Deserialize<'de>> Visitor<'de> for Parts<Either<V, O, N>> {
            type Value = Either<V, O, N>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a new form or an old one")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Self::Value, A::Error> {
                match required(parts.next_element::<Since<V, N>>())?.0 {
                    Some(new) => {
                        let () = required(parts.next_element())?;
                        Ok(Either::New(new))
                    }
                    None => required(parts.next_element()).map(Either::Old),
                }
            }
        }

        deserializer.deserialize_tuple(2, Parts::<Self>(PhantomData))
    }
}
