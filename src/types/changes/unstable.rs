//! The effects that a message still to come may be concurrent with.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::clock::{MessageId, ReplicaId, Seen};
use crate::crdt::Context;

/// Each author's effects, in the order in which it wrote them.
#[derive(Clone)]
pub(super) struct Unstable<E>(BTreeMap<ReplicaId, Vec<Noted<E>>>);

#[derive(Clone)]
struct Noted<E> {
    message: MessageId,
    operation: usize,
    effect: E,
}

impl<E> Unstable<E> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(super) fn push(&mut self, effect: E, context: Context<'_>) {
        let noted = Noted { message: context.id(), operation: context.index(), effect };
        self.0.entry(context.author()).or_default().push(noted);
    }

    /// The message of an effect that is `wanted`, and that the operation has not seen.
    pub(super) fn find_concurrent(&self, context: Context<'_>, wanted: impl Fn(&E) -> bool) -> Option<MessageId> {
        let unseen = |noted: &&Noted<E>| !context.has_seen(noted.message);
        let mut concurrent = self.0.values().flat_map(|effects| effects.iter().rev().take_while(unseen));
        concurrent.find(|noted| wanted(&noted.effect)).map(|noted| noted.message)
    }

    /// Forgets each effect that is `wanted` and that the operation has not seen, and returns its message and its place
    /// in that.
    pub(super) fn take_concurrent(
        &mut self,
        context: Context<'_>,
        wanted: impl Fn(&E) -> bool,
    ) -> Vec<(MessageId, usize)> {
        let mut taken = Vec::new();
        for effects in self.0.values_mut() {
            let seen = effects.partition_point(|noted| context.has_seen(noted.message));
            for noted in effects.split_off(seen) {
                if wanted(&noted.effect) {
                    taken.push((noted.message, noted.operation));
                } else {
                    effects.push(noted);
                }
            }
        }
        taken
    }

    pub(super) fn compact(&mut self, stable: Seen<'_>) {
        self.0.retain(|_, effects| {
            effects.retain(|noted| !stable.contains(noted.message));
            !effects.is_empty()
        });
    }
}
