//! A run: consecutive messages of one author, each of which has seen only the one before, and has one effect.
//!
//! The frames of such messages differ only in their numbers, their effects and their checksums. So a run is kept as its
//! first id and a [`Series`] of its effects, and its frames are made again when they are needed.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use crate::clock::{DocumentId, Group, MAX_MESSAGES, MessageId};
use crate::crdt::{Crdt, Invalid};
use crate::replica::JoinedRun;
use crate::wire::reader::Reader;
use crate::wire::series::{LOW_BITS, Series, set_low_bits};
use crate::wire::{DecodeError, MAX_DEPTH, Portable, changes, frame};

/// Room for the frame of most messages in a run, so that making one takes one allocation.
const FRAME_CAPACITY: usize = 48;

/// Whether a node of the type `T` asks to be sent runs, and saves them. Sequences are edited in runs. The sync frames and
/// saves of other types would gain little, and stay as an earlier release can read them.
pub(super) const fn travels_in_runs<T: Crdt, G: Group>() -> bool {
    G::SIZE.is_none() && T::ORIGIN.has_ids()
}

#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    first: MessageId,
    effects: Series<'a>,
    /// What the checksums of the document's frames are mixed with.
    salt: u32,
}

/// One or more consecutive messages of one author, as a log or a sync holds them.
#[derive(Clone)]
pub(super) enum Entry<'a> {
    Frame(MessageId, Cow<'a, [u8]>),
    Run(Run<'a>),
}

impl<'a> Run<'a> {
    pub(super) fn new(first: MessageId, effects: Series<'a>, salt: u32) -> Self {
        Self { first, effects, salt }
    }

    /// Reads a run from outside. Its effects are not decoded yet.
    pub(super) fn checked(first: MessageId, effects: &'a [u8], salt: u32) -> Result<Self, DecodeError> {
        let effects = Series::checked(effects).ok_or(DecodeError::Malformed)?;
        // An author's first message lists the stamp that it starts from, so it is in no run.
        let is_in_range = (2..=MAX_MESSAGES - u64::from(effects.len()) + 1).contains(&first.number());
        if is_in_range { Ok(Self { first, effects, salt }) } else { Err(Invalid::Stamp.into()) }
    }

    pub(super) fn first(&self) -> MessageId {
        self.first
    }

    pub(super) fn last(&self) -> MessageId {
        self.id_at(self.len() - 1)
    }

    pub(super) fn len(&self) -> u64 {
        self.effects.len().into()
    }

    pub(super) fn effects(&self) -> Series<'a> {
        self.effects
    }

    /// Returns the messages with the numbers `from..=to`. The run must hold one of them.
    pub(super) fn part(self, from: u64, to: u64) -> Self {
        if from <= self.first.number() && to >= self.last().number() {
            return self;
        }
        let skipped = from.saturating_sub(self.first.number());
        let through = (to - self.first.number()).min(self.len() - 1) + 1;
        let (effects, _) = self.effects.split_at(through as u8);
        let (_, effects) = effects.split_at(skipped as u8);
        Self { first: self.id_at(skipped), effects, ..self }
    }

    /// Calls `each` with the frame of each message, in order.
    #[inline]
    pub(super) fn each_frame(mut self, mut each: impl FnMut(&[u8])) {
        let mut frame = Vec::with_capacity(FRAME_CAPACITY);
        while self.pop_into(&mut frame).is_some() {
            each(&frame);
            // Within this loop no number gains a byte, so the parts of the frame stay where they are.
            let places = (changes::number_at(self.first), changes::effect_at(self.first));
            while self.pop_over(&mut frame, places) {
                each(&frame);
            }
        }
    }

    /// As [`pop_into`](Self::pop_into), if only single bytes differ from those of `frame`, which is the previous frame.
    /// Otherwise it returns false, and changes nothing.
    #[inline(always)]
    fn pop_over(&mut self, frame: &mut [u8], (number_at, effect_at): (usize, usize)) -> bool {
        let id = self.first;
        let Some((content, checksum)) = frame.split_last_chunk_mut() else { return false };
        if id.number() & LOW_BITS == 0 || !self.effects.pop_over(&mut content[effect_at..]) {
            return false;
        }
        set_low_bits(&mut content[number_at], id.number());
        *checksum = (frame::checksum(content) ^ self.salt).to_le_bytes();
        self.first = self.id_at(1);
        true
    }

    /// Removes the first message, and returns its id. `frame` becomes its frame.
    pub(super) fn pop_into(&mut self, frame: &mut Vec<u8>) -> Option<MessageId> {
        let id = self.first;
        changes::start_follower(id, frame);
        if !self.effects.pop_into(frame) {
            return None;
        }
        changes::add_checksum(frame, self.salt);
        self.first = self.id_at(1);
        Some(id)
    }

    /// Joins the effects. Returns `None` if one cannot be decoded, or the data type cannot join them.
    pub(super) fn joined<T: Portable, G: Group>(&self, document: DocumentId) -> Option<JoinedRun<T, G>> {
        let mut bytes = Vec::with_capacity(FRAME_CAPACITY);
        let mut effect_at = |index: u8| {
            let (_, mut rest) = self.effects.split_at(index);
            bytes.clear();
            rest.pop_into(&mut bytes);
            Reader::new(&bytes, MAX_DEPTH).all::<T::Effect>().ok()
        };
        let (first, last) = (effect_at(0)?, effect_at(self.effects.len() - 1)?);
        JoinedRun::of(document, self.first, self.effects.len(), [&first, &last], self.effects.last_numbers())
    }

    #[inline]
    fn id_at(&self, index: u64) -> MessageId {
        MessageId::new(self.first.author(), self.first.number() + index)
    }
}

impl<'a> Entry<'a> {
    /// The number of messages.
    pub(super) fn len(&self) -> u64 {
        match self {
            Self::Frame(..) => 1,
            Self::Run(run) => run.len(),
        }
    }

    /// The frame, unless this is a run.
    pub(super) fn frame(&self) -> Option<&[u8]> {
        match self {
            Self::Frame(_, frame) => Some(frame),
            Self::Run(_) => None,
        }
    }

    /// Calls `each` with the frame of each message, in order.
    pub(super) fn each_frame(&self, mut each: impl FnMut(&[u8])) {
        match self {
            Self::Frame(_, frame) => each(frame),
            Self::Run(run) => run.each_frame(each),
        }
    }

    /// Iterates over the messages, each with its frame.
    pub(super) fn into_frames(self) -> impl Iterator<Item = (MessageId, Cow<'a, [u8]>)> {
        let (alone, mut run) = match self {
            Self::Frame(id, frame) => (Some((id, frame)), None),
            Self::Run(run) => (None, Some(run)),
        };
        alone.into_iter().chain(core::iter::from_fn(move || {
            let run = run.as_mut()?;
            let mut frame = Vec::with_capacity(FRAME_CAPACITY);
            let id = run.pop_into(&mut frame)?;
            Some((id, Cow::Owned(frame)))
        }))
    }
}
