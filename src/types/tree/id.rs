//! The names of a tree's nodes.

use core::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::clock::{MessageId, ReplicaId, Tag};
use crate::crdt::new_ids::{NewIds, Operation};
use crate::crdt::size::{ID, NUMBER, SMALL};
use crate::crdt::{Context, Digest, Origin, Value};

/// The identity of a node of a [`Tree`](super::Tree). It is the same at every replica, and can be stored in the
/// document. Feature `alloc`.
///
/// It names the operation that inserted the node, so it never names another node of the document: not in another tree,
/// not under a key that was removed and filled again, and not after a migration.
///
/// Text formats hold it as it is displayed: `root`, or the author, the message's number and the operation's index, as in
/// `7.12.0`. The version of a migration that came before the node is a fourth number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId {
    message: MessageId,
    index: u32,
    /// A migration's draft borrows the ids of earlier messages, so this tells its operations from theirs.
    generation: u8,
}

/// A node of a [`Tree`](super::Tree), as an operation names it. Feature `alloc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum NodeRef {
    /// The one with this id.
    Id(NodeId),
    /// The one that an earlier operation of the same message inserts. The number is that operation's index among all the
    /// message's operations, counted from 0.
    New(usize),
}

/// An id in a binary format. A node that makes updates again finds the ids in a value by this name.
#[derive(Serialize, Deserialize)]
#[serde(rename = "causeproof::NodeId")]
struct Numbers((ReplicaId, u64, u32, u8));

impl NodeId {
    /// The root of every tree. It has children but no value, and cannot be moved or deleted.
    pub const ROOT: Self = Self { message: MessageId::new(ReplicaId::new(0), 0), index: 0, generation: 0 };

    /// The message that inserted the node. For a node of a migration's draft, it is a message from before the migration.
    pub(super) fn message(self) -> MessageId {
        self.message
    }

    /// The id that the node has now, if a retired member's insertion of it has been made again. Otherwise the same id.
    pub(crate) fn renamed(self, ids: &NewIds) -> Self {
        match ids.new_operation((self.message, self.index as usize)) {
            Some((operation, generation)) => Self::of_operation(operation, generation),
            None => self,
        }
    }

    /// The id that an insertion with this context gives its node.
    pub(super) fn new(context: Context<'_>) -> Self {
        Self::of_operation((context.id(), context.index()), context.generation())
    }

    fn of_operation((message, index): Operation, generation: u8) -> Self {
        // A message has far fewer operations than `u32` counts.
        Self { message, index: u32::try_from(index).unwrap_or(u32::MAX), generation }
    }

    fn parse(text: &str) -> Option<Self> {
        if text == "root" {
            return Some(Self::ROOT);
        }
        let mut numbers = text.split('.');
        let author = ReplicaId::new(numbers.next()?.parse().ok()?);
        let message = MessageId::new(author, numbers.next()?.parse().ok()?);
        let index = numbers.next()?.parse().ok()?;
        let generation = numbers.next().map_or(Ok(0), str::parse).ok()?;
        numbers.next().is_none().then_some(Self { message, index, generation })
    }
}

impl NodeRef {
    pub(super) fn resolve(self, context: Context<'_>) -> NodeId {
        match self {
            Self::Id(id) => id,
            Self::New(index) => NodeId::new(context.at(index)),
        }
    }
}

impl From<NodeId> for NodeRef {
    fn from(id: NodeId) -> Self {
        Self::Id(id)
    }
}

#[diagnostic::do_not_recommend]
impl Value for NodeId {
    const TAG: Tag = Tag::named("node id");
    const MAX_BYTES: usize = ID + NUMBER + SMALL;
    const ORIGIN: Origin<Self> = Origin::BUILT_IN;

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed(&(value.message, value.index, value.generation));
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::ROOT {
            return f.write_str("root");
        }
        write!(f, "{}.{}.{}", self.message.author().get(), self.message.number(), self.index)?;
        if self.generation > 0 {
            write!(f, ".{}", self.generation)?;
        }
        Ok(())
    }
}

impl fmt::Debug for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for NodeId {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        if serializer.is_human_readable() {
            return serializer.collect_str(self);
        }
        Numbers((self.message.author(), self.message.number(), self.index, self.generation)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for NodeId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            let text = alloc::string::String::deserialize(deserializer)?;
            return Self::parse(&text).ok_or_else(|| Error::custom("a node's id is `root`, or numbers as in `7.12.0`"));
        }
        let Numbers((author, number, index, generation)) = Deserialize::deserialize(deserializer)?;
        Ok(Self { message: MessageId::new(author, number), index, generation })
    }
}
