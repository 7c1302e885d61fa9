//! A stream that has dropped messages, or is gone.

use std::fs;
use std::time::{Duration, Instant};

use async_nats::jetstream;
use async_nats::jetstream::stream::DiscardPolicy;
use causeproof::node::nats::Event;

use crate::{Site, add, event, eventually, online, reads, soon};

#[tokio::test]
async fn messages_beyond_the_retention_limit_come_by_sync() {
    let mut site = Site::start("").await;
    site.options.stream.max_messages = 2;
    let [ada, ben] = site.founders();
    let ada = site.publish(ada, &["a", "b", "c", "d", "e"]).await;

    let ben = site.replicate(ben).await;
    soon("the last two", ben.wait_until(|node| node.waiting().len() == 2)).await.unwrap();
    let _ada = site.replicate(ada).await;
    reads(&ben, &["a", "b", "c", "d", "e"]).await;
    site.unacknowledged(2, 0).await;
}

#[tokio::test]
async fn a_gap_starts_a_sync_long_before_one_is_due() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let (ada, ben) = (site.replicate(ada).await, site.replicate(ben).await);
    ada.update(add("a")).await.unwrap();
    reads(&ben, &["a"]).await;
    // By then each has made the sync that follows its start.
    tokio::time::sleep(Duration::from_secs(1)).await;

    ada.change(|store| store.update(add("b")).and_then(|_| store.trim_log(0))).await.unwrap();
    ada.update(add("c")).await.unwrap();
    reads(&ben, &["a", "b", "c"]).await;
}

#[tokio::test]
async fn a_loss_that_leaves_no_gap_is_found_by_the_regular_sync() {
    let mut site = Site::start("").await;
    site.options.sync_every = Duration::from_millis(300);
    // So the stream takes nothing, not even what a trim spares for a peer that is catching up.
    site.options.stream.max_message_size = 100;
    let [ada, _absent, cy] = site.founders();
    let (ada, cy) = (site.replicate(ada).await, site.replicate(cy).await);
    for words in [&["a"][..], &["a", "b"], &["a", "b", "c"], &["a", "b", "c", "d"]] {
        let op = add(words.last().unwrap());
        ada.change(|store| store.update(op).and_then(|_| store.trim_log(0))).await.unwrap();
        reads(&cy, words).await;
    }
    assert_eq!(site.stream().await.cached_info().state.messages, 0);
}

#[tokio::test]
async fn a_sync_carries_frames_over_the_maximum_payload_both_ways() {
    let mut site = Site::start("max_payload: 512").await;
    // So the stream takes nothing.
    site.options.stream.max_message_size = 100;
    let [mut ada, mut ben] = site.founders();
    let words = ["a".repeat(20_000), "b".repeat(20_000)];
    ada.update(add(&words[0])).unwrap();
    ada.trim_log(0).unwrap();
    ben.update(add(&words[1])).unwrap();

    let (ada, ben) = (site.replicate(ada).await, site.replicate(ben).await);
    reads(&ada, &words).await;
    reads(&ben, &words).await;
    assert_eq!(site.stream().await.cached_info().state.messages, 0);
}

#[tokio::test]
async fn a_deleted_stream_is_made_and_filled_again() {
    let site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.replicate(site.publish(ada, &["a", "b"]).await).await;
    online(&ada).await;
    site.unacknowledged(1, 0).await;
    let start = Instant::now();
    jetstream::new(site.client.clone()).delete_stream("causeproof").await.unwrap();

    // With no further update to prompt it.
    online(&ada).await;
    assert!(start.elapsed() >= site.options.timeout, "the server was given no time to delete the files");
    eventually("the messages", async || site.stream().await.get_raw_message(1).await.ok()).await;
    ada.stop().await;
    reads(&site.replicate(ben).await, &["a", "b"]).await;
}

#[tokio::test]
async fn a_server_that_has_lost_its_disk_is_filled_again() {
    let mut site = Site::start("").await;
    let [ada, ben] = site.founders();
    let ada = site.replicate(site.publish(ada, &["a", "b"]).await).await;
    site.server.kill();
    fs::remove_dir_all(site.server.directory.path().join("jetstream")).unwrap();
    site.server.restart();

    ada.update(add("c")).await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    ada.stop().await;
    reads(&site.replicate(ben).await, &["a", "b", "c"]).await;
}

#[tokio::test]
async fn a_full_stream_is_reported_and_publishing_goes_on_once_it_has_room() {
    let mut site = Site::start("").await;
    site.options.stream.max_messages = 1;
    site.options.stream.discard = DiscardPolicy::New;
    let [ada, ben] = site.founders();
    let ada = site.replicate(site.publish(ada, &["a"]).await).await;
    ada.update(add("b")).await.unwrap();
    event(&ada, |event| {
        matches!(event, Event::Retrying(error) if error.to_string().contains("maximum messages")).then_some(())
    })
    .await;

    site.stream().await.purge().await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    ada.stop().await;
    reads(&site.replicate(ben).await, &["a", "b"]).await;
}

#[tokio::test]
async fn what_a_stream_has_dropped_for_room_is_not_published_again() {
    let mut site = Site::start("").await;
    site.options.stream.max_bytes = 20_000;
    let [ada, ben, _absent] = site.founders();
    let ada = site.replicate(ada).await;
    online(&ada).await;
    let mut nodes = vec![ada, site.replicate(ben).await];
    let mut words = Vec::new();
    // Each in turn writes more than the stream holds, so the other's last piece is dropped.
    for (round, writer) in [0, 1, 0, 1, 0].into_iter().enumerate() {
        let is_restarted = round == 4;
        if is_restarted {
            let store = nodes.remove(writer).stop().await;
            nodes.insert(writer, site.replicate(store).await);
        }
        let before = if is_restarted { 0 } else { nodes[writer].metrics().await.bytes_published };
        for index in 0..5 {
            words.push(format!("{round}{index}") + &"x".repeat(5000));
            nodes[writer].update(add(words.last().unwrap())).await.unwrap();
            soon("a flush", nodes[writer].flush()).await.unwrap();
            reads(&nodes[1 - writer], &words).await;
        }
        let bytes = nodes[writer].metrics().await.bytes_published - before;
        assert!(bytes < 30_000, "round {round} published {bytes} bytes");
    }
}

#[tokio::test]
async fn what_has_expired_is_not_published_again() {
    let mut site = Site::start("").await;
    site.options.stream.max_age = Duration::from_millis(500);
    let [ada, _absent] = site.founders();
    let ada = site.replicate(ada).await;
    ada.update(add(&"x".repeat(5000))).await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    tokio::time::sleep(site.options.stream.max_age).await;
    eventually("the expiry", async || (site.stream().await.cached_info().state.messages == 0).then_some(())).await;

    ada.update(add("y")).await.unwrap();
    soon("a flush", ada.flush()).await.unwrap();
    assert!(ada.metrics().await.bytes_published < 6000);
}
