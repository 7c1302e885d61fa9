//! Messages.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::fmt;
use core::hash::{Hash, Hasher};
#[cfg(feature = "alloc")]
use core::{marker::PhantomData, mem::ManuallyDrop};

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[cfg(feature = "alloc")]
use crate::clock::Open;
use crate::clock::{DocumentId, Group, Item, Limits, MessageId, ReplicaId, Tag, VectorClock, deserialize_buffer};
use crate::crdt::Crdt;
#[cfg(feature = "alloc")]
use crate::crdt::parts;

/// The effects of zero or more operations, with their author and what it had seen. They are applied all or not at all.
///
/// A message is plain data: holding one permits nothing. Send it with [`encode_into`](Self::encode_into), which adds a
/// checksum, or through any serde format. A format that would change an effect refuses it.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Message, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let mut ben = Replica::<Counter>::new(stock, Identity::random());
///
/// let delivered = ada.update(CounterOp::Add(10))?;
/// assert_eq!((delivered.author(), delivered.id().number()), (ada.id(), 1));
///
/// // The message crosses the network as bytes. Ben still needs a token to apply it.
/// let arrived = Message::decode(&delivered.to_bytes()?, stock)?;
/// ben.admit(&arrived)?.apply();
/// assert_eq!(ben.read(), 10);
/// # Ok::<(), causeproof::Error>(())
/// ```
#[must_use = "the other replicas need this message"]
// With the document just after the body, a copy reads it together with the body's unused bytes, and that stalls.
#[repr(C)]
pub struct Message<T: Crdt, #[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    pub(crate) document: DocumentId,
    pub(crate) body: Body<T::Effect, G>,
    /// Its number is one more than the count of its author in `past`.
    pub(crate) id: MessageId,
    pub(crate) past: VectorClock<G>,
    /// The [fingerprint](mod@crate::schedule) of the schedule that its author followed, or 0.
    pub(crate) fingerprint: u32,
    /// The frame that it was decoded from, if its values would be written otherwise. Nodes tell a fork by the bytes.
    #[cfg(feature = "alloc")]
    pub(crate) frame: Original<T>,
}

/// A frame that only a type with values of the user's ever holds. For the rest, dropping this is no code at all, which
/// lets a typed round keep its messages in registers.
#[cfg(feature = "alloc")]
pub(crate) struct Original<T: Crdt>(ManuallyDrop<Option<Box<Box<[u8]>>>>, PhantomData<fn() -> T>);

#[cfg(feature = "alloc")]
impl<T: Crdt> Original<T> {
    #[inline]
    pub(crate) fn new(frame: Option<&[u8]>) -> Self {
        let kept = if parts::is_built_in::<T>() { None } else { frame.map(|frame| Box::new(frame.into())) };
        Self(ManuallyDrop::new(kept), PhantomData)
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&[u8]> {
        if parts::is_built_in::<T>() { None } else { self.0.as_deref().map(|frame| &**frame) }
    }
}

#[cfg(feature = "alloc")]
impl<T: Crdt> Drop for Original<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if !parts::is_built_in::<T>() {
            *self.0 = None;
        }
    }
}

/// A message whose vector timestamp lies elsewhere. That has a count for all who ever wrote, so a node copies none.
pub(crate) struct Parts<'a, T: Crdt, G: Group> {
    pub(crate) id: MessageId,
    pub(crate) past: &'a VectorClock<G>,
    pub(crate) body: &'a Body<T::Effect, G>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", bound(serialize = "E: Serialize", deserialize = "E: Deserialize<'de>"))]
pub(crate) enum Body<E: Item, G: Group> {
    Skip,
    One(E),
    /// Two or more.
    Many(Batch<E, G>),
    Join(ReplicaId),
    Retire(ReplicaId),
}

/// As many effects as a message of the group can hold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Batch<E: Item, G: Group>(pub(crate) <G::Holding as Limits>::Batch<E>);

impl<T: Crdt, G: Group> Message<T, G> {
    /// The message's id.
    pub fn id(&self) -> MessageId {
        self.id
    }

    /// The replica that wrote the message.
    pub fn author(&self) -> ReplicaId {
        self.id.author()
    }

    /// The document that the message belongs to.
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// Returns the message's vector timestamp, or *stamp*: the messages that its author had applied before writing it.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let delivered = ada.update(CounterOp::Add(10))?;
    /// let sold = ada.update(CounterOp::Add(-3))?;
    /// assert!(sold.past().contains(delivered.id()));
    /// assert!(!sold.past().contains(sold.id()));
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    #[doc(alias = "vector_timestamp")]
    pub fn past(&self) -> &VectorClock<G> {
        &self.past
    }

    /// The message's effects, in order. A skip or a change of membership has none.
    ///
    /// ```
    /// # use causeproof::{clock::DocumentId, replica::{Identity, Replica}, types::{Counter, CounterOp}};
    /// # let stock = DocumentId::named("stock");
    /// # let mut ada = Replica::<Counter>::new(stock, Identity::random());
    /// let batch = ada.update_all([CounterOp::Add(10), CounterOp::Add(-3)])?;
    /// assert_eq!(batch.effects().len(), 2);
    /// assert!(ada.skip()?.effects().is_empty());
    /// # Ok::<(), causeproof::Error>(())
    /// ```
    #[inline]
    pub fn effects(&self) -> &[T::Effect] {
        self.body.effects()
    }

