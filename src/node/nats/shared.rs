//! What a replicator's handle and its background work share: the store, its status and the events.

use std::boxed::Box;
use std::collections::VecDeque;
use std::format;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::string::{String, ToString};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard, PoisonError};
use std::thread;
use std::vec::Vec;

use tokio::runtime::Handle;
use tokio::sync::{Mutex, Notify, broadcast, oneshot, watch};

use super::claims::Claims;
use super::metrics::Counters;
use super::{Broker, Event, NatsError};
use crate::clock::{DocumentId, Group, ReplicaId};
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError, Standing};
use crate::wire::Portable;

type SharedStore<T, G> = Arc<Mutex<Option<Store<T, G>>>>;

pub(super) struct Shared<T: Portable, G: Group> {
    pub(super) broker: Broker,
    pub(super) document: DocumentId,
    pub(super) id: ReplicaId,
    /// `None` once the replicator has been stopped. Whoever holds the lock sees only what is on disk, or else a store
    /// that has stopped.
    pub(super) store: SharedStore<T, G>,
    /// Closes the store when this is dropped. `Drop` cannot ask that the store be `Send`, so the function is chosen
    /// here.
    close: fn(SharedStore<T, G>),
    /// Is sent after each change, before the lock is released.
    pub(super) status: watch::Sender<Status>,
    /// How many of the node's own messages need no publishing.
    pub(super) published: watch::Sender<u64>,
    /// These tell the publisher and the sync that the stream may have lost anything, as when it has been found again.
    pub(super) recheck: Notify,
    pub(super) resync: Notify,
    pub(super) events: broadcast::Sender<Event>,
    pub(super) queue: std::sync::Mutex<Vec<Queued<T, G>>>,
    pub(super) counters: Counters,
    pub(super) claims: Claims,

    /// Whether a backlog is coming from the stream, or going to it. A sync would carry it a second time.
    pub(super) is_reading: AtomicBool,
    pub(super) is_writing: AtomicBool,
    /// All in the stream before this sequence has been stored, or refused.
    pub(super) floor: AtomicU64,
    /// The node's latest pieces in the stream, in order. While `publishing` is held, none is on its way there.
    own_pieces: std::sync::Mutex<VecDeque<OwnPiece>>,
    pub(super) publishing: Mutex<()>,
    pub(super) has_published: Notify,
}

#[derive(Clone, Copy)]
pub(super) struct OwnPiece {
    pub(super) sequence: u64,
    pub(super) len: usize,
}

#[derive(Clone)]
pub(super) struct Status {
    /// The number of the node's own messages.
    pub(super) written: u64,
    /// The number of all that it has applied.
    pub(super) applied: u64,
    pub(super) is_member: bool,
    /// Whether anything is in the inbox.
    pub(super) is_waiting: bool,
    pub(super) failure: Option<StoreError>,
}

/// An update that has not been made, and where to say what became of it.
pub(super) struct Queued<T: Portable, G: Group> {
    pub(super) make: Make<T, G>,
    pub(super) outcome: oneshot::Sender<thread::Result<Result<(), StoreError>>>,
}

pub(super) type Make<T, G> = Box<dyn FnOnce(&mut Node<T, G>) -> Result<Vec<u8>, NodeError> + Send>;

/// The last failure that one background job reported, as text.
#[derive(Default)]
pub(super) struct LastFailure(Option<String>);

