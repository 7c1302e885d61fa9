//! A node's message in format 2, whose frame has only the counts that changed since its author's previous message.

use alloc::vec::Vec;

use serde::ser::SerializeTuple;
use serde::{Serialize, Serializer};

use super::frame::{self, CHECKSUM};
use super::message::{PLACE, VERSION_AND_PLACE, first_byte, marked, open, read_body, salt, unmarked, write_body};
use super::reader::Reader;
use super::writer::{number_len, put_number};
use super::{DecodeError, MAX_DEPTH, Portable};
use crate::clock::{DocumentId, FillClock, Group, MAX_MESSAGES, MessageId, ReplicaId, Tag, VectorClock};
use crate::crdt::{Crdt, Invalid, ValueError};
use crate::replica::{Body, Message};

const VERSION: u8 = 2;

/// The first byte of a skip.
const SKIP: u8 = VERSION << 6;

/// The first byte of a message with one effect.
const ONE_EFFECT: u8 = VERSION << 6 | 1 << 4;

/// The length of an empty list of changes.
const NO_CHANGES: u8 = 0;

/// A hash of some counts.
pub(crate) type Digest = [u8; 4];

/// A message of either format, as a node reads it.
pub(crate) struct Decoded<T: Portable, G: Group> {
    /// Unless the stamp is whole, its `past` has only the listed counts and the author's own.
    pub(crate) message: Message<T, G>,
    pub(crate) stamp: StampForm,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StampForm {
    Whole,
    /// The other counts are those of the author's previous message.
    Changes,
    /// The other counts are those of its join. There may be several joins, so the whole stamp must have this digest.
    First(Digest),
}

/// A message to write. `changed` is in order of replica.
pub(crate) struct Changes<'a, T: Portable, G: Group> {
    pub(crate) id: MessageId,
    pub(crate) changed: &'a [(ReplicaId, u64)],
    /// In a first message, of the whole stamp. In a later skip, of the counts that changed. Otherwise it is not sent.
    pub(crate) digest: Digest,
    pub(crate) body: &'a Body<T::Effect, G>,
}

impl<T: Portable, G: Group> Decoded<T, G> {
    #[inline]
    pub(crate) fn of(frame: &[u8], document: DocumentId) -> Result<Self, DecodeError> {
        let mut decoded = Self::blank(document);
        decoded.fill(frame)?;
        Ok(decoded)
    }

    #[inline]
    pub(crate) fn blank(document: DocumentId) -> Self {
        Self { message: Message::blank(document), stamp: StampForm::Whole }
    }

    /// As `of`, into a blank, so that nothing is moved.
    pub(crate) fn fill(&mut self, frame: &[u8]) -> Result<(), DecodeError> {
        // A declared group's stamp is short, and its bare replicas must be able to read it.
        if !is_changes(unmarked(frame).1) || G::SIZE.is_some() {
            return self.message.fill(frame);
        }
        let mut reader = open::<T, G>(frame, self.message.document, |_| Ok(()))?;
        let (first, id, digest) = read_head(&mut reader)?;
        let past = &mut self.message.past;
        reader.read_with(FillClock(past))?;
        let own = past.get(id.author());
        if !(1..=MAX_MESSAGES).contains(&id.number()) || own >= id.number() {
            return Err(Invalid::Stamp.into());
        }
        if first & PLACE != 0 || own > 0 && first != SKIP {
            return Err(DecodeError::NotCanonical);
        }
        past.record(MessageId::new(id.author(), id.number() - 1));
        if past.id_after(id.author()) != id {
            return Err(Invalid::UnknownReplica(id.author()).into());
        }
        self.message.id = id;
        self.message.body = read_body(first, &mut reader)?;
        self.stamp = match digest {
            Some(digest) if id.number() == 1 => StampForm::First(digest),
            _ => StampForm::Changes,
        };
        reader.finish()
    }
}

