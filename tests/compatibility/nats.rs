//! Replication through NATS. What needs a server is only compiled here; `tests/nats` runs it.

use std::fmt::{Debug, Display};
use std::sync::Arc;
use std::time::Duration;

use causeproof::clock::Open;
use causeproof::node::nats::{Broker, Event, NatsError, Options, Replicator, async_nats};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};
use static_assertions::assert_impl_all;

use crate::{DOCUMENT, variants};

assert_impl_all!(Broker: Clone, Debug, Send, Sync, Unpin);
assert_impl_all!(Options: Clone, Debug, Default, Send, Sync, Unpin);
assert_impl_all!(Replicator<Counter>: Debug, Send, Sync, Unpin);
assert_impl_all!(Event: Clone, Debug, Display, Send, Sync);
assert_impl_all!(NatsError: std::error::Error, Clone, Send, Sync, From<NodeError>, From<StoreError>);

/// The future is `Send`, so each call can be made from a spawned task.
#[expect(clippy::manual_async_fn, dead_code, reason = "it states the bound, and is never run")]
fn replicate(client: async_nats::Client) -> impl Future<Output = Result<Store<Counter>, NatsError>> + Send {
    async move {
        let broker: Broker = Broker::new(client, Options::default())?;
        let node: Node<Counter> = broker.join(DOCUMENT, Identity::random()).await?;
        let counter: Replicator<Counter, Open> = broker.replicate(Store::create("counter.redb", node)?);

        let _: Result<(), StoreError> = counter.update(CounterOp::Add(1)).await;
        let _: Option<Vec<u8>> = counter.change(|store: &mut Store<Counter>| store.acknowledge()).await?;
        let sum: i128 = counter.read(|node: &Node<Counter>| node.read()).await;
        let _: Result<(), StoreError> = counter.wait_until(|node: &Node<Counter>| node.read() > sum).await;
        let _: Result<(), StoreError> = counter.flush().await;
        match counter.event().await {
            Event::Refused { subject, sequence, error, .. } => {
                _ = (subject + "", sequence == Some(1_u64), error as NodeError)
            }
            Event::Stopped(error) => return Err(NatsError::Store(error)),
            _ => {}
        }
        Ok(counter.stop().await)
    }
}

#[test]
fn the_defaults_name_the_same_subjects() {
    let Options { prefix, stream, domain, welcomes, timeout, retry_every, acknowledge_every, sync_every, .. } =
        Options::default();
    let _: (async_nats::jetstream::stream::Config, [Duration; 4]) =
        (stream, [timeout, retry_every, acknowledge_every, sync_every]);
    assert_eq!((prefix, domain, welcomes), (String::from("causeproof"), None::<String>, true));
}

#[test]
fn a_replicator_gives_its_reasons() {
    variants!(NatsError {
        Options("reason"), Disconnected, TimedOut, Server(Arc::new(std::fmt::Error)), PayloadLimit(1_usize), NoMember,
        Declined(String::new()), Node(NodeError::Retired), Store(StoreError::Full),
    });
    variants!(Event { Online, Retrying(NatsError::TimedOut), Stopped(StoreError::Full), Missed(1_u64) });
}

#[expect(dead_code, reason = "it needs a server, and only has to compile")]
async fn operate(url: &str, path: &std::path::Path) -> Result<(), NatsError> {
    use causeproof::node::nats::Metrics;
    use causeproof::types::{Changes, Growable, Watched};

    let broker: Broker = Broker::connect(url, async_nats::ConnectOptions::new(), Options::default()).await?;
    let _: &async_nats::Client = broker.client();
    let store: Store<Watched<Counter>> = broker.join_store(path, crate::DOCUMENT, Identity::random()).await?;
    let counter = broker.replicate(store);
    let _: Changes<Counter, Growable> = counter.changes().await?;
    let now: Metrics = counter.metrics().await;
    let _: [u64; 5] = [now.unpublished, now.unread, now.waiting, now.log_len, now.log_bytes];
    let _: [u64; 6] = [now.bytes_published, now.bytes_read, now.commits, now.syncs, now.failures, now.refusals];
    let _: (bool, Vec<causeproof::clock::ReplicaId>) = (now.clone() == Metrics::default(), now.awaited);
    Ok(())
}

#[test]
fn a_broker_names_what_keeps_it_out() {
    variants!(NatsError { Unanswered(String::new()), Denied(String::new()), Unreachable(String::new()) });
}

#[test]
fn a_node_says_when_the_stream_is_unavailable_or_has_gone_back() {
    variants!(NatsError { Unavailable(String::new()) });
    let _ = |event: Event| if let Event::Rewound { sequence, .. } = event { sequence } else { 0_u64 };
    let _ = async_nats::ConnectOptions::with_nkey(String::new());
}
