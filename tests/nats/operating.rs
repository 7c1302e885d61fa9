//! What an application and its operator see of a replicator, and what it costs them.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, ThreadId};
use std::time::Duration;

use causeproof::clock::{DocumentId, ReplicaId, Tag};
use causeproof::node::nats::{Event, NatsError, Options};
use causeproof::node::store::{Store, StoreError};
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::changes::SetChange;
use causeproof::types::{LwwRegister, RegisterOp, Watched};
use futures_util::future::join_all;
use tokio::time::sleep;

use crate::{DOCUMENT, Site, Words, add, event, eventually, online, reads, soon};

#[tokio::test]
async fn of_two_live_copies_of_a_file_only_one_publishes() {
    let site = Site::start("").await;
    let [first, reader] = site.founders();
    drop(first);
    std::fs::copy(site.path(1), site.path(9)).unwrap();
    let [first, copy] = [1, 9].map(|id| Store::<Words>::open(site.path(id), DOCUMENT).unwrap());
    let (first, copy) = (site.replicate(first).await, site.replicate(copy).await);
    for node in [&first, &copy] {
        online(node).await;
    }
    // Each has looked at the stream by now, and found nothing under its id.
    sleep(Duration::from_millis(300)).await;
    let _ = tokio::join!(first.update(add("a")), copy.update(add("b")));
    let (of_first, of_copy) = soon("both flushes", async { tokio::join!(first.flush(), copy.flush()) }).await;

    let (winner, loser, word) = if of_first.is_ok() { (first, copy, "a") } else { (copy, first, "b") };
    assert!(of_first.is_ok() != of_copy.is_ok());
    event(&loser, |event| matches!(event, Event::Stopped(StoreError::Node(NodeError::Fork(_)))).then_some(())).await;
    winner.stop().await;
    assert_eq!(site.stream().await.info().await.unwrap().state.messages, 1);
    reads(&site.replicate(reader).await, &[word]).await;
}

#[tokio::test]
async fn concurrent_updates_share_commits_and_each_is_on_disk() {
    let site = Site::start("").await;
    let [store] = site.founders();
    let (node, words) = (site.replicate(store).await, Vec::from_iter((0..64).map(|at| format!("{at:02}"))));
    assert!(join_all(words.iter().map(|word| node.update(add(word)))).await.iter().all(Result::is_ok));
    assert!((1..=8).contains(&node.metrics().await.commits));
    let seen = causeproof::node::store::Inspection::<Words>::open(site.path(1), DOCUMENT).unwrap();
    assert!(seen.node().state().iter().eq(&words));
}

#[tokio::test]
async fn changes_come_with_their_authors() {
    let site = Site::start("").await;
    let [writer, reader] = site.founders();
    drop(reader);
    let reader = site.broker().await.replicate(Store::<Watched<Words>>::open(site.path(2), DOCUMENT).unwrap());
    let writer = site.replicate(writer).await;
    let next =
        async || Vec::from_iter(soon("changes", reader.changes()).await.unwrap().map(|one| (one.author, one.change)));
    writer.update(add("a")).await.unwrap();
    assert_eq!(next().await, [(Some(ReplicaId::new(1)), SetChange::Added("a".into()))]);
    reader.update(add("b")).await.unwrap();
    assert_eq!(next().await, [(Some(ReplicaId::new(2)), SetChange::Added("b".into()))]);
}

#[tokio::test]
async fn the_metrics_show_the_lag_and_who_is_awaited() {
    let mut site = Site::start("").await;
    site.options.acknowledge_every = Duration::from_millis(50);
    let [writer, reader] = site.founders();
    let writer = site.replicate(writer).await;
    site.server.kill();
    for word in ["a", "b", "c"] {
        writer.update(add(word)).await.unwrap();
    }
    let offline = writer.metrics().await;
    assert_eq!((offline.unpublished, offline.log_len, offline.awaited), (3, 3, vec![ReplicaId::new(2)]));

    site.server.restart();
    let _reader = site.replicate(reader).await;
    let level = eventually("an acknowledgement", async || {
        Some(writer.metrics().await).filter(|now| now.awaited.is_empty() && now.unpublished == 0 && now.bytes_read > 0)
    });
    assert!(level.await.bytes_published > offline.bytes_published);
}

