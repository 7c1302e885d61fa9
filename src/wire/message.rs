//! The packed frame of a message.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::ser::SerializeTuple;
use serde::{Serialize, Serializer};

use super::frame::{self, Bounds};
use super::read_back::Scratch;
use super::reader::Reader;
use super::version::{SCHEMA_VERSION_LEN, SchemaHistory, SchemaVersion};
use super::{DecodeError, EncodeError, MAX_DEPTH};
use crate::clock::{DocumentId, FillClock, Group, Item, MAX_MESSAGES, ReplicaId, VectorClock};
use crate::crdt::{Crdt, Invalid, ValueError, parts};
use crate::replica::{Body, Message, Parts};

/// The top two bits of the first byte. The next two are the kind of body, and the low four say who the author is.
const VERSION: u8 = 1;
const SKIP: u8 = 0;
const ONE: u8 = 1;
const MANY: u8 = 2;
const MEMBERSHIP: u8 = 3;
/// The low four bits of the first byte.
pub(crate) const PLACE: u8 = 15;
/// In an open group: the author is not among the first 15 replicas of the stamp, so its id follows the stamp.
const NAMED: u8 = 15;
/// In a declared group, version 2 has these low bits. The author's place and the schedule's fingerprint follow.
const SCHEDULED: u8 = 2 << 6 | PLACE;
pub(super) const VERSION_AND_PLACE: u8 = 3 << 6 | PLACE;
/// In version 2: the mark of a later version of the data type follows, and then the frame's usual content.
const MARKED: u8 = 2 << 6 | ONE << 4 | 14;

impl<T: Crdt<Effect: Serialize>, G: Group> Message<T, G> {
    /// Writes the message's frame at the start of a buffer, and returns that part.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, prelude::*, replica::{Identity, Message, Replica}};
    /// # use causeproof::types::{Counter, CounterOp};
    /// # group!(Link { Sensor, Display }, kept = 2, operations = 1);
    /// # const FLOW: DocumentId = DocumentId::named("flow");
    /// let mut sensor = Replica::<Counter, Link>::new(FLOW, Identity::first_start(Sensor));
    /// let pulses = sensor.update(CounterOp::Add(3))?;
    ///
    /// let mut buffer = [0; Message::<Counter, Link>::MAX_FRAME];
    /// let frame = pulses.encode_into(&mut buffer)?;
    /// assert_eq!(Message::decode(frame, FLOW)?, pulses);
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`BufferTooSmall`](EncodeError::BufferTooSmall) if the buffer is too small, or
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values).
    #[inline]
    pub fn encode_into<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        #[cfg(feature = "alloc")]
        if let Some(frame) = self.frame_read() {
            let room = buffer.get_mut(..frame.len()).ok_or(EncodeError::BufferTooSmall { needed: frame.len() })?;
            room.copy_from_slice(frame);
            return Ok(room);
        }
        self.check_values(&mut Scratch::Buffer(buffer))?;
        let (content, bounds) = marked::<T, _>(self.effects(), Packed(self.parts(), self.fingerprint));
        frame::write_into(&content, bounds, salt::<T, G>(self.document), buffer)
    }

    /// Writes the message's frame into a new `Vec`. Feature `alloc`.
    ///
    /// # Errors
    ///
    /// [`TooLarge`](EncodeError::TooLarge) if the frame would be longer than [`MAX_FRAME`](super::MAX_FRAME), or
    /// [`Unsendable`](EncodeError::Unsendable) if a value [would not be decoded as it is](crate::manual::_8_values).
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn to_bytes(&self) -> Result<Vec<u8>, EncodeError> {
        if let Some(frame) = self.frame_read() {
            return Ok(frame.into());
        }
        self.check_values(&mut Scratch::Heap)?;
        Ok(self.to_frame()?)
    }

    /// The frame of a message whose values are known to be decoded as they are.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn to_frame(&self) -> Result<Vec<u8>, ValueError> {
        let (content, bounds) = marked::<T, _>(self.effects(), Packed(self.parts(), self.fingerprint));
        frame::to_frame(&content, bounds, salt::<T, G>(self.document))
    }

    #[cfg(feature = "alloc")]
    fn is_written_as(&self, frame: &[u8]) -> bool {
        let (content, bounds) = marked::<T, _>(self.effects(), Packed(self.parts(), self.fingerprint));
        frame::starts_with(frame, &content, bounds)
    }

    #[cfg(feature = "alloc")]
    #[inline]
    fn frame_read(&self) -> Option<&[u8]> {
        self.frame.get()
    }

    #[inline]
    fn check_values(&self, scratch: &mut Scratch<'_>) -> Result<(), ValueError> {
        if !parts::is_built_in::<T>() {
            for effect in self.effects() {
                T::check_effect(effect, scratch)?;
            }
        }
        Ok(())
    }
}

