//! The direct link.

use std::error::Error;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use causeproof::clock::{Open, ReplicaId};
use causeproof::node::direct::{DirectError, Endpoint, Event, Newcomer, Options, Peer};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp, Watched};
use static_assertions::assert_impl_all;
use tokio::io::{DuplexStream, duplex};

use crate::{DOCUMENT, variants};

type Stock = Watched<Counter>;

assert_impl_all!(Endpoint<Stock, Open>: Clone, Send, Sync, std::fmt::Debug);
assert_impl_all!(Newcomer: Send, Sync, std::fmt::Debug);
assert_impl_all!(Options: Clone, Default, Send, Sync, std::fmt::Debug);
assert_impl_all!(Peer: Copy, Eq, std::hash::Hash, Send, Sync, std::fmt::Debug);
assert_impl_all!(Event: Clone, Send, Sync, std::fmt::Display);
assert_impl_all!(DirectError: Clone, Error, Send, Sync, From<io::Error>, From<NodeError>, From<StoreError>);

fn sendable<F: Future + Send>(future: F) -> F {
    future
}

#[tokio::test]
async fn endpoints() -> Result<(), Box<dyn Error>> {
    let options = Options::default();
    let _: [Duration; 3] = [options.timeout, options.sync_every, options.retry_every];
    let _: [usize; 3] = [options.max_frame, options.max_snapshot, options.max_links];

    let directory = tempfile::tempdir()?;
    let node = Node::create(DOCUMENT, Identity::random(), &[]);
    let depot: Endpoint<Stock> = Endpoint::new(Store::create(directory.path().join("depot"), node)?, options.clone());
    let mut newcomer = Newcomer::new(directory.path().join("tablet"), DOCUMENT, Identity::random(), options.clone());
    let (near, far) = duplex(64);
    let admit = |peer: Peer| peer == Peer::Newcomer(peer.id());
    let (store, ()): (Store<Stock>, ()) =
        tokio::try_join!(sendable(newcomer.join::<Stock>(near)), sendable(depot.serve(far, admit)))?;
    let tablet = Endpoint::new(store, options);

    let _: Result<(), StoreError> = sendable(tablet.update(CounterOp::Add(1))).await;
    let _: Vec<u8> = sendable(tablet.change(|store: &mut Store<Stock>| store.update(CounterOp::Add(2)))).await?;
    let (near, far) = duplex(64);
    let _: Result<((), ()), DirectError> = tokio::try_join!(sendable(tablet.sync(near)), sendable(depot.link(far)));
    sendable(depot.wait_until(|node: &Node<Stock>| node.read() == 3)).await?;
    assert_eq!(sendable(depot.changes()).await?.count(), 2);
    let id: ReplicaId = sendable(tablet.read(|node: &Node<Stock>| node.id())).await;
    assert!(matches!(sendable(depot.event()).await, Event::Welcomed(newcomer) if newcomer == id));

    let _ = async || -> DirectError {
        sendable(depot.stay_linked(|| async { io::Result::<DuplexStream>::Ok(duplex(64).0) })).await
    };
    let store: Result<Store<Stock>, Endpoint<Stock>> = sendable(tablet.into_store()).await;
    assert!(store.is_ok());
    Ok(())
}

#[test]
fn errors_and_events() {
    let id = ReplicaId::new(1);
    variants!(Peer { Member(id), Newcomer(id) });
    variants!(Event { Linked(id), Welcomed(id), Retrying(DirectError::Closed), Missed(1_u64) });
    variants!(DirectError {
        Io(Arc::new(io::Error::other("lost"))),
        Closed,
        TimedOut,
        NotALink,
        OtherProtocol(2_u8),
        Damaged,
        Unexpected,
        NotAdmitted(Peer::Member(id)),
        TooManyLinks,
        Declined(String::new()),
        Incomplete,
        Node(NodeError::Retired),
        Store(StoreError::Full),
    });
    let _ = |error: DirectError, event: Event| -> Option<(usize, usize, ReplicaId, NodeError)> {
        let DirectError::TooLarge { len, limit, .. } = error else { return None };
        let Event::Refused { peer, error, .. } = event else { return None };
        Some((len, limit, peer, error))
    };
}

#[test]
fn the_lasting_refusals_of_a_peer_have_their_parts() {
    let parts = |error: DirectError| -> Option<(usize, usize)> {
        let DirectError::TooLargeForPeer { len, limit, .. } = error else { return None };
        Some((len, limit))
    };
    assert_eq!(parts(DirectError::Rejected(String::new())), None);
}
