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
    /// Those of [`Store::update`].
    pub async fn update(&self, op: T::Op) -> Result<(), StoreError>
    where
        T::Op: Send + 'static,
    {
        self.shared.update(Box::new(|node| node.update(op))).await
    }

    /// Makes any calls on the store, on a thread that may block. The messages that they write are published, so their
    /// frames can be dropped.
    ///
    /// Do not swap the store for another: the subjects stay those of the first. [Stop](Self::stop) this one instead.
    pub async fn change<R: Send + 'static>(&self, change: impl FnOnce(&mut Store<T, G>) -> R + Send + 'static) -> R {
        self.shared.change(change).await
    }

    /// Reads the node. Nothing changes it meanwhile, so be brief.
    pub async fn read<R>(&self, read: impl FnOnce(&Node<T, G>) -> R) -> R {
        self.shared.read(|store| read(store.node())).await
    }

    /// Waits until the node meets a condition, which is tried now and after changes.
    ///
    /// # Errors
    ///
    /// If the store has stopped.
    pub async fn wait_until(&self, mut condition: impl FnMut(&Node<T, G>) -> bool) -> Result<(), StoreError> {
        let mut status = self.shared.status.subscribe();
        while !self.shared.read_stored(&mut condition).await? {
            // It fails only once the sender is gone, and `self` holds that.
            let _ = status.changed().await;
        }
        Ok(())
    }

    /// Waits until the stream has taken each message written so far, or the others are known to have it. Offline, that
    /// is until the server is back. Nothing is lost without this call: the rest is published after the next start.
    ///
    /// A message that has been [trimmed](Store::trim_log) is not waited for, since only a sync can pass it on.
    ///
    /// # Errors
    ///
    /// If the store has stopped.
    pub async fn flush(&self) -> Result<(), StoreError> {
        let written = self.shared.status.borrow().written;
        let mut published = self.shared.published.subscribe();
        tokio::select! {
            biased;
            failure = self.shared.failure() => Err(failure),
            _ = published.wait_for(|published| *published >= written) => Ok(()),
        }
    }

    /// Its lag, the size of its log, and who is awaited, to export. It also writes `tracing` events.
    pub async fn metrics(&self) -> Metrics {
        self.read(|node| self.shared.counters.with(node, *self.shared.published.borrow())).await
    }

    /// The next event. The latest 256 are kept for this call.
    pub async fn event(&self) -> Event {
        let mut events = self.events.lock().await;
        tokio::select! {
            biased;
            event = events.recv() => match event {
                Ok(event) => event,
                Err(RecvError::Lagged(count)) => Event::Missed(count),
                Err(RecvError::Closed) => Event::Stopped(self.shared.failure().await),
            },
            failure = self.shared.failure() => Event::Stopped(failure),
        }
    }

    /// Ends replication, and gives the store back. Dropping ends it too, but closes the file a little later, on a
    /// thread that may block.
    pub async fn stop(mut self) -> Store<T, G> {
        self.task.abort();
        let _ = (&mut self.task).await;
        if !self.shared.queued().is_empty() {
            let shared = self.shared.clone();
            self.shared.change(move |store| shared.commit_queued(store)).await;
        }
        self.shared.store.lock().await.take().expect("only this call takes the store, and it consumes the handle")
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
    /// # Errors
    ///
    /// If the store has stopped.
    pub async fn changes(&self) -> Result<Changes<T, S>, StoreError> {
        loop {
            self.wait_until(|node| node.state().has_changes()).await?;
            let mut store = self.shared.store.lock().await;
            // Another task may have taken them meanwhile.
            if let Some(store) = store.as_mut().filter(|store| store.node().state().has_changes()) {
                return store.check().map(|()| store.take_changes());
            }
        }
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
                self.change(|store| store.stop(NodeError::Poisoned.into())).await;
            }
            error = self.failure() => tracing::error!(document = %self.document, %error, "the store has stopped"),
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
            let _ = self.change(Store::acknowledge).await;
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
