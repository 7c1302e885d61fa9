//! The names of documents, replicas and messages.

use core::fmt;

use serde::{Deserialize, Serialize};

use super::Tag;

/// The most messages that one replica can write: 2⁶², over a century at one each nanosecond.
pub const MAX_MESSAGES: u64 = 1 << 62;

/// Names one replica of a document. The greater id wins a tie between concurrent writes.
///
/// The members of a [`group!`](crate::group) are numbered from 0, in the order of their declaration.
///
/// ```
/// use causeproof::clock::ReplicaId;
/// use causeproof::prelude::*;
///
/// group!(Pair { Ada, Ben });
/// assert_eq!([Ada::ID, Ben::ID], [ReplicaId::new(0), ReplicaId::new(1)]);
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ReplicaId(u64);

impl ReplicaId {
    /// Creates the id with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// Returns the id's number.
    pub const fn get(self) -> u64 {
        self.0
    }

    /// Returns the id as an index into a declared group's members. An id too great for `usize` gives `usize::MAX`,
    /// which is no member's index.
    #[inline]
    pub(crate) fn index(self) -> usize {
        usize::try_from(self.0).unwrap_or(usize::MAX)
    }

    /// Returns the id of the member at `index` in a declared group.
    #[inline]
    pub(crate) const fn at(index: usize) -> Self {
        Self(index as u64)
    }
}

impl fmt::Debug for ReplicaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

impl fmt::Display for ReplicaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "replica {}", self.0)
    }
}

/// Names one replicated value. A replica refuses the messages of any other document.
///
/// Text formats hold the id as 32 hexadecimal digits, and binary formats as 16 big-endian bytes.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Refusal, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let mut first = Replica::<Counter>::new(DocumentId::named("orders/1"), Identity::random());
/// let mut second = Replica::<Counter>::new(DocumentId::named("orders/2"), Identity::random());
///
/// let message = first.update(CounterOp::Add(1))?;
/// assert!(matches!(second.admit(&message), Err(Refusal::OtherDocument(_))));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DocumentId([u8; 16]);

impl DocumentId {
    /// The document of [`replicas`](crate::replica::Deploy::replicas): the number 0.
    pub const DEFAULT: Self = Self::new(0);

    /// Creates the id with this number, such as a UUID's.
    pub const fn new(number: u128) -> Self {
        Self(number.to_be_bytes())
    }

    /// Derives an id from a name. The same name gives the same id in every release.
    pub const fn named(name: &str) -> Self {
        let high = Tag::named(name);
        let low = high.with_name(name);
        Self::new(((high.get() as u128) << 64) | low.get() as u128)
    }

    /// Returns the id's number.
    pub const fn get(self) -> u128 {
        u128::from_be_bytes(self.0)
    }
}

impl fmt::Display for DocumentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.get())
    }
}

impl fmt::Debug for DocumentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DocumentId({:#x})", self.get())
    }
}

impl Serialize for DocumentId {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() { serializer.collect_str(self) } else { self.0.serialize(serializer) }
    }
}

impl<'de> Deserialize<'de> for DocumentId {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Deserialize::deserialize(deserializer).map(Self);
        }
        const DIGITS: usize = 32;
        let digits = heapless::String::<DIGITS>::deserialize(deserializer)?;
        // `from_str_radix` allows a leading plus sign, which is no digit.
        match u128::from_str_radix(&digits, 16) {
            Ok(number) if digits.len() == DIGITS && !digits.starts_with('+') => Ok(Self::new(number)),
            _ => Err(serde::de::Error::custom("a document id is 32 hexadecimal digits")),
        }
    }
}

/// Names one message: its author, and its place among that author's messages, counted from 1.
///
/// ```
/// use causeproof::clock::{DocumentId, MessageId};
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let _first = ada.update(CounterOp::Add(10))?;
/// let second = ada.update(CounterOp::Add(-3))?;
/// assert_eq!(second.id(), MessageId::new(ada.id(), 2));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[doc(alias = "dot")]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MessageId {
    author: ReplicaId,
    number: u64,
}

impl MessageId {
    /// Creates the id of the `number`th message of `author`.
    pub const fn new(author: ReplicaId, number: u64) -> Self {
        Self { author, number }
    }

    /// Returns the replica that wrote the message.
    pub const fn author(self) -> ReplicaId {
        self.author
    }

    /// Returns the message's place among its author's messages, counted from 1.
    pub const fn number(self) -> u64 {
        self.number
    }
}

impl fmt::Debug for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}#{}", self.author, self.number)
    }
}

impl fmt::Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "message {} of {}", self.number, self.author)
    }
}

/// One or more consecutive messages of one author that a replica lacks.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Replica};
/// use causeproof::types::Counter;
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let mut ben = Replica::<Counter>::new(stock, Identity::random());
/// let _lost = [ada.skip()?, ada.skip()?, ada.skip()?];
///
/// let gap = ben.clock().lacking(ada.clock()).next().expect("Ben has nothing");
/// assert_eq!((gap.author(), gap.first().number(), gap.last().number()), (ada.id(), 1, 3));
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Gap {
    author: ReplicaId,
    first: u64,
    last: u64,
}

impl Gap {
    /// Returns the messages of `author` numbered from `held + 1` to `wanted`, or `None` if there are none.
    #[inline]
    pub(crate) fn between(author: ReplicaId, held: u64, wanted: u64) -> Option<Self> {
        if held < wanted { Some(Self { author, first: held.saturating_add(1), last: wanted }) } else { None }
    }

    /// Returns the author of the missing messages.
    pub const fn author(self) -> ReplicaId {
        self.author
    }

    /// Returns the id of the earliest missing message.
    pub const fn first(self) -> MessageId {
        MessageId::new(self.author, self.first)
    }

    /// Returns the id of the latest missing message.
    pub const fn last(self) -> MessageId {
        MessageId::new(self.author, self.last)
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.first == self.last {
            self.first().fmt(f)
        } else {
            write!(f, "messages {} to {} of {}", self.first, self.last, self.author)
        }
    }
}
