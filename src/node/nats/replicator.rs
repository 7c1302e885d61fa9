//! The handle of a store that is being replicated.

use std::boxed::Box;
use std::fmt;
use std::string::ToString;
use std::sync::Arc;

use futures_util::FutureExt;
use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{Mutex, broadcast};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::shared::{LastFailure, Shared};
use super::{Broker, Event, Metrics};
use crate::clock::{Group, Open};
use crate::crdt::Observe;
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;

const MAX_EVENTS: usize = 256;

/// A [`Store`] that a background task keeps level with the other members. [`Broker::replicate`] makes one.
///
/// The task publishes each message that the store writes, stores what the others write, acknowledges, syncs, and
/// welcomes newcomers. It never gives up on the network, so read its [events](Self::event) to learn of trouble.
///
/// Every call may be cancelled. A change that has begun is still made, stored and published.
///
/// ```no_run
/// use causeproof::clock::DocumentId;
/// use causeproof::node::Node;
/// use causeproof::node::nats::{Broker, Options, async_nats};
/// use causeproof::node::store::Store;
/// use causeproof::replica::Identity;
/// use causeproof::types::{Counter, CounterOp};
///
/// # async fn run(url: &str) -> Result<(), Box<dyn std::error::Error>> {
/// let broker = Broker::connect(url, async_nats::ConnectOptions::new(), Options::default()).await?;
/// let stock = DocumentId::named("stock");
///
/// // The warehouse starts the document.
/// let node = Node::<Counter>::create(stock, Identity::random(), &[]);
/// let warehouse = broker.replicate(Store::create("warehouse.redb", node)?);
/// warehouse.update(CounterOp::Add(10)).await?;
/// warehouse.flush().await?;
///
/// // The shop, most often on another machine, joins and sells three.
/// let shop = broker.replicate(broker.join_store::<Counter>("shop.redb", stock, Identity::random()).await?);
/// shop.update(CounterOp::Add(-3)).await?;
///
/// warehouse.wait_until(|node| node.read() == 7).await?;
/// assert_eq!(shop.read(|node| node.read()).await, 7);
/// # Ok(())
/// # }
/// ```
#[must_use = "replication ends when this is dropped"]
pub struct Replicator<T: Portable, G: Group = Open> {
    shared: Arc<Shared<T, G>>,
    events: Mutex<broadcast::Receiver<Event>>,
    task: JoinHandle<()>,
}

impl Broker {
    /// Replicates a store in the background, until the result is stopped or dropped.
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime.
    pub fn replicate<T: Portable, G: Group>(&self, store: Store<T, G>) -> Replicator<T, G>
    where
        Store<T, G>: Send + 'static,
    {
        Replicator::start(self.clone(), store)
    }
}

impl<T: Portable, G: Group> Replicator<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Makes an update, and returns once it is on disk. It is published in the background. Updates of concurrent tasks
    /// share a commit.
    ///
    /// # Errors
    ///
    /// [`StoreError::Node`] if the data type refuses the operation, a value cannot be sent, or this node is retired or
    /// forked. [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if the file cannot be written, which stops the
    /// store.
    pub async fn update(&self, op: T::Op) -> Result<(), StoreError>
    where
        T::Op: Send + 'static,
    {
        self.shared.store.update(Box::new(|node| node.update(op))).await
    }

    /// Makes any calls on the store, on a thread that may block. The messages that they write are published, so their
    /// frames can be dropped.
    ///
    /// Do not swap the store for another: the subjects stay those of the first. [Stop](Self::stop) this one instead.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::Replicator, types::{Counter, CounterOp}};
    /// # async fn run(stock: Replicator<Counter>) -> Result<(), Box<dyn std::error::Error>> {
    /// // A hundred messages, and one wait for the disk.
    /// let frames = stock.change(|store| store.update_each([CounterOp::Add(1); 100])).await?;
    /// assert!(frames.iter().all(Result::is_ok));
    /// # Ok(())
    /// # }
    /// ```
    pub async fn change<R: Send + 'static>(&self, change: impl FnOnce(&mut Store<T, G>) -> R + Send + 'static) -> R {
        self.shared.store.change(change).await
    }

    /// Calls `read` on the node, and returns its result. Nothing changes the node meanwhile, so be brief.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::Replicator, types::Counter};
    /// # async fn run(stock: Replicator<Counter>) -> Result<(), Box<dyn std::error::Error>> {
    /// let (items, members) = stock.read(|node| (node.read(), node.members().count())).await;
    /// println!("{items} in stock, according to one of {members} members");
    /// # Ok(())
    /// # }
    /// ```
    pub async fn read<R>(&self, read: impl FnOnce(&Node<T, G>) -> R) -> R {
        self.shared.store.read(|store| read(store.node())).await
    }

    /// Waits until the node meets a condition, which is tried now and after changes.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::Replicator, types::Counter};
    /// # async fn run(stock: Replicator<Counter>) -> Result<(), Box<dyn std::error::Error>> {
    /// // The call has no time limit of its own.
    /// let sold_out = stock.wait_until(|node| node.read() <= 0);
    /// match tokio::time::timeout(std::time::Duration::from_secs(60), sold_out).await {
    ///     Ok(outcome) => outcome?,
    ///     Err(_) => println!("Some are left after a minute."),
    /// }
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// The error that has stopped the store: [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if its file could not
    /// be written, or [`StoreError::Node`] if its id has been used twice.
    pub async fn wait_until(&self, condition: impl FnMut(&Node<T, G>) -> bool) -> Result<(), StoreError> {
        self.shared.store.wait_until(condition).await
    }

    /// Waits until the stream has taken each message written so far, or the others are known to have it. Offline, that
    /// is until the server is back. Nothing is lost without this call: the rest is published after the next start.
    ///
    /// A message that has been [trimmed](Store::trim_log) is not waited for, since only a sync can pass it on.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::Replicator, types::{Counter, CounterOp}};
    /// # async fn run(stock: Replicator<Counter>) -> Result<(), Box<dyn std::error::Error>> {
    /// stock.update(CounterOp::Add(-3)).await?;
    /// stock.flush().await?;
    /// assert_eq!(stock.metrics().await.unpublished, 0);
    /// let _store = stock.stop().await;
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// The error that has stopped the store: [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if its file could not
    /// be written, or [`StoreError::Node`] if its id has been used twice.
    pub async fn flush(&self) -> Result<(), StoreError> {
        let written = self.shared.store.status().written;
        let mut published = self.shared.published.subscribe();
        tokio::select! {
            biased;
            failure = self.shared.store.failure() => Err(failure),
            _ = published.wait_for(|published| *published >= written) => Ok(()),
        }
    }

    /// Returns figures to export: the replicator's lag, the size of its log, and the members that it awaits. It also
    /// writes them as `tracing` events.
    pub async fn metrics(&self) -> Metrics {
        let shared = &self.shared;
        self.read(|node| shared.counters.with(node, *shared.published.borrow(), shared.store.commits())).await
    }

    /// Waits for the next event, and returns it. The latest 256 events are kept for this call.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::{Event, Replicator}, node::store::StoreError, types::Counter};
    /// # async fn run(stock: Replicator<Counter>) -> Result<(), StoreError> {
    /// loop {
    ///     match stock.event().await {
    ///         Event::Stopped(error) => return Err(error),
    ///         event => eprintln!("{event}"), // the replicator goes on by itself
    ///     }
    /// }
    /// # }
    /// ```
    pub async fn event(&self) -> Event {
        let mut events = self.events.lock().await;
        tokio::select! {
            biased;
            event = events.recv() => match event {
                Ok(event) => event,
                Err(RecvError::Lagged(count)) => Event::Missed(count),
                Err(RecvError::Closed) => Event::Stopped(self.shared.store.failure().await),
            },
            failure = self.shared.store.failure() => Event::Stopped(failure),
        }
    }

    /// Ends replication, and gives the store back. Dropping ends it too, but closes the file a little later, on a
    /// thread that may block.
    pub async fn stop(mut self) -> Store<T, G> {
        self.task.abort();
        let _ = (&mut self.task).await;
        self.shared.store.take().await.expect("only this call takes the store, and it consumes the handle")
    }

    fn start(broker: Broker, store: Store<T, G>) -> Self {
        let (events, receiver) = broadcast::channel(MAX_EVENTS);
        let shared = Arc::new(Shared::new(broker, store, events));
        Self { task: tokio::spawn(shared.clone().run()), shared, events: Mutex::new(receiver) }
    }
}

