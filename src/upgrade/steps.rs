//! The operations and effects of a migration, and its stages.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::either::Either;

/// Where a [`Migrated`](super::Migrated) stands, with its state, read or change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage<O, N> {
    /// It is the old type, and takes its operations.
    Old(O),
    /// The migration has begun, and waits for the updates that were made meanwhile. This replica makes no more.
    Frozen(O),
    /// It is the new type.
    New(N),
}

/// An operation on a [`Migrated`](super::Migrated).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MigrationOp<O, N, const V: u8> {
    /// An operation on the old type.
    Old(O),
    /// Freezes the old type. Any member may, and several at once. Wait until all have version `V`: one that has not
    /// holds the migration up.
    Begin,
    /// Converts the state, once every member has acknowledged the beginning. Any member may, and several at once.
    Finish,
    /// As `Finish`, for bare replicas of an open group, which cannot know who the members are. The caller promises that
    /// this one has every update of the old type. A replica that has more refuses the message.
    AssumeAllHeardAndFinish,
    /// An operation on the new type.
    New(N),
}

/// The effect of a [`MigrationOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MigrationEffect<O, N, const V: u8>(pub(super) Either<V, O, Step<N>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Step<N> {
    Begin,
    /// With a hash of the state that it leads to.
    Finish(u64),
    New(N),
}

/// A change to the read of a [`Migrated`](super::Migrated).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MigrationChange<O, N> {
    /// A change to the old type.
    Old(O),
    /// It is now at this stage. If its type is another than before, it starts from that type's initial read.
    Entered(Stage<(), ()>),
    /// A change to the new type.
    New(N),
}

#[derive(Serialize, Deserialize)]
enum LaterOp<N> {
    Begin,
    Finish,
    Assume,
    New(N),
}

impl<O: Serialize, N: Serialize, const V: u8> Serialize for MigrationOp<O, N, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let op: Either<V, _, _> = match self {
            Self::Old(op) => Either::Old(op),
            Self::Begin => Either::New(LaterOp::Begin),
            Self::Finish => Either::New(LaterOp::Finish),
            Self::AssumeAllHeardAndFinish => Either::New(LaterOp::Assume),
            Self::New(op) => Either::New(LaterOp::New(op)),
        };
        op.serialize(serializer)
    }
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>, const V: u8> Deserialize<'de> for MigrationOp<O, N, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Either::<V, _, _>::deserialize(deserializer)? {
            Either::Old(op) => Self::Old(op),
            Either::New(LaterOp::Begin) => Self::Begin,
            Either::New(LaterOp::Finish) => Self::Finish,
            Either::New(LaterOp::Assume) => Self::AssumeAllHeardAndFinish,
            Either::New(LaterOp::New(op)) => Self::New(op),
        })
    }
}
