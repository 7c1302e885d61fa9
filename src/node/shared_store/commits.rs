//! Group commit: the updates that wait for the store all go into its next commit.

use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::thread;
use std::vec::Vec;

use tokio::sync::oneshot;

use super::{SharedStore, Status};
use crate::clock::Group;
use crate::node::store::{Store, StoreError};
use crate::node::{Node, NodeError};
use crate::wire::Portable;

/// How often a commit empties the queue. The callers of the last commit are still coming back with their next updates.
const GATHERINGS: usize = 4;

/// An update that has not been made, and where to say what became of it.
pub(super) struct Queued<T: Portable, G: Group> {
    make: Make<T, G>,
    outcome: oneshot::Sender<thread::Result<Result<(), StoreError>>>,
}

type Make<T, G> = Box<dyn FnOnce(&mut Node<T, G>) -> Result<Vec<u8>, NodeError> + Send>;

impl<T: Portable, G: Group> SharedStore<T, G>
where
    Store<T, G>: Send + 'static,
{
    /// Returns once the update is on disk. It is made even if the caller does not wait.
    pub(in crate::node) async fn update(self: &Arc<Self>, make: Make<T, G>) -> Result<(), StoreError> {
        let (outcome, told) = oneshot::channel();
        let is_first = {
            let mut queue = self.queued();
            queue.push(Queued { make, outcome });
            queue.len() == 1
        };
        if is_first {
            let shared = self.clone();
            tokio::spawn(async move {
                let queue = shared.clone();
                shared.try_change(move |store| queue.commit_queued(store)).await;
            });
        }
        // The sender goes unused only if the runtime shuts down.
        match told.await {
            Ok(Ok(result)) => result,
            Ok(Err(panic)) => resume_unwind(panic),
            Err(_) => Err(NodeError::Poisoned.into()),
        }
    }

    pub(super) fn queued(&self) -> MutexGuard<'_, Vec<Queued<T, G>>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn commit_queued(&self, store: &mut Store<T, G>) {
        let mut made = Vec::new();
        let stored = store.change(|node| {
            for _ in 0..GATHERINGS {
                let queued = core::mem::take(&mut *self.queued());
                for Queued { make, outcome } in queued {
                    let result = catch_unwind(AssertUnwindSafe(|| make(node).map(drop)));
                    made.push((result, outcome));
                }
            }
        });
        if made.iter().any(|(result, _)| result.is_err()) {
            store.stop(NodeError::Poisoned.into());
        }
        if made.iter().any(|(result, _)| matches!(result, Ok(Ok(())))) {
            self.commits.fetch_add(1, Relaxed);
        }
        // A flush that follows must know of them.
        self.status.send_replace(Status::of(store));
        for (result, outcome) in made {
            let _ = outcome.send(result.map(|result| stored.clone().and(result.map_err(StoreError::from))));
        }
        // A store that has stopped takes nothing from the queue.
        if let Err(error) = stored {
            for unmade in core::mem::take(&mut *self.queued()) {
                let _ = unmade.outcome.send(Ok(Err(error.clone())));
            }
        }
    }
}
