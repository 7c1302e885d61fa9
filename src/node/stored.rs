//! The roster and the log as a snapshot or a save holds them, in each format version.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::byte_queue::ByteQueue;
use super::deletions::Deletions;
use super::ledger::Ledger;
use super::log::Log;
use super::roster::{Listing, Roster};
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::{Acknowledgements, Message, Replica};
use crate::wire::bytes::Bytes;
use crate::wire::changes::{self, Decoded};
use crate::wire::columns::{Packed, Packer};
use crate::wire::envelope::Format;
use crate::wire::packed_runs::{PackedRuns, RunPacker};
use crate::wire::reader::Reader;
use crate::wire::{DecodeError, Portable};

type Retiring = BTreeMap<ReplicaId, BTreeSet<MessageId>>;

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "'de: 'a"))]
pub(super) struct Format1<'a, G: Group> {
    founders: [u8; 8],
    /// Each replica that has ever been a member, with its stamp unless it is retired.
    members: BTreeMap<ReplicaId, Option<VectorClock<G>>>,
    retiring: Retiring,
    /// For each author in the clock: the running hash of its messages before the log, and its frames in the log.
    tracks: Vec<([u8; 8], Vec<Bytes<'a>>)>,
}

/// Formats 2 and 3, up to the [`Rows`] of the log, which follow.
#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "'de: 'a"))]
pub(super) struct Format2<'a, G: Group> {
    sends_format_2: bool,
    founders: [u8; 8],
    stable: VectorClock<G>,
    /// Each present member, with the counts of its stamp that are above the stable ones.
    present: BTreeMap<ReplicaId, VectorClock<G>>,
    retiring: Retiring,
    retired: BTreeSet<ReplicaId>,
    /// For each author in the clock: the running hash of its messages before the log, and how many are in the log.
    tracks: Vec<([u8; 8], u64)>,
    /// The lists of counts that skips share.
    lists: Vec<Bytes<'a>>,
}

/// One row for each logged message, in a causal order: its [abridged](changes::abridge) frame and, in a save, the
/// operations of an update that the node made itself. Format 2 packs them by column, and format 3 as runs.
#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Rows<Runs> {
    Columns(Packed),
    Runs(Runs),
}

impl Rows<RunPacker> {
    /// `ops_of` gives the encoded operations to keep with a message, or no bytes.
    pub(super) fn of<'a, G: Group>(log: &Log, format: Format, mut ops_of: impl FnMut(MessageId) -> &'a [u8]) -> Self {
        let mut columns = Packer::default();
        let mut runs = RunPacker::default();
        let mut row = Vec::new();
        for (id, stored) in log.after(&VectorClock::<G>::new()) {
            changes::abridge::<G>(&stored, log.list_of(id), &mut row);
            if format == Format::Three {
                runs.push(&row, ops_of(id));
            } else {
                columns.push(&row, ops_of(id));
            }
        }
        if format == Format::Three { Self::Runs(runs.finish()) } else { Self::Columns(columns.finish()) }
    }
}

impl<'a> Rows<PackedRuns<'a>> {
    pub(super) fn read(reader: &mut Reader<'a>, format: Format) -> Result<Self, DecodeError> {
        if format == Format::Three { reader.read().map(Self::Runs) } else { reader.read().map(Self::Columns) }
    }

    fn unpack(self, each: impl FnMut(&[u8], &[u8]) -> Result<(), DecodeError>) -> Result<(), DecodeError> {
        match self {
            Self::Columns(columns) => columns.unpack(each),
            Self::Runs(runs) => runs.unpack(each),
        }
    }
}

impl<'a, G: Group> Format1<'a, G> {
    /// Lists a ledger in format 1. The log must have no frame of format 2.
    pub(super) fn of(ledger: &'a Ledger<G>) -> Self {
        let Listing { founders, present, retiring, retired, .. } = ledger.roster.listing(VectorClock::new());
        let present = present.into_iter().map(|(id, stamp)| (id, Some(stamp)));
        let retired = retired.into_iter().map(|id| (id, None));
        let members = present.chain(retired).collect();
        let mut tracks = Vec::new();
        for (_, track) in ledger.log.tracks() {
            tracks.push((track.dropped_hash().to_be_bytes(), track.entries().map(Bytes).collect()));
        }
        Self { founders, members, retiring, tracks }
    }

    /// Rebuilds the roster and the log, and checks them against the replica that came with them.
    pub(super) fn open<T: Portable>(self, replica: &mut Replica<T, G>) -> Result<(Roster<G>, Log), DecodeError> {
        let Self { founders, members, retiring, tracks } = self;
        let clock = &replica.clock().clone();
        let retired = members.iter().filter(|(_, stamp)| stamp.is_none()).map(|(id, _)| *id).collect();
        let present = members.into_iter().filter_map(|(id, stamp)| Some((id, stamp?))).collect();
        let roster =
            Roster::checked(Listing { founders, base: VectorClock::new(), present, retiring, retired }, clock)?;
        let (mut log, dropped) = start_log(tracks.iter().map(|(hash, frames)| (*hash, frames.len() as u64)), replica)?;
        let mut deletions = Deletions::default();
        for ((author, _), (_, frames)) in clock.iter().zip(&tracks) {
            for (number, frame) in (dropped.get(author) + 1..).zip(frames) {
                let message = Message::<T, G>::from_frame(frame.0, replica.document())?;
                if message.id != MessageId::new(author, number) || clock.first_lacking(&message.past).is_some() {
                    return Err(Invalid::Inconsistent.into());
                }
                deletions.note(&message);
                replica.recall(&message);
                // A message has a larger past than any message in that past, so the size gives a causal order.
                log.push_ranked(author, message.past.seen().total(), frame.0);
            }
        }
        deletions.backdate(replica, &dropped);
        Ok((roster, log))
    }
}

