//! Keeps a file level with a node: a checkpoint, and a row for each commit since.

use std::vec::Vec;

use redb::StorageBackend;
use serde::{Deserialize, Serialize};

use super::StoreError;
use super::disk::Disk;
use super::history::{Additions, Arrivals, Extent};
use crate::clock::{DocumentId, Group, MessageId};
use crate::crdt::{Invalid, parts};
use crate::node::ledger::Ledger;
use crate::node::{Node, NodeError};
use crate::replica::{Latest, Message, Replica, RoundPlace};
use crate::wire::bytes::Bytes;
use crate::wire::changes::Decoded;
use crate::wire::envelope::Format;
use crate::wire::frame::{self, Bounds};
use crate::wire::reader::Reader;
use crate::wire::update::decode_ops;
use crate::wire::{DecodeError, MAX_DEPTH, Portable};

/// A journal or a log shorter than this is not worth a checkpoint. Unit tests reach many checkpoints in few commits.
const SLACK: usize = if cfg!(test) { 1 << 10 } else { 64 << 10 };

pub(super) struct Journal<G: Group> {
    pub(super) disk: Disk,
    rows: u64,
    /// The length of all rows, and the length at which a checkpoint is due.
    bytes: usize,
    limit: usize,
    checkpoint_len: usize,
    header: Header,
    /// The format of the checkpoint. A row may hold a frame of format 2 only after a checkpoint that needs it, so that
    /// an earlier release refuses the file at once.
    format: Format,
    place: RoundPlace<G>,
}

/// What changes in a node without a message, and so only a checkpoint can hold.
#[derive(PartialEq)]
struct Header {
    counted: Option<u64>,
    outgoing: Format,
    forks: usize,
}

impl Header {
    fn of<T: Portable, G: Group>(node: &Node<T, G>) -> Self {
        Self { counted: node.counted, outgoing: node.ledger.format(), forks: node.forks.len() }
    }
}

