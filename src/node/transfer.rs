//! Snapshots in pieces. Each sync frame says how much of one its sender has, and the answer goes on from there.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::log::extend_hash;
use super::stored::Bytes;
use crate::clock::ReplicaId;
use crate::wire::DecodeError;

/// The most snapshots that a node sends at once, and that it receives. A further one replaces the oldest.
const MAX_TRANSFERS: usize = 4;

/// A hash of a whole snapshot.
type Name = [u8; 8];

/// A snapshot, and how many of its first bytes a node has.
pub(super) type Progress = (Name, u64);

#[derive(Serialize, Deserialize)]
pub(super) struct Piece<'a> {
    name: Name,
    total: u64,
    offset: u64,
    #[serde(borrow)]
    bytes: Bytes<'a>,
}

#[derive(Default)]
pub(super) struct Transfers {
    /// Whole snapshots, kept so that the node can go on changing while they are sent. The newest is last.
    outgoing: VecDeque<Transfer>,
    /// The starts of snapshots.
    incoming: VecDeque<Transfer>,
    /// The snapshot that the node took last.
    adopted: Option<Name>,
}

struct Transfer {
    peer: ReplicaId,
    name: Name,
    bytes: Vec<u8>,
}

/// An incoming transfer in a save.
pub(super) type SavedTransfer<'a> = (ReplicaId, Name, Bytes<'a>);

pub(super) enum Taken {
    /// It was the last piece.
    Whole(Vec<u8>),
    Part,
    /// It had come before, or it starts again with another snapshot.
    Again,
    /// The pieces before it are not here.
    Stray,
}

impl Transfers {
    pub(super) fn resume(saved: &[SavedTransfer<'_>]) -> Self {
        let transfer =
            |(peer, name, bytes): &SavedTransfer<'_>| Transfer { peer: *peer, name: *name, bytes: bytes.0.into() };
        Self { incoming: saved.iter().take(MAX_TRANSFERS).map(transfer).collect(), ..Self::default() }
    }

    pub(super) fn saved(&self) -> Vec<SavedTransfer<'_>> {
        self.incoming.iter().map(|one| (one.peer, one.name, Bytes(&one.bytes))).collect()
    }

    pub(super) fn progress(&self) -> Vec<Progress> {
        self.incoming.iter().map(|one| (one.name, one.bytes.len() as u64)).collect()
    }

    /// Drops the transfers from and to all other peers.
    pub(super) fn retain(&mut self, keeps: impl Fn(ReplicaId) -> bool) {
        self.outgoing.retain(|one| keeps(one.peer));
        self.incoming.retain(|one| keeps(one.peer));
    }

    pub(super) fn offer(&mut self, peer: ReplicaId, snapshot: Vec<u8>) {
        self.withdraw(peer);
        push(&mut self.outgoing, Transfer { peer, name: name_of(&snapshot), bytes: snapshot });
    }

    pub(super) fn withdraw(&mut self, peer: ReplicaId) {
        self.outgoing.retain(|one| one.peer != peer);
    }

    /// The place of an outgoing snapshot that a peer has a part of, and the length of that part.
    pub(super) fn continued(&self, progress: &[Progress]) -> Option<(usize, usize)> {
        self.outgoing.iter().enumerate().rev().find_map(|(at, one)| {
            let (_, held) = progress.iter().find(|(name, _)| *name == one.name)?;
            Some((at, usize::try_from(*held).ok().filter(|held| *held < one.bytes.len())?))
        })
    }

