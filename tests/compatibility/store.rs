//! The store.

use std::io;
use std::sync::Arc;

use causeproof::clock::{Gap, Open};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Limits, Node, NodeError, Receipt};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Refusal};
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::DecodeError;
use static_assertions::assert_impl_all;

use crate::{Ada, Ben, DOCUMENT, Pair, variants};

type Failure = Box<dyn std::error::Error>;

assert_impl_all!(Store<Counter>: std::fmt::Debug, Send, Sync, Unpin);
assert_impl_all!(StoreError:
    std::error::Error, Clone, Send, Sync, From<NodeError>, From<causeproof::Error>, From<io::Error>);

#[test]
fn a_store_has_the_calls_of_its_node() -> Result<(), Failure> {
    let (directory, newcomer, one) = (tempfile::tempdir()?, Identity::random(), CounterOp::Add(1));
    let path = directory.path().join("store");
    let mut store: Store<Counter, Open> = Store::create(&path, Node::found(DOCUMENT, Identity::random(), &[]))?;

    let written: [Result<Vec<u8>, StoreError>; 4] =
        [store.welcome(newcomer.id()), store.update(one), store.update_all([one; 2]), store.retire(newcomer.id())];
    let frames = written.map(Result::unwrap);
    let _: Vec<Result<Vec<u8>, NodeError>> = store.update_each([one; 2])?;
    let receipts: Vec<Result<Receipt, NodeError>> = store.receive_each(&frames)?;
    assert_eq!(receipts[0], Ok(store.receive(&frames[0])?));

    let _: Option<Vec<u8>> = store.acknowledge()?;
    *store.limits_mut() = Limits::default();
    store.clear_inbox();
    let ((), ()) = (store.compact()?, store.trim_log(0_usize)?);
    drop(store);
    assert_eq!(Store::<Counter>::open(path, DOCUMENT)?.node().read(), 5);
    Ok(())
}

#[test]
fn a_store_runs_typed_rounds() -> Result<(), Failure> {
    let (directory, [mut ada, _]) = (tempfile::tempdir()?, Pair::replicas::<Counter>().into_members());
    let node = Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ben));
    let mut ben = Store::create(directory.path().join("store"), node)?;
    ben.try_round::<Ben, _, Failure>(Ben, |ben| Ok(ben.update(CounterOp::Add(1))?.0))?;

    let cut_short = ben.round(Ben, |ben| Ok(ben.receive::<message!(Ada saw {})>(&[], prove())?.0));
    assert!(matches!(cut_short, Err(StoreError::Round(_))));
    assert_eq!(ben.finish_round()?.map(Gap::author), Some(Ada::ID));
    let ((), ()) = (ben.catch_up(&ada.update(CounterOp::Add(2))?)?, ben.confirm(Ada::ID, ada.clock())?);
    assert_eq!((ben.finish_round()?, ben.node().read()), (None, 3));
    Ok(())
}

#[test]
fn a_store_gives_its_reasons() {
    variants!(StoreError {
        Node(NodeError::Retired), Round(Refusal::Poisoned.into()), NotFound, Exists, Locked, NotAStore,
        NewerFormat(2_u32), Mismatch(DecodeError::OtherKind), Damaged(String::new()), Full,
        Io(Arc::new(io::Error::other("reason"))),
    });
}

#[test]
fn a_file_is_inspected() {
    use causeproof::node::store::Inspection;

    let directory = tempfile::tempdir().unwrap();
    let opened: Result<Inspection<Counter>, StoreError> =
        Inspection::open(directory.path().join("none"), crate::DOCUMENT);
    let read = opened.map(|seen| (seen.node() as &Node<Counter>).read());
    assert!(matches!(read, Err(StoreError::NotFound)));
}
