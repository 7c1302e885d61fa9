//! The messages of one sync frame: how the sender chooses them, and how the receiver takes them in.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::receive::Sender;
use super::run::{Entry, Run};
use super::summary::Summary;
use super::{Node, NodeError, Receipt};
use crate::clock::{DocumentId, Group, MessageId, VectorClock};
use crate::crdt::size;
use crate::membership::Roll;
use crate::wire::bytes::Bytes;
use crate::wire::changes::Decoded;
use crate::wire::message::{salt, unmarked};
use crate::wire::{DecodeError, Portable};

/// The most bytes that a run takes apart from its series: 1 for its kind, 20 for its first id, and 2 for a length.
const RUN_OVERHEAD: usize = 23;

/// The most messages in all the runs of one sync frame. A run of a few bytes can hold many, so the length of the frame
/// does not bound what they cost.
const MAX_IN_RUNS: u64 = 1 << 17;

/// The version of the data type that a message with no mark needs. No message of a run has a mark.
const UNMARKED: u8 = 1;

/// What a frame's content did for its receiver.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// The frame started the sync, or brought something new.
    Advanced,
    /// The frame brought nothing.
    Empty,
    /// The frame was made for an earlier summary, and brought only what the receiver has got since.
    Outdated,
    /// The frame brought messages, but none could be applied.
    UnusableMessages,
    /// The frame brought a snapshot that could not be used.
    UnusableSnapshot,
    /// The frame shows a fork, or belongs to a transfer that has ended. No answer would help.
    Stray,
}

/// How a peer is sent messages.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Frames,
    /// As frames, with the shortest sent a second time, at the end.
    RepeatingOne,
    /// As frames and runs.
    WithRuns,
}

/// An [`Entry`] in a sync frame of format 3.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Sent<'a> {
    Frame(#[serde(borrow)] Bytes<'a>),
    /// The id of a run's first message, and the series of its effects.
    Run(MessageId, #[serde(borrow)] Bytes<'a>),
}

impl<'a> Sent<'a> {
    /// The entries as they are sent. The series of the runs are written to `series`.
    pub(super) fn all(entries: &'a [Entry<'a>], series: &'a mut Vec<u8>) -> Vec<Self> {
        let mut spans = Vec::with_capacity(entries.len());
        for entry in entries {
            let start = series.len();
            if let Entry::Run(run) = entry {
                run.effects().write(series);
            }
            spans.push(start..series.len());
        }
        let sent = entries.iter().zip(spans).map(|(entry, span)| match entry {
            Entry::Frame(_, frame) => Self::Frame(Bytes(frame)),
            Entry::Run(run) => Self::Run(run.first(), Bytes(&series[span])),
        });
        sent.collect()
    }
}

/// Reads the runs of one sync frame, within the limit on their messages.
pub(super) struct RunReader {
    salt: u32,
    messages: u64,
}

impl RunReader {
    pub(super) fn new<T: Portable, G: Group>(document: DocumentId) -> Self {
        Self { salt: salt::<T, G>(document), messages: 0 }
    }

    pub(super) fn read<'a>(&mut self, first: MessageId, effects: &'a [u8]) -> Result<Run<'a>, DecodeError> {
        let run = Run::checked(first, effects, self.salt)?;
        self.messages += run.len();
        if self.messages > MAX_IN_RUNS { Err(DecodeError::TooManyItems) } else { Ok(run) }
    }
}

