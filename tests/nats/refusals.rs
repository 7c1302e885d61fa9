//! Bad input, bad options, forks and a store that stops.

use std::fs;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use async_nats::jetstream::stream::RetentionPolicy;
use causeproof::clock::{MessageId, ReplicaId};
use causeproof::node::nats::{Broker, Event, NatsError, Options};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};
use causeproof::wire::DecodeError;
use futures_util::FutureExt;

use crate::{DOCUMENT, Site, add, event, log_subject, online, reads, soon};

fn refusal(event: Event) -> Option<(String, Option<u64>, NodeError)> {
    let Event::Refused { subject, sequence, error, .. } = event else { return None };
    Some((subject, sequence, error))
}

#[tokio::test]
async fn what_cannot_be_decoded_is_reported_once_and_blocks_nothing() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &["before"]).await;
    let mut flipped = site.stream().await.get_raw_message(1).await.unwrap().payload.to_vec();
    flipped[20] ^= 1;
    for payload in [Vec::new(), b"not a piece".to_vec(), flipped] {
        site.client.request(log_subject(1), payload.into()).await.unwrap();
    }
    // Whole pieces, but of another data type.
    let stranger = Node::<Counter>::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(9)), &[ReplicaId::new(8)]);
    let stranger = site.broker().await.replicate(Store::create(site.path(9), stranger).unwrap());
    stranger.change(|store| store.update_each([CounterOp::Add(1); 500])).await.unwrap();
    soon("a flush", stranger.flush()).await.unwrap();
    stranger.stop().await;
    site.publish(ada, &["later"]).await;

    let ben = site.replicate(ben).await;
    reads(&ben, &["before", "later"]).await;
    use DecodeError::{Checksum, Truncated};
    for (author, sequence, error) in [(1, 2, Truncated), (1, 3, Checksum), (1, 4, Checksum), (9, 5, Checksum)] {
        assert_eq!(event(&ben, refusal).await, (log_subject(author), Some(sequence), error.into()));
    }
    site.unacknowledged(2, 0).await;
    assert!(ben.event().now_or_never().is_none());
}

#[tokio::test]
async fn a_request_that_cannot_be_decoded_is_reported_and_declined() {
    let site = Site::start("").await;
    let [ada] = site.founders();
    let ada = site.replicate(ada).await;
    online(&ada).await;
    for subject in [format!("causeproof.sync.{DOCUMENT}.1"), format!("causeproof.join.{DOCUMENT}")] {
        let answer = site.client.request(subject.clone(), "not a piece".into()).await.unwrap();
        assert!(String::from_utf8_lossy(&answer.payload).contains(&DecodeError::Checksum.to_string()));
        assert_eq!(event(&ada, refusal).await, (subject, None, DecodeError::Checksum.into()));
    }
}

#[tokio::test]
async fn events_that_nobody_reads_are_counted() {
    let mut site = Site::start("").await;
    // On a busy machine a shorter wait ends in a second delivery, which is one more event.
    site.options.timeout = Duration::from_secs(30);
    let [ada] = site.founders();
    let ada = site.replicate(ada).await;
    online(&ada).await;
    for _ in 0..300 {
        site.client.request(log_subject(1), "noise".into()).await.unwrap();
    }
    while site.unacknowledged(1, 0).await.delivered.stream_sequence < 300 {}
    assert!(matches!(ada.event().await, Event::Missed(44)));
    assert_eq!(refusal(ada.event().await).unwrap().1, Some(45));
}

