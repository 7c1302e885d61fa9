//! Refuses a message after which the state would nest too deeply to be saved.
//!
//! A state nests faster than the effects that build it. The library's containers take at most four levels of a state for
//! one of an effect, and [`MAX_STATE_DEPTH`] has room for that. A type that is written by hand may be steeper, so a deep
//! operation or effect is first applied to a copy of the state, and the copy is measured.
//!
//! That takes time in proportion to the state. But how deep a step makes the state depends on its *paths*, the variants
//! that lead to each of its parts, and not on its keys or numbers. So a path that has passed is not tried again.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use serde::Serialize;

use super::frame::{self, Bounds};
use super::version::ANY;
use super::writer::{Output, Writer};
use super::{MAX_DEPTH, MAX_STATE_DEPTH, Portable, SAVED_DEPTH};
use crate::clock::{Group, MessageId, Tag, VectorClock};
use crate::crdt::batch::{Pass, Rehearsal, Validation};
use crate::crdt::{Context, Peers, ValueError};
use crate::replica::{Replica, Request};

/// A step of this depth or less is never tried. It is too deep only for a type with over 23 levels of state for each.
const SHALLOW: usize = 16;

/// How deep an author may make its state. A peer's copy of the same part can be a little deeper, since it may hold
/// metadata of concurrent messages, and that peer must not refuse the message.
const AUTHORED_DEPTH: usize = MAX_STATE_DEPTH - 32;

/// The most paths that are remembered. With more, all are forgotten and tried again.
const MAX_PATHS: usize = 1 << 14;

/// The hashes of the deep paths that have left a state within the limit.
#[derive(Default)]
pub(crate) struct TriedPaths(BTreeSet<u64>);

impl TriedPaths {
    /// Checks the operations of a replica's next message.
    #[inline]
    pub(crate) fn check_own<T: Portable, G: Group>(
        &mut self,
        replica: &Replica<T, G>,
        request: &Request<'_, T>,
        peers: Option<&dyn Peers>,
    ) -> Result<(), ValueError> {
        let ops = match request {
            Request::One(op) => core::slice::from_ref(op),
            Request::Many(ops) | Request::InOrder(ops) => ops,
            Request::Skip | Request::Join(_) | Request::Retire(_) => return Ok(()),
        };
        let root = const { Tag::named("operation") };
        if T::ORIGIN.has_known_nesting() || replica.is_poisoned() || !self.has_untried(root, ops) {
            return Ok(());
        }
        let Some(id) = replica.clock().next(replica.id()) else { return Ok(()) };
        let mut context = Context::new(id, replica.clock().seen(), replica.matrix().rows()).among(peers);
        if matches!(request, Request::InOrder(_)) {
            context = context.in_order();
        }
        self.try_on_copy::<T, Rehearsal>(replica.state(), root, ops, context, &[AUTHORED_DEPTH, SAVED_DEPTH])
    }

    /// Checks the effects of a message whose turn has come. `past` gives its whole stamp, unless that is invalid.
    #[inline]
    pub(crate) fn check_received<T: Portable, G: Group>(
        &mut self,
        replica: &Replica<T, G>,
        id: MessageId,
        effects: &[T::Effect],
        past: impl FnOnce() -> Option<VectorClock<G>>,
    ) -> Result<(), ValueError> {
        let root = const { Tag::named("effect") };
        if T::ORIGIN.has_known_nesting() || !self.has_untried(root, effects) {
            return Ok(());
        }
        let Some(past) = past() else { return Ok(()) };
        let context = Context::new(id, past.seen(), replica.matrix().rows());
        self.try_on_copy::<T, Validation>(replica.state(), root, effects, context, &[SAVED_DEPTH])
    }

    fn has_untried(&self, root: Tag, steps: &[impl Serialize]) -> bool {
        steps.iter().any(|step| !self.untried(root, step).is_empty())
    }

    /// The deep paths of a step that have not passed yet. A step that no frame can hold has none, and is refused later.
    fn untried(&self, root: Tag, step: &impl Serialize) -> Vec<u64> {
        if fits(step, SHALLOW) {
            return Vec::new();
        }
        let paths = Paths { open: Vec::from([root]), deep: BTreeSet::new() };
        let mut writer = Writer::new(paths, MAX_DEPTH, usize::MAX).in_version(ANY);
        if writer.write(step).is_err() {
            return Vec::new();
        }
        writer.output.deep.into_iter().filter(|path| !self.0.contains(path)).collect()
    }

