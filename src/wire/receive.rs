//! Bytes into a typed round.

use core::fmt;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::DecodeError;
use crate::clock::{Declared, Member, MessageId, ReplicaId};
use crate::crdt::Crdt;
use crate::history::{After, Authored, ConcurrencyProof, History, Holds};
use crate::replica::{Alone, Handle, Message, Recording, Refusal, Refused, Replica, TypedMessage, id_of};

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
    /// Applies the message in a frame, if its stamp is that of the declared history `M`.
    ///
    /// The compiler checks that `M` can be applied here; this call checks that the bytes are `M`, and valid. Pass an
    /// empty slice when no frame came in time. [`Replica::round`] has an example.
    ///
    /// # Errors
    ///
    /// If the frame is late, missing, damaged or another message. The handle comes back, to try another frame.
    #[inline]
    pub fn receive<M>(mut self, frame: &[u8], _proof: ConcurrencyProof<'r, R, H, M>) -> Received<'r, T, R, H, M>
    where
        M: Authored<Author: Member<Group = R::Group>>,
        H: Holds<<M::Author as Member>::Position>,
    {
        let unseen = |at| H::count(at).wrapping_sub(M::Past::count(at));
        let error = match self.replica.receive_declared(frame, id_of::<M::Author>(), unseen) {
            Ok(message) if Alone::record(&mut self.recorder, &message, self.replica) => {
                return Ok((self.advance(), TypedMessage::new(message)));
            }
            Ok(_) => ReceiveError::NotRecorded,
            Err(error) => error,
        };
        Err(Refused { handle: self, error })
    }
}

impl<T: Crdt<Effect: Serialize + DeserializeOwned>, G: Declared> Replica<T, G> {
    /// Applies the next message of `author`, if it had seen all of this replica's history but `unseen(member)`.
    #[cfg_attr(all(feature = "std", not(debug_assertions)), inline(always))]
    #[cfg_attr(not(all(feature = "std", not(debug_assertions))), inline)]
    pub(crate) fn receive_declared(
        &mut self,
        frame: &[u8],
        author: ReplicaId,
        unseen: impl Fn(usize) -> u64,
    ) -> Result<Message<T, G>, ReceiveError> {
        if frame.is_empty() {
            return Err(ReceiveError::Missing { expected: self.clock.id_after(author) });
        }
        let message = Message::<T, G>::decode(frame, self.document).map_err(ReceiveError::Decode)?;
        match self.admit_declared(&message, author, unseen) {
            Some(proof) => proof.apply(),
            None => return Err(self.why_unwanted(&message, self.clock.id_after(author))),
        }
        Ok(message)
    }

    #[cold]
    fn why_unwanted(&mut self, message: &Message<T, G>, expected: MessageId) -> ReceiveError {
        if message.tie != self.tie && !self.clock.contains(message.id) {
            return ReceiveError::Refused(Refusal::OtherSchedule(message.id));
        }
        match self.admit(message) {
            Ok(_) | Err(Refusal::Early { .. }) => ReceiveError::Unexpected { expected, found: message.id },
            Err(Refusal::Duplicate(id)) => ReceiveError::Late(id),
            Err(refusal) => ReceiveError::Refused(refusal),
        }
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
