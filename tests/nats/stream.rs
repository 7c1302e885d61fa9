//! What the stream does alone.

use causeproof::clock::DocumentId;
use causeproof::node::Node;
use causeproof::node::nats::{Event, NatsError};
use causeproof::node::store::Store;
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp, SetOp};

use crate::{DOCUMENT, Site, Words, add, event, eventually, log_subject, online, reads, soon};

group!(Link { Sensor, Display });

#[tokio::test]
async fn nodes_that_are_never_online_together_converge() {
    let site = Site::start("").await;
    let [ada, mut ben] = site.founders();
    ben.update(add("tea")).unwrap();
    let ada = site.publish(ada, &["eggs", "milk"]).await;

    let ben = site.replicate(ben).await;
    reads(&ben, &["eggs", "milk", "tea"]).await;
    ben.update(SetOp::Remove("eggs".into())).await.unwrap();
    soon("a flush", ben.flush()).await.unwrap();
    ben.stop().await;
    reads(&site.replicate(ada).await, &["milk", "tea"]).await;
}

#[tokio::test]
async fn updates_go_on_without_a_server_and_are_published_when_it_is_back() {
    let mut site = Site::start("").await;
    let [ada, ben] = site.founders();
    site.server.kill();
    let ada = site.replicate(ada).await;
    ada.update(add("before")).await.unwrap();
    assert!(matches!(ada.event().await, Event::Retrying(NatsError::Disconnected)));
    assert!(tokio::time::timeout(site.options.retry_every * 4, ada.flush()).await.is_err());
    site.server.restart();
    assert!(matches!(soon("an event", ada.event()).await, Event::Online | Event::Retrying(_)));
    soon("a flush", ada.flush()).await.unwrap();

    site.server.kill();
    ada.update(add("between")).await.unwrap();
    site.server.restart();
    soon("a flush", ada.flush()).await.unwrap();
    ada.stop().await;
    reads(&site.replicate(ben).await, &["before", "between"]).await;
}

#[tokio::test]
async fn a_restart_publishes_only_what_the_stream_lacks_and_in_one_packet() {
    let site = Site::start("").await;
    let [ada, _] = site.founders();
    let mut ada = site.publish(ada, &["a", "b"]).await;
    ada.update_each(["c", "d", "e"].map(add)).unwrap();
    site.publish(site.publish(ada, &[]).await, &[]).await;
    assert_eq!(site.stream().await.cached_info().state.messages, 3);
}

#[tokio::test]
async fn a_message_that_only_waits_is_not_acknowledged_and_so_survives_a_restart() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    site.publish(ada, &["first", "second"]).await;
    let stream = site.stream().await;
    let first = stream.get_raw_message(1).await.unwrap();
    stream.delete_message(1).await.unwrap();

    let ben = site.replicate(ben).await;
    soon("the second", ben.wait_until(|node| node.waiting().len() == 1)).await.unwrap();
    event(&ben, |event| matches!(event, Event::Retrying(NatsError::NoMember)).then_some(())).await;
    site.unacknowledged(2, 1).await;
    drop(ben.stop().await);

    site.client.publish(first.subject, first.payload).await.unwrap();
    let ben = site.replicate(Store::open(site.path(2), DOCUMENT).unwrap()).await;
    reads(&ben, &["first", "second"]).await;
    site.unacknowledged(2, 0).await;
}

#[tokio::test]
async fn a_message_that_finds_the_inbox_full_comes_again() {
    let site = Site::start("").await;
    let [ada, mut ben] = site.founders();
    site.publish(ada, &["first", "second"]).await;
    let stream = site.stream().await;
    let first = stream.get_raw_message(1).await.unwrap();
    stream.delete_message(1).await.unwrap();
    site.client.request(first.subject, first.payload).await.unwrap();

    ben.limits_mut().inbox_messages = 0;
    reads(&site.replicate(ben).await, &["first", "second"]).await;
}

/// Server 2.9 forgets a piece that is due again, if the pull that is waiting has no room for it.
#[tokio::test]
async fn a_long_message_that_finds_the_inbox_full_comes_again() {
    // With room for one, a piece is held meanwhile, so the consumer is kept.
    for inbox_messages in [0, 1] {
        let site = Site::start("").await;
        let ([ada, mut ben], long) = (site.founders(), "third".repeat(4000));
        site.publish(ada, &["first", "second", &long]).await;
        let stream = site.stream().await;
        let first = stream.get_raw_message(1).await.unwrap();
        stream.delete_message(1).await.unwrap();
        site.client.request(first.subject, first.payload).await.unwrap();

        ben.limits_mut().inbox_messages = inbox_messages;
        let ben = site.replicate(ben).await;
        reads(&ben, &["first", "second", &long]).await;
        site.unacknowledged(2, 0).await;
    }
}

