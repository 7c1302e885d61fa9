//! Sync: each frame says what its sender has, and brings some of what its receiver lacks.
//!
//! **Why it carries everything.** A node answers even a frame that it cannot use, if it has something for the sender.
//! It sends first what its own stamp shows, which the receiver takes whoever wrote it. So once both have acknowledged,
//! only skips can be left behind.
//!
//! **Why it ends.** Each frame counts how many before it have brought nothing, and at [`MAX_IDLE`] only a frame that
//! brings something is answered. There are only so many messages, and so many pieces of a snapshot.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::batch::{Form, Outcome, Sent};
use super::run::{Entry, travels_in_runs};
use super::summary::{Omitted, Summary};
use super::transfer::{Piece, Progress, Taken};
use super::versions::Versions;
use super::{Node, NodeError, Receipt};
use crate::clock::{DocumentId, Group, ReplicaId, VectorClock};
use crate::membership::Roll;
use crate::wire::bytes::Bytes;
use crate::wire::envelope::{Format, HEADER, Kind, Label};
use crate::wire::{DecodeError, Portable, frame};

/// The most bytes that the length of a list or a frame takes.
const LENGTH: usize = 5;

/// The most bytes that a piece takes, apart from its part of the snapshot.
const PIECE: usize = 8 + 10 + 10;

/// The least part of a snapshot in a piece, however small the batch.
const MIN_PIECE: usize = 64;

/// Format 1 has no place for the count. There, a list of messages that repeats one at its end stands for this number.
const MAX_IDLE: u8 = 3;

/// Among the snapshots of which a node has a part, this stands for none, and says that the node reads format 3. A release
/// that does not read format 3 ignores it.
const READS_RUNS: Progress = (*b"runs    ", 0);

