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

/// The pages of a zeroed allocation cost nothing until they are touched, and these tests touch none.
#[cfg(test)]
#[cfg(target_pointer_width = "64")]
mod tests {
    use alloc::vec;
    use core::fmt::Debug;
    use core::marker::PhantomData;

    use serde::{Deserialize, Serialize, Serializer};

    use super::*;
    use crate::clock::{DocumentId, ReplicaId, Tag};
    use crate::crdt::{Context, Crdt, Delivery, Origin, Versions};
    use crate::replica::Identity;
    use crate::wire::FREE_ITEMS;
    use crate::wire::bytes::Bytes;
    use crate::wire::since::Since;
    use crate::wire::tests::Units;
    use crate::wire::writer::number_len;

    const MIB: usize = 1 << 20;

    /// A data type with two versions, whose effects are its operations. It counts as built in, so none is read back.
    #[derive(Clone, Serialize, Deserialize)]
    struct Echo<O>(PhantomData<O>);

    impl<O: Clone + PartialEq + Debug + 'static> Crdt for Echo<O> {
        type Op = O;
        type Effect = O;
        type View<'a> = ();
        const TAG: Tag = Tag::named("echo");
        const VERSIONS: Versions = Versions::FIRST.starting_in(2, Self::TAG);
        const ORIGIN: Origin<Self> = Origin::BUILT_IN;

        fn initial() -> Self {
            Self(PhantomData)
        }

        fn prepare(&self, op: O, _: Context<'_>) -> Result<O, UpdateError> {
            Ok(op)
        }

        fn effect(&mut self, _: &O, _: Delivery<'_>) {}

        fn eval(&self) {}
    }

    /// Is written in `len` bytes, which must be at least 256 MiB, and has `items` items.
    #[derive(Clone, Debug, PartialEq, Deserialize)]
    struct Huge {
        len: usize,
        items: usize,
    }

    impl Serialize for Huge {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let counts_len = number_len(self.len as u64) + number_len(self.items as u64);
            (Bytes(&vec![0; self.len - counts_len]), Units(self.items)).serialize(serializer)
        }
    }

    fn author() -> Replica<Echo<Huge>> {
        Replica::new(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(0)))
    }

    #[test]
    fn the_operations_of_a_message_may_take_512_mib() {
        // Their count takes one byte. Their items are checked after their length, and before anything is copied.
        let refusal = |len: usize| encode_ops::<Echo<Huge>>(&[Huge { len: len - 1, items: MAX_FRAME }]).err();
        assert_eq!(refusal(512 * MIB), Some(ValueError::TooManyItems));
        assert_eq!(refusal(512 * MIB + 1), Some(ValueError::TooLarge));
    }

    #[test]
    fn the_previews_of_a_message_may_take_768_mib_together() {
        let check = |lens: [usize; 2]| author().check_previews(&lens.map(|len| Huge { len, items: 0 }));
        assert_eq!(check([384 * MIB, 384 * MIB]), Ok(()));
        assert_eq!(check([384 * MIB, 384 * MIB + 1]), Err(ValueError::TooLarge.into()));
    }

    #[test]
    fn the_frame_of_an_update_may_take_1008_mib() {
        let skip = author().skip().unwrap();
        let refusal = |len: usize| sendable(skip.parts(), |_| Ok(vec![0; len])).err();
        assert_eq!(refusal(1008 * MIB), None);
        assert_eq!(refusal(1008 * MIB + 1), Some(ValueError::TooLarge));
    }

    #[test]
    fn marked_operations_are_padded_enough_to_be_read() {
        type Marked = Echo<Since<2, Vec<()>>>;
        let ops = [Since(Some(vec![(); FREE_ITEMS as usize + 20]))];
        let content = ops_to_content::<Marked>(&ops).unwrap();
        assert_eq!(decode_ops::<Marked>(&content).map(|decoded| decoded == ops), Ok(true));
    }
}
