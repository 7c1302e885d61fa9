//! Replication through NATS JetStream. It needs the feature `nats`, and a Tokio runtime with its timers on.
//!
//! A [`Replicator`] keeps a [`Store`](super::store::Store) level with the other members of its document. An update
//! waits for the disk, and never for the network: whatever was made offline is sent when the server is back.
//! [The manual](crate::manual::_7_storage_and_nats#through-nats) has the subjects, the recovery from each failure, and the limits.
//!
//! ```no_run
//! use causeproof::clock::DocumentId;
//! use causeproof::node::nats::{Broker, Options, async_nats};
//! use causeproof::node::store::{Store, StoreError};
//! use causeproof::replica::Identity;
//! use causeproof::types::{Counter, CounterOp};
//!
//! # async fn run(url: &str) -> Result<(), Box<dyn std::error::Error>> {
//! let connection = async_nats::ConnectOptions::new();
//! let broker = Broker::connect(url, connection, Options::default()).await?;
//!
//! let visits = DocumentId::named("visits");
//! let store = match Store::<Counter>::open("visits.redb", visits) {
//!     Err(StoreError::NotFound) => broker.join_store("visits.redb", visits, Identity::random()).await?,
//!     opened => opened?,
//! };
//! let counter = broker.replicate(store);
//! counter.update(CounterOp::Add(1)).await?;
//! counter.wait_until(|node| node.read() >= 10).await?;
//! # Ok(())
//! # }
//! ```

mod assembly;
mod audit;
mod broker;
mod calls;
mod claims;
mod consume;
mod deliveries;
mod diagnosis;
mod errors;
mod jetstream;
mod link;
mod liveness;
mod lookup;
mod metrics;
mod options;
mod piece;
mod position;
mod presence;
mod publish;
mod pull;
mod reader;
mod replicator;
mod serve;
mod shared;
mod sync;
mod waits;

pub use async_nats;
pub use broker::Broker;
pub use errors::{Event, NatsError};
pub use metrics::Metrics;
pub use options::Options;
pub use replicator::Replicator;
