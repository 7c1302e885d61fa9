//! A value that travels as JSON.

use alloc::string::String;
use core::ops::{Deref, DerefMut};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::clock::Tag;
use crate::crdt::{Digest, Value, ValueCheck, ValueError};

/// A value that travels as JSON text inside a frame. Feature `json`.
///
/// Frames name no fields and no types, which keeps them short. Serde's `skip_serializing_if`, `flatten`, `tag` and
/// `untagged` need those names, as does `serde_json::Value`. In this wrapper they all work, at the cost of a longer frame.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Json, LwwRegister, RegisterOp};
///
/// #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// #[serde(tag = "shape")]
/// enum Marker {
///     Dot { size: u8 },
///     Label { text: String },
/// }
/// causeproof::value!(Marker = "marker v1");
///
/// let mut node = Node::<LwwRegister<Json<Marker>>>::found(DocumentId::named("map"), Identity::random(), &[]);
/// node.update(RegisterOp::Write(Json(Marker::Dot { size: 2 })))?;
/// assert_eq!(node.read(), Some(&Json(Marker::Dot { size: 2 })));
/// # Ok::<(), causeproof::Error>(())
/// ```
///
/// `Json<serde_json::Value>` needs no `value!`. JSON has no NaN or infinity, takes only strings and numbers as the keys
/// of a map, and nests at most 127 deep. In a text format, such as JSON itself, the wrapper leaves no trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Json<T>(pub T);

#[diagnostic::do_not_recommend]
impl<T: Value + Serialize + DeserializeOwned> Value for Json<T> {
    const TAG: Tag = {
        assert!(T::VERSIONS.latest() == 1, "JSON has no versions: write `Upgraded<Json<Old>, Json<New>, _>`");
        Tag::named("json").with(T::TAG)
    };

    fn check_encoding(value: &Self, check: &mut impl ValueCheck) -> Result<(), ValueError> {
        check.check(value)
    }

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        T::feed_digest(&value.0, digest);
    }
}

crate::value!(Json<serde_json::Value> = "json");

impl<T> From<T> for Json<T> {
    fn from(value: T) -> Self {
        Self(value)
    }
}

impl<T> Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Json<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Serialize> Serialize for Json<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            return self.0.serialize(serializer);
        }
        serializer.serialize_str(&serde_json::to_string(&self.0).map_err(ser::Error::custom)?)
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Json<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return T::deserialize(deserializer).map(Self);
        }
        serde_json::from_str(&String::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}