    /// Holds the state to the first of `limits` that it is within now. A state that is past them all is not held to any,
    /// so that it can be mended.
    #[inline(never)]
    fn try_on_copy<T: Portable, P: Pass<Step<T>: Serialize>>(
        &mut self,
        state: &T,
        root: Tag,
        steps: &[P::Step<T>],
        context: Context<'_>,
        limits: &[usize],
    ) -> Result<(), ValueError> {
        let Some(&limit) = limits.iter().find(|limit| fits(state, **limit)) else { return Ok(()) };
        let mut copy = state.clone();
        for (index, step) in steps.iter().enumerate() {
            if P::try_on(&mut copy, step, context.at(index)).is_err() {
                // The replica refuses the message too, and gives the cause.
                return Ok(());
            }
            let paths = self.untried(root, step);
            if !paths.is_empty() && !fits(&copy, limit) {
                return Err(ValueError::TooDeep);
            }
            if self.0.len() > MAX_PATHS {
                self.0.clear();
            }
            self.0.extend(paths);
        }
        Ok(())
    }
}

/// Whether a value has at most `depth` levels. Any other fault that it has is for another check to find.
fn fits(value: &impl Serialize, depth: usize) -> bool {
    frame::fill(value, Bounds { depth, len: usize::MAX, ..Bounds::VALUE }, &mut []) != Err(ValueError::TooDeep)
}

/// An output that keeps no bytes, but a hash of each path that is longer than [`SHALLOW`].
struct Paths {
    /// The root, and the path to each level that has been entered and not left.
    open: Vec<Tag>,
    deep: BTreeSet<u64>,
}

impl Output for Paths {
    fn push(&mut self, _: u8) {}

    fn extend(&mut self, _: &[u8]) {}

    fn enter(&mut self, variant: u32) {
        let Some(path) = self.open.last().map(|outer| outer.with_number(variant.into())) else { return };
        if self.open.len() > SHALLOW {
            self.deep.insert(path.get());
        }
        self.open.push(path);
    }

    fn leave(&mut self) {
        self.open.pop();
    }
}

#[cfg(test)]
mod tests {
    use alloc::boxed::Box;

    use serde::Deserialize;

    use super::*;
    use crate::clock::{DocumentId, ReplicaId};
    use crate::crdt::{Crdt, Delivery, UpdateError};
    use crate::replica::Identity;
    use crate::wire::MAX_FRAME;
    use crate::wire::tests::Units;

    /// A data type whose state is too deep to be saved after any operation.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    enum Chain {
        End,
        Link(Box<Chain>),
    }

    fn chain(links: usize) -> Chain {
        (0..links).fold(Chain::End, |inner, _| Chain::Link(Box::new(inner)))
    }

    impl Crdt for Chain {
        type Op = Self;
        type Effect = ();
        type View<'a> = ();
        const TAG: Tag = Tag::named("chain");

        fn initial() -> Self {
            Self::End
        }

        fn prepare(&self, _: Self, _: Context<'_>) -> Result<(), UpdateError> {
            Ok(())
        }

        fn effect(&mut self, _: &(), _: Delivery<'_>) {
            *self = chain(SAVED_DEPTH);
        }

        fn eval(&self) {}
    }

    #[test]
    fn a_poisoned_replica_reports_its_poison_and_not_the_depth_of_an_operation() {
        let refusal = |replica: &mut Replica<Chain>| {
            let request = Request::One(chain(SHALLOW));
            replica.write_sendable(request, None, &mut TriedPaths::default(), |_| Ok(Vec::new())).err()
        };
        let mut replica = Replica::new(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(0)));
        assert_eq!(refusal(&mut replica), Some(ValueError::TooDeep.into()));
        replica.halt();
        assert_eq!(refusal(&mut replica), Some(UpdateError::Poisoned));
    }

    #[test]
    fn depth_is_measured_after_more_items_than_a_frame_can_hold() {
        let state = (Units(2 * MAX_FRAME), chain(2));
        assert_eq!([2, 3].map(|depth| fits(&state, depth)), [false, true]);
    }
}