impl<T: Portable, G: Group> Shared<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) fn new(broker: Broker, store: Store<T, G>, events: broadcast::Sender<Event>) -> Self {
        Self {
            broker,
            document: store.node().replica().document(),
            id: store.node().id(),
            status: watch::Sender::new(Status::of(&store)),
            store: Arc::new(Mutex::new(Some(store))),
            close: close_in_background,
            published: watch::Sender::new(0),
            recheck: Notify::new(),
            resync: Notify::new(),
            events,
            queue: Default::default(),
            counters: Counters::default(),
            claims: Claims::default(),
            is_reading: true.into(),
            is_writing: true.into(),
            floor: 0.into(),
            own_pieces: Default::default(),
            publishing: Mutex::new(()),
            has_published: Notify::new(),
        }
    }

    /// Changes the store on a thread that may block. The change runs to its end even if the caller does not wait.
    pub(super) async fn change<R: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Store<T, G>) -> R + Send + 'static,
    ) -> R {
        match self.try_change(change).await {
            Some(result) => result,
            // The caller is about to be dropped.
            None => core::future::pending().await,
        }
    }

    /// Gives `None` if the runtime is shutting down, or the replicator has stopped.
    pub(super) async fn try_change<R: Send + 'static>(
        &self,
        change: impl FnOnce(&mut Store<T, G>) -> R + Send + 'static,
    ) -> Option<R> {
        let mut guard = self.store.clone().lock_owned().await;
        let status = self.status.clone();
        let changed = tokio::task::spawn_blocking(move || {
            let store = guard.as_mut()?;
            let result = catch_unwind(AssertUnwindSafe(|| change(store)));
            status.send_replace(Status::of(store));
            Some(result)
        });
        Some(changed.await.ok()??.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    pub(super) async fn read<R>(&self, read: impl FnOnce(&Store<T, G>) -> R) -> R {
        if let Some(store) = self.store.lock().await.as_ref() {
            return read(store);
        }
        core::future::pending().await
    }

    /// Reads a node that is all on disk.
    pub(super) async fn read_stored<R>(&self, read: impl FnOnce(&Node<T, G>) -> R) -> Result<R, StoreError> {
        self.read(|store| store.check().map(|()| read(store.node()))).await
    }
}

impl<T: Portable, G: Group> Shared<T, G> {
    pub(super) async fn status_when(&self, condition: impl FnMut(&Status) -> bool) {
        // It fails only once the sender is gone, and `self` holds that.
        let _ = self.status.subscribe().wait_for(condition).await;
    }

    /// Waits until the store has stopped.
    pub(super) async fn failure(&self) -> StoreError {
        self.status_when(|status| status.failure.is_some()).await;
        self.status.borrow().failure.clone().unwrap_or(NodeError::Poisoned.into())
    }

    pub(super) fn consumer_name(&self, member: ReplicaId) -> String {
        format!("{}-{}", self.document, member.get())
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_reading.load(Relaxed) || self.is_writing.load(Relaxed)
    }

    pub(super) fn own_pieces(&self) -> MutexGuard<'_, VecDeque<OwnPiece>> {
        self.own_pieces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn report(&self, event: Event) {
        match &event {
            Event::Online => tracing::info!(document = %self.document, replica = self.id.get(), "{event}"),
            _ => tracing::warn!(document = %self.document, replica = self.id.get(), "{event}"),
        }
        // It fails only once the handle is gone.
        let _ = self.events.send(event);
    }

    pub(super) fn report_refusal(&self, subject: &str, sequence: Option<u64>, error: NodeError) {
        self.counters.refusals.fetch_add(1, Relaxed);
        self.report(Event::Refused { subject: subject.into(), sequence, error });
    }

    /// Reports a failure, unless it is the last one again, or the store's, which is not retried.
    pub(super) fn report_failure(&self, last: &mut LastFailure, error: NatsError) {
        let text = Some(error.to_string());
        self.counters.failures.fetch_add(1, Relaxed);
        if last.0 != text && !matches!(error, NatsError::Store(_)) {
            self.report(Event::Retrying(error));
        }
        last.0 = text;
    }
}

impl<T: Portable, G: Group> Drop for Shared<T, G> {
    fn drop(&mut self) {
        (self.close)(core::mem::take(&mut self.store));
    }
}

/// Closing a file syncs it, which must not hold up a thread of the runtime. A change that is still running has the last
/// reference, and is on a thread that may block too.
fn close_in_background<S: Send + 'static>(store: Arc<Mutex<S>>) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn_blocking(move || drop(store));
    }
}

impl Status {
    pub(super) fn of<T: Portable, G: Group>(store: &Store<T, G>) -> Self {
        let node = store.node();
        Self {
            written: node.replica().clock().get(node.id()),
            applied: node.replica().clock().seen().total(),
            is_member: node.standing() == Standing::Member,
            is_waiting: node.waiting().len() > 0,
            failure: store.check().err(),
        }
    }
}

impl LastFailure {
    pub(super) fn clear(&mut self) {
        self.0 = None;
    }
}
