//! A direct link: two stores sync over any async byte stream, with no broker. It needs the feature `store`, and a Tokio
//! runtime with its timers on.
//!
//! An [`Endpoint`] holds a [`Store`](super::store::Store), which the application and any number of links use at once. A
//! [`Newcomer`] gets its store from an endpoint. [The manual](crate::manual::direct_link) has the recovery from each
//! failure, and the limits.
//!
//! ```
//! use causeproof::clock::DocumentId;
//! use causeproof::node::Node;
//! use causeproof::node::direct::{Endpoint, Newcomer, Options};
//! use causeproof::node::store::Store;
//! use causeproof::replica::Identity;
//! use causeproof::types::{Counter, CounterOp};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let directory = tempfile::tempdir()?;
//! # let (depot_file, tablet_file) = (directory.path().join("depot.redb"), directory.path().join("tablet.redb"));
//! let (stock, options) = (DocumentId::named("stock"), Options::default());
//! let node = Node::<Counter>::create(stock, Identity::random(), &[]);
//! let depot = Endpoint::new(Store::create(depot_file, node)?, options.clone());
//! depot.update(CounterOp::Add(10)).await?;
//!
//! // A tablet joins. The stream is a pipe here, and could be a socket or a serial port.
//! let (near, far) = tokio::io::duplex(4096);
//! let mut newcomer = Newcomer::new(tablet_file, stock, Identity::random(), options.clone());
//! let (store, ()) = tokio::try_join!(newcomer.join::<Counter>(near), depot.serve(far, |_anyone| true))?;
//! let tablet = Endpoint::new(store, options);
//!
//! // It works offline, and syncs later.
//! tablet.update(CounterOp::Add(-3)).await?;
//! let (near, far) = tokio::io::duplex(4096);
//! tokio::try_join!(tablet.sync(near), depot.link(far))?;
//! assert_eq!(depot.read(|node| node.read()).await, 7);
//! # Ok(())
//! # }
//! ```

mod connection;
mod endpoint;
mod errors;
mod frames;
mod hello;
mod newcomer;
mod options;
mod session;

pub use endpoint::Endpoint;
pub use errors::{DirectError, Event};
pub use hello::Peer;
pub use newcomer::Newcomer;
pub use options::Options;