impl<'a, G: Group> Format2<'a, G> {
    pub(super) fn of(ledger: &'a Ledger<G>) -> Self {
        let Ledger { roster, log, .. } = ledger;
        let Listing { founders, base: stable, present, retiring, retired } = roster.listing(roster.stable());
        let tracks = log.tracks().map(|(_, track)| (track.dropped_hash().to_be_bytes(), track.len()));
        let tracks = tracks.collect();
        let lists = log.lists().map(Bytes).collect();
        Self {
            sends_format_2: ledger.format() == Format::Two,
            founders,
            stable,
            present,
            retiring,
            retired,
            tracks,
            lists,
        }
    }

    /// The format in which the node that wrote this sends.
    pub(super) fn outgoing(&self) -> Format {
        if self.sends_format_2 { Format::Two } else { Format::One }
    }

    /// Rebuilds the roster and the log, and checks them against the replica that came with them. The operations of the
    /// node's own updates are appended to `own_ops`, which is `None` for a snapshot, since only a save has any.
    pub(super) fn open<T: Portable>(
        self,
        rows: Rows<PackedRuns<'_>>,
        replica: &mut Replica<T, G>,
        mut own_ops: Option<&mut ByteQueue<u64>>,
    ) -> Result<(Roster<G>, Log), DecodeError> {
        let Self { founders, stable: base, present, retiring, retired, tracks, lists, .. } = self;
        let roster = Roster::checked(Listing { founders, base, present, retiring, retired }, replica.clock())?;
        let (mut log, dropped) = start_log(tracks.into_iter(), replica)?;
        // The messages up to the row that was read last.
        let mut read = dropped.clone();
        let mut deletions = Deletions::default();
        let mut sharing: Vec<_> = lists.iter().map(|_| Vec::new()).collect();
        let mut frame = Vec::new();
        let document = replica.document();
        rows.unpack(|row, ops| {
            let list = changes::restore::<T, G>(row, &read, |at| Some(lists.get(at)?.0), document, &mut frame)?;
            let Decoded { message, .. } = Decoded::<T, G>::of(&frame, document)?;
            if read.next(message.author()) != Some(message.id) || read.lacking(&message.past).next().is_some() {
                return Err(Invalid::Inconsistent.into());
            }
            read.record(message.id);
            deletions.note(&message);
            replica.recall(&message);
            if !ops.is_empty() {
                match &mut own_ops {
                    Some(own_ops) if message.author() == replica.id() => own_ops.push(message.id.number(), ops),
                    _ => return Err(Invalid::Inconsistent.into()),
                }
            }
            let Some(at) = list else {
                log.push(message.author(), &frame);
                return Ok(());
            };
            let rest = changes::without_list::<T, G>(&frame, lists[at].0, document);
            if !changes::is_skip(&frame) || changes::with_list(&rest, lists[at].0) != frame {
                return Err(Invalid::Inconsistent.into());
            }
            log.push(message.author(), &rest);
            sharing[at].push((message.id, rest.into()));
            Ok(())
        })?;
        if read != *replica.clock() {
            return Err(Invalid::Inconsistent.into());
        }
        for (list, skips) in lists.iter().zip(sharing) {
            log.share(list.0.into(), skips);
        }
        deletions.backdate(replica, &dropped);
        Ok((roster, log))
    }
}

/// Creates an empty log that is ready for the stored frames, and returns it with the clock of the messages before those
/// frames. For each author in the replica's clock, `tracks` gives the running hash before the log and the number of frames.
fn start_log<T: Portable, G: Group>(
    tracks: impl ExactSizeIterator<Item = ([u8; 8], u64)>,
    replica: &Replica<T, G>,
) -> Result<(Log, VectorClock<G>), Invalid> {
    let clock = replica.clock();
    if tracks.len() != clock.iter().count() {
        return Err(Invalid::Inconsistent);
    }
    let mut log = Log::new::<T, G>(replica.document());
    let mut before = Vec::new();
    for ((author, count), (hash, logged)) in clock.iter().zip(tracks) {
        let hash = u64::from_be_bytes(hash);
        let dropped = count.checked_sub(logged).ok_or(Invalid::Inconsistent)?;
        // The running hash of no messages is 0.
        if dropped == 0 && hash != 0 {
            return Err(Invalid::Inconsistent);
        }
        log.start(author, dropped, hash);
        before.push((author, dropped));
    }
    Ok((log, VectorClock::of_sorted(before)))
}
