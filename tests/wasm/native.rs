//! The native side. It keeps its node in the file that it is given, and answers one request from its input: a newcomer's
//! id with a snapshot, a frame with the reply, and nothing with its text.

use std::io::{self, Read, Write};
use std::{env, fs};

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::{Identity, Latest};
use causeproof::types::{Text, TextOp};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (path, mut request) = (env::args().nth(1).ok_or("usage: native FILE")?, Vec::new());
    io::stdin().read_to_end(&mut request)?;
    let mut node = match fs::read(&path) {
        Ok(save) => Node::<Text>::resume(&save, DocumentId::DEFAULT, Latest::vouch())?,
        Err(_) => Node::create(DocumentId::DEFAULT, Identity::random(), &[]),
    };
    let answer = if let Ok(id) = request[..].try_into() {
        node.update(TextOp::insert(0, "milk"))?;
        node.welcome(ReplicaId::new(u64::from_be_bytes(id)))?;
        let snapshot = node.snapshot()?;
        node.update(TextOp::insert(0, "Buy "))?;
        snapshot
    } else if request.is_empty() {
        node.state().to_string().into()
    } else {
        node.receive(&request)?.reply.unwrap_or_default()
    };
    fs::write(path, node.save()?)?;
    Ok(io::stdout().write_all(&answer)?)
}
