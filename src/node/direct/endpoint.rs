//! The handle of a store that has direct links.

use std::boxed::Box;
use std::sync::Arc;
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Mutex, Semaphore, broadcast};
use tokio::time::{sleep, timeout};

use super::connection::Connection;
use super::frames::Kind;
use super::hello::Hello;
use super::session::{Session, Setting};
use super::{DirectError, Event, Options, Peer};
use crate::clock::{DocumentId, Group, Open, ReplicaId};
use crate::crdt::Observe;
use crate::node::Node;
use crate::node::shared_store::SharedStore;
use crate::node::store::{Store, StoreError};
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;

const MAX_EVENTS: usize = 256;

/// How many times longer than the first the pause between two attempts can become.
const MAX_BACKOFF: u32 = 32;

/// A [`Store`] that the application and any number of direct links use at once. A clone is another handle of the same
/// store.
///
/// Each link is a future that you run, so nothing happens in the background. What one link brings is passed on by the
/// others. Every call may be cancelled: a change that has begun is still made and stored. Every call needs a Tokio
/// runtime with its timers on, and waits for the disk on a thread that may block.
///
/// ```no_run
/// use causeproof::node::direct::Endpoint;
/// use causeproof::types::Counter;
/// use tokio::net::{TcpListener, TcpStream};
///
/// async fn depot(stock: Endpoint<Counter>, listener: TcpListener) -> std::io::Result<()> {
///     loop {
///         let (stream, address) = listener.accept().await?;
///         let stock = stock.clone();
///         tokio::spawn(async move {
///             if let Err(error) = stock.serve(stream, |_anyone| true).await {
///                 eprintln!("{address}: {error}");
///             }
///         });
///     }
/// }
///
/// async fn tablet(stock: Endpoint<Counter>, depot: &str) {
///     let error = stock.stay_linked(|| TcpStream::connect(depot)).await;
///     eprintln!("this tablet needs attention: {error}");
/// }
/// ```
pub struct Endpoint<T: Portable, G: Group = Open> {
    inner: Arc<Inner<T, G>>,
}

struct Inner<T: Portable, G: Group> {
    store: Arc<SharedStore<T, G>>,
    document: DocumentId,
    id: ReplicaId,
    options: Options,
    /// Has a permit for each further link.
    links: Semaphore,
    events: broadcast::Sender<Event>,
    unread_events: Mutex<broadcast::Receiver<Event>>,
}

/// How long a link lasts.
enum Stay<'a> {
    /// Until both sides have what either had.
    Once,
    /// Until the peer leaves. The flag is set once the first sync has ended.
    Live { has_synced: &'a mut bool },
}