/// A message that the node applied.
#[derive(Serialize, Deserialize)]
enum Entry<'a> {
    Plain(#[serde(borrow)] Bytes<'a>),
    /// An own update in an open group, and its operations, in case they have to be handed back.
    Update(#[serde(borrow)] Bytes<'a>, #[serde(borrow)] Bytes<'a>),
    /// An own message of a typed round, which the replica keeps.
    Kept(#[serde(borrow)] Bytes<'a>),
}

/// An [`Entry`] without its frame.
enum Kind<'a> {
    Plain,
    Update(&'a [u8]),
    Kept,
}

impl<'a> Entry<'a> {
    fn of(kind: Kind<'a>, frame: &'a [u8]) -> Self {
        match kind {
            Kind::Plain => Self::Plain(Bytes(frame)),
            Kind::Update(ops) => Self::Update(Bytes(frame), Bytes(ops)),
            Kind::Kept => Self::Kept(Bytes(frame)),
        }
    }
}

impl<G: Group> Journal<G> {
    pub(super) fn create<T: Portable>(storage: impl StorageBackend, node: &mut Node<T, G>) -> Result<Self, StoreError> {
        let save = readable_save(node)?;
        Ok(Self::level_with(node, Disk::create(storage, &save)?, &save))
    }

    pub(super) fn open<T: Portable>(
        storage: impl StorageBackend,
        document: DocumentId,
    ) -> Result<(Self, Node<T, G>), StoreError> {
        let (disk, contents) = Disk::open(storage)?;
        // No message left the store before it was in the file, and the lock shows that no other store has it open.
        let mut node =
            Node::<T, G>::resume(&contents.checkpoint, document, Latest::vouch()).map_err(unreadable::<T>)?;
        for (number, row) in (0..).zip(&contents.journal) {
            replay(&mut node, number, row).map_err(unreadable::<T>)?;
        }
        node.replica.forget_changes();
        let (rows, bytes) = (contents.journal.len() as u64, contents.journal.iter().map(Vec::len).sum());
        Ok((Self { rows, bytes, ..Self::level_with(&mut node, disk, &contents.checkpoint) }, node))
    }

    /// Writes all that has changed in the node, in one commit.
    pub(super) fn commit<T: Portable>(&mut self, node: &mut Node<T, G>) -> Result<(), StoreError> {
        // Messages alone do not account for an adopted snapshot.
        let has_adopted = node.ledger.unsaved.is_none();
        if has_adopted || Header::of(node) != self.header || node.ledger.stored_format() > self.format {
            return self.checkpoint(node);
        }
        // The row is made first, since the compaction before a checkpoint takes frames from the log.
        let Ok(row) = self.row(&node.replica, &node.ledger, |id| kind_of(node, id)) else {
            return self.checkpoint(node);
        };
        if row.as_ref().is_some_and(|row| self.bytes + row.len() > self.limit) && self.try_checkpoint(node)? {
            return Ok(());
        }
        self.append(row, &node.replica, &mut node.ledger)
    }

    /// Writes the messages of a round so far, while a handle has the replica.
    pub(super) fn commit_round<T: Portable>(
        &mut self,
        replica: &Replica<T, G>,
        ledger: &mut Ledger<G>,
    ) -> Result<(), StoreError> {
        let kept_if_own = |id: MessageId| if id.author() == replica.id() { Kind::Kept } else { Kind::Plain };
        let row = self.row(replica, ledger, kept_if_own)?;
        self.append(row, replica, ledger)
    }

    /// Compacts the node, and replaces the checkpoint and the journal with a save of it.
    pub(super) fn checkpoint<T: Portable>(&mut self, node: &mut Node<T, G>) -> Result<(), StoreError> {
        self.checkpoint_with(node, self.disk.history_extent())
    }

    /// Starts a history with the node as it is, unless the file has one.
    pub(super) fn keep_history<T: Portable>(&mut self, node: &mut Node<T, G>) -> Result<(), StoreError> {
        if self.disk.history_extent().is_some() { Ok(()) } else { self.checkpoint_with(node, Some(Extent::default())) }
    }

    /// Makes a checkpoint, and adds to a history of this extent.
    fn checkpoint_with<T: Portable>(
        &mut self,
        node: &mut Node<T, G>,
        history: Option<Extent>,
    ) -> Result<(), StoreError> {
        node.compact();
        let save = readable_save(node)?;
        let mut additions = history.map(Additions::to);
        if let Some(additions) = &mut additions {
            let are_all = additions.add_arrivals(&node.ledger.arrivals)?;
            if !are_all || additions.is_state_due(&save) {
                additions.add_state(node.replica.clock(), &save)?;
            }
        }
        self.disk.replace_and_add(&save, additions.as_ref())?;
        self.disk.shrink(core::mem::replace(&mut self.checkpoint_len, save.len()) + self.bytes, save.len())?;
        self.rows = 0;
        self.bytes = 0;
        self.limit = save.len().max(SLACK);
        self.header = Header::of(node);
        self.format = Format::of(&save, Format::Three);
        self.place = node.replica.round_place();
        mark_saved(&mut node.ledger, &self.disk);
        Ok(())
    }

    /// Makes a checkpoint, of a node that is all in the file, if the journal is long or most of the file is stable log.
    /// The second follows when a member that was long away comes back or is retired.
    pub(super) fn tidy<T: Portable>(&mut self, node: &mut Node<T, G>) -> Result<(), StoreError> {
        let is_mostly_log = node.log_bytes() > SLACK.max(self.limit.midpoint(self.bytes));
        let unstable = || node.replica.clock().seen().total().saturating_sub(node.stable().seen().total());
        if self.bytes > self.limit || is_mostly_log && unstable() < node.log_len() as u64 / 2 {
            self.try_checkpoint(node)?;
        }
        Ok(())
    }

    /// Returns false if the state cannot be saved. That is no reason to lose messages that can, so the journal goes on.
    fn try_checkpoint<T: Portable>(&mut self, node: &mut Node<T, G>) -> Result<bool, StoreError> {
        match self.checkpoint(node) {
            Err(StoreError::Node(_)) => {
                self.limit = self.limit.max(self.bytes).saturating_mul(2);
                Ok(false)
            }
            done => done.map(|()| true),
        }
    }

    fn level_with<T: Portable>(node: &mut Node<T, G>, disk: Disk, checkpoint: &[u8]) -> Self {
        mark_saved(&mut node.ledger, &disk);
        // A checkpoint takes time for each frame in the log, however small it packs them.
        let (limit, checkpoint_len) = (checkpoint.len().max(node.log_bytes()).max(SLACK), checkpoint.len());
        Self {
            disk,
            rows: 0,
            bytes: 0,
            limit,
            checkpoint_len,
            header: Header::of(node),
            format: Format::of(checkpoint, Format::Three),
            place: node.replica.round_place(),
        }
    }

    /// The next row, or `None` if nothing has changed.
    fn row<'o, T: Portable>(
        &self,
        replica: &Replica<T, G>,
        ledger: &Ledger<G>,
        kind_of: impl Fn(MessageId) -> Kind<'o>,
    ) -> Result<Option<Vec<u8>>, NodeError> {
        let ids = ledger.unsaved.as_ref().ok_or(NodeError::Poisoned)?;
        let frames: Option<Vec<_>> = ids.iter().map(|id| ledger.log.frame(*id)).collect();
        let frames = frames.ok_or(NodeError::Poisoned)?;
        let entries: Vec<_> = ids.iter().zip(&frames).map(|(id, frame)| Entry::of(kind_of(*id), frame)).collect();
        let place = replica.round_place();
        if entries.is_empty() && place == self.place {
            return Ok(None);
        }
        Ok(Some(frame::to_frame(&(place, entries), Bounds::MESSAGE, salt(self.rows))?))
    }

    fn append<T: Portable>(
        &mut self,
        row: Option<Vec<u8>>,
        replica: &Replica<T, G>,
        ledger: &mut Ledger<G>,
    ) -> Result<(), StoreError> {
        if let Some(row) = row {
            let mut additions = self.disk.history_extent().map(Additions::to);
            if let Some(additions) = &mut additions {
                // Only a snapshot could keep these from being all, and that leads to a checkpoint.
                additions.add_arrivals(&ledger.arrivals)?;
            }
            self.disk.append(self.rows, &row, additions.as_ref())?;
            self.rows += 1;
            self.bytes += row.len();
            self.place = replica.round_place();
            mark_saved(ledger, &self.disk);
        }
        Ok(())
    }
}

/// Notes that all that the ledger's node has applied is on the disk.
fn mark_saved<G: Group>(ledger: &mut Ledger<G>, disk: &Disk) {
    ledger.unsaved = Some(Vec::new());
    ledger.arrivals = if disk.history_extent().is_some() { Arrivals::wanted() } else { Arrivals::unwanted() };
}

fn kind_of<T: Portable, G: Group>(node: &Node<T, G>, id: MessageId) -> Kind<'_> {
    match node.own_ops.find(id.number()) {
        Some(ops) if id.author() == node.id() => Kind::Update(ops),
        _ => Kind::Plain,
    }
}

