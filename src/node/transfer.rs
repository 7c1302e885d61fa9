//! Receiving snapshots in pieces. Each sync frame says how much of one its sender has, and the answer goes on from there.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::track::extend_hash;
use crate::clock::ReplicaId;
use crate::wire::DecodeError;
use crate::wire::bytes::Bytes;

/// The most snapshots that a node receives at once. A further one replaces the oldest.
const MAX_TRANSFERS: usize = 4;

/// A hash of a whole snapshot.
pub(super) type Name = [u8; 8];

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

impl<'a> Piece<'a> {
    /// Up to `room` bytes of a snapshot, from an offset within it.
    pub(super) fn of(name: Name, snapshot: &'a [u8], offset: usize, room: usize) -> Option<Self> {
        let bytes = Bytes(snapshot.get(offset..)?.chunks(room).next()?);
        Some(Self { name, total: snapshot.len() as u64, offset: offset as u64, bytes })
    }

    /// The offset of this piece, and the length of the whole snapshot.
    pub(super) fn place(&self) -> (u64, u64) {
        (self.offset, self.total)
    }

    pub(super) fn bytes(&self) -> Bytes<'a> {
        Bytes(self.bytes.0)
    }
}

impl Transfers {
    pub(super) fn resume(saved: &[SavedTransfer<'_>]) -> Self {
        let transfer =
            |(peer, name, bytes): &SavedTransfer<'_>| Transfer { peer: *peer, name: *name, bytes: bytes.0.into() };
        Self { incoming: saved.iter().take(MAX_TRANSFERS).map(transfer).collect(), adopted: None }
    }

    pub(super) fn saved(&self) -> Vec<SavedTransfer<'_>> {
        self.incoming.iter().map(|one| (one.peer, one.name, Bytes(&one.bytes))).collect()
    }

    pub(super) fn progress(&self) -> Vec<Progress> {
        self.incoming.iter().map(|one| (one.name, one.bytes.len() as u64)).collect()
    }

    /// Drops the transfers from all other peers.
    pub(super) fn retain(&mut self, keeps: impl Fn(ReplicaId) -> bool) {
        self.incoming.retain(|one| keeps(one.peer));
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
        if self.incoming.len() == MAX_TRANSFERS {
            self.incoming.pop_front();
        }
        self.incoming.push_back(Transfer { peer, name, bytes });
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

pub(super) fn name_of(snapshot: &[u8]) -> Name {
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
    fn only_the_latest_transfers_are_kept_and_none_of_a_peer_that_has_left() {
        let mut transfers = Transfers::default();
        for number in 0..6 {
            transfers.take(ReplicaId::new(number.into()), &piece(number, 2, &[0])).unwrap();
        }
        assert_eq!(peers(&transfers.incoming), [2, 3, 4, 5]);
        transfers.retain(|peer| peer.get() != 3);
        assert_eq!(peers(&transfers.incoming), [2, 4, 5]);
    }

    #[test]
    fn a_piece_that_is_empty_or_passes_the_end_is_malformed() {
        let take = |part| Transfers::default().take(ReplicaId::new(0), &piece(0, 2, part)).err();
        assert_eq!(
            [&[][..], &[0; 2], &[0; 3]].map(take),
            [Some(DecodeError::Malformed), None, Some(DecodeError::Malformed)]
        );
    }
}
