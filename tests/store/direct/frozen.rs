//! Whole links, in which an endpoint hears the frozen bytes of one side and must send those of the other.

use causeproof::node::direct::Newcomer;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::*;

/// What each side sent in a sync between Ada and Ben, and in a join at Ada. Every later release must understand these.
const FROZEN: &str = include_str!("frozen.hex");

fn frozen(side: &str) -> Vec<u8> {
    let hex = FROZEN.lines().find_map(|line| line.strip_prefix(side)?.strip_prefix(' ')).unwrap();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// Runs a link to a peer that says the frozen bytes of `peer`, and checks that it is sent those of `own`.
async fn replay<X>(own: &str, peer: &str, link: impl AsyncFnOnce(DuplexStream) -> Result<X, DirectError>) -> X {
    let (near, mut far) = pipe();
    far.write_all(&frozen(peer)).await.unwrap();
    far.shutdown().await.unwrap();
    let outcome = link(near).await.unwrap();
    let mut sent = Vec::new();
    far.read_to_end(&mut sent).await.unwrap();
    assert_eq!(sent, frozen(own), "{own}");
    outcome
}

#[test]
fn a_sync_is_frozen() {
    run(async {
        let (_directory, [ada, ben]) = founders(options());
        write(&ada, "milk").await;
        write(&ben, "Buy ").await;
        replay("ada", "ben", async |stream| ada.sync(stream).await).await;
        replay("ben", "ada", async |stream| ben.sync(stream).await).await;
        assert_eq!([text(&ada).await, text(&ben).await], ["Buy milk"; 2]);
    });
}

#[test]
fn a_join_is_frozen() {
    run(async {
        let (directory, [ada]) = founders(options());
        write(&ada, "milk").await;
        replay("sponsor", "newcomer", async |stream| ada.serve(stream, |_| true).await).await;
        assert_eq!(ada.read(|node| node.members().collect::<Vec<_>>()).await, [id(0), id(7)]);

        let mut newcomer = Newcomer::new(directory.path().join("new"), DOCUMENT, identity(7), options());
        let store = replay("newcomer", "sponsor", async |stream| newcomer.join::<Text>(stream).await).await;
        assert_eq!(store.node().state(), "milk");
    });
}
