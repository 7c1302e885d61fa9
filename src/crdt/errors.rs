//! Why a data type turns down a local operation, or what came from outside.

use core::fmt;

use crate::clock::ReplicaId;

/// Why a local update was refused. The replica is unchanged, and no message was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum UpdateError {
    /// A position, or the end of a range, is past the end of a list or text.
    OutOfBounds {
        /// The position asked for.
        position: usize,
        /// The length.
        len: usize,
    },
    /// This replica already holds as many entries of a fixed type as its quota allows.
    QuotaFull {
        /// The quota.
        quota: usize,
        /// A member that has yet to acknowledge a removal which would free space. Any message from it will do.
        awaiting: Option<ReplicaId>,
    },
    /// One operation on a fixed list would delete more separate runs of elements than the quota.
    TooScattered {
        /// The most runs in one operation.
        limit: usize,
    },
    /// The member keeps as many undelivered messages as its group allows.
    KeptFull {
        /// A member that is not known to have the oldest of them.
        awaiting: ReplicaId,
    },
    /// There are more operations than one message holds.
    TooManyOperations {
        /// The most operations in one message.
        limit: usize,
    },
    /// A count, a logical time or a total would pass its limit.
    Overflow,
    /// A fixed type is in an open group, or in a group larger than the one that it has room for.
    WrongGroup,
    /// A data type's own code panicked or broke its contract half-way through a message, so the state is not trusted.
    Poisoned,
    /// The update was made, but could not be recorded, so its message is withheld. The recorder gives the cause.
    NotRecorded,
    /// A user's data type refused the operation, for this reason.
    Other(&'static str),
    /// A value of the operation could not reach the other replicas.
    Unsendable(ValueError),
    /// The list has no item with this id. It may have been deleted.
    NoSuchItem,
    /// This replica has too few rights to move a bounded counter so far, or to give so many away.
    NoRights {
        /// How many it has in that direction, or `u64::MAX` if more.
        has: u64,
        /// The present member that has most, if any has more.
        richest: Option<ReplicaId>,
    },
    /// Another member has claimed these rights of a bounded counter.
    Claimed {
        /// That member.
        by: ReplicaId,
    },
    /// This replica has not claimed the rights, or the lock, that it would recover.
    NotClaimed,
    /// The operation names a replica that is not in the group, or has been retired or excluded from it.
    NotAMember(ReplicaId),
    /// A claim, or the start of a migration, is not known to have reached every member. For a claim in an open group,
    /// the node must also have compacted since it did.
    NotStable {
        /// A member that has yet to acknowledge it, if one is known.
        awaiting: Option<ReplicaId>,
    },
    /// The operation is for another [stage](crate::upgrade::Stage) of a migration than the present one.
    OtherStage,
    /// A migration cannot begin, since a member is not known to have its version. A sync tells a node the versions.
    LacksVersion {
        /// The first such member.
        member: ReplicaId,
        /// The version that the migration needs.
        version: u8,
    },
    /// This other member has begun the [revocable](crate::upgrade::Revocable) migration, so it alone may end it.
    BegunBy(ReplicaId),
    /// The operation would break the [rule](crate::types::Rule) of this name.
    BreaksRule(&'static str),
    /// The operation is [ordered](crate::types::Rule::is_ordered), and was not made in an ordered slot with its token.
    NotInOrder,
    /// An earlier ordered slot may still come, so a driver's turn has no token of order.
    OrderAwaits {
        /// A member whose message, or whose exclusion, would help to settle that.
        member: ReplicaId,
    },
    /// This replica does not hold the [lock](crate::types::ByLock).
    NotHolder {
        /// The member that holds it or, for `Take`, the one that may take it. `None` if there is no such member.
        holder: Option<ReplicaId>,
    },
    /// The lock has been claimed, and has not yet been recovered.
    LockClaimed {
        /// The member that claimed it, which may be this one.
        by: ReplicaId,
    },
    /// The tree has no such node. The node, or one above it, may have been deleted.
    NoSuchNode,
    /// The move would put a node of a tree below itself.
    Cycle,
}

/// Why a value cannot reach another replica as it is. [The manual](crate::manual::_8_values) lists what can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum ValueError {
    /// The value needs a format that names fields and types, and frames do not. Wrap the value in `types::Json`.
    NeedsSelfDescribing,
    /// It is decoded as another value: a field is skipped, say, or rounded.
    Changed,
    /// The value's `Deserialize` impl refuses what its `Serialize` impl writes.
    Unreadable,
    /// The value's `Serialize` impl failed.
    Unwritable,
    /// It nests more deeply than a frame allows.
    TooDeep,
    /// It has over 2²⁰ more items than bytes.
    TooManyItems,
    /// It is larger than a frame allows.
    TooLarge,
    /// It belongs to a later [version](crate::upgrade), inside a type that does not pass on its `VERSIONS`.
    Unversioned,
}

