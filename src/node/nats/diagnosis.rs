//! Learns why a client cannot connect. One that retries gives only the kind of each failure, such as "io error".

use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

use async_nats::{ConnectOptions, ServerAddr};
use futures_util::future::join_all;

struct Failure {
    /// The host and the port, without any password that the URL has.
    address: String,
    cause: String,
}

/// Tries each server once, and names each different cause. Gives `None` if no attempt fails.
pub(super) async fn why_unreachable(servers: Vec<ServerAddr>, connection: ConnectOptions) -> Option<String> {
    // The client counts each address as an attempt, and hides the cause once it has none left. So each has its own
    // client.
    let once = connection.max_reconnects(1).event_callback(async |_| {});
    let attempts = servers.into_iter().map(|server| attempt(server, once.clone()));
    let mut failures = Vec::<Failure>::new();
    for failure in join_all(attempts).await.into_iter().flatten() {
        if !failures.iter().any(|earlier| earlier.is_like(&failure)) {
            failures.push(failure);
        }
    }
    if failures.len() <= 1 {
        return failures.pop().map(|failure| failure.cause);
    }
    let causes: Vec<_> = failures.iter().map(|Failure { address, cause }| format!("at {address}, {cause}")).collect();
    Some(causes.join("; "))
}

async fn attempt(server: ServerAddr, connection: ConnectOptions) -> Option<Failure> {
    let address = format!("{}:{}", server.host(), server.port());
    let cause = connection.connect(server).await.err()?.to_string();
    Some(Failure { address, cause })
}

impl Failure {
    /// Whether the causes differ at most in the address that they quote.
    fn is_like(&self, other: &Self) -> bool {
        self.cause.replace(&self.address, "") == other.cause.replace(&other.address, "")
    }
}
