//! Five processes and their server, killed at random.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;
use std::{env, thread};

use causeproof::node::nats::{Broker, Event, Options};
use causeproof::node::store::Store;
use tokio::time::sleep;

use crate::{DOCUMENT, Site, Words, add, connect, options, soon};

const NAME: &str = "kills::five_nodes_converge_while_they_and_the_server_are_killed";
const FILE: &str = "CAUSEPROOF_NODE_FILE";
const URL: &str = "CAUSEPROOF_NODE_URL";

/// A node in another process. It is killed when this is dropped.
struct Process(Child);

#[tokio::test]
async fn five_nodes_converge_while_they_and_the_server_are_killed() {
    // Each node is this same test, in another process.
    if let (Ok(path), Ok(url)) = (env::var(FILE), env::var(URL)) {
        return write_until_killed(&path, &url).await;
    }
    let mut site = Site::start("").await;
    site.options = busy_options();
    drop(site.founders::<5>());
    let (sender, lines) = mpsc::channel();
    let mut processes = [1, 2, 3, 4, 5].map(|id| Some(Process::start(&site.path(id), &site.server.url(), &sender)));

    // The kills keep pace with the writing, however slow the machine.
    let (mut random, mut acknowledged) = (fastrand::Rng::with_seed(1), BTreeSet::new());
    let note = |acknowledged: &mut BTreeSet<_>, line: String| match line.split_once(": ") {
        Some(("stored", word)) => assert!(acknowledged.insert(word.to_owned())),
        Some(("fault", fault)) => panic!("{fault}"),
        _ => {}
    };
    for kill in 0..48 {
        for _ in 0..random.u32(5..50) {
            note(&mut acknowledged, lines.recv_timeout(Duration::from_secs(60)).unwrap());
        }
        match kill % 8 {
            3 => site.server.kill(),
            5 => site.server.restart(),
            _ => {}
        }
        let at = random.usize(..5);
        assert!(processes[at].take().unwrap().0.try_wait().unwrap().is_none(), "a node ended by itself");
        processes[at] = Some(Process::start(&site.path(at as u64 + 1), &site.server.url(), &sender));
    }
    drop((processes, sender));
    lines.into_iter().for_each(|line| note(&mut acknowledged, line));
    assert!(acknowledged.len() > 500, "only {} updates were made", acknowledged.len());

    let stores = [1, 2, 3, 4, 5].map(|id| Store::<Words>::open(site.path(id), DOCUMENT).unwrap());
    let written =
        stores.each_ref().map(|store| (store.node().id(), store.node().replica().clock().get(store.node().id())));
    let mut nodes = Vec::new();
    for store in stores {
        assert!(store.node().replica().clock().iter().count() > 1, "a node heard of no other between the kills");
        nodes.push(site.replicate(store).await);
    }
    let mut reads = BTreeSet::new();
    for node in &nodes {
        let has_all =
            node.wait_until(|node| written.iter().all(|(id, count)| node.replica().clock().get(*id) >= *count));
        soon("every message", has_all).await.unwrap();
        reads.insert(node.read(|node| node.state().iter().cloned().collect::<BTreeSet<_>>()).await);
    }
    assert_eq!(reads.len(), 1, "the nodes differ");
    assert!(reads.first().unwrap().is_superset(&acknowledged), "an acknowledged update was lost");
}

fn busy_options() -> Options {
    let mut options = options();
    (options.acknowledge_every, options.sync_every) = (Duration::from_millis(200), Duration::from_millis(500));
    options
}

/// Prints each word once it is stored, and each refusal, which is how a reused id would show.
async fn write_until_killed(path: &str, url: &str) {
    let store = Store::<Words>::open(path, DOCUMENT).unwrap();
    let node = Broker::new(connect(url).await, busy_options()).unwrap().replicate(store);
    let run = fastrand::u64(..);
    let writing = async {
        for count in 0.. {
            let word = format!("{run:x}-{count}");
            node.update(add(&word)).await.unwrap();
            println!("\nstored: {word}");
            sleep(Duration::from_millis(15)).await;
        }
    };
    let watching = async {
        loop {
            if let event @ (Event::Refused { .. } | Event::Stopped(_)) = node.event().await {
                println!("\nfault: {event}");
            }
        }
    };
    tokio::join!(writing, watching);
}

impl Process {
    fn start(path: &Path, url: &str, lines: &Sender<String>) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([NAME, "--exact", "--nocapture"]).env(FILE, path).env(URL, url).stdout(Stdio::piped());
        let (mut child, lines) = (command.spawn().unwrap(), lines.clone());
        let output = BufReader::new(child.stdout.take().unwrap()).lines().map_while(Result::ok);
        thread::spawn(move || output.filter(|line| line.contains(": ")).try_for_each(|line| lines.send(line)));
        Self(child)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}