impl<T: Portable, G: Group> Endpoint<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Takes a store, to share it between links.
    pub fn new(store: Store<T, G>, options: Options) -> Self {
        let (events, unread_events) = broadcast::channel(MAX_EVENTS);
        let inner = Inner {
            document: store.node().replica().document(),
            id: store.node().id(),
            store: Arc::new(SharedStore::new(store)),
            links: Semaphore::new(options.max_links.min(Semaphore::MAX_PERMITS)),
            options: options.clamped(),
            events,
            unread_events: Mutex::new(unread_events),
        };
        Self { inner: Arc::new(inner) }
    }

    /// Syncs with the member at the other end of `stream`, and closes the stream. When it returns `Ok`, each side has on
    /// disk every message that either had at the start, and has acknowledged those to the other.
    ///
    /// The peer may make any of the calls that take a stream, this one too.
    ///
    /// # Errors
    ///
    /// [`Incomplete`](DirectError::Incomplete) if the peer did not take a message, and [`Node`](DirectError::Node) if
    /// this node did not. Otherwise as for [`link`](Self::link).
    pub async fn sync(&self, stream: impl AsyncRead + AsyncWrite) -> Result<(), DirectError> {
        self.run(stream, is_member, Stay::Once).await
    }

    /// Keeps this store level with the member at the other end of `stream`, in both directions. It returns `Ok` when the
    /// peer leaves at the end of its [`sync`](Self::sync). To end the link from this side, drop the future.
    ///
    /// # Errors
    ///
    /// - [`Closed`](DirectError::Closed), [`TimedOut`](DirectError::TimedOut) or [`Io`](DirectError::Io) if the peer or
    ///   the connection is lost.
    /// - [`Declined`](DirectError::Declined), [`Rejected`](DirectError::Rejected) or
    ///   [`TooLargeForPeer`](DirectError::TooLargeForPeer) if the peer ends the link with an error.
    /// - [`Node`](DirectError::Node) if the peer has another document or data type, a sync shows a fork, or this node
    ///   has been retired. [`Store`](DirectError::Store) if the file cannot be written.
    /// - [`NotAdmitted`](DirectError::NotAdmitted) if the peer is a newcomer. [`DirectError`] lists the faults of a
    ///   frame.
    pub async fn link(&self, stream: impl AsyncRead + AsyncWrite) -> Result<(), DirectError> {
        self.serve(stream, is_member).await
    }

    /// As [`link`](Self::link), but `admit` says whether the peer may sync or join. It is asked before anything of the
    /// document is sent. A [`Newcomer`](super::Newcomer) that is admitted is made a member and sent a snapshot, which
    /// ends the link.
    ///
    /// # Errors
    ///
    /// [`NotAdmitted`](DirectError::NotAdmitted) if `admit` returns false, or a newcomer asks to join a declared group.
    /// [`Node`](DirectError::Node) if a newcomer's id has been used. Otherwise as for [`link`](Self::link).
    pub async fn serve(
        &self,
        stream: impl AsyncRead + AsyncWrite,
        admit: impl FnOnce(Peer) -> bool,
    ) -> Result<(), DirectError> {
        self.run(stream, admit, Stay::Live { has_synced: &mut false }).await
    }

    /// Keeps a [`link`](Self::link) over the stream that `connect` gives, and connects again whenever the link ends.
    /// Each failure is reported as [`Retrying`](Event::Retrying).
    ///
    /// It returns only an error that no new link can mend. Both stores keep all that they hold, so call it again once the
    /// cause is mended.
    ///
    /// - [`TooLarge`](DirectError::TooLarge) or [`TooLargeForPeer`](DirectError::TooLargeForPeer): a frame is over the
    ///   [`max_frame`](Options::max_frame) of this side, or of the peer.
    /// - [`Node`](DirectError::Node): this node has been retired, an id has been used twice, the peer has another
    ///   document, data type or group, or an undamaged frame cannot be decoded.
    /// - [`Rejected`](DirectError::Rejected): the peer has found such a fault in what this node holds.
    /// - [`OtherProtocol`](DirectError::OtherProtocol), or [`NotAdmitted`](DirectError::NotAdmitted) for an id that the
    ///   declared group does not have.
    /// - [`Store`](DirectError::Store): the store has stopped.
    ///
    /// It keeps trying while the peer [declines](DirectError::Declined), as one does that has too many links, does not
    /// admit this node, has been retired or has a full disk.
    pub async fn stay_linked<S, F>(&self, mut connect: impl FnMut() -> F) -> DirectError
    where
        S: AsyncRead + AsyncWrite,
        F: Future<Output = io::Result<S>>,
    {
        let options = &self.inner.options;
        let mut backoff = 1;
        loop {
            let mut has_synced = false;
            let attempt = async {
                let stream = timeout(options.timeout, connect()).await.map_err(|_| DirectError::TimedOut)??;
                self.run(stream, is_member, Stay::Live { has_synced: &mut has_synced }).await
            };
            match attempt.await {
                Err(error) if error.is_final() => return error,
                Err(error) => self.report(Event::Retrying(error)),
                Ok(()) => {}
            }
            if let Some(error) = self.inner.store.status().failure {
                return DirectError::Store(error);
            }
            if has_synced {
                backoff = 1;
            }
            sleep(options.retry_every * backoff).await;
            backoff = MAX_BACKOFF.min(2 * backoff);
        }
    }

    /// Makes an update, and returns once it is on disk. It never waits for a peer. Updates of concurrent tasks share a
    /// commit.
    ///
    /// # Errors
    ///
    /// As for [`Store::update`].
    pub async fn update(&self, op: T::Op) -> Result<(), StoreError>
    where
        T::Op: Send + 'static,
    {
        self.inner.store.update(Box::new(|node| node.update(op))).await
    }

    /// Makes any calls on the store, on a thread that may block. The links pass on the messages that those calls write,
    /// so their frames can be dropped. Do not swap the store for another: the links keep the id of the first.
    pub async fn change<R: Send + 'static>(&self, change: impl FnOnce(&mut Store<T, G>) -> R + Send + 'static) -> R {
        self.inner.store.change(change).await
    }

    /// Calls `read` on the node, and returns its result. Nothing changes the node meanwhile, so be brief.
    pub async fn read<R>(&self, read: impl FnOnce(&Node<T, G>) -> R) -> R {
        self.inner.store.read(|store| read(store.node())).await
    }

    /// Waits until the node meets a condition, which is tried now and after changes. It has no time limit.
    ///
    /// # Errors
    ///
    /// The error that has stopped the store, such as [`Full`](StoreError::Full).
    pub async fn wait_until(&self, condition: impl FnMut(&Node<T, G>) -> bool) -> Result<(), StoreError> {
        self.inner.store.wait_until(condition).await
    }

    /// Waits for the next event of any link, and returns it. The latest 256 events are kept for this call, and each goes
    /// to one caller.
    pub async fn event(&self) -> Event {
        match self.inner.unread_events.lock().await.recv().await {
            Ok(event) => event,
            Err(RecvError::Lagged(count)) => Event::Missed(count),
            // `self` holds the sender.
            Err(RecvError::Closed) => core::future::pending().await,
        }
    }

    /// Gives the store back, once the changes that have begun are on disk. Dropping the last handle closes the file a
    /// little later, on a thread that may block.
    ///
    /// # Errors
    ///
    /// This handle, if it has a clone.
    pub async fn into_store(self) -> Result<Store<T, G>, Self> {
        let inner = Arc::try_unwrap(self.inner).map_err(|inner| Self { inner })?;
        Ok(inner.store.take().await.expect("only this call takes the store, and it consumes the last handle"))
    }

    async fn run(
        &self,
        stream: impl AsyncRead + AsyncWrite,
        admit: impl FnOnce(Peer) -> bool,
        stay: Stay<'_>,
    ) -> Result<(), DirectError> {
        let mut connection = Connection::new(stream, self.inner.options.timeout);
        let outcome = self.meet(&mut connection, admit, stay).await;
        connection.close(self.inner.id, outcome).await
    }

    /// Greets the peer, and does what it came for.
    async fn meet(
        &self,
        connection: &mut Connection<impl AsyncRead + AsyncWrite>,
        admit: impl FnOnce(Peer) -> bool,
        stay: Stay<'_>,
    ) -> Result<(), DirectError> {
        let Inner { store, document, id, options, links, events, .. } = &*self.inner;
        let peer = Hello::of::<T, G>(Peer::Member(*id), *document, options.timeout).exchange(connection).await?;
        let could_be_admitted = if is_member(peer) { G::has_member(peer.id()) } else { G::SIZE.is_none() };
        if !could_be_admitted || !admit(peer) {
            return Err(DirectError::NotAdmitted(peer));
        }
        let _permit = links.try_acquire().map_err(|_| DirectError::TooManyLinks)?;
        if let Peer::Newcomer(newcomer) = peer {
            return self.welcome(connection, newcomer).await;
        }

        connection.set_limit(options.max_frame);
        let setting = Setting { store, events, sync_every: options.sync_every, own: *id, peer: peer.id() };
        let mut session = Session::new(setting, connection);
        let goal = session.open().await?;
        match stay {
            Stay::Once => session.leave().await.and_then(|()| session.check(&goal)),
            Stay::Live { has_synced } => {
                *has_synced = true;
                session.follow().await
            }
        }
    }

    async fn welcome(
        &self,
        connection: &mut Connection<impl AsyncRead + AsyncWrite>,
        newcomer: ReplicaId,
    ) -> Result<(), DirectError> {
        let snapshot = connection.during(self.inner.store.welcome(newcomer)).await?;
        self.report(Event::Welcomed(newcomer));
        connection.send(Kind::Welcome, &snapshot)?;
        drop(snapshot);
        if connection.receive().await?.kind == Kind::Leave { Ok(()) } else { Err(DirectError::Unexpected) }
    }

    fn report(&self, event: Event) {
        // It cannot fail, since `self` holds a receiver.
        let _ = self.inner.events.send(event);
    }
}

impl<T: Observe, S: Storage, G: Group> Endpoint<Watched<T, S>, G>
where
    Watched<T, S>: Portable,
    Store<Watched<T, S>, G>: Send + 'static,
{
    /// Waits until the read has changed, and takes the changes, which are on disk. None is lost if this is cancelled.
    ///
    /// # Errors
    ///
    /// The error that has stopped the store, such as [`Full`](StoreError::Full).
    pub async fn changes(&self) -> Result<Changes<T, S>, StoreError> {
        self.inner.store.changes().await
    }
}

impl<T: Portable, G: Group> Clone for Endpoint<T, G> {
    fn clone(&self) -> Self {
        Self { inner: self.inner.clone() }
    }
}

impl<T: Portable, G: Group> fmt::Debug for Endpoint<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Endpoint");
        fields.field("document", &self.inner.document).field("id", &self.inner.id).finish_non_exhaustive()
    }
}

fn is_member(peer: Peer) -> bool {
    matches!(peer, Peer::Member(_))
}
