//! A client and the subjects that documents have on its server.

use std::path::Path;
use std::string::String;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::vec::Vec;
use std::{fmt, format};

use async_nats::{Client, ConnectOptions, ToServerAddrs};
use tokio::time::sleep;

use super::diagnosis::why_unreachable;
use super::link::Link;
use super::piece::{Packet, Topic};
use super::{NatsError, Options};
use crate::clock::{DocumentId, Group, Open, ReplicaId};
use crate::node::shared_store::blocking;
use crate::node::store::{Store, file};
use crate::node::{Node, NodeError};
use crate::replica::Identity;
use crate::wire::{DecodeError, Portable};

/// How many times a newcomer asks. Each time, the server picks one of the members that are online.
const JOIN_ATTEMPTS: usize = 3;

/// A NATS client and one stream, which any number of documents share. Clones share them too, and take turns at the
/// connection. So make one broker for each client.
///
/// The client is the caller's, and so are its TLS, credentials and reconnection, except that a replicator has it
/// connect again when its server has gone silent. Whoever may publish under the [prefix](Options::prefix) is trusted as
/// a member.
///
/// ```no_run
/// use causeproof::clock::DocumentId;
/// use causeproof::node::nats::{Broker, Options, async_nats};
/// use causeproof::node::store::Store;
/// use causeproof::types::{Counter, CounterOp, Text, TextOp};
///
/// # async fn run(url: &str) -> Result<(), Box<dyn std::error::Error>> {
/// let broker = Broker::connect(url, async_nats::ConnectOptions::new(), Options::default()).await?;
///
/// // Two documents share the one connection.
/// let stock = broker.replicate(Store::<Counter>::open("stock.redb", DocumentId::named("stock"))?);
/// let notes = broker.replicate(Store::<Text>::open("notes.redb", DocumentId::named("notes"))?);
/// stock.update(CounterOp::Add(10)).await?;
/// notes.update(TextOp::insert(0, "Ten more came in. ")).await?;
/// assert!(notes.read(|node| node.state().to_string()).await.contains("Ten more"));
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct Broker {
    pub(super) client: Client,
    pub(super) link: Arc<Link>,
    pub(super) options: Arc<Options>,
    pub(super) has_seen_stream: Arc<AtomicBool>,
}

impl Broker {
    /// Creates a broker with a client of its own, so that its errors can say why the client [cannot
    /// connect](NatsError::Unreachable), or that a subject is [denied](NatsError::Denied). It replaces the event
    /// callback of `connection`.
    ///
    /// It does not wait for the server, and never gives up on it. Leave `retry_on_initial_connect` off: a client that
    /// retries calls an untrusted certificate only an "io error", so this makes one that does not, to learn the cause.
    ///
    /// # Errors
    ///
    /// [`NatsError::Options`] if the options are invalid, and [`NatsError::Unreachable`] if an address is invalid.
    pub async fn connect(
        servers: impl ToServerAddrs,
        connection: ConnectOptions,
        options: Options,
    ) -> Result<Self, NatsError> {
        let options = Arc::new(options.completed()?);
        let link = Arc::new(Link::new(true));
        let unreachable = |error: &dyn fmt::Display| NatsError::Unreachable(format!("{error}"));
        let servers: Vec<_> = servers.to_server_addrs().map_err(|error| unreachable(&error))?.collect();
        let for_callback = (link.clone(), servers.clone(), connection.clone());
        let connection = connection.retry_on_initial_connect().event_callback(move |event| {
            tracing::debug!(%event, "the client has an event");
            let (link, servers, connection) = for_callback.clone();
            // The callback's future must be `Sync`, which that of a connection is not.
            let diagnosis = async move { tokio::spawn(why_unreachable(servers, connection)).await.ok()? };
            async move { link.record(event, diagnosis).await }
        });
        let client = connection.connect(servers).await.map_err(|error| unreachable(&error))?;
        Ok(Self { client, link, options, has_seen_stream: Arc::default() })
    }

    /// Creates a broker on a client that you already have. It sends nothing, so the client need not be connected yet.
    /// Prefer [`connect`](Self::connect), whose errors say more.
    ///
    /// # Errors
    ///
    /// [`NatsError::Options`] if the options are invalid.
    pub fn new(client: Client, options: Options) -> Result<Self, NatsError> {
        Ok(Self {
            client,
            link: Arc::new(Link::new(false)),
            options: Arc::new(options.completed()?),
            has_seen_stream: Arc::default(),
        })
    }

