//! Checks that what is about to be encoded would come back as it is.

use core::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::digest::{ByteSum, ordered_digest};
use super::frame::{self, Bounds};
use super::reader::Reader;
use super::version::ANY;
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
/// A [`ValueError`] if the value cannot be encoded or decoded, or does not come back equal.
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
    pub(crate) fn check_state<T: Crdt + Serialize + DeserializeOwned>(&mut self, state: &T) -> Result<(), ValueError> {
        if parts::is_built_in::<T>() {
            return Ok(());
        }
        self.compare(state, STATE, |a, b| comes_back(a, b, T::equivalent, T::eval))
    }

    pub(super) fn check_lattice<L: Lattice + Serialize + DeserializeOwned>(
        &mut self,
        state: &L,
    ) -> Result<(), ValueError> {
        if L::ORIGIN.is_built_in() {
            return Ok(());
        }
        self.compare(state, STATE, |a, b| comes_back(a, b, L::eq, L::eval))
    }

    /// Checks a part of a state, which may nest as deeply as the state does.
    #[cfg(feature = "alloc")]
    pub(super) fn check_part<X: Serialize + DeserializeOwned + PartialEq + Debug>(
        &mut self,
        part: &X,
    ) -> Result<(), ValueError> {
        self.compare(part, STATE, |a, b| comes_back(a, b, X::eq, |part| part))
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
        let decoded = decoded.as_ref().map_err(|error| blame_value(*error))?;
        if is_same(value, decoded) { Ok(()) } else { Err(ValueError::Changed) }
    }
}

impl Sealed for Scratch<'_> {}

impl ValueCheck for Scratch<'_> {
    fn check<V: Serialize + DeserializeOwned + PartialEq + Debug>(&mut self, value: &V) -> Result<(), ValueError> {
        self.compare(value, Bounds::VALUE, |a, b| comes_back(a, b, V::eq, |value| value))
    }
}

/// An operation as the other replicas would decode it.
///
/// It may have lost a part, since its author then applies it without that part too. It is refused if one value was read
/// as another.
pub(crate) fn as_decoded<O: Serialize + DeserializeOwned>(op: &O, buffer: &mut [u8]) -> Result<O, ValueError> {
    let len = frame::fill(op, Bounds::VALUE, buffer)?;
    let content = buffer.get(..len).ok_or(ValueError::TooLarge)?;
    let decoded: O = Reader::new(content, MAX_DEPTH).in_version(ANY).all().map_err(blame_value)?;
    if encodes_alike(op, &decoded)? { Ok(decoded) } else { Err(ValueError::Changed) }
}

/// Whether two values have the same encoding, but for the order of a hash map.
pub(crate) fn encodes_alike<X: Serialize + ?Sized>(value: &X, decoded: &X) -> Result<bool, ValueError> {
    Ok(ordered_digest(value, ANY)? == ordered_digest(decoded, ANY)?)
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

/// Whether a value was decoded as itself.
///
/// A value that holds a NaN is not equal even to itself. Two such values are compared by their encodings, which show a
/// swapped field, and by how they print, which shows a skipped one. Printing a float can panic and takes much code, so
/// a build with no allocator leaves both out and takes them on trust.
fn comes_back<'a, X: Serialize, P: Debug>(
    value: &'a X,
    decoded: &'a X,
    eq: impl Fn(&X, &X) -> bool,
    print: impl Fn(&'a X) -> P,
) -> bool {
    if eq(value, decoded) {
        return true;
    }
    let both_hold_nan = !eq(value, value) && !eq(decoded, decoded);
    if !cfg!(feature = "alloc") {
        return both_hold_nan;
    }
    let printed = |one| ByteSum::of_text(format_args!("{:?}", print(one)));
    both_hold_nan && encodes_alike(value, decoded) == Ok(true) && printed(value) == printed(decoded)
}