    #[inline]
    pub(crate) fn parts(&self) -> Parts<'_, T, G> {
        Parts { id: self.id, past: &self.past, body: &self.body }
    }

    #[inline]
    pub(crate) fn new(document: DocumentId, author: ReplicaId, past: VectorClock<G>, body: Body<T::Effect, G>) -> Self {
        Self::numbered(document, past.id_after(author), past, body)
    }

    #[inline]
    pub(crate) fn numbered(
        document: DocumentId,
        id: MessageId,
        past: VectorClock<G>,
        body: Body<T::Effect, G>,
    ) -> Self {
        Self {
            document,
            id,
            past,
            body,
            fingerprint: 0,
            #[cfg(feature = "alloc")]
            frame: Original::new(None),
        }
    }

    /// Whether two messages with one id are known to differ. A NaN is not taken to differ from itself.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        #[expect(clippy::eq_op, reason = "this finds values that are not equal to themselves")]
        let differ = |a: &T::Effect, b: &T::Effect| a != b && (a == a || b == b);
        self.past != other.past
            || match (self.effects(), other.effects()) {
                ([], []) => self.body != other.body,
                (a, b) => a.len() != b.len() || a.iter().zip(b).any(|(a, b)| differ(a, b)),
            }
    }
}

impl<T: Crdt, G: Group> Clone for Parts<'_, T, G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Crdt, G: Group> Copy for Parts<'_, T, G> {}

impl<E: Item, G: Group> Body<E, G> {
    #[inline]
    pub(crate) fn effects(&self) -> &[E] {
        match self {
            Self::One(effect) => core::slice::from_ref(effect),
            Self::Many(effects) => &effects.0,
            Self::Skip | Self::Join(_) | Self::Retire(_) => &[],
        }
    }

    #[inline]
    pub(crate) fn is_membership(&self) -> bool {
        matches!(self, Self::Join(_) | Self::Retire(_))
    }
}

impl<T: Crdt, G: Group> Clone for Message<T, G> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            #[cfg(feature = "alloc")]
            frame: Original::new(self.frame.get()),
            fingerprint: self.fingerprint,
            ..Self::numbered(self.document, self.id, self.past.clone(), self.body.clone())
        }
    }
}

impl<T: Crdt, G: Group> PartialEq for Message<T, G> {
    fn eq(&self, other: &Self) -> bool {
        (self.document, self.id, &self.past, &self.body) == (other.document, other.id, &other.past, &other.body)
    }
}

impl<T: Crdt<Effect: Eq>, G: Group> Eq for Message<T, G> {}

impl<T: Crdt<Effect: Hash>, G: Group> Hash for Message<T, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.document, self.id, &self.past, &self.body).hash(hasher);
    }
}

impl<T: Crdt, G: Group> fmt::Debug for Message<T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Message");
        fields.field("id", &self.id).field("past", &self.past);
        match &self.body {
            Body::Join(replica) => fields.field("join", replica),
            Body::Retire(replica) => fields.field("retire", replica),
            _ => fields.field("effects", &self.effects()),
        };
        fields.finish_non_exhaustive()
    }
}

impl<E: Item + Hash, G: Group> Hash for Batch<E, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0[..].hash(hasher);
    }
}

impl<E: Item + Serialize, G: Group> Serialize for Batch<E, G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0[..].serialize(serializer)
    }
}

impl<'de, E: Item + Deserialize<'de>, G: Group> Deserialize<'de> for Batch<E, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let batch = Self(deserialize_buffer(deserializer, <G::Holding as Limits>::OPERATIONS)?);
        if batch.0.len() < 2 { Err(Error::custom("`many` holds two or more effects")) } else { Ok(batch) }
    }
}

/// A message in a serde format.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Message", deny_unknown_fields)]
struct Fields<P, B> {
    data_type: Tag,
    group: Tag,
    document: DocumentId,
    author: ReplicaId,
    past: P,
    body: B,
}

impl<T: Crdt<Effect: Serialize>, G: Group> Serialize for Message<T, G> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { document, past, body, .. } = self;
        let group = scheduled_group(G::GROUP_TAG, self.fingerprint);
        let body = crate::crdt::nulls::Unambiguous(body);
        Fields { data_type: T::TAG, group, document: *document, author: self.author(), past, body }
            .serialize(serializer)
    }
}

impl<'de, T: Crdt<Effect: Deserialize<'de>>, G: Group> Deserialize<'de> for Message<T, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { data_type, group, document, author, past, body } = Deserialize::deserialize(deserializer)?;
        let fingerprint = (group.get() ^ G::GROUP_TAG.get()) as u32;
        if data_type != T::TAG {
            Err(Error::custom("the message is for another data type"))
        } else if group != scheduled_group(G::GROUP_TAG, fingerprint) || fingerprint != 0 && G::SIZE.is_none() {
            Err(Error::custom("the message is for another group"))
        } else if !G::has_member(author) {
            Err(Error::custom("the message's author is not a member"))
        } else {
            Ok(Self { fingerprint, ..Self::new(document, author, past, body) })
        }
    }
}

/// The tag of a group that follows a schedule. The fingerprint can be read back from its low half, and the high half checks it.
fn scheduled_group(group: Tag, fingerprint: u32) -> Tag {
    let check = if fingerprint == 0 { 0 } else { group.with_number(fingerprint.into()).get() << 32 };
    Tag::from_bits(group.get() ^ check ^ u64::from(fingerprint))
}
