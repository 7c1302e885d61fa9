//! Edits as they travel in messages.

use core::hash::{Hash, Hasher};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{Item, Lamport, deserialize_buffer};
use crate::types::storage::{Backing, Storage};

/// An edit by id, with elements of type `E`, several of them as `P`, and several spans as `D`.
///
/// The commonest edits have variants of their own, which are shorter on the wire and need no allocation. An anchor of
/// [`Lamport::ZERO`] is the start of the list. The author of new elements is the author of the message.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Edit<E, P, D> {
    /// One element, after its author's element of the time before.
    Next {
        time: u64,
        element: E,
    },
    One {
        time: u64,
        anchor: Lamport,
        element: E,
    },
    Run {
        time: u64,
        anchor: Lamport,
        elements: P,
    },
    DeleteOne(Lamport),
    DeleteSpan(Span),
    DeleteSpans(D),
    /// An insertion or deletion of no element.
    Nothing,
}

/// Elements of one author at consecutive times, wherever they now stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Span {
    pub(super) first: Lamport,
    pub(super) len: u64,
}

/// An operation by position and number of elements.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Insert(usize, usize),
    Delete(usize, usize),
}

/// The items of one edit: any number in growable storage, and up to the quota in fixed storage.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Several<X: Item, S: Storage>(pub(super) <S as Backing>::Piece<X>);

impl<E, P, S: Storage> Edit<E, P, Several<Span, S>> {
    /// Calls `with` on the spans of a well-formed deletion of several elements. Returns false for any other edit.
    #[inline]
    pub(super) fn with_spans(&self, with: impl FnOnce(&[Span]) -> bool) -> bool {
        match self {
            Self::DeleteSpan(span) => span.len > 0 && with(core::slice::from_ref(span)),
            Self::DeleteSpans(spans) => spans.0.len() > 1 && spans.0.iter().all(|span| span.len > 0) && with(&spans.0),
            _ => false,
        }
    }

    pub(crate) fn each_deletion(&self, each: &mut dyn FnMut(Lamport, u64)) {
        match self {
            Self::DeleteOne(first) => each(*first, 1),
            Self::DeleteSpan(span) => each(span.first, span.len),
            Self::DeleteSpans(spans) => {
                for span in spans.0.iter() {
                    each(span.first, span.len);
                }
            }
            Self::Next { .. } | Self::One { .. } | Self::Run { .. } | Self::Nothing => {}
        }
    }
}

impl<X: Item, S: Storage> Several<X, S> {
    pub(crate) fn new(items: S::Piece<X>) -> Self {
        Self(items)
    }
}

impl<X: Item, S: Storage, D> Edit<X, Several<X, S>, D> {
    /// The elements that it inserts.
    pub(crate) fn elements(&self) -> &[X] {
        match self {
            Self::Next { element, .. } | Self::One { element, .. } => core::slice::from_ref(element),
            Self::Run { elements, .. } => &elements.0,
            Self::DeleteOne(_) | Self::DeleteSpan(_) | Self::DeleteSpans(_) | Self::Nothing => &[],
        }
    }
}

/// A form in which an edit carries the piece `P`.
pub(crate) trait Carries<P> {
    fn piece(&self) -> &P;
}

impl<X: Item, S: Storage> Carries<S::Piece<X>> for Several<X, S> {
    fn piece(&self) -> &S::Piece<X> {
        &self.0
    }
}

#[cfg(feature = "alloc")]
impl Carries<Self> for alloc::string::String {
    fn piece(&self) -> &Self {
        self
    }
}

impl<X: Item + Eq, S: Storage> Eq for Several<X, S> {}

impl<X: Item + Hash, S: Storage> Hash for Several<X, S> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl<X: Item + Serialize, S: Storage> Serialize for Several<X, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, X: Item + Deserialize<'de>, S: Storage> Deserialize<'de> for Several<X, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize_buffer(deserializer, usize::MAX).map(Self)
    }
}