    /// The next piece of the snapshot that a peer has a part of, or else the first of the newest.
    pub(super) fn next_piece(&self, progress: &[Progress], room: usize) -> Option<Piece<'_>> {
        let (at, offset) = self.continued(progress).or(Some((self.outgoing.len().checked_sub(1)?, 0)))?;
        let Transfer { name, bytes, .. } = self.outgoing.get(at)?;
        let part = Bytes(bytes.get(offset..)?.chunks(room).next()?);
        Some(Piece { name: *name, total: bytes.len() as u64, offset: offset as u64, bytes: part })
    }

    pub(super) fn take(&mut self, peer: ReplicaId, piece: &Piece<'_>) -> Result<Taken, DecodeError> {
        let &Piece { name, total, offset, bytes: Bytes(part) } = piece;
        let end = offset.checked_add(part.len() as u64).filter(|end| *end <= total && !part.is_empty());
        let end = end.ok_or(DecodeError::Malformed)?;
        let at = self.incoming.iter().position(|one| one.name == name);
        let held = at.map_or(0, |at| self.incoming[at].bytes.len() as u64);
        if offset > held {
            return Ok(Taken::Stray);
        } else if end <= held {
            return Ok(Taken::Again);
        }
        // A sender that cannot keep its snapshot starts again for ever, so that does not count as getting further.
        let starts_again = at.is_none() && self.incoming.iter().any(|one| one.peer == peer);
        let mut bytes = at.and_then(|at| self.incoming.remove(at)).map_or_else(Vec::new, |one| one.bytes);
        bytes.extend(&part[(held - offset) as usize..]);
        if end == total {
            return Ok(Taken::Whole(bytes));
        }
        push(&mut self.incoming, Transfer { peer, name, bytes });
        Ok(if starts_again { Taken::Again } else { Taken::Part })
    }

    pub(super) fn was_adopted(&self, snapshot: &[u8]) -> bool {
        self.adopted.is_some_and(|name| name == name_of(snapshot))
    }

    pub(super) fn adopted(&mut self, snapshot: &[u8]) {
        self.incoming.clear();
        self.adopted = Some(name_of(snapshot));
    }
}

fn push(transfers: &mut VecDeque<Transfer>, transfer: Transfer) {
    transfers.drain(..transfers.len().saturating_sub(MAX_TRANSFERS - 1));
    transfers.push_back(transfer);
}

fn name_of(snapshot: &[u8]) -> Name {
    extend_hash(0, snapshot).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peers(transfers: &VecDeque<Transfer>) -> Vec<u64> {
        transfers.iter().map(|one| one.peer.get()).collect()
    }

    fn piece(name: u8, total: u64, part: &[u8]) -> Piece<'_> {
        Piece { name: [name; 8], total, offset: 0, bytes: Bytes(part) }
    }

    #[test]
    fn only_the_latest_transfers_are_kept_and_none_of_a_peer_that_has_left_or_needs_it_no_more() {
        let mut transfers = Transfers::default();
        for number in 0..6 {
            transfers.offer(ReplicaId::new(number.into()), [number].into());
            transfers.take(ReplicaId::new(number.into()), &piece(number, 2, &[0])).unwrap();
        }
        assert_eq!([&transfers.outgoing, &transfers.incoming].map(peers), [[2, 3, 4, 5]; 2]);
        transfers.retain(|peer| peer.get() != 3);
        transfers.withdraw(ReplicaId::new(4));
        assert_eq!([&transfers.outgoing, &transfers.incoming].map(peers), [&[2, 5][..], &[2, 4, 5]]);
    }

    #[test]
    fn a_piece_that_is_empty_or_passes_the_end_is_malformed() {
        let take = |part| Transfers::default().take(ReplicaId::new(0), &piece(0, 2, part)).err();
        assert_eq!(
            [&[][..], &[0; 2], &[0; 3]].map(take),
            [Some(DecodeError::Malformed), None, Some(DecodeError::Malformed)]
        );
    }

    #[test]
    fn a_peer_that_claims_all_of_a_snapshot_is_sent_its_start() {
        let mut transfers = Transfers::default();
        transfers.offer(ReplicaId::new(0), [7; 3].into());
        let offset = |held| transfers.next_piece(&[(name_of(&[7; 3]), held)], 1).map(|piece| piece.offset);
        assert_eq!([2, 3].map(offset), [Some(2), Some(0)]);
    }
}
