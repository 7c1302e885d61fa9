//! Replication beside bare JetStream, on a server of its own: `cargo bench --features nats --bench nats`.
//!
//! One node writes, and the time runs until a second has it all. It exits with an error if updates in commits of 100
//! or more are replicated at under 80% of the rate at which JetStream alone carries their frames, or if 64 tasks
//! make under 20 times as many updates as one. With the argument `idle`, it counts the messages of 200 idle documents
//! instead, which takes 16 minutes.

#[path = "../tests/nats/server.rs"]
#[expect(dead_code, reason = "the tests of the library use all of it")]
mod server;

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use async_nats::jetstream::{self, consumer::pull, stream};
use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::nats::{Broker, Event, Options};
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};
use futures_util::StreamExt;
use redb::{Database, TableDefinition};
use server::Server;

const DOCUMENT: DocumentId = DocumentId::named("bench");
const FRAMES: TableDefinition<u64, &[u8]> = TableDefinition::new("frames");

/// What carries the updates.
#[derive(Clone, Copy, PartialEq)]
enum Carrier {
    Replicators,
    /// Each frame is a message, and neither end has a disk.
    Bare,
    /// The frames of a commit are one message, and neither end has a disk.
    Packed,
    /// As `Packed`, with a two-phase commit before publishing, and one of all that has arrived before acknowledging.
    PackedOnRedb,
}

fn founder(id: u64) -> Node<Counter> {
    // Random ids are as long as these.
    let ids = [1, 2].map(|id| ReplicaId::new(1 << 62 | id));
    Node::found(DOCUMENT, Identity::assume_unused(ids[id as usize]), &ids)
}

async fn replicated(url: &str, directory: &Path, commits: usize, per_commit: usize) -> f64 {
    let mut nodes = Vec::new();
    for id in [0, 1] {
        let broker = Broker::new(async_nats::connect(url).await.unwrap(), Options::default()).unwrap();
        let node = broker.replicate(Store::create(directory.join(id.to_string()), founder(id)).unwrap());
        assert!(matches!(node.event().await, Event::Online));
        nodes.push(node);
    }
    let start = Instant::now();
    for _ in 0..commits {
        nodes[0].change(move |store| store.update_each(vec![CounterOp::Add(1); per_commit])).await.unwrap();
    }
    nodes[1].wait_until(|node| node.read() == (commits * per_commit) as i128).await.unwrap();
    let seconds = start.elapsed().as_secs_f64();
    for node in nodes {
        node.stop().await;
    }
    seconds
}

async fn commit(database: &Option<Arc<Database>>, key: usize, row: impl FnOnce() -> Vec<u8>) {
    let Some((database, row)) = database.clone().map(|database| (database, row())) else { return };
    let committing = tokio::task::spawn_blocking(move || {
        let mut transaction = database.begin_write().unwrap();
        transaction.set_two_phase_commit(true);
        transaction.open_table(FRAMES).unwrap().insert(key as u64, row.as_slice()).unwrap();
        transaction.commit().unwrap();
    });
    committing.await.unwrap();
}

/// Publishes without waiting, with up to 1,024 acknowledgements outstanding, to a durable consumer that acknowledges each.
async fn bare(url: &str, directory: &Path, payloads: Vec<Vec<u8>>, is_durable: bool) -> f64 {
    let sender = jetstream::new(async_nats::connect(url).await.unwrap());
    let receiver = jetstream::new(async_nats::connect(url).await.unwrap());
    let stream = receiver.create_stream(stream::Config { name: "bare".into(), ..Default::default() }).await.unwrap();
    let config = pull::Config { durable_name: Some("reader".into()), max_ack_pending: -1, ..Default::default() };
    let consumer = stream.create_consumer(config).await.unwrap();
    let mut arrivals = consumer.stream().max_messages_per_batch(1024).messages().await.unwrap().ready_chunks(256);
    let [here, there] =
        ["0", "1"].map(|name| is_durable.then(|| Database::create(directory.join(name)).unwrap().into()));

    let (count, start) = (payloads.len(), Instant::now());
    let reading = tokio::spawn(async move {
        let mut read = 0;
        while read < count {
            let messages: Vec<_> = arrivals.next().await.unwrap().into_iter().map(Result::unwrap).collect();
            commit(&there, read, || messages.iter().flat_map(|message| message.payload.iter().copied()).collect())
                .await;
            for message in &messages {
                message.ack().await.unwrap();
            }
            read += messages.len();
        }
    });
    let mut outstanding = std::collections::VecDeque::new();
    for (at, payload) in payloads.into_iter().enumerate() {
        commit(&here, at, || payload.clone()).await;
        outstanding.push_back(sender.publish("bare", payload.into()).await.unwrap());
        if outstanding.len() > 1024 {
            outstanding.pop_front().unwrap().await.unwrap();
        }
    }
    reading.await.unwrap();
    start.elapsed().as_secs_f64()
}

