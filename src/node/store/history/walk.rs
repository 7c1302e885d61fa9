//! Reads a history in order, one row at a time, and gives each message its whole vector timestamp.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};
use std::vec::{self, Vec};

use super::tables::{Row, Tables};
use crate::clock::{DocumentId, Group, VectorClock};
use crate::node::roster::Roster;
use crate::node::stamp::Listed;
use crate::node::store::StoreError;
use crate::node::store::journal::unreadable;
use crate::node::{Node, NodeError};
use crate::replica::{Acknowledgements, Latest, Message, Replica};
use crate::wire::Portable;
use crate::wire::changes::{Decoded, StampForm};

/// A history as one commit left it.
pub(super) struct Source<G: Group> {
    pub(super) tables: Tables,
    pub(super) document: DocumentId,
    /// The clock of the node at that commit.
    pub(super) end: VectorClock<G>,
}

pub(super) struct Walk<G: Group> {
    source: Arc<Source<G>>,
    next_row: u64,
    /// The time of the present row, and the frames of it that are left.
    time: SystemTime,
    frames: vec::IntoIter<Vec<u8>>,
    /// The latest timestamp of each member, which a frame in format 2 does not repeat. No retirement is made final
    /// here, since the store has decided already which messages count.
    roster: Roster<G>,
    /// The messages of all the steps so far.
    clock: VectorClock<G>,
}

pub(super) enum Step<T: Portable, G: Group> {
    Message(Message<T, G>),
    /// A stored state, and the clock before it. If the two clocks differ, the history has a gap.
    State(Replica<T, G>, VectorClock<G>),
}

impl<G: Group> Walk<G> {
    /// Starts at the last state that is within `clock`, or else at the first.
    pub(super) fn towards(source: Arc<Source<G>>, clock: &VectorClock<G>) -> Result<Self, StoreError> {
        Ok(Self {
            next_row: source.tables.start_for(clock)?,
            source,
            time: UNIX_EPOCH,
            frames: Vec::new().into_iter(),
            roster: Roster::new(core::iter::empty()),
            clock: VectorClock::new(),
        })
    }

    /// Starts so early that it passes every message which is concurrent with one that `clock` lacks, unless that is in a
    /// gap. A change may name such a message, as when a removal drops an update.
    pub(super) fn before_all_concurrent<T: Portable>(
        source: Arc<Source<G>>,
        clock: &VectorClock<G>,
    ) -> Result<Self, StoreError> {
        let mut walk = Self::towards(source.clone(), clock)?;
        if walk.next_row == 0 {
            return Ok(walk);
        }
        walk.next::<T>()?;
        Self::towards(source, &walk.roster.stable())
    }

    /// Compacts a replica that has the clock of the last step, which was a state, as far as the store could then.
    pub(super) fn compact<T: Portable>(&self, replica: &mut Replica<T, G>) {
        replica.compact_by(&self.roster);
    }

    /// When the last step was stored.
    pub(super) fn time(&self) -> SystemTime {
        self.time
    }

    /// The store's clock just after the last step.
    pub(super) fn clock(&self) -> &VectorClock<G> {
        &self.clock
    }

    /// Returns `None` only once the steps have accounted for every message of the store.
    pub(super) fn next<T: Portable>(&mut self) -> Result<Option<Step<T, G>>, StoreError> {
        loop {
            if let Some(frame) = self.frames.next() {
                return self.message(&frame).map(|message| Some(Step::Message(message)));
            }
            let number = self.next_row;
            let Some((time, row)) = self.source.tables.row::<G>(number)? else {
                let is_whole = self.clock == self.source.end;
                return if is_whole { Ok(None) } else { Err(StoreError::damaged("its history ends too soon")) };
            };
            self.next_row += 1;
            self.time = time;
            match row {
                Row::Messages(frames) => self.frames = frames.into_iter(),
                Row::State(clock) => return self.state(number, clock).map(Some),
            }
        }
    }

    fn message<T: Portable>(&mut self, frame: &[u8]) -> Result<Message<T, G>, StoreError> {
        let decoded = Decoded::<T, G>::of(frame, self.source.document);
        let Decoded { mut message, stamp } = decoded.map_err(|error| unreadable::<T>(error.into()))?;
        let id = message.id;
        let out_of_place = || StoreError::damaged(format_args!("{id} is out of place in its history"));
        if stamp != StampForm::Whole {
            let previous = self.roster.stamp(id.author()).ok_or_else(out_of_place)?;
            message.past = previous.union(&message.past);
        }
        if self.clock.next(id.author()) != Some(id) || self.clock.first_lacking(&message.past).is_some() {
            return Err(out_of_place());
        }
        self.roster.record(id, Listed::Whole(&message.past), &message.body);
        self.clock.record(id);
        Ok(message)
    }

    fn state<T: Portable>(&mut self, number: u64, clock: VectorClock<G>) -> Result<Step<T, G>, StoreError> {
        let save = self.source.tables.save(number)?;
        // It is not the latest save, but this node never writes a message.
        let node = Node::<T, G>::resume(&save, self.source.document, Latest::vouch()).map_err(unreadable::<T>)?;
        if *node.replica.clock() != clock || clock.first_lacking(&self.clock).is_some() {
            return Err(StoreError::damaged("a state is out of place in its history"));
        }
        self.roster = node.ledger.roster;
        Ok(Step::State(node.replica, core::mem::replace(&mut self.clock, clock)))
    }
}

/// Applies a message of the history, with a token as when it first arrived.
pub(super) fn apply<T: Portable, G: Group>(
    replica: &mut Replica<T, G>,
    message: &Message<T, G>,
) -> Result<(), StoreError> {
    match replica.admit_logged(message) {
        Ok(proof) => {
            proof.apply();
            Ok(())
        }
        Err(refusal) => Err(StoreError::NotReplayed(NodeError::refusing(message.id, refusal))),
    }
}
