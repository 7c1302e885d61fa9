//! The operations and effects of a migration, and its stages.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::either::Either;

/// Where a [`Migrated`](super::Migrated) stands, with its state, read or change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stage<O, N> {
    /// It is the old type, and takes its operations.
    Old(O),
    /// The migration has begun, and waits for the updates that were made meanwhile. This replica makes no more.
    Frozen(O),
    /// It is the new type.
    New(N),
}

/// An operation on a [`Migrated`](super::Migrated) that is [`Revocable`](super::Revocable).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RevocableOp<O, N, const V: u8> {
    /// An operation on the old type.
    Old(O),
    /// Freezes the old type. Any member may. Of several that begin at once, [one](super::Migrated::begun_by) counts.
    ///
    /// A node refuses it as [`LacksVersion`](crate::crdt::UpdateError::LacksVersion) until it knows that every member has
    /// version `V`. With a driver, ask [`common_version`](crate::schedule::Driver::common_version) first.
    Begin,
    /// Converts the state. Only the member that began may, once every other has acknowledged the beginning.
    Finish,
    /// The `Finish` of bare replicas of an open group, which cannot know who the members are. The caller promises that
    /// this one has every update of the old type. A replica that has more refuses the message.
    AssumeAllHeardAndFinish,
    /// An operation on the new type.
    New(N),
    /// Goes back to the old type, with nothing lost, so that it takes updates again. Only the member that began may, and
    /// it need not wait for any other. The migration can then begin anew.
    CallOff,
    /// Takes the place of the member that began, when that one is gone for good. A node refuses it until that member has
    /// been retired.
    ///
    /// That member may have finished meanwhile, so after this step `CallOff` waits for acknowledgements as `Finish` does.
    TakeOver,
}

/// An operation on a [`Migrated`](super::Migrated) that is [`Irrevocable`](super::Irrevocable).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MigrationOp<O, N, const V: u8> {
    /// An operation on the old type.
    Old(O),
    /// Freezes the old type. Any member may, and several at once. Wait until all have version `V`: one that has not
    /// holds the migration up.
    Begin,
    /// Converts the state, once every member has acknowledged the beginning. Any member may, and several at once.
    Finish,
    /// The `Finish` of bare replicas of an open group, which cannot know who the members are. The caller promises that
    /// this one has every update of the old type. A replica that has more refuses the message.
    AssumeAllHeardAndFinish,
    /// An operation on the new type.
    New(N),
}

/// The effect of a [`RevocableOp`] or a [`MigrationOp`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MigrationEffect<O, N, const V: u8>(pub(super) Either<V, O, Step<N>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Step<N> {
    /// The beginning that earlier releases know. Its ballot is 0.
    Begin,
    /// With a hash of the state that it leads to.
    Finish(u64),
    New(N),
    /// A beginning with this ballot, after which the new type has ids of its own.
    Attempt(u32),
    /// With its ballot.
    TakeOver(u32),
    CallOff,
}

/// A change to the read of a [`Migrated`](super::Migrated).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    CallOff,
    TakeOver,
}

impl<O, N, const V: u8> RevocableOp<O, N, V> {
    pub(super) fn lend(&self) -> RevocableOp<&O, &N, V> {
        match self {
            Self::Old(op) => RevocableOp::Old(op),
            Self::Begin => RevocableOp::Begin,
            Self::Finish => RevocableOp::Finish,
            Self::AssumeAllHeardAndFinish => RevocableOp::AssumeAllHeardAndFinish,
            Self::New(op) => RevocableOp::New(op),
            Self::CallOff => RevocableOp::CallOff,
            Self::TakeOver => RevocableOp::TakeOver,
        }
    }
}

impl<O, N, const V: u8> MigrationOp<O, N, V> {
    pub(super) fn lend(&self) -> RevocableOp<&O, &N, V> {
        match self {
            Self::Old(op) => RevocableOp::Old(op),
            Self::Begin => RevocableOp::Begin,
            Self::Finish => RevocableOp::Finish,
            Self::AssumeAllHeardAndFinish => RevocableOp::AssumeAllHeardAndFinish,
            Self::New(op) => RevocableOp::New(op),
        }
    }
}

impl<O, N, const V: u8> From<MigrationOp<O, N, V>> for RevocableOp<O, N, V> {
    fn from(op: MigrationOp<O, N, V>) -> Self {
        match op {
            MigrationOp::Old(op) => Self::Old(op),
            MigrationOp::Begin => Self::Begin,
            MigrationOp::Finish => Self::Finish,
            MigrationOp::AssumeAllHeardAndFinish => Self::AssumeAllHeardAndFinish,
            MigrationOp::New(op) => Self::New(op),
        }
    }
}

impl<O: Serialize, N: Serialize, const V: u8> Serialize for RevocableOp<O, N, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let op: Either<V, _, _> = match self {
            Self::Old(op) => Either::Old(op),
            Self::Begin => Either::New(LaterOp::Begin),
            Self::Finish => Either::New(LaterOp::Finish),
            Self::AssumeAllHeardAndFinish => Either::New(LaterOp::Assume),
            Self::New(op) => Either::New(LaterOp::New(op)),
            Self::CallOff => Either::New(LaterOp::CallOff),
            Self::TakeOver => Either::New(LaterOp::TakeOver),
        };
        op.serialize(serializer)
    }
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>, const V: u8> Deserialize<'de> for RevocableOp<O, N, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Either::<V, _, _>::deserialize(deserializer)? {
            Either::Old(op) => Self::Old(op),
            Either::New(LaterOp::Begin) => Self::Begin,
            Either::New(LaterOp::Finish) => Self::Finish,
            Either::New(LaterOp::Assume) => Self::AssumeAllHeardAndFinish,
            Either::New(LaterOp::New(op)) => Self::New(op),
            Either::New(LaterOp::CallOff) => Self::CallOff,
            Either::New(LaterOp::TakeOver) => Self::TakeOver,
        })
    }
}

impl<O: Serialize, N: Serialize, const V: u8> Serialize for MigrationOp<O, N, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.lend().serialize(serializer)
    }
}

impl<'de, O: Deserialize<'de>, N: Deserialize<'de>, const V: u8> Deserialize<'de> for MigrationOp<O, N, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match RevocableOp::<O, N, V>::deserialize(deserializer)? {
            RevocableOp::Old(op) => Ok(Self::Old(op)),
            RevocableOp::Begin => Ok(Self::Begin),
            RevocableOp::Finish => Ok(Self::Finish),
            RevocableOp::AssumeAllHeardAndFinish => Ok(Self::AssumeAllHeardAndFinish),
            RevocableOp::New(op) => Ok(Self::New(op)),
            RevocableOp::CallOff | RevocableOp::TakeOver => Err(Error::custom("the migration is not revocable")),
        }
    }
}