impl<T: Portable, G: Group> Changes<'_, T, G> {
    #[inline]
    pub(crate) fn to_frame(&self, document: DocumentId) -> Result<Vec<u8>, ValueError> {
        let (content, bounds) = marked::<T, _>(self.body.effects(), self);
        frame::to_frame(&content, bounds, salt::<T, G>(document))
    }
}

impl<T: Portable, G: Group> Serialize for Changes<'_, T, G> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let first = first_byte(VERSION, self.body);
        let mut parts = serializer.serialize_tuple(5)?;
        parts.serialize_element(&first)?;
        parts.serialize_element(&self.id)?;
        if has_digest(first, self.id) {
            parts.serialize_element(&self.digest)?;
        }
        parts.serialize_element(self.changed)?;
        write_body(self.body, &mut parts)?;
        parts.end()
    }
}

/// Whether a frame is of format 2. One with a mark is, whatever follows that.
#[inline]
pub(crate) fn is_changes(frame: &[u8]) -> bool {
    frame.first().is_some_and(|first| first >> 6 == VERSION)
}

#[inline]
pub(crate) fn is_skip(frame: &[u8]) -> bool {
    frame.first() == Some(&SKIP)
}

/// Whether a frame is that of a skip, in either format.
pub(crate) fn is_any_skip(frame: &[u8]) -> bool {
    frame.first().is_some_and(|first| first >> 4 & 3 == 0)
}

/// The bytes that tell a message from any other with its id.
///
/// That is the whole frame, but for a skip of this format. Whoever passes that on may list more of its stamp's counts,
/// so that the acknowledgements of many members can share one list.
#[inline]
pub(crate) fn identity(frame: &[u8]) -> &[u8] {
    let mut reader = Reader::new(frame, MAX_DEPTH);
    if is_skip(frame) && read_head(&mut reader).is_ok() { &frame[..frame.len() - reader.len()] } else { frame }
}

/// The counts that a skip of this format lists.
pub(crate) fn list_of<G: Group>(skip: &[u8]) -> Result<VectorClock<G>, DecodeError> {
    let mut reader = Reader::new(skip, MAX_DEPTH);
    read_head(&mut reader)?;
    reader.read()
}

/// A skip with this list of counts, less the list: its identity and its checksum.
pub(crate) fn without_list<T: Crdt, G: Group>(skip: &[u8], list: &[u8], document: DocumentId) -> Vec<u8> {
    let sum = frame::checksum(&[identity(skip), list].concat()) ^ salt::<T, G>(document);
    [identity(skip), &sum.to_le_bytes()].concat()
}

/// Undoes [`without_list`].
pub(crate) fn with_list(rest: &[u8], list: &[u8]) -> Vec<u8> {
    let (head, sum) = rest.split_at(rest.len().saturating_sub(CHECKSUM));
    [head, list, sum].concat()
}

/// Makes `row` of a logged frame: 0 or 1 + the place of the list that it lacks, and then the frame with no checksum. An
/// unmarked frame of this format loses its number too. Both follow from what a saved log has before it.
pub(crate) fn abridge<G: Group>(frame: &[u8], list: Option<usize>, row: &mut Vec<u8>) {
    row.clear();
    put_number(list.map_or(0, |at| at as u64 + 1), row);
    let content = &frame[..frame.len().saturating_sub(CHECKSUM)];
    let (head, _, rest) = match up_to_author::<G>(content) {
        Some((head, _, mut rest)) => (head, rest.read::<u64>(), &content[content.len() - rest.len()..]),
        None => (content, Ok(0), &[][..]),
    };
    row.extend_from_slice(head);
    row.extend_from_slice(rest);
}

