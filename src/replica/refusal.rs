//! Why a replica gives no token, or starts no round.

use core::fmt;

use crate::clock::{DocumentId, Gap, MessageId, ReplicaId};
use crate::crdt::Invalid;

/// Why a replica gives no token for a message. Its state is unchanged.
///
/// ```
/// use causeproof::clock::DocumentId;
/// use causeproof::replica::{Identity, Refusal, Replica};
/// use causeproof::types::{Counter, CounterOp};
///
/// let stock = DocumentId::named("stock");
/// let mut ada = Replica::<Counter>::new(stock, Identity::random());
/// let mut ben = Replica::<Counter>::new(stock, Identity::random());
/// let (first, second) = (ada.update(CounterOp::Add(10))?, ada.update(CounterOp::Add(-3))?);
///
/// // The network reorders and repeats the two messages.
/// let mut arriving = std::collections::VecDeque::from([&second, &first, &first]);
/// while let Some(message) = arriving.pop_front() {
///     match ben.admit(message) {
///         Ok(token) => token.apply(),
///         Err(Refusal::Duplicate(_)) => {}
///         Err(Refusal::Early { .. }) => arriving.push_back(message),
///         Err(fault) => return Err(fault.into()),
///     }
/// }
/// assert_eq!(ben.read(), 7);
/// # Ok::<(), causeproof::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum Refusal {
    /// `m ∉ H` fails: the message has been applied. Networks repeat messages, so this is no fault.
    Duplicate(MessageId),
    /// `past(m) ⊆ H` fails: the message has overtaken others. Offer it again after them.
    Early {
        /// The message.
        message: MessageId,
        /// The first messages that must come before it. [`Replica::missing`](super::Replica::missing) lists them all.
        missing: Gap,
    },
    /// Two different messages have this id, so two replicas have used one replica id.
    Fork(MessageId),
    /// The message belongs to this other document.
    OtherDocument(DocumentId),
    /// No honest replica could have written the message.
    Invalid(Invalid),
    /// The message belongs to a later round than the one being [caught up](super::Replica::catch_up) on.
    LaterRound(MessageId),
    /// The data type failed half-way through an earlier message, so the replica's state is not trusted.
    Poisoned,
    /// The author of this message follows another [schedule](mod@crate::schedule) than this member, or none.
    OtherSchedule(MessageId),
}

/// Why a round did not start, or did not end as its types say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum RoundError {
    /// The last round left a member without some messages. Catch up first.
    Behind {
        /// The member's name.
        member: &'static str,
        /// The first messages that the member lacks.
        missing: Gap,
    },
    /// The round is for another member than the replica's.
    WrongMember {
        /// The replica's id.
        replica: ReplicaId,
        /// The id of the member named.
        member: ReplicaId,
    },
    /// The data type failed half-way through a message at this member, so its state is not trusted.
    Poisoned {
        /// The member's name.
        member: &'static str,
    },
    /// A member found a typed message invalid, as [`admit`](super::Replica::admit) would, and took no further step in
    /// the round. Its replica is sound, but is behind the others for good.
    Refused {
        /// The member's name.
        member: &'static str,
        /// What is wrong with the message.
        cause: Invalid,
    },
}

impl From<Invalid> for Refusal {
    fn from(cause: Invalid) -> Self {
        Self::Invalid(cause)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Duplicate(message) => write!(f, "{message} has already been applied"),
            Self::Early { message, missing } => write!(f, "{message} is early: it comes after {missing}"),
            Self::Fork(message) => write!(f, "there are two versions of {message}: a replica id was used twice"),
            Self::OtherDocument(document) => write!(f, "the message belongs to another document, {document}"),
            Self::Invalid(cause) => write!(f, "the message is invalid: {cause}"),
            Self::OtherSchedule(message) => write!(f, "the author of {message} follows another schedule"),
            Self::LaterRound(message) => write!(f, "{message} belongs to a later round"),
            Self::Poisoned => f.write_str("the replica failed half-way through a message, so its state is not trusted"),
        }
    }
}

impl fmt::Display for RoundError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Behind { member, missing } => write!(f, "`{member}` is behind: it lacks {missing}"),
            Self::Refused { member, cause } => write!(f, "`{member}` refused a message of the round: {cause}"),
            Self::WrongMember { replica, member } => write!(f, "the round is for {member}, and this is {replica}"),
            Self::Poisoned { member } => {
                write!(f, "`{member}` failed half-way through a message, so its state is not trusted")
            }
        }
    }
}

impl core::error::Error for Refusal {}
impl core::error::Error for RoundError {}