impl From<ValueError> for UpdateError {
    #[inline]
    fn from(cause: ValueError) -> Self {
        Self::Unsendable(cause)
    }
}

/// Why a message or a state cannot have come from an honest replica.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(target_os = "none", repr(u32))]
pub enum Invalid {
    /// It names a replica that is not a member, or one more than a document can have.
    UnknownReplica(ReplicaId),
    /// The author has forgotten a message that it had seen before, or a count is at its limit.
    Stamp,
    /// It refers to a message that is not in its history.
    UnseenMessage,
    /// A logical time is zero, already used, or greater than its history allows.
    Time,
    /// It inserts after a list element that does not exist.
    MissingAnchor,
    /// It deletes a list element that does not exist.
    MissingElement,
    /// It would give an author more entries of a fixed type than the quota.
    OverQuota,
    /// The parts of a state or an effect contradict each other: an entry is repeated or empty, or a total is one that
    /// the history cannot reach.
    Inconsistent,
    /// It is a change of membership, which only a node of an open group applies.
    Membership,
    /// A user's data type refused it, for this reason.
    Other(&'static str),
    /// It spends rights of a bounded counter that its author does not have.
    NoRights,
    /// It does not fit a [migration](crate::upgrade::Migrated): it is for another stage, or its author migrated another
    /// state, or by another function.
    Migration,
    /// It has an [ordered](crate::types::Rule::is_ordered) operation that is concurrent with another, or whose author
    /// did not hold the lock.
    Unordered,
    /// It nests a recursive type more deeply than any replica may.
    TooDeep,
}

impl fmt::Display for UpdateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfBounds { position, len } => write!(f, "position {position} is past the end, at {len}"),
            Self::QuotaFull { quota, awaiting: None } => write!(f, "this replica's quota of {quota} entries is full"),
            Self::QuotaFull { quota, awaiting: Some(member) } => {
                write!(f, "this replica's quota of {quota} entries is full until {member} acknowledges a removal")
            }
            Self::TooScattered { limit } => write!(f, "one operation deletes at most {limit} separate runs"),
            Self::KeptFull { awaiting } => {
                write!(
                    f,
                    "{awaiting} is not known to have the oldest kept message, so there is no room for another; "
                )?;
                f.write_str("a member that only listens must be confirmed, and one that writes needs a greater `kept`")
            }
            Self::TooManyOperations { limit } => write!(f, "a message holds at most {limit} operations"),
            Self::Overflow => f.write_str("a count, time or total would pass its limit"),
            Self::WrongGroup => f.write_str("this fixed type has no room for the replica's group"),
            Self::Poisoned => {
                f.write_str("the data type failed half-way through a message, so its state is not trusted")
            }
            Self::NotRecorded => f.write_str("the update could not be recorded"),
            Self::Other(reason) => f.write_str(reason),
            Self::Unsendable(cause) => cause.fmt(f),
            Self::NoSuchItem => f.write_str("the list has no such item"),
            Self::NoRights { has, richest: None } => {
                write!(f, "this replica has only {has} rights, and no member has more")
            }
            Self::NoRights { has, richest: Some(member) } => {
                write!(f, "this replica has only {has} rights; {member} has more, and can give some")
            }
            Self::Claimed { by } => write!(f, "{by} has claimed these rights"),
            Self::NotClaimed => f.write_str("rights or a lock must be claimed before they are recovered"),
            Self::NotAMember(replica) => write!(f, "{replica} is not a member"),
            Self::NotStable { awaiting: Some(member) } => write!(f, "{member} has yet to acknowledge the first step"),
            Self::NotStable { awaiting: None } => {
                f.write_str("every member must acknowledge the first step, and for a claim this node must then compact")
            }
            Self::NoSuchNode => f.write_str("the tree has no such node"),
            Self::Cycle => f.write_str("a node cannot be moved below itself"),
            Self::OtherStage => f.write_str("the operation is for another stage of the migration"),
            Self::LacksVersion { member, version } => {
                write!(f, "{member} is not known to have version {version}: upgrade it and sync, or retire it")
            }
            Self::BegunBy(member) => write!(f, "{member} has begun the migration, and must finish it or call it off"),
            Self::BreaksRule(name) => write!(f, "the operation would break the rule \"{name}\""),
            Self::NotInOrder => f.write_str(
                "an ordered operation needs a slot that the schedule lists as `ordered`, and `in_order` or `write_in_order`",
            ),
            Self::OrderAwaits { member } => write!(f, "an earlier ordered slot may still come: {member} is awaited"),
            Self::NotHolder { holder: Some(holder) } => write!(f, "the lock is for {holder} to use or to pass on"),
            Self::NotHolder { holder: None } => f.write_str("nobody holds the lock: the first member takes it, and any other claims and recovers it"),
            Self::LockClaimed { by } => write!(f, "{by} has claimed the lock, and has yet to recover it"),
        }
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NeedsSelfDescribing => {
                "a value needs a self-describing format, as serde's `skip_serializing_if`, `flatten`, `tag` and \
                 `untagged` do: wrap it in `types::Json` (feature `json`), or drop the attribute"
            }
            Self::Changed => {
                "a value is decoded as another, since its serde impls skip or round a part: keep that part out of the value"
            }
            Self::Unreadable => {
                "a value's `Deserialize` refuses what its `Serialize` writes: make the two serde impls agree, or wrap it \
                 in `types::Json` (feature `json`)"
            }
            Self::Unwritable => "a value could not be serialised",
            Self::TooDeep => "a value nests too deeply for a frame: make it flatter",
            Self::TooManyItems => "a value has too many items that take no bytes: send their number instead",
            Self::TooLarge => "a value is too large for a frame: divide it among several updates",
            Self::Unversioned => {
                "a part of a later version is inside a type that has no such version: give that type its `VERSIONS`"
            }
        })
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnknownReplica(replica) => return write!(f, "{replica} is not a member"),
            Self::Unordered => "it has an ordered operation that is out of order",
            Self::Stamp => "its stamp goes backwards or is at its limit",
            Self::UnseenMessage => "it refers to a message that is not in its history",
            Self::Time => "it has a logical time that its history does not allow",
            Self::MissingAnchor => "it inserts after an element that does not exist",
            Self::MissingElement => "it deletes an element that does not exist",
            Self::OverQuota => "it takes an author over its quota",
            Self::Inconsistent => "its parts contradict each other",
            Self::Membership => "it changes the membership, which only a node of an open group does",
            Self::Other(reason) => reason,
            Self::NoRights => "it spends rights that its author does not have",
            Self::TooDeep => "it nests too deeply",
            Self::Migration => "it is for another stage of the migration, or its author has migrated to another state",
        })
    }
}

impl core::error::Error for UpdateError {}
impl core::error::Error for Invalid {}
impl core::error::Error for ValueError {}