    /// The broker's client, for the application's own messages.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// Asks a member that is online to [welcome](Node::welcome) a newcomer, and starts that from the member's snapshot.
    /// Put the node in a [`Store`] at once. A node need not be `Send`, so the snapshot is read on the caller's thread:
    /// prefer [`join_store`](Self::join_store).
    ///
    /// Note the identity's id first. If the call times out or is cancelled, or the node is lost before it is stored,
    /// the id may be a member all the same, which holds back compaction until it is [retired](Node::retire).
    ///
    /// # Errors
    ///
    /// [`NoMember`](NatsError::NoMember) if no member is online, and [`Declined`](NatsError::Declined) if the member
    /// declines. [`Disconnected`](NatsError::Disconnected), [`Unreachable`](NatsError::Unreachable) or
    /// [`TimedOut`](NatsError::TimedOut) if the server or the member does not answer. [`NatsError::Node`] if the
    /// snapshot is refused.
    pub async fn join<T: Portable>(&self, document: DocumentId, identity: Identity) -> Result<Node<T>, NatsError> {
        Ok(Node::from_snapshot(&self.snapshot_for::<T>(document, identity.id()).await?, document, identity)?)
    }

    /// Joins a document as [`join`](Self::join) does, and puts the node in a new file. It asks to join only once it
    /// knows that it can create the file, and it reads and stores the snapshot on a thread that may block.
    ///
    /// ```no_run
    /// # use causeproof::{clock::DocumentId, node::nats::Broker, replica::Identity, types::Counter};
    /// # async fn run(broker: Broker) -> Result<(), Box<dyn std::error::Error>> {
    /// let (stock, identity) = (DocumentId::named("stock"), Identity::random());
    /// let id = identity.id(); // to retire, if the join is cut short
    /// let store = broker.join_store::<Counter>("stock.redb", stock, identity).await?;
    /// assert!(store.node().members().any(|member| member == id));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`NoMember`](NatsError::NoMember) if no member is online, and [`Declined`](NatsError::Declined) if the member
    /// declines. [`Disconnected`](NatsError::Disconnected), [`Unreachable`](NatsError::Unreachable) or
    /// [`TimedOut`](NatsError::TimedOut) if the server or the member does not answer. [`NatsError::Node`] if the
    /// snapshot is refused. [`NatsError::Store`] if the file exists or cannot be written.
    pub async fn join_store<T: Portable>(
        &self,
        path: impl AsRef<Path>,
        document: DocumentId,
        identity: Identity,
    ) -> Result<Store<T>, NatsError>
    where
        Store<T>: Send + 'static,
    {
        let path = path.as_ref().to_path_buf();
        let draft = blocking(move || file::Draft::new(&path)).await?;
        let snapshot = self.snapshot_for::<T>(document, identity.id()).await?;
        blocking(move || {
            let node = Node::from_snapshot(&snapshot, document, identity)?;
            Ok(draft.fill(|storage| Store::create_in(storage, node))?)
        })
        .await
    }

    async fn snapshot_for<T: Portable>(&self, document: DocumentId, newcomer: ReplicaId) -> Result<Vec<u8>, NatsError> {
        self.first_connection().await;
        let request = Packet { topic: Topic::Join(newcomer), content: tags::<T, Open>() };
        let subject = self.join_subject(document);
        let mut answer = self.call(&subject, &request).await;
        for _ in 1..JOIN_ATTEMPTS {
            if matches!(answer, Ok(_) | Err(NatsError::Declined(_))) {
                break;
            }
            sleep(self.options.retry_every).await;
            answer = self.call(&subject, &request).await;
        }
        match answer? {
            Packet { topic: Topic::Welcome, content } => Ok(content),
            _ => Err(NodeError::Decode(DecodeError::OtherKind).into()),
        }
    }

    /// Where an author's messages go in the stream, or with `None` the pattern for all authors.
    pub(super) fn log_subject(&self, document: DocumentId, author: Option<ReplicaId>) -> String {
        let prefix = &self.options.prefix;
        match author {
            Some(author) => format!("{prefix}.log.{document}.{}", author.get()),
            None => format!("{prefix}.log.{document}.*"),
        }
    }

    pub(super) fn sync_subject(&self, document: DocumentId, member: ReplicaId) -> String {
        format!("{}.sync.{document}.{}", self.options.prefix, member.get())
    }

    pub(super) fn join_subject(&self, document: DocumentId) -> String {
        format!("{}.join.{document}", self.options.prefix)
    }
}

impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Broker").field("options", &self.options).finish_non_exhaustive()
    }
}

/// The content of a request to join, so that nobody is welcomed who could not read the snapshot.
pub(super) fn tags<T: Portable, G: Group>() -> Vec<u8> {
    [T::TAG, G::GROUP_TAG].map(|tag| tag.get().to_be_bytes()).concat()
}