/// A [`Sent`] that has been read.
enum Received<'a, T: Portable, G: Group> {
    Message(Decoded<T, G>, &'a [u8]),
    Run(Run<'a>),
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Chooses the next messages for a peer that has the messages `held`: as many as fit in `room` bytes, and at least
    /// one.
    pub(super) fn batch(&self, held: &VectorClock<G>, room: usize, form: Form) -> Vec<Entry<'_>> {
        let log = &self.ledger.log;
        let mut batch = Batch::new(room, self.limits.batch_bytes, form);
        'log: for entry in log.entries_after(held, |author| self.ledger.roster.shown(self.id(), author)) {
            if let Entry::Run(run) = entry
                && form == Form::WithRuns
                && batch.add_run(run)
            {
                continue;
            }
            for (id, stored) in entry.into_frames() {
                if !batch.add_frame(id, log.completed(id, stored)) {
                    break 'log;
                }
            }
        }
        batch.finish()
    }

    /// Takes in the messages that came with the summary `peer`.
    pub(super) fn take_messages<'a>(
        &mut self,
        peer: &Summary<G>,
        sent: impl ExactSizeIterator<Item = Sent<'a>>,
        receipt: &mut Receipt,
    ) -> Result<Outcome, NodeError> {
        // Every frame is decoded first, so that a damaged frame leaves the node unchanged. Of a run, only the series is
        // checked here. An effect in it that cannot be decoded is reported when its turn comes.
        let document = self.replica.document();
        let count = sent.len();
        let mut received = Vec::with_capacity(count);
        let mut runs = RunReader::new::<T, G>(document);
        for entry in sent {
            received.push(match entry {
                Sent::Run(first, effects) => Received::Run(runs.read(first, effects.0)?),
                Sent::Frame(frame) => match Decoded::of(frame.0, document) {
                    // The earlier messages can be used. The sender keeps the rest, since they are not stable.
                    Err(error @ DecodeError::NewerVersion { .. }) => {
                        receipt.refused.push(error.into());
                        break;
                    }
                    message => Received::Message(message?, frame.0),
                },
            });
        }
        let stamp = peer.stamp();
        let sender = Some((peer.from, &stamp));
        let mut were_all_held = received.len() == count;
        for entry in &received {
            let last = match entry {
                Received::Message(decoded, frame) => {
                    if let Err(error) = self.take(decoded, frame, sender, receipt) {
                        self.report(error, sender, receipt);
                    }
                    decoded.message.id
                }
                Received::Run(run) => {
                    self.take_run(*run, sender, receipt);
                    run.last()
                }
            };
            were_all_held = were_all_held && receipt.applied == 0 && self.replica.clock().contains(last);
        }
        Ok(if count == 0 {
            Outcome::Empty
        } else if let Err(fork) = self.check_hashes(peer) {
            self.remember_fork(&fork, Some(peer.from));
            receipt.refused.push(fork);
            Outcome::Stray
        } else if receipt.applied > 0 {
            Outcome::Advanced
        } else if were_all_held {
            Outcome::Outdated
        } else {
            Outcome::UnusableMessages
        })
    }

    fn take_run(&mut self, mut run: Run<'_>, sender: Sender<'_, G>, receipt: &mut Receipt) {
        if self.apply_run(run, sender) {
            receipt.applied += run.len();
            return;
        }
        let mut frame = Vec::new();
        while run.pop_into(&mut frame).is_some() {
            let decoded = Decoded::of(&frame, self.replica.document()).map_err(NodeError::from);
            if let Err(error) = decoded.and_then(|decoded| self.take(&decoded, &frame, sender, receipt)) {
                // The rest of the run depends on this message.
                return self.report(error, sender, receipt);
            }
        }
    }

    fn report(&mut self, error: NodeError, sender: Sender<'_, G>, receipt: &mut Receipt) {
        self.remember_fork(&error, sender.map(|(peer, _)| peer));
        receipt.refused.push(error);
    }
}

/// The messages that have been chosen for one sync frame.
struct Batch<'a> {
    entries: Vec<Entry<'a>>,
    form: Form,
    /// The bytes that the entries take, and may take.
    size: usize,
    room: usize,
    /// The room if not even one message fits.
    whole_room: usize,
    /// How many messages the runs hold.
    in_runs: u64,
    /// The size of the shortest frame.
    shortest: usize,
    /// The version of the data type that the first message needs.
    version: Option<u8>,
}

impl<'a> Batch<'a> {
    fn new(room: usize, whole_room: usize, form: Form) -> Self {
        Self { entries: Vec::new(), form, size: 0, room, whole_room, in_runs: 0, shortest: usize::MAX, version: None }
    }

    /// Returns false if the run does not fit whole.
    fn add_run(&mut self, run: Run<'a>) -> bool {
        let size = RUN_OVERHEAD + run.effects().max_written_len();
        if self.size + size > self.room || self.in_runs + run.len() > MAX_IN_RUNS {
            return false;
        }
        self.version.get_or_insert(UNMARKED);
        self.in_runs += run.len();
        self.size += size;
        self.entries.push(Entry::Run(run));
        true
    }

    /// Returns false if the batch is complete without this message.
    fn add_frame(&mut self, id: MessageId, frame: Cow<'a, [u8]>) -> bool {
        // A peer that cannot read a later version may refuse the whole sync frame for one such message.
        let (version, _) = unmarked(&frame);
        if version > *self.version.get_or_insert(version) {
            return false;
        }
        // Each frame is written after its length and, among runs, after its kind.
        let size = usize::from(self.form == Form::WithRuns) + size::number(frame.len()) + frame.len();
        self.size += size;
        self.shortest = self.shortest.min(size);
        let repeated_size = if self.form == Form::RepeatingOne { self.shortest } else { 0 };
        if self.size + repeated_size > self.room {
            if !self.entries.is_empty() {
                return false;
            }
            // The sync frame is over the limit even with one message. Fill it, so that a long summary is not sent
            // again for each message.
            self.room = self.whole_room;
        }
        self.entries.push(Entry::Frame(id, frame));
        true
    }

    fn finish(mut self) -> Vec<Entry<'a>> {
        if self.form == Form::RepeatingOne {
            let shortest = self.entries.iter().min_by_key(|entry| entry.frame().map(<[u8]>::len));
            self.entries.extend(shortest.cloned());
        }
        self.entries
    }
}
