//! A checklist in a file, which can be shared through a NATS server.
//!
//! ```sh
//! cargo run --features nats --example checklist -- [--file PATH] [--server URL]
//! ```

mod list;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::node::nats::async_nats::ConnectOptions;
use causeproof::node::nats::{Broker, Event, NatsError, Options};
use causeproof::node::store::{Store, StoreError};
use causeproof::replica::Identity;
use list::{COMMANDS, Checklist};
use tokio::sync::mpsc::{self, Receiver};

const DOCUMENT: DocumentId = DocumentId::named("checklist");

const USAGE: &str = "usage: checklist [--file PATH] [--server URL]

  --file PATH    where the list is kept (checklist.redb)
  --server URL   share it through this NATS server

If there is no such file, it starts a new list, or with --server joins one that is being shared.
It reads one command from each line of its input:";

/// How long quitting waits for the server to take the last edits.
const FLUSH_TIME: Duration = Duration::from_secs(3);

type Outcome = Result<(), Box<dyn Error>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let mut file = PathBuf::from("checklist.redb");
    let mut server = None;
    for option in arguments.chunks(2) {
        match (option[0].to_str(), option.get(1)) {
            (Some("--file"), Some(path)) => file = path.into(),
            (Some("--server"), Some(url)) => server = Some(url.to_string_lossy()),
            (Some("--help" | "-h"), _) => {
                println!("{USAGE} {COMMANDS}");
                return ExitCode::SUCCESS;
            }
            _ => {
                eprintln!("{USAGE} {COMMANDS}");
                return ExitCode::from(2);
            }
        }
    }

    // Reading the terminal blocks, so it has a thread of its own.
    let (sender, lines) = mpsc::channel(1);
    std::thread::spawn(move || {
        io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.blocking_send(line))
    });
    let outcome = match server {
        None => work_alone(&file, lines, io::stdout()).await,
        Some(url) => share(&file, &url, lines, io::stdout()).await,
    };
    if let Err(error) = outcome {
        eprintln!("checklist: {}: {error}", file.display());
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

async fn work_alone(file: &Path, mut lines: Receiver<String>, mut screen: impl Write) -> Outcome {
    let mut store = match Store::open(file, DOCUMENT) {
        Err(StoreError::NotFound) => {
            let node = Node::create(DOCUMENT, Identity::random(), &[]);
            Store::create(file, node)?
        }
        opened => opened?,
    };
    write!(screen, "{}", store.node().state())?;
    while let Some(line) = lines.recv().await.filter(|line| line.trim() != "quit") {
        write!(screen, "{}", obey(&mut store, &line)?)?;
    }
    Ok(())
}

async fn share(file: &Path, url: &str, mut lines: Receiver<String>, mut screen: impl Write) -> Outcome {
    let broker = Broker::connect(url, ConnectOptions::new(), Options::default()).await?;
    let store = match Store::<Checklist>::open(file, DOCUMENT) {
        // Only joining needs the server to be up.
        Err(StoreError::NotFound) => match broker.join_store(file, DOCUMENT, Identity::random()).await {
            Err(NatsError::NoMember) => {
                return Err("nobody is sharing a list: to start one, run once without --server".into());
            }
            joined => joined?,
        },
        opened => opened?,
    };
    let list = broker.replicate(store);

    let mut shown = String::new();
    loop {
        tokio::select! {
            biased;
            changed = list.wait_until(|node| node.state().to_string() != shown) => {
                changed?;
                shown = list.read(|node| node.state().to_string()).await;
                write!(screen, "{shown}")?;
            }
            line = lines.recv() => {
                let Some(line) = line.filter(|line| line.trim() != "quit") else { break };
                let obeyed = list.change(move |store| obey(store, &line).map(|said| (said, store.node().state().to_string())));
                let (said, now) = obeyed.await?;
                write!(screen, "{said}")?;
                if said == now {
                    shown = now;
                }
            }
            event = list.event() => match event {
                Event::Stopped(error) => return Err(error.into()),
                event => eprintln!("({event})"),
            },
        }
    }
    match tokio::time::timeout(FLUSH_TIME, list.flush()).await {
        Ok(flushed) => flushed?,
        Err(_) => eprintln!("(not all is sent: the rest will be, the next time)"),
    }
    list.stop().await;
    Ok(())
}

/// Does what a line says, and returns the list, the members or a complaint.
fn obey(store: &mut Store<Checklist>, line: &str) -> Result<String, StoreError> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [] | ["list"] => {}
        ["members"] => return Ok(members(store.node())),
        ["retire", id] => return retire(store, id),
        _ => match store.node().state().parse(line.trim()) {
            Ok(edit) => drop(store.update(edit)?),
            Err(complaint) => return Ok(complaint + "\n"),
        },
    }
    Ok(store.node().state().to_string())
}

/// A member that is gone for good makes every other file grow, until it is retired.
fn retire(store: &mut Store<Checklist>, id: &str) -> Result<String, StoreError> {
    let Some(member) = store.node().members().find(|member| member.get().to_string() == id) else {
        return Ok(format!("{id} is not a member\n"));
    };
    match store.retire(member) {
        Ok(_) => Ok(format!("retired {id}\n")),
        Err(StoreError::Node(refusal)) => Ok(format!("{refusal}\n")),
        Err(failure) => Err(failure),
    }
}

fn members(node: &Node<Checklist>) -> String {
    let line = |id: ReplicaId| format!("{}{}\n", id.get(), if id == node.id() { " (this one)" } else { "" });
    node.members().map(line).collect()
}