impl<T: Crdt<Effect: Serialize + DeserializeOwned>, G: Group> Message<T, G> {
    /// Reads a frame that holds one message of `document`. Applying it still takes a token.
    ///
    /// With the feature `alloc`, encoding the message gives this frame again, even if a value such as a `HashMap` has
    /// no one order.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Message, Replica}, types::{Counter, CounterOp}};
    /// # use causeproof::wire::DecodeError;
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let frame = ada.update(CounterOp::Add(10))?.to_bytes()?;
    /// assert_eq!(Message::<Counter>::decode(&frame, stock)?.author(), ada.id());
    ///
    /// // The checksum covers the document, the data type and the group.
    /// assert_eq!(Message::<Counter>::decode(&frame, DocumentId::named("orders")), Err(DecodeError::Checksum));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Checksum`](DecodeError::Checksum) if the frame is damaged, or is of another document, data type or group.
    /// [`Version`](DecodeError::Version) if a node of an open group has written it in format 2, since only a node knows
    /// the counts that it leaves out. Any other [`DecodeError`] names what else is wrong with the bytes.
    #[inline]
    pub fn decode(frame: &[u8], document: DocumentId) -> Result<Self, DecodeError> {
        #[cfg(feature = "alloc")]
        if !parts::is_built_in::<T>() {
            let mut message = Self::from_frame(frame, document)?;
            if !message.is_written_as(frame) {
                message.frame = crate::replica::Original::new(Some(frame));
            }
            return Ok(message);
        }
        Self::from_frame(frame, document)
    }

    /// As [`decode`](Self::decode), for a caller that keeps the frame itself.
    #[inline]
    pub(crate) fn from_frame(frame: &[u8], document: DocumentId) -> Result<Self, DecodeError> {
        let mut message = Self::blank(document);
        message.fill(frame)?;
        Ok(message)
    }

    #[inline]
    pub(super) fn blank(document: DocumentId) -> Self {
        Self::new(document, ReplicaId::new(0), VectorClock::new(), Body::Skip)
    }

    /// Reads a frame into a blank message. Moving a value that has just been written stalls the processor.
    #[inline]
    pub(super) fn fill(&mut self, frame: &[u8]) -> Result<(), DecodeError> {
        let knows = |first: u8| match first >> 6 {
            VERSION => Ok(()),
            _ if is_scheduled::<G>(first) => Ok(()),
            0 => Err(DecodeError::OtherKind),
            other => Err(DecodeError::Version(other)),
        };
        let mut reader = open::<T, G>(frame, self.document, knows)?;
        let first: u8 = reader.read()?;
        let mut place = first & PLACE;
        if is_scheduled::<G>(first) {
            let [named, fingerprint @ ..] = reader.chunk::<5>()?;
            place = named;
            self.fingerprint = u32::from_be_bytes(fingerprint);
            if self.fingerprint == 0 {
                return Err(DecodeError::NotCanonical);
            }
        }
        reader.read_with(FillClock(&mut self.past))?;
        let author = match place {
            place if G::SIZE.is_some() => ReplicaId::new(place.into()),
            NAMED => reader.read()?,
            place => self.past.seen().listed().get(usize::from(place)).ok_or(DecodeError::Malformed)?.0,
        };
        if !G::has_member(author) {
            return Err(Invalid::UnknownReplica(author).into());
        }
        self.body = read_body(first, &mut reader)?;
        self.id = self.past.id_after(author);
        if self.id.number() > MAX_MESSAGES {
            return Err(Invalid::Stamp.into());
        }
        if G::SIZE.is_none() && first & PLACE == NAMED && place_of(self.parts()).is_some() {
            return Err(DecodeError::NotCanonical);
        }
        reader.finish()
    }
}

#[cfg(feature = "alloc")]
impl<T: Crdt<Effect: Serialize>, G: Group> Parts<'_, T, G> {
    /// The frame of a message whose values are known to be decoded as they are.
    #[inline]
    pub(crate) fn to_frame(self, document: DocumentId) -> Result<Vec<u8>, ValueError> {
        let (content, bounds) = marked::<T, _>(self.body.effects(), Packed(self, 0));
        frame::to_frame(&content, bounds, salt::<T, G>(document))
    }
}

/// A message's content after any mark that its effects need, and its bounds.
#[inline(always)]
pub(super) fn marked<T: Crdt<Effect: Serialize>, C: Serialize>(
    effects: &[T::Effect],
    content: C,
) -> (impl Serialize + use<T, C>, Bounds) {
    let schema_history = SchemaHistory::of::<T>();
    let version = schema_history.needed(effects);
    (
        Marked::<T, C>(schema_history.schema_version(version), content, PhantomData),
        Bounds::MESSAGE.with_schema_version(version, 1 + SCHEMA_VERSION_LEN),
    )
}

struct Marked<T, C>(Option<SchemaVersion>, C, PhantomData<T>);

