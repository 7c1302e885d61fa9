//! Joining a document over a stream.

use std::path::PathBuf;

use tokio::io::{AsyncRead, AsyncWrite};

use super::connection::Connection;
use super::frames::Kind;
use super::hello::Hello;
use super::{DirectError, Options, Peer};
use crate::clock::{DocumentId, Open, ReplicaId};
use crate::node::shared_store::blocking;
use crate::node::store::{Store, file};
use crate::node::{Node, NodeError};
use crate::replica::Identity;
use crate::wire::Portable;

/// A replica that has no store yet, and gets one from a member that [serves](super::Endpoint::serve) it.
///
/// A member may have welcomed the newcomer although [`join`](Self::join) failed. So try again with the same newcomer:
/// another would leave behind a member that never starts, and that holds back compaction until it is retired.
///
/// ```no_run
/// use causeproof::clock::DocumentId;
/// use causeproof::node::direct::{DirectError, Newcomer, Options};
/// use causeproof::node::store::Store;
/// use causeproof::replica::Identity;
/// use causeproof::types::Counter;
/// use tokio::net::TcpStream;
///
/// async fn first_start(depot: &str) -> Result<Store<Counter>, DirectError> {
///     let stock = DocumentId::named("stock");
///     let mut newcomer = Newcomer::new("stock.redb", stock, Identity::random(), Options::default());
///     loop {
///         match newcomer.join(TcpStream::connect(depot).await?).await {
///             Err(DirectError::Closed | DirectError::TimedOut) => eprintln!("trying again"),
///             outcome => return outcome,
///         }
///     }
/// }
/// ```
#[derive(Debug)]
pub struct Newcomer {
    path: PathBuf,
    document: DocumentId,
    id: ReplicaId,
    options: Options,
    /// Whether a store has been handed out, which may have written under the id.
    has_joined: bool,
}

impl Newcomer {
    /// Creates a newcomer to `document`, whose store will be a new file at `path`.
    pub fn new(path: impl Into<PathBuf>, document: DocumentId, identity: Identity, options: Options) -> Self {
        Self { path: path.into(), document, id: identity.id(), options: options.clamped(), has_joined: false }
    }

    /// Asks the member at the other end of `stream` for a welcome, makes the store from that member's snapshot, and
    /// closes the stream. If the call fails or is cancelled, there is no file at the path, or a whole one to open.
    ///
    /// # Errors
    ///
    /// - [`Store`](DirectError::Store) if there is a file at the path or none can be made. That is checked before the
    ///   member is asked.
    /// - [`Declined`](DirectError::Declined) if the member does not admit this newcomer.
    /// - [`Node`](DirectError::Node) if the member has another document or data type, its snapshot needs a later version
    ///   of the data type, or this newcomer has joined already.
    /// - Any failure of the stream.
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime with timers.
    pub async fn join<T: Portable>(&mut self, stream: impl AsyncRead + AsyncWrite) -> Result<Store<T>, DirectError>
    where
        Store<T>: Send + 'static,
    {
        if self.has_joined {
            return Err(NodeError::IdInUse(self.id).into());
        }
        let path = self.path.clone();
        let draft = blocking(move || file::Draft::new(&path)).await?;
        let mut connection = Connection::new(stream, self.options.timeout);
        let outcome = self.ask(&mut connection, draft).await;
        let store = connection.close(self.id, outcome).await?;
        self.has_joined = true;
        Ok(store)
    }

    async fn ask<T: Portable>(
        &self,
        connection: &mut Connection<impl AsyncRead + AsyncWrite>,
        draft: file::Draft,
    ) -> Result<Store<T>, DirectError>
    where
        Store<T>: Send + 'static,
    {
        let hello = Hello::of::<T, Open>(Peer::Newcomer(self.id), self.document, self.options.timeout);
        if let other @ Peer::Newcomer(_) = hello.exchange(connection).await? {
            return Err(DirectError::NotAdmitted(other));
        }
        connection.set_limit(self.options.max_snapshot);
        let welcome = connection.receive().await?;
        if welcome.kind != Kind::Welcome {
            return Err(DirectError::Unexpected);
        }
        // The identity was given up to `new`, and no store with it has been handed out.
        let identity = Identity::of(self.id);
        let document = self.document;
        let store = blocking(move || {
            let node = Node::from_snapshot(&welcome.payload, document, identity)?;
            draft.fill(|storage| Store::create_in(storage, node))
        });
        let store = connection.during(store).await?;
        connection.send(Kind::Leave, &[])?;
        Ok(store)
    }
}
