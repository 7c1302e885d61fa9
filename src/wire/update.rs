//! Local updates that are encoded before they are applied, so that the author holds just what its peers will.

use alloc::vec::Vec;

use super::frame::{self, Bounds};
use super::nesting::TriedPaths;
use super::read_back::{Scratch, blame_value, encodes_alike};
use super::reader::Reader;
use super::since::Maybe;
use super::version::{ANY, SCHEMA_VERSION_LEN, SchemaHistory};
use super::writer::{Fill, Writer};
use super::{DecodeError, MAX_DEPTH, MAX_FRAME, Portable};
use crate::clock::Group;
use crate::crdt::{Peers, UpdateError, ValueCheck, ValueError, parts};
use crate::replica::{Body, Parts, Replica, Request};

/// An effect wraps the values of its operation in a few more levels.
const OPERATIONS: Bounds = Bounds { depth: MAX_DEPTH - 8, len: MAX_FRAME / 2 + frame::CHECKSUM, ..Bounds::MESSAGE };

/// The longest frame of an update. It leaves room for the summary that a sync frame puts before it.
const MAX_UPDATE: usize = MAX_FRAME - MAX_FRAME / 64;

/// The most bytes in the previews of one message's effects. The rest of a frame is a margin for the effects themselves.
const MAX_PREVIEWS: usize = MAX_FRAME / 4 * 3;

/// A local update that has been applied.
pub(crate) struct Written<T: Portable, G: Group> {
    pub(crate) body: Body<T::Effect, G>,
    pub(crate) frame: Vec<u8>,
    /// Its operations, for [`decode_ops`].
    pub(crate) ops: Encoded,
}

/// Some operations. Most are short, and need no allocation.
pub(crate) enum Encoded {
    Short([u8; SHORT], u8),
    Long(Vec<u8>),
}

/// With its length and its variant, a short one takes 32 bytes.
const SHORT: usize = 30;

impl core::ops::Deref for Encoded {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Short(bytes, len) => &bytes[..usize::from(*len)],
            Self::Long(bytes) => bytes,
        }
    }
}

impl<T: Portable, G: Group> Replica<T, G> {
    /// Writes a message of the operations as the other replicas will decode them. `encode` makes the frame.
    #[inline]
    pub(crate) fn write_sendable(
        &mut self,
        request: Request<'_, T>,
        peers: Option<&dyn Peers>,
        tried: &mut TriedPaths,
        encode: impl FnOnce(Parts<'_, T, G>) -> Result<Vec<u8>, ValueError>,
    ) -> Result<Written<T, G>, UpdateError> {
        let batch;
        let (request, ops) = match request {
            Request::One(op) => {
                let (encoded, decoded) = encode_ops::<T>(core::slice::from_ref(&op))?;
                (Request::One(decoded.and_then(|mut ops| ops.pop()).unwrap_or(op)), encoded)
            }
            Request::Many(ops) | Request::InOrder(ops @ [_, ..]) => {
                let (encoded, decoded) = encode_ops::<T>(ops)?;
                batch = decoded;
                let ops = batch.as_deref().unwrap_or(ops);
                self.check_previews(ops)?;
                let is_in_order = matches!(request, Request::InOrder(_));
                (if is_in_order { Request::InOrder(ops) } else { Request::Many(ops) }, encoded)
            }
            without_operation => (without_operation, Encoded::Long(Vec::new())),
        };
        tried.check_own(self, &request, peers)?;
        let (body, frame) = self.write_if(request, peers, |message| Ok(sendable(message, encode)?))?;
        Ok(Written { body, frame, ops })
    }

    /// An effect may depend on those before it, so it exists only once they are applied. To refuse in time without a
    /// copy of the state, each is first tried as it would be on its own. Only an effect that is unlike both its
    /// operation and its preview can then fail.
    fn check_previews(&self, ops: &[T::Op]) -> Result<(), UpdateError> {
        let mut len = 0_usize;
        for effect in self.previews(ops)? {
            len = len.saturating_add(frame::fill(&effect, Bounds { depth: MAX_DEPTH - 1, ..Bounds::VALUE }, &mut [])?);
            check_effects::<T>(&[effect])?;
            if len > MAX_PREVIEWS {
                return Err(ValueError::TooLarge.into());
            }
        }
        Ok(())
    }
}

/// There is at least one operation, so a count of 0 can announce a mark.
pub(crate) fn decode_ops<T: Portable>(mut encoded: &[u8]) -> Result<Vec<T::Op>, DecodeError> {
    let mut version = 1;
    if let [0, rest @ ..] = encoded {
        encoded = rest;
        version = SchemaHistory::of::<T>().take_schema_version(&mut encoded)?;
    }
    Reader::new(encoded, OPERATIONS.depth).in_least_version(version).all()
}

#[inline]
fn ops_to_content<T: Portable>(ops: &[T::Op]) -> Result<Vec<u8>, ValueError> {
    let (schema_history, version) = (SchemaHistory::of::<T>(), SchemaHistory::of::<T>().needed(ops));
    frame::to_content(
        &(Maybe(schema_history.schema_version(version).map(|mark| (0_u8, mark))), ops),
        OPERATIONS.with_schema_version(version, 1 + SCHEMA_VERSION_LEN),
    )
}

type Decoded<T> = Option<Vec<<T as crate::crdt::Crdt>::Op>>;

/// The bytes of some operations and, unless they are known to be the same, the operations that those bytes hold.
#[inline]
fn encode_ops<T: Portable>(ops: &[T::Op]) -> Result<(Encoded, Decoded<T>), ValueError> {
    // They are measured first, so that what is too large is refused before it takes memory.
    let mut short = [0; SHORT];
    let mut measure = Writer::new(Fill { buffer: &mut short, len: 0 }, OPERATIONS.depth, usize::MAX).in_version(ANY);
    measure.write(ops)?;
    if measure.output.len > MAX_FRAME / 2 {
        return Err(ValueError::TooLarge);
    }
    // A replica that does not know of padding would refuse the frame.
    if measure.padding(measure.output.len) > 0 {
        return Err(ValueError::TooManyItems);
    }
    // A type with no later version has the same bytes in any.
    let encoded = match measure.output.len {
        len @ ..=SHORT if T::VERSIONS.latest() == 1 => Encoded::Short(short, len as u8),
        _ => Encoded::Long(ops_to_content::<T>(ops)?),
    };
    if parts::is_built_in::<T>() {
        return Ok((encoded, None));
    }
    // Losing a part is harmless, since the author loses it too. Reading one value as another is not what was meant.
    let decoded = decode_ops::<T>(&encoded).map_err(blame_value)?;
    if !encodes_alike(ops, &decoded)? {
        return Err(ValueError::Changed);
    }
    Ok((encoded, Some(decoded)))
}

#[inline]
fn sendable<T: Portable, G: Group>(
    message: Parts<'_, T, G>,
    encode: impl FnOnce(Parts<'_, T, G>) -> Result<Vec<u8>, ValueError>,
) -> Result<Vec<u8>, ValueError> {
    check_effects::<T>(message.body.effects())?;
    let frame = encode(message)?;
    if frame.len() > MAX_UPDATE { Err(ValueError::TooLarge) } else { Ok(frame) }
}

#[inline]
fn check_effects<T: Portable>(effects: &[T::Effect]) -> Result<(), ValueError> {
    if parts::is_built_in::<T>() { Ok(()) } else { effects.iter().try_for_each(|effect| Scratch::Heap.check(effect)) }
}