impl<T: Observe, S: Storage, G: Group> Replicator<Watched<T, S>, G>
where
    Watched<T, S>: Portable,
    Store<Watched<T, S>, G>: Send + 'static,
{
    /// Waits until the read has changed, and takes the changes, which are on disk. None is lost if this is cancelled.
    ///
    /// ```no_run
    /// # use causeproof::{node::nats::Replicator, types::changes::TextChange, types::{Text, TextOp, Watched}};
    /// # async fn run(notes: Replicator<Watched<Text>>) -> Result<(), Box<dyn std::error::Error>> {
    /// notes.update(TextOp::insert(0, "milk")).await?;
    /// let mut changes = notes.changes().await?;
    /// assert!(changes.any(|changed| changed.change == TextChange::Inserted(0, "milk".into())));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// The error that has stopped the store: [`Full`](StoreError::Full) or [`Io`](StoreError::Io) if its file could not
    /// be written, or [`StoreError::Node`] if its id has been used twice.
    pub async fn changes(&self) -> Result<Changes<T, S>, StoreError> {
        self.shared.store.changes().await
    }
}

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Does every job until the store stops. A panic, which a data type can cause, stops the store so that it is told.
    async fn run(self: Arc<Self>) {
        let jobs = async {
            self.broker.first_connection().await;
            tokio::join!(
                self.publish(),
                self.consume(),
                self.sync(),
                self.serve(),
                self.acknowledge(),
                self.report_denials(),
                self.broker.watch_connection()
            );
        };
        tokio::select! {
            _ = std::panic::AssertUnwindSafe(jobs).catch_unwind() => {
                self.store.change(|store| store.stop(NodeError::Poisoned.into())).await;
            }
            error = self.store.failure() => tracing::error!(document = %self.document, %error, "the store has stopped"),
        }
    }

    /// Nothing waits for an answer to a subscription, so its denial would not show otherwise.
    async fn report_denials(&self) {
        let mut client_errors = self.broker.link.client_errors.subscribe();
        let mut last_failure = LastFailure::default();
        loop {
            let denial = client_errors.borrow_and_update().denial_of(&self.document.to_string());
            if let Some(denial) = denial {
                self.report_failure(&mut last_failure, denial);
            }
            // It fails only once the sender is gone, and the broker holds that.
            let _ = client_errors.changed().await;
        }
    }

    async fn acknowledge(&self) {
        loop {
            sleep(self.broker.options.acknowledge_every).await;
            // A failure that stops the store shows in its status. After any other, the next call tries again.
            let _ = self.store.change(Store::acknowledge).await;
        }
    }
}

impl<T: Portable, G: Group> Drop for Replicator<T, G> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl<T: Portable, G: Group> fmt::Debug for Replicator<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Replicator");
        fields.field("document", &self.shared.document).field("id", &self.shared.id).finish_non_exhaustive()
    }
}
