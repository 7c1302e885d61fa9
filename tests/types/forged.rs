//! States and messages that no replica would make.

use causeproof::clock::{Group, ReplicaId, VectorClock};
use causeproof::crdt::Crdt;
use causeproof::replica::{Message, Replica};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

/// The state whose fields are these, as `src/manual/wire.md` lists them. It has not been validated.
pub(crate) fn forged_state<T: DeserializeOwned>(fields: impl Serialize) -> T {
    postcard::from_bytes(&postcard::to_extend(&fields, Vec::new()).unwrap()).unwrap()
}

/// The next message of `author`, with an effect that it has neither prepared nor applied.
pub(crate) fn forged_message<T: Crdt<Effect: Serialize + DeserializeOwned>, G: Group>(
    author: &mut Replica<T, G>,
    effect: impl Serialize,
) -> Message<T, G> {
    let mut message = json!(author.skip().unwrap());
    message["body"] = json!({ "one": effect });
    serde_json::from_value(message).unwrap()
}

/// A clock with the first message of each of these authors.
pub(crate) fn first_messages<G: Group>(authors: &[u64]) -> VectorClock<G> {
    let mut clock = VectorClock::new();
    for author in authors {
        clock.tick(ReplicaId::new(*author)).unwrap();
    }
    clock
}
