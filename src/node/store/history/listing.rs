//! Turns the steps of a history into entries.

use std::sync::Arc;
use std::vec::Vec;

use super::walk::{Source, Step, Walk, apply};
use super::{Entry, EntryKind};
use crate::clock::{Group, VectorClock};
use crate::crdt::Observe;
use crate::node::store::StoreError;
use crate::replica::{Body, Message, Replica};
use crate::types::Watched;
use crate::types::changes::Changed;
use crate::wire::Portable;

/// Lists the entries that `after` lacks, each with its changes to the read.
pub(super) fn changes<T: Portable + Observe, G: Group>(
    source: Arc<Source<G>>,
    after: VectorClock<G>,
) -> impl Iterator<Item = Result<Entry<Changed<T::Change>, G>, StoreError>> + use<T, G> {
    let mut replica = None::<Replica<Watched<T>, G>>;
    entries(source, after, move |step, is_listed, walk| {
        let replica = match (step, &mut replica) {
            (Step::Message(message), Some(replica)) => apply(replica, &message).map(|()| replica)?,
            (Step::Message(_), None) => return Err(StoreError::damaged("its history does not start with a state")),
            // The replay compacts where the store did, so it does not gather the tombstones of years.
            (Step::State(state, _), Some(replica)) if state.clock() == replica.clock() => {
                walk.compact(replica);
                replica
            }
            (Step::State(state, _), replica) if is_listed => {
                let earlier = match replica {
                    Some(replica) => replica,
                    None => replica.insert(super::blank(&state)?),
                };
                earlier.adopt(state).map_err(StoreError::damaged)?;
                earlier
            }
            (Step::State(state, _), replica) => replica.insert(state),
        };
        Ok(replica.take_changes().collect())
    })
}

/// Lists all the entries, each with its effects.
pub(super) fn effects<T: Portable, G: Group>(
    source: Arc<Source<G>>,
) -> impl Iterator<Item = Result<Entry<T::Effect, G>, StoreError>> + use<T, G> {
    entries(source, VectorClock::new(), |step: Step<T, G>, _, _| match step {
        Step::Message(message) => Ok(message.effects().to_vec()),
        Step::State(..) => Ok(Vec::new()),
    })
}

/// Lists the entries that `after` lacks, and ends after an error. `changes_of` takes every step, whether that is
/// listed, and the walk just after it.
fn entries<T: Portable, G: Group, C, F: FnMut(Step<T, G>, bool, &Walk<G>) -> Result<Vec<C>, StoreError>>(
    source: Arc<Source<G>>,
    after: VectorClock<G>,
    mut changes_of: F,
) -> impl Iterator<Item = Result<Entry<C, G>, StoreError>> + use<T, G, C, F> {
    let mut state = Some(Walk::before_all_concurrent::<T>(source, &after));
    core::iter::from_fn(move || {
        let next = state.take()?.and_then(|mut walk| {
            let entry = next_entry(&mut walk, &after, &mut changes_of)?;
            state = entry.is_some().then_some(Ok(walk));
            Ok(entry)
        });
        next.transpose()
    })
}

fn next_entry<T: Portable, G: Group, C>(
    walk: &mut Walk<G>,
    after: &VectorClock<G>,
    changes_of: &mut impl FnMut(Step<T, G>, bool, &Walk<G>) -> Result<Vec<C>, StoreError>,
) -> Result<Option<Entry<C, G>>, StoreError> {
    while let Some(step) = walk.next::<T>()? {
        let (id, kind, past, is_listed) = match &step {
            Step::Message(message) => {
                (Some(message.id), kind_of(message), message.past.clone(), !after.contains(message.id))
            }
            Step::State(_, before) => {
                let is_listed = before.lacking(walk.clock()).any(|gap| !after.contains(gap.last()));
                (None, EntryKind::Gap, before.clone(), is_listed)
            }
        };
        let changes = changes_of(step, is_listed, walk)?;
        if is_listed {
            return Ok(Some(Entry { id, arrived: walk.time(), kind, changes, past, clock: walk.clock().clone() }));
        }
    }
    Ok(None)
}

fn kind_of<T: Portable, G: Group>(message: &Message<T, G>) -> EntryKind {
    match message.body {
        Body::One(_) | Body::Many(_) => EntryKind::Update,
        Body::Skip => EntryKind::Acknowledgement,
        Body::Join(newcomer) => EntryKind::Welcome(newcomer),
        Body::Retire(member) => EntryKind::Retirement(member),
    }
}
