//! The frames that wait for a port's hardware.

use core::ops::Range;

use super::Priority;

/// The bytes before each frame in a queue: its priority, and its length as a `u16`.
pub(super) const RECORD_HEADER: usize = 3;

/// Frames of all priorities in `N` bytes. Those of one priority leave in the order in which they came.
#[derive(Debug)]
pub(super) struct Queue<const N: usize> {
    /// A header and a frame for each record, oldest first.
    bytes: heapless::Vec<u8, N>,
    /// For each priority, how many bytes of its oldest frame have been sent.
    sent: [usize; 3],
}

/// What has yet to be sent of the oldest frame of one priority.
pub(super) struct Head<'a> {
    pub(super) priority: Priority,
    pub(super) is_started: bool,
    pub(super) rest: &'a [u8],
}

struct Record<'a> {
    priority: Priority,
    /// Where the header and the frame are in the queue.
    place: Range<usize>,
    frame: &'a [u8],
}

impl<const N: usize> Queue<N> {
    pub(super) const fn new() -> Self {
        Self { bytes: heapless::Vec::new(), sent: [0; 3] }
    }

    /// Adds a frame, in place of less urgent ones if need be. Returns how many frames were dropped: those, or this one.
    pub(super) fn push(&mut self, priority: Priority, frame: impl Iterator<Item = u8> + Clone) -> usize {
        let Ok(len) = u16::try_from(frame.clone().count()) else { return 1 };
        let needed = usize::from(len).saturating_add(RECORD_HEADER);
        let staying = self.records().filter(|record| record.priority <= priority);
        if staying.fold(needed, |sum, record| sum.saturating_add(record.place.len())) > N {
            return 1;
        }
        let mut dropped: usize = 0;
        while self.bytes.len().saturating_add(needed) > N && self.drop_least_urgent() {
            dropped = dropped.saturating_add(1);
        }
        let [low, high] = len.to_le_bytes();
        for byte in [priority as u8, low, high].into_iter().chain(frame) {
            // The room has just been made.
            let _ = self.bytes.push(byte);
        }
        dropped
    }

    /// The oldest frame of each priority that has one, the most urgent first.
    pub(super) fn heads(&self) -> impl Iterator<Item = Head<'_>> {
        Priority::ALL.into_iter().filter_map(|priority| {
            let sent = priority.pick(self.sent);
            Some(Head { priority, is_started: sent > 0, rest: self.oldest(priority)?.frame.get(sent..)? })
        })
    }

    /// Notes that `len` more bytes of the oldest frame of `priority` have been sent, and removes it if they were its last.
    pub(super) fn advance(&mut self, priority: Priority, len: usize) {
        let Some(record) = self.oldest(priority) else { return };
        let mut sent = priority.pick(self.sent).saturating_add(len);
        if sent >= record.frame.len() {
            self.remove(record.place);
            sent = 0;
        }
        *priority.pick(self.sent.each_mut()) = sent;
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.sent = [0; 3];
    }

    /// Removes the newest of the least urgent frames. Returns whether there was one.
    fn drop_least_urgent(&mut self) -> bool {
        // Of equal keys, `max_by_key` returns the last.
        let Some(Record { priority, place, .. }) = self.records().max_by_key(|record| record.priority) else {
            return false;
        };
        self.remove(place);
        if self.oldest(priority).is_none() {
            *priority.pick(self.sent.each_mut()) = 0;
        }
        true
    }

    fn oldest(&self, priority: Priority) -> Option<Record<'_>> {
        self.records().find(|record| record.priority == priority)
    }

    fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let mut start = 0;
        core::iter::from_fn(move || {
            let ([priority, low, high], rest) = self.bytes.get(start..)?.split_first_chunk::<RECORD_HEADER>()?;
            let priority = *Priority::ALL.get(usize::from(*priority))?;
            let frame = rest.get(..u16::from_le_bytes([*low, *high]).into())?;
            let place = start..start.saturating_add(RECORD_HEADER).saturating_add(frame.len());
            start = place.end;
            Some(Record { priority, place, frame })
        })
    }

    fn remove(&mut self, place: Range<usize>) {
        let mut index: usize = 0;
        self.bytes.retain(|_| {
            let stays = !place.contains(&index);
            index = index.saturating_add(1);
            stays
        });
    }
}
