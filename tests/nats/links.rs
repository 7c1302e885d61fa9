//! On a link that takes many timeouts to carry the data, it arrives, and at most twice its size crosses.

use std::time::Duration;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::nats::{Broker, Replicator};
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use tokio::time::sleep;

use crate::relay::Relay;
use crate::{DOCUMENT, Site, Words, add, connect, eventually, founder, online, reads, soon};

const RATE: usize = 150_000;

/// Six timeouts of the link.
const SIZE: usize = 450_000;

async fn site() -> (Site, Relay) {
    let mut site = Site::start("").await;
    site.options.timeout = Duration::from_millis(500);
    let relay = Relay::to(&site.server, RATE);
    (site, relay)
}

async fn beyond(relay: &Relay, site: &Site) -> Broker {
    Broker::new(connect(&relay.url).await, site.options.clone()).unwrap()
}

/// So many words in order, which together have this size.
fn words(count: usize, size: usize) -> Vec<String> {
    (0..count).map(|at| format!("{at:04}") + &"x".repeat(size / count - 4)).collect()
}

fn with(mut store: Store<Words>, words: &[String]) -> Store<Words> {
    store.update_each(words.iter().map(|word| add(word))).unwrap();
    store
}

fn assert_crossed_once(relay: &Relay, size: usize) {
    assert!((size..2 * size).contains(&relay.crossed()), "{} bytes crossed for {size}", relay.crossed());
}

async fn published(node: Replicator<Words>) {
    soon("the flush", node.flush()).await.unwrap();
    node.stop().await;
}

async fn up_and_down(count: usize) {
    let ((site, up), words) = (site().await, words(count, SIZE));
    let [writer, reader] = site.founders();
    let writer = beyond(&up, &site).await.replicate(with(writer, &words));
    soon("the flush", writer.flush()).await.unwrap();
    // It would show here if the writer read its own pieces back.
    sleep(Duration::from_secs_f64(1.2 * SIZE as f64 / RATE as f64)).await;
    writer.stop().await;
    assert_crossed_once(&up, SIZE * 3 / 4);

    let down = Relay::to(&site.server, RATE);
    reads(&beyond(&down, &site).await.replicate(reader), &words).await;
    assert_crossed_once(&down, SIZE);
}

#[tokio::test]
async fn a_backlog_of_short_updates_goes_up_and_down() {
    up_and_down(450).await;
}

#[tokio::test]
async fn one_long_update_goes_up_and_down() {
    up_and_down(1).await;
}

#[tokio::test]
async fn a_long_update_crosses_a_link_that_never_lasts_for_all_of_it() {
    let ((site, up), words) = (site().await, words(1, SIZE));
    let ([writer, reader], down) = (site.founders(), Relay::to(&site.server, RATE));
    let flap = async |relay: &Relay| {
        for third in 1.. {
            eventually("progress", async || (relay.crossed() > third * SIZE / 3).then_some(())).await;
            relay.cut();
        }
    };
    tokio::select! {
        () = published(beyond(&up, &site).await.replicate(with(writer, &words))) => assert_crossed_once(&up, SIZE),
        () = flap(&up) => {}
    }
    let reader = beyond(&down, &site).await.replicate(reader);
    tokio::select! {
        () = reads(&reader, &words) => assert_crossed_once(&down, SIZE),
        () = flap(&down) => {}
    }
}

#[tokio::test]
async fn a_newcomer_takes_the_data_once() {
    let ((site, relay), words) = (site().await, words(45, SIZE));
    let [member] = site.founders();
    let member = site.replicate(member).await;
    online(&member).await;
    for word in &words {
        member.update(add(word)).await.unwrap();
    }
    member.change(Store::compact).await.unwrap();
    soon("the flush", member.flush()).await.unwrap();

    let broker = beyond(&relay, &site).await;
    let newcomer = broker
        .replicate(soon("the join", broker.join_store(site.path(2), DOCUMENT, Identity::random())).await.unwrap());
    member.update(add("last")).await.unwrap();
    reads(&newcomer, &[words, vec!["last".into()]].concat()).await;
    assert_crossed_once(&relay, SIZE);
}

#[tokio::test]
async fn syncs_that_both_ends_start_carry_once_what_the_stream_has_lost() {
    let ((mut site, relay), words) = (site().await, words(45, SIZE));
    site.options.retry_every = Duration::from_millis(20);
    site.options.sync_every = Duration::from_millis(20);
    let [writer, reader] = site.founders();
    let writer = site.replicate(with(writer, &words)).await;
    soon("the flush", writer.flush()).await.unwrap();
    site.stream().await.purge().await.unwrap();
    reads(&beyond(&relay, &site).await.replicate(reader), &words).await;
    assert_crossed_once(&relay, SIZE);
}

#[tokio::test]
async fn many_documents_do_not_make_their_client_a_slow_consumer() {
    // All of the documents' data is more than the server will hold for one client.
    let site = Site::start("max_payload: 65536\nmax_pending: 2097152").await;
    let (relay, words) = (Relay::to(&site.server, 1_500_000), words(4, 300_000));
    let store = |document: usize, id: u64| {
        let (name, me) = (DocumentId::named(&document.to_string()), Identity::assume_unused(ReplicaId::new(id)));
        Store::create(site.path(100 * id + document as u64), Node::found(name, me, &[ReplicaId::new(3 - id)])).unwrap()
    };
    let near = site.broker().await;
    for document in 0..20 {
        published(near.replicate(with(store(document, 1), &words))).await;
    }
    let far = beyond(&relay, &site).await;
    for reader in &Vec::from_iter((0..20).map(|document| far.replicate(store(document, 2)))) {
        reads(reader, &words).await;
    }
    assert_eq!(far.client().statistics().connects.load(std::sync::atomic::Ordering::Relaxed), 1);
    assert_crossed_once(&relay, 20 * 300_000);
}

#[tokio::test]
async fn the_clients_own_limit_on_requests_does_not_cut_a_longer_timeout_short() {
    let (site, words) = (Site::start("").await, words(1, 10_000));
    let relay = Relay::to(&site.server, 20_000);
    let hasty = async_nats::ConnectOptions::new().request_timeout(Some(Duration::from_millis(5)));
    let broker = Broker::new(hasty.connect(&relay.url).await.unwrap(), site.options.clone()).unwrap();
    let node = broker.replicate(with(Store::create(site.path(1), founder(1, 2)).unwrap(), &words));
    soon("the flush", node.flush()).await.unwrap();
    assert_eq!(site.stream().await.info().await.unwrap().state.messages, 1);
}