/// Undoes [`abridge`] for the next message after `before`, with its list put back. Returns the place of that list.
pub(crate) fn restore<'a, T: Portable, G: Group>(
    row: &[u8],
    before: &VectorClock<G>,
    list_at: impl Fn(usize) -> Option<&'a [u8]>,
    document: DocumentId,
    frame: &mut Vec<u8>,
) -> Result<Option<usize>, DecodeError> {
    let mut reader = Reader::new(row, MAX_DEPTH);
    let list = reader.read::<usize>()?.checked_sub(1);
    let mut rest = reader.raw(reader.len())?;
    frame.clear();
    if let Some((head, author, _)) = up_to_author::<G>(rest) {
        frame.extend_from_slice(head);
        put_number(before.id_after(author).number(), frame);
        rest = &rest[head.len()..];
    }
    frame.extend_from_slice(rest);
    frame.extend_from_slice(list.map_or(Some(&[][..]), list_at).ok_or(Invalid::Inconsistent)?);
    add_checksum(frame, salt::<T, G>(document));
    Ok(list)
}

/// Returns the effect in the valid frame of the message `id`, if that is a *follower*: a message with one effect, and with
/// no mark, that has seen only its author's previous message.
#[inline]
pub(crate) fn effect_of_follower(id: MessageId, frame: &[u8]) -> Option<&[u8]> {
    let (content, _) = frame.split_last_chunk::<CHECKSUM>()?;
    if content.first() != Some(&ONE_EFFECT) || has_digest(ONE_EFFECT, id) {
        return None;
    }
    let (head, effect) = content.split_at_checked(effect_at(id))?;
    if head.last() == Some(&NO_CHANGES) { Some(effect) } else { None }
}

/// Where the message's number starts in a follower's frame.
#[inline]
pub(crate) fn number_at(id: MessageId) -> usize {
    1 + number_len(id.author().get())
}

/// Where the effect starts in a follower's frame.
#[inline]
pub(crate) fn effect_at(id: MessageId) -> usize {
    number_at(id) + number_len(id.number()) + size_of_val(&NO_CHANGES)
}

/// Makes `frame` the bytes before the effect of the [follower](effect_of_follower) `id`.
#[inline(always)]
pub(crate) fn start_follower(id: MessageId, frame: &mut Vec<u8>) {
    frame.clear();
    frame.push(ONE_EFFECT);
    put_number(id.author().get(), frame);
    put_number(id.number(), frame);
    frame.push(NO_CHANGES);
}

#[inline(always)]
pub(crate) fn add_checksum(content: &mut Vec<u8>, salt: u32) {
    content.extend((frame::checksum(content) ^ salt).to_le_bytes());
}

/// Of an unmarked frame of this format: the bytes before its number, its author, and a reader of the rest.
fn up_to_author<G: Group>(content: &[u8]) -> Option<(&[u8], ReplicaId, Reader<'_>)> {
    let mut reader = Reader::new(content, MAX_DEPTH);
    reader.read::<u8>().ok().filter(|first| G::SIZE.is_none() && first & VERSION_AND_PLACE == VERSION << 6)?;
    let author = reader.read().ok()?;
    Some((&content[..content.len() - reader.len()], author, reader))
}

pub(crate) fn digest(counts: impl IntoIterator<Item = (ReplicaId, u64)>) -> Digest {
    // A sum has no chain of steps that wait for each other, and a stamp has a count for all who ever wrote.
    let hash = |(replica, count): (ReplicaId, u64)| Tag::from_bits(0).with_number(replica.get()).with_number(count);
    (counts.into_iter().fold(0, |sum: u64, entry| sum.wrapping_add(hash(entry).get())) as u32).to_be_bytes()
}

#[inline]
fn has_digest(first: u8, id: MessageId) -> bool {
    first == SKIP || id.number() == 1
}

#[inline(always)]
fn read_head(reader: &mut Reader<'_>) -> Result<(u8, MessageId, Option<Digest>), DecodeError> {
    let (first, id) = (reader.read()?, reader.read()?);
    Ok((first, id, has_digest(first, id).then(|| reader.read()).transpose()?))
}
