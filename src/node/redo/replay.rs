//! Turns each update of a retired member into one of its successor.

use alloc::vec::Vec;

use super::renaming;
use crate::clock::{MessageId, Open};
use crate::crdt::new_ids::NewIds;
use crate::crdt::{Context, Delivery, Redo, UpdateError};
use crate::node::{Node, NodeError};
use crate::wire::Portable;
use crate::wire::changes::Decoded;

/// The frame of an update that was made again, none if it had nothing left to do, or why it is left out.
type Outcome = Result<Option<Vec<u8>>, NodeError>;

pub(super) struct Replay<'a, T: Portable> {
    old: &'a Node<T>,
    ids: NewIds,
    /// A copy of the successor's state, on which each operation is tried so that the next can follow it. It is dropped
    /// when it has taken a part of an update that is left out.
    trial: Option<T>,
}

/// Why an update has no new operations.
enum Hindrance {
    /// No update can be made yet.
    TooEarly(UpdateError),
    Refused(NodeError),
}

impl<'a, T: Portable> Replay<'a, T> {
    /// `has_all_ids` says that none of the updates of `old` has been made again before.
    pub(super) fn new(node: &Node<T>, old: &'a Node<T>, has_all_ids: bool) -> Self {
        let uncounted = node.replica.clock().lacking(old.replica.clock()).map(|gap| gap.author());
        let others = uncounted.filter(|author| *author != old.id()).collect();
        let mut trial = node.state().clone();
        let mut ids = NewIds::new(old.id(), others, &mut trial);
        if !has_all_ids {
            ids.lose_track();
        }
        Self { old, ids, trial: Some(trial) }
    }

    /// Makes the update `id` again at `node`. The outer error puts off all updates.
    pub(super) fn update(&mut self, node: &mut Node<T>, id: MessageId, ops: &[T::Op]) -> Result<Outcome, NodeError> {
        let frame = if self.ids.has_lost_track() { None } else { self.old.ledger.log.frame(id) };
        let Some(frame) = frame else {
            // Only operations that hold no position can do without their effects and the new ids.
            self.trial = None;
            return Ok(if T::INDEPENDENT { node.update_all(ops).map(Some) } else { Err(NodeError::Untraceable) });
        };
        let message = Decoded::<T, Open>::of(&frame, node.replica.document())?.message;
        let mut new_ops = Vec::new();
        let outcome = match self.translate(node, id, ops, message.effects(), &mut new_ops) {
            Ok(()) if new_ops.is_empty() => Ok(None),
            Ok(()) => node.update_all(&new_ops).map(Some),
            Err(Hindrance::Refused(cause)) => Err(cause),
            Err(Hindrance::TooEarly(cause)) => return Err(cause.into()),
        };
        if outcome.is_ok() {
            self.ids.confirm();
        } else {
            self.ids.take_back(id);
            if !new_ops.is_empty() {
                self.trial = None;
            }
        }
        Ok(outcome)
    }

    /// Adds to `new_ops` each operation that it applies to the trial state.
    fn translate(
        &mut self,
        node: &Node<T>,
        id: MessageId,
        ops: &[T::Op],
        effects: &[T::Effect],
        new_ops: &mut Vec<T::Op>,
    ) -> Result<(), Hindrance> {
        let clock = node.replica.clock();
        let peers = node.peers();
        let context = Context::new(clock.id_after(node.id()), clock.seen(), &[]).among(Some(&peers));
        let trial = self.trial.get_or_insert_with(|| node.state().clone());
        for (index, (op, effect)) in ops.iter().zip(effects).enumerate() {
            if self.ids.has_lost_track() {
                return Err(NodeError::Untraceable.into());
            }
            let op = renaming::renamed::<T>(op, &self.ids)?;
            let redo = Redo::new((id, index), effect, self.old.state(), context.at(new_ops.len()), &mut self.ids);
            let remade = match trial.redo(op, redo) {
                Err(cause @ UpdateError::NotStable { .. }) => return Err(Hindrance::TooEarly(cause)),
                remade => remade.map_err(NodeError::from)?,
            };
            for op in remade {
                renaming::check_certain::<T>(&op)?;
                let context = context.at(new_ops.len());
                let effect = trial.prepare(op.clone(), context).map_err(NodeError::from)?;
                // The trial state belongs to no replica.
                trial.effect(&effect, Delivery::new(context.among(None)));
                new_ops.push(op);
            }
        }
        Ok(())
    }
}

impl From<NodeError> for Hindrance {
    fn from(cause: NodeError) -> Self {
        Self::Refused(cause)
    }
}
