//! How replicas behave in typed rounds and in the run-time tier.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

mod alone;
mod kept;
mod log;
mod poison;
mod refusals;
mod run_time;
mod soundness;
mod soundness_of_carriers;
mod soundness_of_wrappers;
mod together;
mod words;

use std::fmt::Debug;

use causeproof::clock::{DocumentId, Gap, Group, MessageId, ReplicaId};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Message, Replica, Replicas, RoundError};
use serde_json::Value;

use crate::log::Log;

group!(pub(crate) Trio { Ada, Ben, Cy });
group!(pub(crate) Tight { First, Second, Third }, kept = 2, operations = 3);

type Outcome = Result<(), causeproof::Error>;

const DOCUMENT: DocumentId = DocumentId::DEFAULT;

/// The three members' replicas, each on its own.
fn apart() -> [Replica<Log, Trio>; 3] {
    Trio::replicas().into_members()
}

fn open<T: Crdt>(id: u64) -> Replica<T> {
    Replica::new(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)))
}

fn id(author: u64, number: u64) -> MessageId {
    MessageId::new(ReplicaId::new(author), number)
}

/// A gap's author, and its first and last numbers.
fn span(gap: Gap) -> (u64, u64, u64) {
    (gap.author().get(), gap.first().number(), gap.last().number())
}

/// Who a round's error names as behind, and what that member lacks.
#[track_caller]
fn behind<X: Debug>(round: Result<X, causeproof::Error>) -> (&'static str, (u64, u64, u64)) {
    match round {
        Err(causeproof::Error::Round(RoundError::Behind { member, missing })) => (member, span(missing)),
        other => panic!("nobody is behind: {other:?}"),
    }
}

fn reads<G: Declared>(replicas: &Replicas<Log, G>) -> Vec<Vec<i64>> {
    replicas.iter().map(Replica::read).collect()
}

fn kept<G: Declared>(replica: &Replica<Log, G>) -> Vec<u64> {
    replica.kept().map(|message| message.id().number()).collect()
}

/// The message with one of its serde fields replaced.
#[track_caller]
fn altered<G: Group>(message: &Message<Log, G>, field: &str, value: Value) -> Message<Log, G> {
    let mut fields = serde_json::to_value(message).unwrap();
    fields[field] = value;
    serde_json::from_value(fields).unwrap()
}
