//! The roster and the log in a snapshot, in each format.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use serde::{Deserialize, Serialize, Serializer};

use super::deletions::Deletions;
use super::ledger::Ledger;
use super::log::Log;
use super::roster::{Listing, Roster};
use crate::clock::{Group, MessageId, ReplicaId, VectorClock};
use crate::crdt::Invalid;
use crate::replica::{Message, Replica};
use crate::wire::changes::{self, Decoded};
use crate::wire::{DecodeError, Portable};

/// Bytes that are written and read in one piece.
#[derive(Deserialize)]
pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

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

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "", deserialize = "'de: 'a"))]
pub(super) struct Format2<'a, G: Group> {
    pub(super) is_raised: bool,
    founders: [u8; 8],
    stable: VectorClock<G>,
    /// Each present member, with the counts of its stamp that are above the stable ones.
    present: BTreeMap<ReplicaId, VectorClock<G>>,
    retiring: Retiring,
    retired: BTreeSet<ReplicaId>,
    /// For each author in the clock: the running hash of its messages before the log, and how many are in the log.
    tracks: Vec<([u8; 8], u64)>,
    lists: Vec<Bytes<'a>>,
    /// In a causal order, each with 0, or with 1 + the place of the list that it lacks.
    frames: Vec<(usize, Bytes<'a>)>,
}

impl<'a, G: Group> Format1<'a, G> {
    /// The log has no frame of format 2.
    pub(super) fn of(ledger: &'a Ledger<G>) -> Self {
        let Listing { founders, present, retiring, retired, .. } = ledger.roster.listing(VectorClock::new());
        let members = present.into_iter().map(|(id, stamp)| (id, Some(stamp)));
        let tracks = ledger.log.tracks();
        let tracks = tracks.map(|(_, track)| (track.dropped_hash.to_be_bytes(), track.stored().map(Bytes).collect()));
        let members = members.chain(retired.into_iter().map(|id| (id, None))).collect();
        Self { founders, members, retiring, tracks: tracks.collect() }
    }

    /// Checks it against the replica that came with it.
    pub(super) fn open<T: Portable>(self, replica: &mut Replica<T, G>) -> Result<(Roster<G>, Log), DecodeError> {
        let (Self { founders, members, retiring, tracks }, clock) = (self, replica.clock());
        let retired = members.iter().filter(|(_, stamp)| stamp.is_none()).map(|(id, _)| *id).collect();
        let present = members.into_iter().filter_map(|(id, stamp)| Some((id, stamp?))).collect();
        let roster =
            Roster::checked(Listing { founders, base: VectorClock::new(), present, retiring, retired }, clock)?;
        let (mut log, dropped) = start_log(tracks.iter().map(|(hash, frames)| (*hash, frames.len() as u64)), clock)?;
        let mut deletions = Deletions::default();
        for ((author, _), (_, frames)) in clock.iter().zip(&tracks) {
            for (number, frame) in (dropped.get(author) + 1..).zip(frames) {
                let message = Message::<T, G>::from_frame(frame.0, replica.document())?;
                if message.id != MessageId::new(author, number) || clock.first_lacking(&message.past).is_some() {
                    return Err(Invalid::Inconsistent.into());
                }
                deletions.note(&message);
                log.push_ranked(author, message.past.seen().total(), frame.0.into());
            }
        }
        deletions.backdate(replica, &dropped);
        Ok((roster, log))
    }
}

impl<'a, G: Group> Format2<'a, G> {
    pub(super) fn of(Ledger { roster, log, is_raised, .. }: &'a Ledger<G>) -> Self {
        let Listing { founders, base: stable, present, retiring, retired } = roster.listing(roster.stable());
        let tracks = log.tracks().map(|(_, track)| (track.dropped_hash.to_be_bytes(), track.stored().len() as u64));
        let stored = |id| Some((log.list_of(id).map_or(0, |at| at + 1), Bytes(log.stored(id)?)));
        let frames = log.after(&VectorClock::<G>::new(), |_| true).filter_map(stored).collect();
        let (tracks, lists) = (tracks.collect(), log.lists().map(Bytes).collect());
        Self { is_raised: *is_raised, founders, stable, present, retiring, retired, tracks, lists, frames }
    }

    /// Checks it against the replica that came with it.
    pub(super) fn open<T: Portable>(self, replica: &mut Replica<T, G>) -> Result<(Roster<G>, Log), DecodeError> {
        let Self { founders, stable: base, present, retiring, retired, tracks, lists, frames, .. } = self;
        let roster = Roster::checked(Listing { founders, base, present, retiring, retired }, replica.clock())?;
        let (mut log, dropped) = start_log(tracks.into_iter(), replica.clock())?;
        let (mut read, mut deletions) = (dropped.clone(), Deletions::default());
        let mut sharing: Vec<_> = lists.iter().map(|_| Vec::new()).collect();
        for (list, Bytes(stored)) in frames {
            let list =
                list.checked_sub(1).map(|at| lists.get(at).map(|list| (at, list.0)).ok_or(Invalid::Inconsistent));
            let list = list.transpose()?;
            let whole = list.map(|(_, list)| changes::with_list(stored, list));
            let frame = whole.as_deref().unwrap_or(stored);
            let Decoded { message, .. } = Decoded::<T, G>::of(frame, replica.document())?;
            let can_share =
                list.is_none() || changes::is_skip(stored) && changes::identity(stored) == changes::identity(frame);
            if read.next(message.author()) != Some(message.id)
                || read.lacking(&message.past).next().is_some()
                || !can_share
            {
                return Err(Invalid::Inconsistent.into());
            }
            read.record(message.id);
            deletions.note(&message);
            log.push(message.author(), stored.into());
            list.into_iter().for_each(|(at, _)| sharing[at].push((message.id, stored.into())));
        }
        if read != *replica.clock() {
            return Err(Invalid::Inconsistent.into());
        }
        lists.iter().zip(sharing).for_each(|(list, skips)| log.share(list.0.into(), skips));
        deletions.backdate(replica, &dropped);
        Ok((roster, log))
    }
}

/// An empty log that lacks so many frames of each author in `clock`, and the messages before those.
fn start_log<G: Group>(
    tracks: impl ExactSizeIterator<Item = ([u8; 8], u64)>,
    clock: &VectorClock<G>,
) -> Result<(Log, VectorClock<G>), Invalid> {
    if tracks.len() != clock.iter().count() {
        return Err(Invalid::Inconsistent);
    }
    let (mut log, mut before) = (Log::default(), Vec::new());
    for ((author, count), (hash, logged)) in clock.iter().zip(tracks) {
        let hash = u64::from_be_bytes(hash);
        let dropped = count.checked_sub(logged).filter(|dropped| *dropped > 0 || hash == 0);
        let dropped = dropped.ok_or(Invalid::Inconsistent)?;
        log.start(author, dropped, hash);
        before.push((author, dropped));
    }
    Ok((log, VectorClock::of_sorted(before)))
}

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}