/// Applies the messages of a row, each with a token, in the order in which the node first did.
fn replay<T: Portable, G: Group>(node: &mut Node<T, G>, number: u64, row: &[u8]) -> Result<(), NodeError> {
    let (place, entries): (_, Vec<Entry<'_>>) =
        Reader::whole(frame::content(row, Bounds::MESSAGE, salt(number))?, MAX_DEPTH)?;
    node.replica.set_round_place(place);
    for entry in entries {
        let (Entry::Plain(frame) | Entry::Update(frame, _) | Entry::Kept(frame)) = &entry;
        let decoded = Decoded::<T, G>::of(frame.0, node.replica.document())?;
        node.ledger.apply(&mut node.replica, &decoded, frame.0)?;
        let message = decoded.message;
        match entry {
            Entry::Plain(_) => {}
            _ if message.author() != node.id() => return Err(DecodeError::Invalid(Invalid::Inconsistent).into()),
            Entry::Update(_, ops) => {
                decode_ops::<T>(ops.0)?;
                node.own_ops.push(message.id().number(), ops.0);
            }
            Entry::Kept(frame) => node.replica.keep_again(Message::decode(frame.0, message.document())?)?,
        }
    }
    Ok(())
}

/// A save that has been read back. A data type with faulty serde impls must not overwrite a file that still opens.
fn readable_save<T: Portable, G: Group>(node: &Node<T, G>) -> Result<Vec<u8>, NodeError> {
    let save = node.save()?;
    Node::<T, G>::resume(&save, node.replica.document(), Latest::vouch()).map(|_| save)
}

/// A row's checksum covers its number, so a missing or misplaced row shows.
fn salt(number: u64) -> u32 {
    number as u32
}

pub(super) fn unreadable<T: Portable>(error: NodeError) -> StoreError {
    use DecodeError::*;
    match error {
        NodeError::Decode(
            other @ (OtherType(_) | OtherGroup(_) | OtherDocument(_) | NewerVersion { .. } | OtherVersion(_)),
        ) => StoreError::Mismatch(other),
        // Two checksums have passed, so these are the bytes that were written. A value's encoding has changed since.
        NodeError::Decode(other @ (Truncated | Malformed | TrailingBytes | NotCanonical | TooManyItems | Value(_)))
            if !parts::is_built_in::<T>() =>
        {
            StoreError::Mismatch(other)
        }
        error => StoreError::damaged(error),
    }
}