#[tokio::test]
async fn a_message_that_is_delivered_again_counts_once_and_is_no_event() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    site.publish(ada, &["once"]).await;
    let ben = site.replicate(ben).await;
    online(&ben).await;
    let payload = site.stream().await.get_raw_message(1).await.unwrap().payload;
    for _ in 0..600 {
        site.client.publish(log_subject(1), payload.clone()).await.unwrap();
    }
    let is_all_read = async || (site.unacknowledged(2, 0).await.ack_floor.stream_sequence == 601).then_some(());
    eventually("the repeats", is_all_read).await;
    assert_eq!(ben.read(|node| (node.log_len(), node.state().len())).await, (1, 1));
    assert!(futures_util::FutureExt::now_or_never(ben.event()).is_none());
}

#[tokio::test]
async fn a_message_over_the_limit_of_the_server_or_the_stream_goes_in_pieces() {
    for (configuration, stream_limit) in [("max_payload: 1024", -1), ("", 1024)] {
        let mut site = Site::start(configuration).await;
        site.options.stream.max_message_size = stream_limit;
        let ([ada, ben], long) = (site.founders(), "long".repeat(75_000));
        site.publish(ada, &["before", &long, "next"]).await;
        assert!(site.stream().await.cached_info().state.messages > 300);

        let ben = site.replicate(ben).await;
        reads(&ben, &["before", &long, "next"]).await;
        site.unacknowledged(2, 0).await;
    }
}

#[tokio::test]
async fn a_message_that_was_published_in_part_is_published_again() {
    let site = Site::start("max_payload: 1024").await;
    let ([ada, ben], long) = (site.founders(), "long".repeat(1000));
    let ada = site.publish(ada, &[&long]).await;
    let (stream, mut pieces) = (site.stream().await, Vec::new());
    assert_eq!(stream.cached_info().state.messages, 5);
    for sequence in 1..5 {
        pieces.push(stream.get_raw_message(sequence).await.unwrap());
    }
    stream.purge().await.unwrap();
    for piece in pieces {
        site.client.request(piece.subject, piece.payload).await.unwrap();
    }
    site.publish(ada, &[]).await;

    let ben = site.replicate(ben).await;
    reads(&ben, &[&long]).await;
    site.unacknowledged(2, 0).await;
}

#[tokio::test]
async fn a_backlog_of_more_bytes_than_one_pull_is_read_without_a_failure() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &[]).await;
    online(&site.replicate(ada).await).await;
    for _ in 0..10 {
        site.client.publish(log_subject(1), vec![0; 1 << 20].into()).await.unwrap();
    }
    let ben = site.replicate(ben).await;
    online(&ben).await;
    for _ in 0..10 {
        assert!(matches!(soon("a refusal", ben.event()).await, Event::Refused { .. }));
    }
}

#[tokio::test]
async fn documents_of_any_type_and_group_share_a_broker() {
    let site = Site::start("").await;
    let (broker, [ada, ben]) = (site.broker().await, site.founders());
    let pulses = DocumentId::named("pulses");
    let [sensor, display] = [(3, Identity::first_start(Sensor)), (4, Identity::first_start(Display))]
        .map(|(file, identity)| Store::create(site.path(file), Node::<Counter, Link>::new(pulses, identity)).unwrap());

    let (ada, sensor) = (broker.replicate::<Words, _>(ada), broker.replicate(sensor));
    ada.update(add("word")).await.unwrap();
    sensor.update(CounterOp::Add(3)).await.unwrap();
    soon("the flushes", async { tokio::try_join!(ada.flush(), sensor.flush()) }).await.unwrap();
    tokio::join!(ada.stop(), sensor.stop());

    let ben = broker.replicate(ben);
    reads(&ben, &["word"]).await;
    soon("the pulses", broker.replicate(display).wait_until(|node| node.read() == 3)).await.unwrap();
    assert_eq!(site.unacknowledged(2, 0).await.delivered.consumer_sequence, 1);
}

#[tokio::test]
async fn acknowledgements_make_updates_stable_and_then_cease() {
    let mut site = Site::start("").await;
    site.options.acknowledge_every = site.options.retry_every;
    let [ada, ben] = site.founders();
    let (ada, _ben) = (site.replicate(ada).await, site.replicate(ben).await);
    ada.update(add("word")).await.unwrap();
    soon("stability", ada.wait_until(|node| node.stable().get(node.id()) == 1)).await.unwrap();
    tokio::time::sleep(site.options.acknowledge_every * 5).await;
    assert_eq!(ada.read(|node| node.replica().clock().iter().map(|(_, count)| count).sum::<u64>()).await, 2);
}

#[tokio::test]
async fn a_client_that_is_still_connecting_is_no_failure() {
    let mut site = Site::start("").await;
    site.options.retry_every = crate::NEVER;
    let [ada] = site.founders();
    let ada = site.replicate(ada).await;
    assert!(matches!(soon("an event", ada.event()).await, Event::Online));
}
