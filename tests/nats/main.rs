//! Replication through real servers, which the tests start on loopback. They need `nats-server`, or the
//! program that `NATS_SERVER` names, and `openssl`.
//!
//! The stream and sync each repair the other's faults. So a test of the stream has one node online at a time, and a
//! test of sync takes the messages out of the stream.

mod access;
mod backups;
mod cluster;
mod joining;
mod kills;
mod later_servers;
mod links;
mod losses;
mod operating;
mod proxy;
mod refusals;
mod relay;
mod server;
mod silence;
mod stream;
mod upgrades;

use std::path::PathBuf;
use std::time::Duration;

use async_nats::jetstream::stream::Stream;
use async_nats::jetstream::{self, consumer};
use async_nats::{Client, ConnectOptions};
use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::nats::{Broker, Event, Options, Replicator};
use causeproof::node::store::Store;
use causeproof::replica::Identity;
use causeproof::types::{OrSet, SetOp};
use server::Server;
use tokio::time::{sleep, timeout};

const DOCUMENT: DocumentId = DocumentId::named("words");
const NEVER: Duration = Duration::from_secs(24 * 3600);

type Words = OrSet<String>;

/// A server, and a client with which to look behind the nodes' backs.
struct Site {
    server: Server,
    client: Client,
    options: Options,
}

impl Site {
    async fn start(configuration: &str) -> Self {
        let server = Server::start(configuration);
        Self { client: connect(&server.url()).await, server, options: options() }
    }

    async fn broker(&self) -> Broker {
        Broker::new(connect(&self.server.url()).await, self.options.clone()).unwrap()
    }

    fn path(&self, id: u64) -> PathBuf {
        self.server.directory.path().join(format!("{id}.redb"))
    }

    /// The stores of founders with the ids from 1.
    fn founders<const N: usize>(&self) -> [Store<Words>; N] {
        std::array::from_fn(|at| Store::create(self.path(at as u64 + 1), founder(at as u64 + 1, N as u64)).unwrap())
    }

    async fn replicate(&self, store: Store<Words>) -> Replicator<Words> {
        self.broker().await.replicate(store)
    }

    /// Goes online for just long enough to publish each word as a packet of its own.
    async fn publish(&self, store: Store<Words>, words: &[&str]) -> Store<Words> {
        let node = self.replicate(store).await;
        soon("the first flush", node.flush()).await.unwrap();
        for word in words {
            node.update(add(word)).await.unwrap();
            soon("a flush", node.flush()).await.unwrap();
        }
        node.stop().await
    }

    async fn stream(&self) -> Stream {
        let jetstream = jetstream::new(self.client.clone());
        eventually("the stream", async || jetstream.get_stream("causeproof").await.ok()).await
    }

    /// Waits until a node's consumer has delivered everything, and has this many deliveries unacknowledged.
    async fn unacknowledged(&self, id: u64, count: usize) -> consumer::Info {
        let (stream, name) = (self.stream().await, format!("{DOCUMENT}-{id}"));
        let is_so = |info: &consumer::Info| (info.num_pending, info.num_ack_pending) == (0, count);
        eventually("the acknowledgements", async || stream.consumer_info(&name).await.ok().filter(is_so)).await
    }
}

/// Quick to retry. Nodes acknowledge and sync by the clock only where a test asks for that.
fn options() -> Options {
    let mut options = Options::default();
    options.timeout = Duration::from_secs(2);
    options.retry_every = Duration::from_millis(50);
    options.acknowledge_every = NEVER;
    options.sync_every = NEVER;
    options
}

async fn connect(url: &str) -> Client {
    let options =
        ConnectOptions::new().reconnect_delay_callback(|tries| Duration::from_millis(50 * (tries > 1) as u64));
    options.retry_on_initial_connect().connect(url).await.unwrap()
}

fn founder(id: u64, of: u64) -> Node<Words> {
    let founders: Vec<_> = (1..=of).map(ReplicaId::new).collect();
    Node::found(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)), &founders)
}

fn add(word: &str) -> SetOp<String> {
    SetOp::Add(word.into())
}

fn log_subject(id: u64) -> String {
    format!("causeproof.log.{DOCUMENT}.{id}")
}

/// Fails a test that would otherwise hang.
async fn soon<R>(what: &str, future: impl Future<Output = R>) -> R {
    timeout(Duration::from_secs(60), future).await.unwrap_or_else(|_| panic!("waited in vain for {what}"))
}

async fn eventually<R>(what: &str, mut look: impl AsyncFnMut() -> Option<R>) -> R {
    let looking = async {
        loop {
            match look().await {
                Some(found) => return found,
                None => sleep(Duration::from_millis(20)).await,
            }
        }
    };
    soon(what, looking).await
}

/// Waits until a node holds exactly these words, which are in order.
async fn reads(node: &Replicator<Words>, words: &[impl AsRef<str>]) {
    let holds = node.wait_until(|node| node.state().iter().eq(words.iter().map(AsRef::as_ref)));
    soon(&format!("{} words at {node:?}", words.len()), holds).await.unwrap();
}

/// The first event that `pick` takes.
async fn event<R>(node: &Replicator<Words>, pick: impl Fn(Event) -> Option<R>) -> R {
    let picking = async {
        loop {
            if let Some(picked) = pick(node.event().await) {
                return picked;
            }
        }
    };
    soon("an event", picking).await
}

async fn online(node: &Replicator<Words>) {
    event(node, |event| matches!(event, Event::Online).then_some(())).await;
}

/// The sequence to which a node next moves its consumer back.
async fn rewound(node: &Replicator<Words>) -> u64 {
    event(node, |event| if let Event::Rewound { sequence, .. } = event { Some(sequence) } else { None }).await
}
