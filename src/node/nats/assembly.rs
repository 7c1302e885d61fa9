//! Puts packets together from pieces that come in any order, twice, or never.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::piece::{Label, MAX_CONTENT, Packet, Piece, Topic};
use crate::wire::DecodeError;

/// Beyond this many unfinished packets, or the bytes of one longest packet, those that have waited longest are dropped.
const MAX_UNFINISHED: usize = 1024;

pub(super) struct Assembly {
    unfinished: BTreeMap<Label, Unfinished>,
    /// The length of all shares in them, and its limit.
    bytes: usize,
    max_bytes: usize,
}

struct Unfinished {
    shares: BTreeMap<usize, Vec<u8>>,
    touched: Instant,
}

impl Assembly {
    pub(super) fn new() -> Self {
        Self { unfinished: BTreeMap::new(), bytes: 0, max_bytes: MAX_CONTENT }
    }

    /// The packet, if this piece completes it.
    pub(super) fn add(&mut self, piece: &Piece<'_>) -> Result<Option<Packet>, DecodeError> {
        let label = piece.label;
        let share = piece.share.0;
        let now = Instant::now();
        let packet = self.unfinished.entry(label).or_insert(Unfinished { shares: BTreeMap::new(), touched: now });
        packet.touched = now;
        if packet.shares.insert(piece.index, share.into()).is_none() {
            self.bytes += share.len();
        }
        if packet.shares.len() < label.count() {
            self.make_room(label);
            return Ok(None);
        }
        let content = self.remove(label).concat();
        if label.is_of(&content) {
            Ok(Some(Packet { topic: label.topic, content }))
        } else {
            Err(DecodeError::Checksum)
        }
    }

    /// Drops the packets that have had no piece for this long.
    pub(super) fn expire(&mut self, age: Duration) {
        let stale = self.unfinished.iter().filter(|(_, packet)| packet.touched.elapsed() >= age);
        for label in stale.map(|(label, _)| *label).collect::<Vec<_>>() {
            self.remove(label);
        }
    }

    /// Drops the packets that are not wanted any more.
    pub(super) fn retain(&mut self, is_wanted: impl Fn(Topic) -> bool) {
        for label in self.unfinished.keys().copied().filter(|label| !is_wanted(label.topic)).collect::<Vec<_>>() {
            self.remove(label);
        }
    }

    fn make_room(&mut self, spared: Label) {
        while self.unfinished.len() > MAX_UNFINISHED || self.bytes > self.max_bytes {
            let others = self.unfinished.iter().filter(|(label, _)| **label != spared);
            let Some((oldest, _)) = others.min_by_key(|(_, packet)| packet.touched) else { return };
            self.remove(*oldest);
        }
    }

    fn remove(&mut self, label: Label) -> Vec<Vec<u8>> {
        let packet = self.unfinished.remove(&label);
        let shares: Vec<_> = packet.into_iter().flat_map(|packet| packet.shares.into_values()).collect();
        self.bytes -= shares.iter().map(Vec::len).sum::<usize>();
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packet(len: usize) -> Packet {
        Packet { topic: Topic::Sync, content: (0..len).map(|at| (at % 251) as u8).collect() }
    }

    fn pieces(len: usize, room: usize) -> Vec<Vec<u8>> {
        packet(len).pieces(room).map(Result::unwrap).collect()
    }

    fn add(assembly: &mut Assembly, payload: &[u8]) -> Option<Packet> {
        assembly.add(&Piece::decode(payload).unwrap()).unwrap()
    }

    #[test]
    fn pieces_in_any_order_and_repeated_make_the_packet() {
        for len in [0, 1, 199, 200, 201, 400, 401, 2000] {
            let (mut assembly, mut pieces) = (Assembly::new(), pieces(len, 200));
            fastrand::Rng::with_seed(len as u64).shuffle(&mut pieces);
            let last = pieces.pop().unwrap();
            for piece in pieces.iter().chain(&pieces) {
                assert_eq!(add(&mut assembly, piece), None);
            }
            assert_eq!(add(&mut assembly, &last), Some(packet(len)));
            assert_eq!((assembly.unfinished.len(), assembly.bytes), (0, 0));
        }
    }

    #[test]
    fn pieces_of_two_sizes_do_not_mix() {
        let (mut assembly, narrow, wide) = (Assembly::new(), pieces(300, 200), pieces(300, 250));
        assert_eq!((add(&mut assembly, &narrow[0]), add(&mut assembly, &wide[1])), (None, None));
        assert_eq!(add(&mut assembly, &wide[0]), Some(packet(300)));
    }

    #[test]
    fn content_that_does_not_match_its_hash_is_refused() {
        let payload = &pieces(10, 200)[0];
        let mut piece = Piece::decode(payload).unwrap();
        piece.share.0 = &[0; 10];
        assert_eq!(Assembly::new().add(&piece), Err(DecodeError::Checksum));
    }

    #[test]
    fn unfinished_packets_are_bounded_in_count_bytes_and_age() {
        for (max_bytes, kept) in [(MAX_CONTENT, MAX_UNFINISHED), (1000, 5)] {
            let mut assembly = Assembly { max_bytes, ..Assembly::new() };
            for len in 201..1300 {
                assert_eq!(add(&mut assembly, &pieces(len, 200)[0]), None);
            }
            assembly.expire(Duration::from_secs(3600));
            assert_eq!((assembly.unfinished.len(), assembly.bytes), (kept, kept * 200));
            assembly.expire(Duration::ZERO);
            assert_eq!((assembly.unfinished.len(), assembly.bytes), (0, 0));
        }
    }
}