#[tokio::test]
async fn a_restored_backup_is_stopped_before_it_publishes() {
    // It may have written less than the stream holds, as much, or more, and the stream's last message may be in pieces.
    let long = "long".repeat(1000);
    for (last, written_since) in [("b", 0), ("b", 1), ("b", 2), (&long, 1)] {
        let site = Site::start("max_payload: 1024").await;
        let [ada, _] = site.founders();
        drop(site.publish(ada, &["a"]).await);
        fs::copy(site.path(1), site.path(3)).unwrap();
        site.publish(Store::open(site.path(1), DOCUMENT).unwrap(), &[last]).await;
        let before = site.stream().await.cached_info().state.messages;

        let mut restored = Store::open(site.path(3), DOCUMENT).unwrap();
        restored.update_each(vec![add("other"); written_since]).unwrap();
        let restored = site.replicate(restored).await;
        let fork = NodeError::Fork(MessageId::new(ReplicaId::new(1), 2));
        let is_fork = |error| matches!(error, StoreError::Node(error) if error == fork);
        assert!(is_fork(
            event(&restored, |event| if let Event::Stopped(error) = event { Some(error) } else { None }).await
        ));
        assert!(restored.update(add("more")).await.is_err_and(is_fork));
        assert_eq!(site.stream().await.cached_info().state.messages, before);

        // The store has closed its file, and the file remembers.
        let mut reopened = Store::<crate::Words>::open(site.path(3), DOCUMENT).unwrap();
        assert!(reopened.update(add("more")).is_err_and(is_fork));
    }
}

#[tokio::test]
async fn an_update_that_was_never_stored_is_never_published() {
    let site = Site::start("").await;
    let [ada, _] = site.founders();
    let ada = site.replicate(ada).await;
    online(&ada).await;
    let ops = [Some("unstored"), None].into_iter().map(|word| add(word.expect("a panic before the commit")));
    AssertUnwindSafe(ada.change(|store| store.update_each(ops))).catch_unwind().await.unwrap_err();

    let is_poisoned = |error| matches!(error, StoreError::Node(NodeError::Poisoned));
    assert!(soon("a flush", ada.flush()).await.is_err_and(is_poisoned));
    assert!(soon("a wait", ada.wait_until(|_| true)).await.is_err_and(is_poisoned));
    event(&ada, |event| matches!(event, Event::Stopped(_)).then_some(())).await;
    tokio::time::sleep(site.options.retry_every * 4).await;
    assert_eq!(site.stream().await.cached_info().state.messages, 0);
}

#[tokio::test]
async fn a_payload_limit_that_is_too_low_is_named() {
    let mut site = Site::start("").await;
    site.options.stream.max_message_size = 255;
    let [ada] = site.founders();
    let is_named = |event| matches!(event, Event::Retrying(NatsError::PayloadLimit(255))).then_some(());
    event(&site.replicate(ada).await, is_named).await;
}

#[tokio::test]
async fn invalid_options_are_refused() {
    let site = Site::start("").await;
    let faults: [fn(&mut Options); 10] = [
        |options| options.prefix.clear(),
        |options| options.prefix = "a..b".into(),
        |options| options.prefix = "a.*".into(),
        |options| options.prefix = "a b".into(),
        |options| options.stream.name = "a.b".into(),
        |options| options.domain = Some(">".into()),
        |options| options.stream.retention = RetentionPolicy::WorkQueue,
        |options| options.stream.no_ack = true,
        |options| options.retry_every = Duration::ZERO,
        |options| options.timeout = Duration::MAX,
    ];
    for fault in faults {
        let mut options = Options::default();
        fault(&mut options);
        assert!(matches!(Broker::new(site.client.clone(), options), Err(NatsError::Options(_))));
    }
}

#[tokio::test]
async fn a_broker_uses_its_prefix_its_domain_and_the_callers_credentials() {
    let mut site = Site::start("jetstream { domain: plant }\nauthorization { token: example }").await;
    site.options.prefix = "fleet.north".into();
    site.options.domain = Some("plant".into());
    let client = async_nats::ConnectOptions::with_token("example".into()).connect(site.server.url()).await.unwrap();
    let [ada, _] = site.founders();
    let ada = Broker::new(client.clone(), site.options.clone()).unwrap().replicate(ada);
    ada.update(add("word")).await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    let stream = async_nats::jetstream::new(client).get_stream("fleet_north").await.unwrap();
    assert_eq!(stream.get_raw_message(1).await.unwrap().subject.as_str(), format!("fleet.north.log.{DOCUMENT}.1"));
}
