//! Reads back a key that a plain read has written as text.

use alloc::string::String;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::key_text::{Key, Start};

/// The key of a map in the JSON of a [plain](crate::crdt::Plain) read, for a program that reads that JSON back. Feature
/// `json`.
///
/// A key of JSON is a string, so a pair, a struct or an [`ItemId`](crate::types::ItemId) is written as a string that holds
/// its own JSON. This wrapper reads and writes a key of any type in that way.
///
/// ```
/// use std::collections::BTreeMap;
///
/// use causeproof::clock::DocumentId;
/// use causeproof::crdt::Plain;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{JsonKey, LwwMap, LwwMapOp};
///
/// let mut grid = Replica::<LwwMap<(u8, u8), u32>>::new(DocumentId::named("grid"), Identity::random());
/// let _message = grid.update(LwwMapOp::Put((2, 3), 7))?;
///
/// let json = serde_json::to_string(&grid.state().plain())?;
/// assert_eq!(json, r#"{"[2,3]":7}"#);
///
/// let cells: BTreeMap<JsonKey<(u8, u8)>, u32> = serde_json::from_str(&json)?;
/// assert_eq!(cells[&JsonKey((2, 3))], 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JsonKey<K>(pub K);

impl<K: Serialize> Serialize for JsonKey<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() { Key(&self.0).serialize(serializer) } else { self.0.serialize(serializer) }
    }
}

impl<'de, K: Serialize + DeserializeOwned> Deserialize<'de> for JsonKey<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return K::deserialize(deserializer).map(Self);
        }
        let text = String::deserialize(deserializer)?;
        if let Ok(key) = K::deserialize(serde_json::Value::from(text.as_str()))
            && Start::of(&key).is_ok_and(|start| start.stands_as_it_is())
        {
            return Ok(Self(key));
        }
        serde_json::from_str(&text).map(Self).map_err(Error::custom)
    }
}
