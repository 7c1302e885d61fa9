//! What a replicator's handle and its background work share: the store, the connection and the events.

use std::collections::VecDeque;
use std::format;
use std::string::{String, ToString};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, MutexGuard, PoisonError};

use tokio::sync::{Mutex, Notify, broadcast, watch};

use super::claims::Claims;
use super::metrics::Counters;
use super::{Broker, Event, NatsError};
use crate::clock::{DocumentId, Group, ReplicaId};
use crate::node::NodeError;
use crate::node::shared_store::SharedStore;
use crate::node::store::Store;
use crate::wire::Portable;

pub(super) struct Shared<T: Portable, G: Group> {
    pub(super) broker: Broker,
    pub(super) document: DocumentId,
    pub(super) id: ReplicaId,
    pub(super) store: Arc<SharedStore<T, G>>,
    /// How many of the node's own messages need no publishing.
    pub(super) published: watch::Sender<u64>,
    /// These tell the publisher and the sync that the stream may have lost anything, as when it has been found again.
    pub(super) recheck: Notify,
    pub(super) resync: Notify,
    pub(super) events: broadcast::Sender<Event>,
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
            store: Arc::new(SharedStore::new(store)),
            published: watch::Sender::new(0),
            recheck: Notify::new(),
            resync: Notify::new(),
            events,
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
}

impl<T: Portable, G: Group> Shared<T, G> {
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

impl LastFailure {
    pub(super) fn clear(&mut self) {
        self.0 = None;
    }
}
