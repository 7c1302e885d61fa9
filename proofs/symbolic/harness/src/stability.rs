//! The test by which a fixed type decides that it may reuse space.

use causeproof::clock::{MessageId, Tag};
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use serde::{Deserialize, Serialize};

use crate::input::Fields;
use crate::saves::saves;
use crate::{Message, Output, Replica};

saves!(Asker: start_asker, resume_asker, save_asker);
entry!(stable_on_delivery(Replica<Asker>) = on_delivery);
entry!(stable_on_update(Replica<Asker>) = on_update);

/// A data type whose effect is an id. It holds 1 if the last was stable, and else 0.
#[derive(Clone, Serialize, Deserialize)]
struct Asker(u64);

impl Crdt for Asker {
    type Op = MessageId;
    type Effect = MessageId;
    type View<'a> = u64;
    const TAG: Tag = Tag::named("asker");

    fn initial() -> Self {
        Self(0)
    }

    fn prepare(&self, id: MessageId, _: Context<'_>) -> Result<MessageId, UpdateError> {
        Ok(id)
    }

    fn effect(&mut self, id: &MessageId, delivery: Delivery<'_>) {
        self.0 = delivery.is_stable(*id).into();
    }

    fn eval(&self) -> u64 {
        self.0
    }
}

fn on_delivery(replica: &mut Replica<Asker>, input: &mut Fields<'_>, output: &mut Output) {
    let message: Message<Asker> = input.read();
    replica.admit(&message).unwrap().apply();
    output.report([replica.read()]);
}

fn on_update(replica: &mut Replica<Asker>, input: &mut Fields<'_>, output: &mut Output) {
    let _ = replica.update(input.read()).unwrap();
    output.report([replica.read()]);
}
