//! Stores that sync over a byte stream.

mod faults;
mod frozen;
mod members;
mod syncs;

use std::time::Duration;

use causeproof::clock::ReplicaId;
use causeproof::node::direct::{DirectError, Endpoint, Options};
use causeproof::node::store::Store;
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::types::{Text, TextOp};
use causeproof::wire::Portable;
use tempfile::TempDir;
use tokio::io::{DuplexStream, duplex};

use crate::DOCUMENT;

type Ended = Result<(), DirectError>;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// Runs a test, which fails if it hangs.
fn run(test: impl Future<Output = ()>) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { tokio::time::timeout(Duration::from_secs(60), test).await.expect("the test hangs") });
}

/// No timer comes to the rescue with these.
fn options() -> Options {
    let mut options = Options::default();
    options.timeout = DAY;
    options.sync_every = DAY;
    options.retry_every = Duration::ZERO;
    options
}

fn id(number: u64) -> ReplicaId {
    ReplicaId::new(number)
}

fn identity(number: u64) -> Identity {
    Identity::assume_unused(id(number))
}

/// The store of one of the founders, whose ids are `0..founders`.
fn store<T: Portable>(directory: &TempDir, number: u64, founders: u64) -> Store<T> {
    let founders: Vec<_> = (0..founders).map(id).collect();
    let node = Node::create(DOCUMENT, identity(number), &founders);
    Store::create(directory.path().join(number.to_string()), node).unwrap()
}

fn founders<const N: usize>(options: Options) -> (TempDir, [Endpoint<Text>; N]) {
    let directory = tempfile::tempdir().unwrap();
    let endpoints =
        std::array::from_fn(|number| Endpoint::new(store(&directory, number as u64, N as u64), options.clone()));
    (directory, endpoints)
}

fn pipe() -> (DuplexStream, DuplexStream) {
    duplex(4096)
}

async fn write(endpoint: &Endpoint<Text>, text: &str) {
    endpoint.update(TextOp::insert(0, text)).await.unwrap();
}

async fn text(endpoint: &Endpoint<Text>) -> String {
    endpoint.read(|node| node.state().to_string()).await
}

async fn until_holds(endpoint: &Endpoint<Text>, part: &str) {
    endpoint.wait_until(|node| node.state().to_string().contains(part)).await.unwrap();
}

/// One sync, and how it ended for each side.
async fn visit(visitor: &Endpoint<Text>, host: &Endpoint<Text>) -> (Ended, Ended) {
    let (near, far) = pipe();
    tokio::join!(visitor.sync(near), host.link(far))
}

/// A text that does not compress.
fn noise(seed: u64, len: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| random.alphanumeric()).collect()
}

macro_rules! assert_matches {
    ($value:expr, $pattern:pat $(if $guard:expr)?) => {
        match $value {
            $pattern $(if $guard)? => {}
            other => panic!("{other:?} is not {}", stringify!($pattern)),
        }
    };
}
use assert_matches;
