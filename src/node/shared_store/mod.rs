//! A store that many tasks use at once. Whatever waits for the disk runs on a thread that may block.

mod commits;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::vec::Vec;

use tokio::runtime::Handle;
use tokio::sync::{Mutex, watch};

use self::commits::Queued;
use super::store::{Store, StoreError};
use super::{Node, Standing};
use crate::clock::{Group, ReplicaId};
use crate::crdt::Observe;
use crate::types::{Changes, Storage, Watched};
use crate::wire::Portable;

type Locked<T, G> = Arc<Mutex<Option<Store<T, G>>>>;

pub(super) struct SharedStore<T: Portable, G: Group> {
    /// `None` once the store has been taken. Whoever holds the lock sees only what is on disk, or else a store that has
    /// stopped.
    store: Locked<T, G>,
    /// Closes the store when this is dropped. `Drop` cannot ask that the store be `Send`, so the function is chosen
    /// here.
    close: fn(Locked<T, G>),
    /// Is sent after each change, before the lock is released.
    status: watch::Sender<Status>,
    queue: std::sync::Mutex<Vec<Queued<T, G>>>,
    commits: AtomicU64,
}

#[derive(Clone)]
#[cfg_attr(not(feature = "nats"), expect(dead_code, reason = "a direct link needs only some of the fields"))]
pub(super) struct Status {
    /// The number of the node's own messages.
    pub(super) written: u64,
    /// The number of all that it has applied.
    pub(super) applied: u64,
    pub(super) standing: Standing,
    /// Whether anything is in the inbox.
    pub(super) is_waiting: bool,
    pub(super) failure: Option<StoreError>,
}

impl<T: Portable, G: Group> SharedStore<T, G>
where
    Store<T, G>: Send + 'static,
{
    pub(super) fn new(store: Store<T, G>) -> Self {
        Self {
            status: watch::Sender::new(Status::of(&store)),
            store: Arc::new(Mutex::new(Some(store))),
            close: close_in_background,
            queue: Default::default(),
            commits: 0.into(),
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

    /// Waits until the node meets a condition, which is tried now and after changes.
    pub(super) async fn wait_until(&self, mut condition: impl FnMut(&Node<T, G>) -> bool) -> Result<(), StoreError> {
        let mut status = self.status.subscribe();
        while !self.read_stored(&mut condition).await? {
            // It fails only once the sender is gone, and `self` holds that.
            let _ = status.changed().await;
        }
        Ok(())
    }

    /// Makes a newcomer a member, and returns the snapshot that it starts from. The caller knows that the group is open.
    pub(super) async fn welcome(&self, newcomer: ReplicaId) -> Result<Vec<u8>, StoreError> {
        let welcome = self.change(move |store| {
            store.change(|node| node.announce_join(newcomer))??;
            Ok(store.node().snapshot()?)
        });
        welcome.await
    }

    /// Makes the updates that are queued, and takes the store out. Later calls never return.
    pub(super) async fn take(self: &Arc<Self>) -> Option<Store<T, G>> {
        if !self.queued().is_empty() {
            let shared = self.clone();
            self.change(move |store| shared.commit_queued(store)).await;
        }
        self.store.lock().await.take()
    }

    /// Gives `None` if the runtime is shutting down, or the store has been taken.
    async fn try_change<R: Send + 'static>(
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
}

impl<T: Observe, S: Storage, G: Group> SharedStore<Watched<T, S>, G>
where
    Watched<T, S>: Portable,
    Store<Watched<T, S>, G>: Send + 'static,
{
    /// Waits until the read has changed, and takes the changes. None is lost if this is cancelled.
    pub(super) async fn changes(&self) -> Result<Changes<T, S>, StoreError> {
        loop {
            self.wait_until(|node| node.state().has_changes()).await?;
            let mut store = self.store.lock().await;
            // Another task may have taken them meanwhile.
            if let Some(store) = store.as_mut().filter(|store| store.node().state().has_changes()) {
                return store.check().map(|()| store.take_changes());
            }
        }
    }
}

impl<T: Portable, G: Group> SharedStore<T, G> {
    pub(super) fn status(&self) -> Status {
        self.status.borrow().clone()
    }

    pub(super) async fn status_when(&self, condition: impl FnMut(&Status) -> bool) {
        // It fails only once the sender is gone, and `self` holds that.
        let _ = self.status.subscribe().wait_for(condition).await;
    }

    /// Waits until the store has stopped.
    #[cfg(feature = "nats")]
    pub(super) async fn failure(&self) -> StoreError {
        self.status_when(|status| status.failure.is_some()).await;
        self.status().failure.unwrap_or(super::NodeError::Poisoned.into())
    }

    /// The number of commits that [`update`](Self::update) has made.
    #[cfg(feature = "nats")]
    pub(super) fn commits(&self) -> u64 {
        self.commits.load(std::sync::atomic::Ordering::Relaxed)
    }
}

impl<T: Portable, G: Group> Drop for SharedStore<T, G> {
    fn drop(&mut self) {
        (self.close)(core::mem::take(&mut self.store));
    }
}

impl Status {
    fn of<T: Portable, G: Group>(store: &Store<T, G>) -> Self {
        let node = store.node();
        Self {
            written: node.replica().clock().get(node.id()),
            applied: node.replica().clock().seen().total(),
            standing: node.standing(),
            is_waiting: node.waiting().len() > 0,
            failure: store.check().err(),
        }
    }
}

/// Does work on a thread that may block.
pub(super) async fn blocking<R: Send + 'static, E: From<StoreError> + Send + 'static>(
    work: impl FnOnce() -> Result<R, E> + Send + 'static,
) -> Result<R, E> {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(shutdown)) => Err(StoreError::from(std::io::Error::from(shutdown)).into()),
    }
}

/// Closing a file syncs it, which must not hold up a thread of the runtime. A change that is still running has the last
/// reference, and is on a thread that may block too.
fn close_in_background<S: Send + 'static>(store: Arc<Mutex<S>>) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn_blocking(move || drop(store));
    }
}