/// What format 2 adds to a summary.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Extension {
    omitted: Omitted,
    /// How many frames in a row, before this one, have brought nothing.
    idle: u8,
    /// The snapshots of which the sender has a part.
    progress: Vec<Progress>,
    pub(super) versions: Versions,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Content<'a> {
    /// The start of a sync, which is always answered.
    Ask,
    Messages(#[serde(borrow)] Vec<Bytes<'a>>),
    /// Only in format 1.
    Snapshot(#[serde(borrow)] Bytes<'a>),
    /// Only in format 2.
    Piece(#[serde(borrow)] Piece<'a>),
    /// The only content of format 3.
    Runs(#[serde(borrow)] Vec<Sent<'a>>),
}

/// How to answer a frame.
struct Answer<'a, G: Group> {
    peer: ReplicaId,
    held: &'a VectorClock<G>,
    progress: &'a [Progress],
    idle: u8,
    format: Format,
    is_short: bool,
}

impl<T: Portable, G: Group> Node<T, G> {
    /// Returns the frame that starts a sync, or round of anti-entropy, with any peer. It says what this node has: a
    /// count and a hash for each author.
    ///
    /// The peer [receives](Self::receive) it, and each side then sends the other its [`reply`](Receipt::reply), until
    /// there is none. By then both hold every message that either had, whichever of them started, but for any of a
    /// [retiring](Self::retire) member that the holder has yet to [acknowledge](Self::acknowledge). The frames of a sync
    /// may be lost, repeated or late; start another whenever it suits.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, node::Node, replica::Identity, types::{Counter, CounterOp}};
    /// # let (stock, ada, ben) = (DocumentId::named("stock"), Identity::random(), Identity::random());
    /// # let founders = [ada.id(), ben.id()];
    /// # let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(stock, own, &founders));
    /// // `ada` and `ben` are the two members of a counter.
    /// let _lost = ada.update(CounterOp::Add(10))?;
    /// let _lost = ben.update(CounterOp::Add(-3))?;
    ///
    /// let mut frame = Some(ada.summary()?);
    /// let (mut to, mut from) = (&mut ben, &mut ada);
    /// while let Some(bytes) = frame {
    ///     frame = to.receive(&bytes)?.reply;
    ///     (to, from) = (from, to);
    /// }
    /// assert_eq!((ada.read(), ben.read()), (7, 7));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the node is poisoned.
    #[doc(alias = "anti_entropy")]
    pub fn summary(&self) -> Result<Vec<u8>, NodeError> {
        self.ask(self.ledger.format())
    }

    pub(super) fn ask(&self, format: Format) -> Result<Vec<u8>, NodeError> {
        if self.replica.is_poisoned() {
            return Err(NodeError::Poisoned);
        }
        seal(self.label(format), &self.head(format == Format::Two, 0), &Content::Ask, format)
    }

    /// How many of each author's messages this node has.
    #[cfg(feature = "store")]
    pub(super) fn counts(&self) -> super::goal::Counts {
        self.replica.clock().iter().collect()
    }

    /// The sender of a sync frame, and how many of each author's messages it has.
    #[cfg(feature = "store")]
    pub(super) fn sender_of(&self, frame: &[u8]) -> Result<(ReplicaId, super::goal::Counts), NodeError> {
        let (peer, extension, _) = open_step::<T, G>(frame, self.replica.document())?;
        Ok((peer.from, self.held_by(&peer, extension.omitted).0.iter().collect()))
    }

    pub(super) fn receive_sync(&mut self, frame: &[u8]) -> Result<Receipt, NodeError> {
        let (peer, extension, content) = open_step::<T, G>(frame, self.replica.document())?;
        // Whoever sends format 2 can read it.
        let format = self.ledger.format().max(Format::of(frame, Format::Two));
        let outcome = self.take_sync(&peer, extension, content, format);
        if let Err(error) = &outcome {
            self.remember_fork(error, Some(peer.from));
        }
        outcome
    }

    /// Takes a step of a sync, and answers it in `format`.
    fn take_sync(
        &mut self,
        peer: &Summary<G>,
        extension: Extension,
        content: Content<'_>,
        format: Format,
    ) -> Result<Receipt, NodeError> {
        let Extension { omitted, idle, progress, versions } = extension;
        self.check_summary(peer)?;
        let mut receipt = Receipt::default();
        if self.leave_if_told(peer, omitted)? {
            return Ok(receipt);
        }
        let (is_retired, shut_out) = (self.ledger.roster.is_retired(peer.from), self.shut_out_of(peer));
        if is_retired || shut_out.is_some() {
            if let Some(message) = shut_out
                && !is_retired
            {
                receipt.refused.push(NodeError::ShutOut(message));
            }
            self.drop_strangers();
            // A whole summary tells it so, and it does not answer.
            receipt.reply =
                Some(seal(self.label(format), &self.head(false, MAX_IDLE), &Content::Messages(Vec::new()), format)?);
            return Ok(receipt);
        }
        if peer.from == self.id() || self.counted.is_some() {
            return Ok(receipt);
        }

        let outcome = self.take_content(peer, content, &mut receipt)?;
        self.learn_versions(versions);
        self.explain(peer, outcome, &mut receipt);
        let (held, hashes_differ) = self.held_by(peer, omitted);
        let has_more = held.first_lacking(self.replica.clock()).is_some();
        if !has_more {
            self.offers.release(peer.from);
        }
        if self.replica.clock().first_lacking(&held).is_none() {
            self.drop_strangers();
        }
        let idle = match outcome {
            Outcome::Advanced => Some(0),
            _ if idle >= MAX_IDLE => None,
            Outcome::Empty if !has_more && !hashes_differ => None,
            Outcome::Empty | Outcome::Outdated => Some(idle + 1),
            Outcome::UnusableMessages => has_more.then_some(MAX_IDLE),
            // Two nodes must not answer each other's snapshots with their own.
            Outcome::UnusableSnapshot => (has_more && self.ledger.log.reaches(&held)).then_some(MAX_IDLE),
            Outcome::Stray => None,
        };
        if let Some(idle) = idle {
            // With the whole summary, the peer can name the fork.
            let is_short = format == Format::Two && !hashes_differ;
            match self.answer(&Answer { peer: peer.from, held: &held, progress: &progress, idle, format, is_short }) {
                Ok(reply) => receipt.reply = Some(reply),
                Err(error) => receipt.refused.push(error),
            }
        }
        Ok(receipt)
    }

    fn take_content(
        &mut self,
        peer: &Summary<G>,
        content: Content<'_>,
        receipt: &mut Receipt,
    ) -> Result<Outcome, NodeError> {
        let snapshot = match content {
            Content::Ask => return Ok(Outcome::Advanced),
            Content::Messages(frames) => return self.take_messages(peer, frames.into_iter().map(Sent::Frame), receipt),
            Content::Runs(entries) => return self.take_messages(peer, entries.into_iter(), receipt),
            Content::Snapshot(snapshot) => Cow::Borrowed(snapshot.0),
            Content::Piece(piece) => match self.transfers.take(peer.from, &piece)? {
                Taken::Whole(snapshot) => Cow::Owned(snapshot),
                Taken::Part => return Ok(Outcome::Advanced),
                Taken::Again => return Ok(Outcome::Outdated),
                Taken::Stray => return Ok(Outcome::Stray),
            },
        };
        if self.transfers.was_adopted(&snapshot) {
            return Ok(Outcome::Stray);
        }
        match self.adopt(&snapshot, peer.from, receipt) {
            Ok(true) => {
                self.transfers.adopted(&snapshot);
                Ok(Outcome::Advanced)
            }
            Ok(false) => Ok(Outcome::UnusableSnapshot),
            // The sender can still read all that this node has for it.
            Err(error @ NodeError::Decode(DecodeError::NewerVersion { .. })) => {
                receipt.refused.push(error);
                Ok(Outcome::UnusableSnapshot)
            }
            // Its earlier pieces have been dropped, or they would keep out a good copy. So this frame has changed the node.
            Err(error) if matches!(snapshot, Cow::Owned(_)) => {
                self.remember_fork(&error, Some(peer.from));
                receipt.refused.push(error);
                Ok(Outcome::Stray)
            }
            Err(error) => Err(error),
        }
    }

    /// Reports what no further sync or acknowledgement between these two can mend.
    fn explain(&self, peer: &Summary<G>, outcome: Outcome, receipt: &mut Receipt) {
        let (roster, clock) = (&self.ledger.roster, self.replica.clock());
        let is_unheard = |id: ReplicaId| clock.get(id) == 0 && id != self.id() && id != peer.from;
        if roster.remaining().all(is_unheard) {
            receipt.refused.push(roster.remaining().next().map_or(NodeError::NoMemberLeft, NodeError::Unheard));
        }
        if roster.remaining().next().is_some()
            && matches!(outcome, Outcome::UnusableMessages | Outcome::UnusableSnapshot)
        {
            let stamp = peer.stamp();
            let is_stuck = |id: &ReplicaId| stamp.get(*id) > clock.get(*id) && !roster.can_vouch(peer.from, *id);
            if !roster.is_retiring(peer.from)
                && let Some(stuck) = roster.retiring().find(is_stuck)
            {
                receipt.refused.push(NodeError::Unvouched(clock.id_after(stuck)));
            }
        }
    }

    fn answer(&mut self, answer: &Answer<'_, G>) -> Result<Vec<u8>, NodeError> {
        let &Answer { peer, held, progress, idle, format, is_short } = answer;
        let (head, batch) = (self.head(is_short, idle), self.limits.batch_bytes);
        let extension =
            if format == Format::Two { frame::to_content(&head.1, frame::Bounds::MESSAGE)?.len() } else { 0 };
        let summary = frame::to_content(&head.0, frame::Bounds::MESSAGE)?.len();
        let room = batch.saturating_sub(HEADER + summary + extension + 1 + LENGTH + frame::CHECKSUM);
        if self.ledger.log.reaches(held) {
            let form = match format {
                Format::One if idle >= MAX_IDLE => Form::RepeatingOne,
                _ if progress.contains(&READS_RUNS) => Form::WithRuns,
                _ => Form::Frames,
            };
            let entries = self.batch(held, room, form);
            let lacking = held.lacking(self.replica.clock()).map(|gap| gap.last().number() - held.get(gap.author()));
            let brought = entries.iter().map(Entry::len).sum::<u64>();
            let brings_all = brought >= lacking.sum::<u64>() + u64::from(form == Form::RepeatingOne);
            let reply = if entries.iter().any(|entry| matches!(entry, Entry::Run(_))) {
                let series = &mut Vec::new();
                self.label(Format::Three).seal(&(&head, Content::Runs(Sent::all(&entries, series))))?
            } else {
                let frames = entries.iter().filter_map(Entry::frame).map(Bytes).collect();
                seal(self.label(format), &head, &Content::Messages(frames), format)?
            };
            if brings_all {
                self.offers.release(peer);
            }
            return Ok(reply);
        }
        let cursor = match self.offers.continued(progress).or_else(|| self.offers.shared(peer, held)) {
            Some(cursor) => cursor,
            None => {
                let start = self.offers.add(peer, self.snapshot()?, self.replica.clock(), &self.ledger, batch);
                // A node that has restarted, and has not changed, makes the same snapshot again.
                self.offers.continued(progress).unwrap_or(start)
            }
        };
        let room = match room.checked_sub(PIECE) {
            _ if format == Format::One => usize::MAX,
            Some(room) if room >= MIN_PIECE => room,
            _ => batch.max(MIN_PIECE),
        };
        let label = self.label(format);
        let piece = self.offers.piece(peer, cursor, room).ok_or(NodeError::Poisoned)?;
        let content = if format == Format::One { Content::Snapshot(piece.bytes()) } else { Content::Piece(piece) };
        seal(label, &head, &content, format)
    }

    fn head(&self, is_short: bool, idle: u8) -> (Summary<G>, Extension) {
        let (summary, omitted) = self.summarise(is_short);
        let mut progress = self.transfers.progress();
        if travels_in_runs::<T, G>() {
            progress.push(READS_RUNS);
        }
        (summary, Extension { omitted, idle, progress, versions: self.known_versions() })
    }

    fn label(&self, format: Format) -> Label {
        Label::of::<T, G>(Kind::Sync, self.replica.document()).in_format(format)
    }
}

pub(super) fn open_step<T: Portable, G: Group>(
    frame: &[u8],
    document: DocumentId,
) -> Result<(Summary<G>, Extension, Content<'_>), DecodeError> {
    let format = Format::of(frame, Format::Three);
    let label = Label::of::<T, G>(Kind::Sync, document).in_format(format);
    if format > Format::One {
        let (summary, extension, content) = label.open(frame)?;
        let is_in_format = match content {
            Content::Ask | Content::Messages(_) | Content::Piece(_) => format == Format::Two,
            Content::Snapshot(_) => false,
            Content::Runs(_) => format == Format::Three,
        };
        return if is_in_format { Ok((summary, extension, content)) } else { Err(DecodeError::Malformed) };
    }
    let (summary, content) = label.open(frame)?;
    let is_last = match &content {
        Content::Piece(_) | Content::Runs(_) => return Err(DecodeError::Malformed),
        Content::Messages(all) => all.split_last().is_some_and(|(last, rest)| rest.iter().any(|one| one.0 == last.0)),
        Content::Ask | Content::Snapshot(_) => false,
    };
    Ok((summary, Extension { idle: if is_last { MAX_IDLE } else { 0 }, ..Extension::default() }, content))
}

fn seal<G: Group>(
    label: Label,
    head: &(Summary<G>, Extension),
    content: &Content<'_>,
    format: Format,
) -> Result<Vec<u8>, NodeError> {
    let sealed = if format == Format::One { label.seal(&(&head.0, content)) } else { label.seal(&(head, content)) };
    Ok(sealed?)
}