/// Updates a second, on a new server.
async fn rate(carrier: Carrier, commits: usize, per_commit: usize) -> f64 {
    // The system's directory for temporary files may be in memory.
    let (server, directory) = (Server::start(""), tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    let mut writer = founder(0);
    let frames: Vec<_> = (0..commits * per_commit).map(|_| writer.update(CounterOp::Add(1)).unwrap()).collect();
    let packed = frames.chunks(if carrier == Carrier::Bare { 1 } else { per_commit }).map(<[_]>::concat).collect();
    let seconds = match carrier {
        Carrier::Replicators => replicated(&server.url(), directory.path(), commits, per_commit).await,
        _ => bare(&server.url(), directory.path(), packed, carrier == Carrier::PackedOnRedb).await,
    };
    frames.len() as f64 / seconds
}

/// Updates a second, when each of so many tasks makes one at a time and waits for the disk.
async fn rate_of_tasks(tasks: usize) -> f64 {
    const EACH: usize = 300;
    let (server, directory) = (Server::start(""), tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    let broker = Broker::new(async_nats::connect(server.url()).await.unwrap(), Options::default()).unwrap();
    let node = Arc::new(broker.replicate(Store::create(directory.path().join("0"), founder(0)).unwrap()));
    assert!(matches!(node.event().await, Event::Online));
    let (start, mut writers) = (Instant::now(), tokio::task::JoinSet::new());
    for node in vec![node; tasks] {
        writers.spawn(async move {
            for _ in 0..EACH {
                node.update(CounterOp::Add(1)).await.unwrap();
            }
        });
    }
    writers.join_all().await;
    (tasks * EACH) as f64 / start.elapsed().as_secs_f64()
}

/// Messages a second to and from a client that has one of the two members of each of 200 idle documents.
async fn idle_rate() -> f64 {
    const LONGEST_PAUSE: Duration = Duration::from_secs(480);
    let (server, directory, mut nodes) = (Server::start(""), tempfile::tempdir().unwrap(), Vec::new());
    let clients = [async_nats::connect(server.url()).await.unwrap(), async_nats::connect(server.url()).await.unwrap()];
    for (client, [id, other]) in clients.iter().zip([[1, 2], [2, 1]]) {
        let broker = Broker::new(client.clone(), Options::default()).unwrap();
        for name in (0..200).map(|document| document.to_string()) {
            let me = Identity::assume_unused(ReplicaId::new(id));
            let node = Node::<Counter>::found(DocumentId::named(&name), me, &[ReplicaId::new(other)]);
            nodes.push(broker.replicate(Store::create(directory.path().join(format!("{name}-{id}")), node).unwrap()));
        }
    }
    let (statistics, mut counts) = (clients[0].statistics(), [0; 2]);
    for count in &mut counts {
        tokio::time::sleep(LONGEST_PAUSE).await;
        *count = statistics.in_messages.load(Relaxed) + statistics.out_messages.load(Relaxed);
    }
    (counts[1] - counts[0]) as f64 / LONGEST_PAUSE.as_secs_f64()
}

fn median(mut rates: Vec<f64>) -> f64 {
    *rates.select_nth_unstable_by(2, f64::total_cmp).1
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    if std::env::args().any(|argument| argument == "idle") {
        let rate = idle_rate().await;
        println!("200 idle documents: {rate:.1} messages a second");
        return ExitCode::from(u8::from(rate > 10.0));
    }
    let mut rates = [const { Vec::new() }; 2];
    for (at, tasks) in [1, 64].into_iter().enumerate().cycle().take(10) {
        rates[at].push(rate_of_tasks(tasks).await);
    }
    let [one, many] = rates.map(median);
    println!("One task: {one:.0} updates a second. 64 tasks: {many:.0}, or {:.0} times as many.\n", many / one);

    println!("| Updates in a commit | Replicated, a second | Bare JetStream | Packed | Packed, on bare redb |");
    println!("|--:|--:|--:|--:|--:|");
    let mut is_sound = many >= 20.0 * one;
    for (commits, per_commit) in [(100, 1000), (500, 100), (1000, 1)] {
        let mut rates = [const { Vec::new() }; 4];
        for _ in 0..5 {
            let carriers = [Carrier::Replicators, Carrier::Bare, Carrier::Packed, Carrier::PackedOnRedb];
            for (carrier, rates) in carriers.into_iter().zip(&mut rates) {
                rates.push(rate(carrier, commits, per_commit).await);
            }
        }
        let [ours, others @ ..] = rates.map(median);
        let cells = others.map(|other| format!("{other:.0} ({:.0}%)", 100.0 * ours / other));
        println!("| {per_commit} | {ours:.0} | {} |", cells.join(" | "));
        is_sound &= per_commit < 100 || ours >= 0.8 * others[0];
    }
    if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
