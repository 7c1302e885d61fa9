//! A store's history, and frames as text.

use std::time::SystemTime;

use causeproof::clock::{Gap, MessageId, Open, ReplicaId, VectorClock};
use causeproof::node::store::{Entry, EntryKind, History, Inspection, Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Identity, SharedState};
use causeproof::schedule::{DriverError, describe};
use causeproof::types::changes::{Changed, Detailed, Replaced};
use causeproof::types::lattice::GCounter;
use causeproof::types::{Counter, CounterOp, Watched};
use causeproof::wire::DecodeError;
use static_assertions::assert_impl_all;

use crate::{Ada, DOCUMENT, Pair};

type Listed = Entry<Changed<Replaced<i128>>, Open>;

assert_impl_all!(History<Counter>: Clone, std::fmt::Debug, Send, Sync);
assert_impl_all!(Listed: Clone, PartialEq, std::fmt::Display, serde::Serialize, serde::de::DeserializeOwned);
assert_impl_all!(EntryKind: Copy, Eq, std::hash::Hash, serde::Serialize, serde::de::DeserializeOwned);
assert_impl_all!(Inspection<Counter>: std::fmt::Display, Send, Sync, std::panic::UnwindSafe, std::panic::RefUnwindSafe);

#[test]
fn a_history_is_kept_listed_and_read() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("store");
    let mut store = Store::create(&path, Node::<Counter>::create(DOCUMENT, Identity::random(), &[]))?;
    store.keep_history()?;
    store.update(CounterOp::Add(1))?;

    let history: History<Counter, Open> = store.history()?;
    let entries: Vec<Listed> =
        history.changes().chain(history.changes_after(history.clock())).collect::<Result<_, _>>()?;
    let Entry { id, arrived, kind, changes, past, clock, .. } = entries[0].clone();
    let _: (Option<MessageId>, SystemTime, VectorClock, Option<ReplicaId>) = (id, arrived, past, entries[0].author());
    let missing: Vec<Gap> = entries[0].missing().collect();
    let state: Counter = history.at(&clock)?;
    assert_eq!((kind, changes.len(), missing.len(), state.value()), (EntryKind::Update, 1, 0, 1));
    let _ = [
        EntryKind::Acknowledgement,
        EntryKind::Welcome(store.node().id()),
        EntryKind::Retirement(store.node().id()),
        EntryKind::Gap,
    ];
    let _: Option<Result<Entry<i64>, StoreError>> = history.effects().next();

    let watched: History<Watched<Counter>> = Inspection::open(&path, DOCUMENT)?.history()?;
    assert_eq!((watched.changes().count(), watched.changes_after(&clock).count()), (1, 0));
    let _: [History<Detailed<Counter>>; 2] = [history.detailed(), watched.detailed()];
    Ok(())
}

#[test]
fn the_errors_of_a_history_have_their_parts() {
    let gap_of = |error: StoreError| match error {
        StoreError::NotApplied(gap) | StoreError::NotKept(gap) => Some(gap),
        StoreError::NotClosed { message: MessageId { .. }, missing } => Some(missing),
        StoreError::NoHistory | StoreError::NotReplayed(NodeError::Poisoned) => None,
        _ => panic!("no error of a history"),
    };
    assert_eq!(gap_of(StoreError::NoHistory), None::<Gap>);
}

#[test]
fn frames_are_described() {
    let _: Result<String, NodeError> = Node::<Counter>::describe(&[], DOCUMENT);
    assert_eq!(SharedState::<GCounter>::describe(&[], DOCUMENT), Err(DecodeError::Truncated));
    causeproof::schedule!(Turns for Pair { Ada writes First; });
    assert!(matches!(describe::<Counter, Turns>(&[], DOCUMENT), Err(DriverError::Decode(_))));
}
