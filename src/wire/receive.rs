//! Bytes into a typed round.

use core::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DecodeError;
use crate::clock::{Declared, Member, MessageId, ReplicaId};
use crate::crdt::Crdt;
use crate::history::{After, Authored, ConcurrencyProof, History, Holds};
use crate::replica::{Alone, Handle, Message, Refusal, Refused, Replica, Stepped, TypedMessage, id_of};

/// Why a frame is not the message that a round expects. The replica is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum ReceiveError {
    /// There was no frame: the bytes are empty.
    Missing {
        /// The message that the round expects.
        expected: MessageId,
    },
    /// The frame holds this message, which has been applied already. Wait for another.
    Late(MessageId),
    /// The frame holds another message, or one whose author had seen other messages than declared. In the second
    /// case its author has cut the round short, or has updated between rounds.
    Unexpected {
        /// The message that the round expects.
        expected: MessageId,
        /// The message in the frame.
        found: MessageId,
    },
    /// The bytes are not a message of this document.
    Decode(DecodeError),
    /// The message is of another schedule, or it has the declared stamp and yet the replica refuses it.
    Refused(Refusal),
    /// The message could not be recorded. The recorder gives the cause.
    NotRecorded,
}

/// What receiving gives: the next handle and the message, or the same handle and the reason.
pub type Received<'r, T, R, H, M> = Result<
    (Handle<'r, T, R, After<H, <M as Authored>::Author>, Alone>, TypedMessage<'r, T, M>),
    Refused<Handle<'r, T, R, H, Alone>, ReceiveError>,
>;

impl<'r, T: Crdt<Effect: Serialize + DeserializeOwned>, R: Member, H: History> Handle<'r, T, R, H, Alone> {
    /// Applies the message in a frame, if its vector timestamp is that of the declared history `M`. This is a step of
    /// the deprecated [`Replica::round`]; under a schedule, use
    /// [`Follower::receive`](crate::schedule::Follower::receive).
    ///
    /// The compiler checks that `M` can be applied here; this call checks that the bytes are `M`, and valid. Pass an
    /// empty slice when no frame came in time.
    ///
    /// # Errors
    ///
    /// - [`Missing`](ReceiveError::Missing) if the frame is empty, and [`Decode`](ReceiveError::Decode) if it is
    ///   damaged or is of another document.
    /// - [`Late`](ReceiveError::Late) if its message has been applied, and [`Unexpected`](ReceiveError::Unexpected) if
    ///   it holds any other message than the expected one.
    /// - [`Refused`](ReceiveError::Refused) if the message is invalid, is a fork, or follows another schedule.
    ///
    /// The error holds the unchanged handle, which can try another frame.
    #[inline]
    pub fn receive<M>(self, frame: &[u8], _proof: ConcurrencyProof<'r, R, H, M>) -> Received<'r, T, R, H, M>
    where
        M: Authored<Author: Member<Group = R::Group>>,
        H: Holds<<M::Author as Member>::Position>,
    {
        self.receive_frame(frame)
    }

    /// The step of a handle or a follower that holds a token for the message `M`.
    #[inline]
    pub(crate) fn receive_frame<Next, M: Authored<Author: Member<Group = R::Group>>>(
        self,
        frame: &[u8],
    ) -> Stepped<'r, T, R, H, Alone, Next, M, ReceiveError> {
        let unseen = |member| H::count(member).wrapping_sub(M::Past::count(member));
        let receive =
            |replica: &mut Replica<T, R::Group>| replica.receive_declared(frame, id_of::<M::Author>(), unseen);
        self.receive_with(receive, ReceiveError::fork, ReceiveError::NotRecorded)
    }
}

impl<T: Crdt<Effect: Serialize + DeserializeOwned>, G: Declared> Replica<T, G> {
    /// Applies the next message of `author`, if it had seen all of this replica's history but `unseen(member)`.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    fn receive_declared(
        &mut self,
        frame: &[u8],
        author: ReplicaId,
        unseen: impl Fn(usize) -> u64,
    ) -> Result<Message<T, G>, ReceiveError> {
        let expected = self.clock().id_after(author);
        if frame.is_empty() {
            return Err(ReceiveError::Missing { expected });
        }
        let message = Message::<T, G>::decode(frame, self.document()).map_err(ReceiveError::Decode)?;
        let mut counts = self.clock().dense().iter().zip(message.past.dense()).enumerate();
        let has_declared_past = counts.all(|(member, (held, seen))| held.checked_sub(unseen(member)) == Some(*seen));
        if message.id != expected || !has_declared_past || message.fingerprint != self.fingerprint() {
            return Err(self.why_undeclared(&message, expected));
        }
        self.admit(&message).map_err(ReceiveError::Refused)?.apply();
        Ok(message)
    }

    #[cold]
    fn why_undeclared(&mut self, message: &Message<T, G>, expected: MessageId) -> ReceiveError {
        if message.fingerprint != self.fingerprint() && !self.clock().contains(message.id) {
            return ReceiveError::Refused(Refusal::OtherSchedule(message.id));
        }
        match self.admit(message) {
            Ok(_) | Err(Refusal::Early { .. }) => ReceiveError::Unexpected { expected, found: message.id },
            Err(Refusal::Duplicate(id)) => ReceiveError::Late(id),
            Err(refusal) => ReceiveError::Refused(refusal),
        }
    }
}

impl ReceiveError {
    fn fork(&self) -> Option<MessageId> {
        if let Self::Refused(Refusal::Fork(id)) = self { Some(*id) } else { None }
    }
}

impl fmt::Display for ReceiveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing { expected } => write!(f, "no frame came for {expected}"),
            Self::Late(message) => write!(f, "the frame is late: {message} has already been applied"),
            Self::Unexpected { expected, found } if expected == found => {
                write!(f, "the author of {found} had seen other messages than the round declares")
            }
            Self::Unexpected { expected, found } => write!(f, "the round expects {expected}, and got {found}"),
            Self::Decode(error) => error.fmt(f),
            Self::Refused(refusal) => refusal.fmt(f),
            Self::NotRecorded => f.write_str("the message could not be recorded"),
        }
    }
}

impl core::error::Error for ReceiveError {}