impl<T: Crdt, C: Serialize> Serialize for Marked<T, C> {
    #[inline(always)]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(mark) if const { T::VERSIONS.latest() > 1 } => (MARKED, mark, &self.1).serialize(serializer),
            _ => self.1.serialize(serializer),
        }
    }
}

/// A reader of a message's content, after any mark. `knows` checks the first byte of that.
#[inline(always)]
pub(super) fn open<T: Crdt, G: Group>(
    frame: &[u8],
    document: DocumentId,
    knows: impl Fn(u8) -> Result<(), DecodeError>,
) -> Result<Reader<'_>, DecodeError> {
    let first = *frame.first().ok_or(DecodeError::Truncated)?;
    if first != MARKED {
        knows(first)?;
    }
    let mut content = frame::content(frame, Bounds::MESSAGE, salt::<T, G>(document))?;
    let mut version = 1;
    if let [MARKED, rest @ ..] = content {
        content = rest;
        version = SchemaHistory::of::<T>().take_schema_version(&mut content)?;
        knows(*content.first().ok_or(DecodeError::Truncated)?)?;
    }
    Ok(Reader::new(content, MAX_DEPTH).in_least_version(version))
}

/// The version of the data type that a message's frame needs, and the frame from the end of its mark on.
#[cfg(feature = "alloc")]
#[inline]
pub(crate) fn unmarked(frame: &[u8]) -> (u8, &[u8]) {
    if let [MARKED, version, _, _, _, _, rest @ ..] = frame { (*version, rest) } else { (1, frame) }
}

#[inline]
fn is_scheduled<G: Group>(first: u8) -> bool {
    G::SIZE.is_some() && first & VERSION_AND_PLACE == SCHEDULED
}

/// The first byte of a message's frame, but for its low four bits.
#[inline]
pub(super) fn first_byte<E: Item, G: Group>(version: u8, body: &Body<E, G>) -> u8 {
    let kind = match body {
        Body::Skip => SKIP,
        Body::One(_) => ONE,
        Body::Many(_) => MANY,
        Body::Join(_) | Body::Retire(_) => MEMBERSHIP,
    };
    version << 6 | kind << 4
}

#[inline(always)]
pub(super) fn read_body<E: Item + DeserializeOwned, G: Group>(
    first: u8,
    reader: &mut Reader<'_>,
) -> Result<Body<E, G>, DecodeError> {
    Ok(match first >> 4 & 3 {
        SKIP => Body::Skip,
        ONE => Body::One(reader.read()?),
        MANY => Body::Many(reader.read()?),
        _ => match reader.read()? {
            (false, replica) => Body::Join(replica),
            (true, replica) => Body::Retire(replica),
        },
    })
}

#[inline]
pub(super) fn write_body<E: Item + Serialize, G: Group, S: SerializeTuple>(
    body: &Body<E, G>,
    parts: &mut S,
) -> Result<(), S::Error> {
    match body {
        Body::Skip => Ok(()),
        Body::One(effect) => parts.serialize_element(effect),
        Body::Many(effects) => parts.serialize_element(effects),
        Body::Join(replica) => parts.serialize_element(&(false, replica)),
        Body::Retire(replica) => parts.serialize_element(&(true, replica)),
    }
}

/// The data type, group and document, folded into 32 bits.
#[inline]
pub(crate) fn salt<T: Crdt, G: Group>(document: DocumentId) -> u32 {
    let document = document.get();
    let tag = const { T::TAG.with(G::GROUP_TAG) }.with_number((document >> 64) as u64).with_number(document as u64);
    (tag.get() >> 32) as u32 ^ tag.get() as u32
}

/// The author's place in its group, or among the first replicas of the stamp.
#[inline]
fn place_of<T: Crdt, G: Group>(message: Parts<'_, T, G>) -> Option<usize> {
    let mut listed = message.past.seen().listed().iter().take(NAMED.into());
    match G::SIZE {
        Some(_) => Some(message.id.author().index()),
        None => listed.position(|(replica, _)| *replica == message.id.author()),
    }
}

struct Packed<'a, T: Crdt, G: Group>(Parts<'a, T, G>, u32);

impl<T: Crdt<Effect: Serialize>, G: Group> Serialize for Packed<'_, T, G> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Parts { id, past, body } = self.0;
        let place = place_of(self.0);
        // Postcard writes no length for a tuple.
        let mut parts = serializer.serialize_tuple(4)?;
        let low_bits = place.map_or(NAMED, |place| place as u8 & PLACE);
        if G::SIZE.is_none() || self.1 == 0 {
            parts.serialize_element(&(first_byte(VERSION, body) | low_bits))?;
        } else {
            parts.serialize_element(&(first_byte(0, body) | SCHEDULED, low_bits, self.1.to_be_bytes()))?;
        }
        parts.serialize_element(past)?;
        if place.is_none() {
            parts.serialize_element(&id.author())?;
        }
        write_body(body, &mut parts)?;
        parts.end()
    }
}