#[tokio::test]
async fn nobody_is_asked_for_a_welcome_if_the_file_cannot_be_made() {
    let site = Site::start("").await;
    let [member] = site.founders();
    let (member, broker) = (site.replicate(member).await, site.broker().await);
    online(&member).await;
    for path in [site.path(1), site.path(2).join("missing")] {
        let refused = broker.join_store::<Words>(path, DOCUMENT, Identity::random()).await;
        assert!(matches!(refused, Err(NatsError::Store(StoreError::Exists | StoreError::Io(_)))), "{refused:?}");
    }
    assert_eq!(member.read(|node| node.members().count()).await, 1);
}

#[tokio::test]
async fn idle_documents_send_almost_nothing() {
    const FASTER: u32 = 25;
    const DOCUMENTS: u64 = 4;
    let (mut site, usual) = (Site::start("").await, Options::default());
    site.options.timeout = usual.timeout / FASTER;
    site.options.retry_every = usual.retry_every / FASTER;
    site.options.acknowledge_every = usual.acknowledge_every / FASTER;
    site.options.sync_every = usual.sync_every / FASTER;
    let (brokers, mut nodes) = ([site.broker().await, site.broker().await], Vec::new());
    for (document, id) in (0..DOCUMENTS).flat_map(|document| [(document, 1), (document, 2)]) {
        let (name, me) = (DocumentId::named(&document.to_string()), Identity::assume_unused(ReplicaId::new(id)));
        let store =
            Store::create(site.path(10 * document + id), Node::<Words>::found(name, me, &[ReplicaId::new(3 - id)]));
        nodes.push(brokers[id as usize - 1].replicate(store.unwrap()));
    }
    let statistics = brokers[0].client().statistics();
    let count = || statistics.in_messages.load(Relaxed) + statistics.out_messages.load(Relaxed);
    // Ten messages a second for 200 documents, over five minutes of the usual times, and a check of the connection
    // each half minute.
    let is_quiet = async || {
        let before = count();
        sleep(Duration::from_secs(300) / FASTER).await;
        (count() - before <= 300 * DOCUMENTS / 20 + 2 * 10).then_some(())
    };
    eventually("quiet", is_quiet).await;
    nodes[0].update(add("a")).await.unwrap();
    reads(&nodes[1], &["a"]).await;
}

/// The thread that last dropped a [`Witness`].
static DROPPED_ON: Mutex<Option<ThreadId>> = Mutex::new(None);

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
struct Witness(u8);

impl causeproof::crdt::Value for Witness {
    const TAG: Tag = Tag::named("witness");
}

impl Drop for Witness {
    fn drop(&mut self) {
        *DROPPED_ON.lock().unwrap() = Some(thread::current().id());
    }
}

#[tokio::test]
async fn a_dropped_replicator_closes_its_file_off_the_runtimes_thread() {
    let site = Site::start("").await;
    let node = Node::<LwwRegister<Witness>>::found(DOCUMENT, Identity::random(), &[]);
    let mut store = Store::create(site.path(1), node).unwrap();
    store.update(RegisterOp::Write(Witness(0))).unwrap();
    let node = site.broker().await.replicate(store);
    soon("a flush", node.flush()).await.unwrap();

    *DROPPED_ON.lock().unwrap() = None;
    drop(node);
    assert_ne!(eventually("the drop", async || *DROPPED_ON.lock().unwrap()).await, thread::current().id());
    eventually("the file", async || Store::<LwwRegister<Witness>>::open(site.path(1), DOCUMENT).ok()).await;
}
