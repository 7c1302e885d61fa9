//! Checks that what is about to be encoded would come back as it is.

use core::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frame::{self, Bounds};
use super::reader::Reader;
use super::version::ANY;
use super::writer::{Output, Writer};
use super::{DecodeError, MAX_DEPTH, MAX_STATE_DEPTH};
use crate::crdt::value_check::Sealed;
use crate::crdt::{Crdt, Lattice, ValueCheck, ValueError, parts};

/// Checks that other replicas would decode a value as it is. Feature `alloc`.
///
/// A bare replica takes any value, since it may never be sent, and refuses only to encode it. Call this first to refuse
/// it while nothing has changed. A [`Node`](crate::node::Node) needs no such call.
///
/// ```
/// use causeproof::crdt::ValueError;
/// use causeproof::wire::check_value;
///
/// #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Row {
///     #[serde(skip)]
///     selected: bool,
/// }
///
/// assert_eq!(check_value(&Row { selected: false }), Ok(()));
/// assert_eq!(check_value(&Row { selected: true }), Err(ValueError::Changed));
/// ```
///
/// # Errors
///
/// If it cannot be encoded, or does not come back equal.
#[cfg(feature = "alloc")]
pub fn check_value<V: Serialize + DeserializeOwned + PartialEq + Debug>(value: &V) -> Result<(), ValueError> {
    Scratch::Heap.check(value)
}

/// Where a value is encoded in order to be read back.
pub(crate) enum Scratch<'b> {
    /// The buffer for the frame that is to hold the value. If the value does not fit, nor will the frame.
    Buffer(&'b mut [u8]),
    #[cfg(feature = "alloc")]
    Heap,
}

const STATE: Bounds = Bounds { depth: MAX_STATE_DEPTH, len: usize::MAX, ..Bounds::VALUE };

impl Scratch<'_> {
    #[inline]
    pub(crate) fn check_state<T: Crdt + Serialize + DeserializeOwned>(&mut self, state: &T) -> Result<(), ValueError> {
        if parts::is_built_in::<T>() {
            return Ok(());
        }
        self.compare(state, STATE, |a, b| comes_back(a, b, T::equivalent, T::eval))
    }

    #[inline]
    pub(super) fn check_lattice<L: Lattice + Serialize + DeserializeOwned>(
        &mut self,
        state: &L,
    ) -> Result<(), ValueError> {
        if L::BUILT_IN {
            return Ok(());
        }
        self.compare(state, STATE, |a, b| comes_back(a, b, L::eq, L::eval))
    }

    #[inline(never)]
    fn compare<X: Serialize + DeserializeOwned>(
        &mut self,
        value: &X,
        bounds: Bounds,
        is_same: impl FnOnce(&X, &X) -> bool,
    ) -> Result<(), ValueError> {
        let decoded = match self {
            Self::Buffer(buffer) => {
                let len = frame::fill(value, bounds, buffer)?;
                let Some(content) = buffer.get(..len) else { return Ok(()) };
                Reader::new(content, bounds.depth).in_version(ANY).all()
            }
            #[cfg(feature = "alloc")]
            Self::Heap => Reader::new(&frame::to_content(value, bounds)?, bounds.depth).in_version(ANY).all(),
        };
        if is_same(value, decoded.as_ref().map_err(|error| blame_value(*error))?) {
            Ok(())
        } else {
            Err(ValueError::Changed)
        }
    }
}

impl Sealed for Scratch<'_> {}

impl ValueCheck for Scratch<'_> {
    #[inline]
    fn check<V: Serialize + DeserializeOwned + PartialEq + Debug>(&mut self, value: &V) -> Result<(), ValueError> {
        self.compare(value, Bounds::VALUE, |a, b| comes_back(a, b, V::eq, |value| value))
    }
}

/// An operation as the others would decode it. Losing a part is harmless, since the author loses it too. Reading one
/// value as another is not what was meant.
pub(crate) fn as_decoded<O: Serialize + DeserializeOwned>(op: &O, buffer: &mut [u8]) -> Result<O, ValueError> {
    let len = frame::fill(op, Bounds::VALUE, buffer)?;
    let content = buffer.get(..len).ok_or(ValueError::TooLarge)?;
    let hash = Unordered::of(content);
    let decoded: O = Reader::new(content, MAX_DEPTH).in_version(ANY).all().map_err(blame_value)?;
    let len = frame::fill(&decoded, Bounds::VALUE, buffer)?;
    if buffer.get(..len).map(Unordered::of) == Some(hash) { Ok(decoded) } else { Err(ValueError::Changed) }
}

/// Why bytes that have just been written could not be read.
pub(super) fn blame_value(error: DecodeError) -> ValueError {
    match error {
        DecodeError::Value(cause) => cause,
        DecodeError::TooDeep => ValueError::TooDeep,
        DecodeError::TooManyItems => ValueError::TooManyItems,
        _ => ValueError::Unreadable,
    }
}

/// A value that holds a NaN is not equal even to itself, so two such are compared by how they print. Printing a float
/// can panic and takes much code, so a build with no allocator takes them on trust.
fn comes_back<'a, X, P: Debug>(
    value: &'a X,
    decoded: &'a X,
    eq: impl Fn(&X, &X) -> bool,
    print: impl Fn(&'a X) -> P,
) -> bool {
    let print_alike =
        || !cfg!(feature = "alloc") || Unordered::of_text(&print(value)) == Unordered::of_text(&print(decoded));
    eq(value, decoded) || !eq(value, value) && !eq(decoded, decoded) && print_alike()
}

/// A hash of bytes that ignores their order, as that of a hash map's entries must be ignored.
#[derive(Default, PartialEq)]
pub(crate) struct Unordered(u64);

impl Unordered {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let mixed = bytes.iter().map(|byte| crate::clock::Tag::from_bits(0).with_number((*byte).into()).get());
        Self(mixed.fold(0, u64::wrapping_add))
    }

    /// Of a value's bytes in a version of its type.
    pub(crate) fn of_value(value: &impl Serialize, version: u8) -> Result<u64, ValueError> {
        let mut writer = Writer::new(Self::default(), MAX_STATE_DEPTH, usize::MAX).in_version(version);
        writer.write(value).map(|()| writer.output.0)
    }

    fn of_text(value: &impl Debug) -> Option<Self> {
        let mut hash = Self::default();
        core::fmt::write(&mut hash, format_args!("{value:?}")).ok().map(|()| hash)
    }
}

impl Output for Unordered {
    fn push(&mut self, byte: u8) {
        self.0 = self.0.wrapping_add(Self::of(&[byte]).0);
    }
}

impl core::fmt::Write for Unordered {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        self.0 = self.0.wrapping_add(Self::of(text.as_bytes()).0);
        Ok(())
    }
}
