//! The traits that public types have. Those that they must never have are in `proofs/theorems/evidence.rs`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::time::Duration;

use causeproof::clock::{DocumentId, Gap, Lamport, MessageId, Open, ReplicaId, Seen, Tag, VectorClock};
use causeproof::crdt::{Author, Context, Delivery, Invalid, UpdateError, Value};
use causeproof::node::{Arrival, Drained, Inbox, InboxError, Limits, Node, NodeError, Receipt, Standing};
use causeproof::replica::{
    Alone, Identity, Latest, MergeError, Message, Refusal, Refused, Relation, Replica, Replicas, RoundError,
    SharedState, StateReplica, Together,
};
use causeproof::serde::Serialize;
use causeproof::serde::de::DeserializeOwned;
use causeproof::types::lattice::{
    self, AddWinsSet, ClockOp, GCounter, GSet, GSetOp, LatticeMap, LatticeMapOp, PnCounter, TwoPhaseSet,
};
use causeproof::types::{
    Counter, CounterOp, Fixed, GrowOnlyCounter, GrowOnlyOp, Growable, List, ListOp, LwwMap, LwwMapOp, LwwRegister, Map,
    MapOp, MvRegister, NestedCounter, NestedRegister, OrSet, RegisterOp, SetOp, Text, TextOp, effects, iter,
};
use causeproof::wire::{DecodeError, EncodeError, ReceiveError};
use causeproof::{Error, check, heapless};

use crate::{Ada, Pair};

/// Each of the types has these traits, and `Debug`, `Send`, `Sync` and `Unpin`.
macro_rules! each_is {
    ([$($bound:tt)*] $($type:ty),+ $(,)?) => {
        const _: () = {
            const fn has<X: Debug + Send + Sync + Unpin + $($bound)*>() {}
            $(has::<$type>();)+
        };
    };
}

type Tight = Fixed<Pair, 2>;

each_is!([Copy + Ord + Hash + Display + Serialize + DeserializeOwned] ReplicaId, DocumentId, MessageId, Tag);
each_is!([Copy + Ord + Hash + Serialize + DeserializeOwned] Lamport);
each_is!([Copy + Ord + Hash + Display] Gap);
each_is!([Copy + Ord + Hash + Default] Open, Pair, Ada, DocumentId);
each_is!([Copy] Seen<'static>, Context<'static>, Relation<'static, Counter, Open>);
each_is!([Copy + Eq + Hash] Growable, Tight, Together, Alone, Arrival, Drained, Limits, Standing);
each_is!([Default] Growable, Drained, Limits, Receipt, VectorClock<Pair>, Inbox<Counter, Pair, 1>);
each_is!([Clone + Eq] Receipt);
each_is!([Display] Text, Refused<()>);

each_is!([std::error::Error + Copy + Eq + Hash + 'static]
    Error, UpdateError, Invalid, Refusal, RoundError, MergeError, EncodeError, DecodeError, ReceiveError, InboxError,
    NodeError);

each_is!([Sized]
    Replica<Text>, Replica<List<u8, Tight>, Pair>, Replicas<Text, Pair>, StateReplica<GSet<u8>>, Node<Text>,
    Node<Text, Pair>, Identity, Identity<Pair>, Latest, Delivery<'static>, Author<'static>);

each_is!([Copy + Eq + Hash + Serialize + DeserializeOwned]
    CounterOp, GrowOnlyOp, RegisterOp<u8>, SetOp<u8>, LwwMapOp<u8, u8>, MapOp<u8, u8>, ClockOp, GSetOp<u8>,
    LatticeMapOp<u8, u8>);

each_is!([Clone + Eq + Hash + Serialize + DeserializeOwned]
    ListOp<u8>, TextOp, Message<Text>, Message<Counter, Pair>, SharedState<GSet<u8>>, VectorClock, VectorClock<Pair>,
    Counter, GrowOnlyCounter, LwwRegister<u8>, lattice::LwwRegister<u8>, Text, effects::TextEffect, effects::NestedAdd,
    effects::TimedWrite<u8>, effects::LwwMapEffect<u8, u8>, effects::MapEffect<u8, u8, u8>);

each_is!([Clone + FusedIterator] iter::Chunks<'static>, iter::Chars<'static>);

macro_rules! containers {
    ($($storage:ty),+) => {$(
        each_is!([Clone + Eq + Hash + Serialize + DeserializeOwned]
            NestedCounter<$storage>, NestedRegister<u8, $storage>, MvRegister<u8, $storage>, OrSet<u8, $storage>,
            LwwMap<u8, u8, $storage>, Map<u8, NestedCounter, $storage>, List<u8, $storage>, GCounter<$storage>,
            PnCounter<$storage>, GSet<u8, $storage>, TwoPhaseSet<u8, $storage>, AddWinsSet<u8, $storage>,
            LatticeMap<u8, GCounter, $storage>, effects::ListEffect<u8, $storage>, effects::CounterRemoval<$storage>,
            effects::MapRemoval<u8, u8, $storage>);
        each_is!([Clone + FusedIterator] iter::MapIter<'static, u8, NestedCounter, $storage>);
        each_is!([Clone + FusedIterator + PartialEq]
            iter::MvIter<'static, u8, $storage>, iter::SetIter<'static, u8, $storage>,
            iter::ListIter<'static, u8, $storage>, iter::LwwMapIter<'static, u8, u8, $storage>,
            iter::MapView<'static, u8, NestedCounter, $storage>, lattice::iter::GSetIter<'static, u8, $storage>,
            lattice::iter::TwoPhaseIter<'static, u8, $storage>, lattice::iter::AddWinsIter<'static, u8, $storage>,
            lattice::iter::LatticeMapIter<'static, u8, GCounter, $storage>,
            lattice::iter::LatticeMapView<'static, u8, GCounter, $storage>);
    )+};
}

containers!(Growable, Tight);

each_is!([Value]
    (), bool, char, f32, f64, u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, Duration, ReplicaId, DocumentId, String,
    Box<str>, Box<u8>, Option<u8>, Result<u8, u8>, [u8; 3], Vec<u8>, BTreeSet<u8>, BTreeMap<u8, u8>,
    heapless::String<3>, heapless::Vec<u8, 3>, (u8,), (u8, u8), (u8, u8, u8), (u8, u8, u8, u8), (u8, u8, u8, u8, u8),
    (u8, u8, u8, u8, u8, u8));

each_is!([Copy + Eq + Hash] check::Step, check::Fairness, check::Kind);
each_is!([Copy + Eq + Hash + Display] check::Network, check::Property, check::Limit, check::Stats);
each_is!([Copy + Ord + Hash] check::ActionId);
each_is!([Clone + Eq + Display] check::Report, check::Counterexample);
each_is!([std::error::Error + Clone + Eq + 'static] check::Error);
each_is!([Sized]
    check::Checker<check::OpBased<Counter>>, check::Checker<check::StateBased<GCounter>>, check::Observed<'static, u8>);

mod containers_and_upgrades {
    use causeproof::crdt::{MaxBytes, Observe, Plain, Versions};
    use causeproof::schedule::{Durable, Volatile};
    use causeproof::types::changes::*;
    use causeproof::types::*;
    use causeproof::upgrade::*;

    use super::{Debug, DeserializeOwned, FusedIterator, GCounter, Hash, Serialize, Tight};

    each_is!([Copy + Eq + Hash]
        MaxBytes, Versions, Durable, Volatile, Place, AtLeast<0>, AtMost<0>, Between<0, 1>, Stage<u8, u8>, Replaced<u8>,
        SetChange<u8>, EntryChange<u8, u8>, MapChange<u8, u8>, ListChange<u8>, ItemChange<u8>, MigrationChange<u8, u8>);
    each_is!([Clone + Eq + Hash] Changed<u8>, TextChange);
    each_is!([Copy + Eq + Hash + Serialize + DeserializeOwned]
        BoundedOp, Item, ItemId, ItemOp<u8>, Cursor, Factor<u8, u8>, NumberOp, ResetOp, AddAndMultiply, AddAndReset,
        MigrationOp<u8, u8, 2>);
    each_is!([Clone + Eq + Hash + Serialize + DeserializeOwned]
        effects::BoundedEffect, effects::ItemEffect<u8>, effects::RemoveWinsEffect<u8, u8>, AddedEffect<u8, 2>,
        AddedRemoval<u8, 2>, MigrationEffect<u8, u8, 2>, Upgraded<u8, u16, 2>);
    each_is!([Clone + Eq + Hash + Serialize + DeserializeOwned + Plain]
        AddedLattice<GCounter, 2>, Migrated<Counter, Text, 2>);
    each_is!([Clone + Default] causeproof::wire::cobs::Decoder<1>);
    each_is!([Sized] Draft<Counter>);

    macro_rules! containers {
        ($($storage:ty),+) => {$(
            each_is!([Eq + Hash + Serialize + DeserializeOwned + Observe + Plain]
                ItemList<Counter, $storage>, RemoveWinsMap<u8, Counter, $storage>, BoundedCounter<AtLeast<0>, $storage>,
                Semidirect<AddAndReset, $storage>, Added<OrSet<u8, $storage>, 2>);
            each_is!([Clone + FusedIterator + PartialEq]
                iter::ItemView<'static, Counter, $storage>, iter::RemoveWinsView<'static, u8, Counter, $storage>);
            each_is!([Clone + Serialize + DeserializeOwned] Watched<Counter, $storage>);
            each_is!([Iterator] Changes<Counter, $storage>);
        )+};
    }

    containers!(Growable, Tight);

    #[cfg(feature = "json")]
    each_is!([Copy + Ord + Hash + Default + Serialize + DeserializeOwned] Json<u8>);
    #[cfg(feature = "store")]
    each_is!([Sized] causeproof::node::store::Inspection<Counter>);
    #[cfg(feature = "nats")]
    each_is!([Clone + Default + Eq] causeproof::node::nats::Metrics);
}

/// The prelude brings `Crdt` into scope, so a method that it gains must not take a name that programs use.
#[test]
fn a_programs_own_methods_on_a_data_type_stay_unambiguous() {
    use causeproof::prelude::*;

    trait Own {
        fn reset(&mut self) -> u8 {
            1
        }
        fn load(&mut self) -> u8 {
            2
        }
    }
    impl Own for Counter {}
    let mut counter = Counter::initial();
    assert_eq!([counter.reset(), counter.load()], [1, 2]);
}

/// The types that version 0.1.2 added.
mod since_0_1_2 {
    use causeproof::check::{Conflict, RuleReport, Start};
    use causeproof::crdt::{DeltaLattice, Observe, Plain};
    use causeproof::node::{LeftOut, Redone};
    use causeproof::replica::{DeltaLink, Merged, SharedDelta};
    use causeproof::schedule::link::can::{Address, AddressError, CanFrame, CanId, Identifiers};
    use causeproof::schedule::link::{
        Cause, Counts, Crc32Autosar, Crc32c, Health, Input, Limit, LinkError, Monitor, Outgoing, PortError, Priority,
    };
    use causeproof::schedule::simulator::{Boot, Broken, Fault, Incident, Output};
    use causeproof::schedule::{DriverError, Observer, Policy, RequestOutcome, Settings, WaitReason};
    use causeproof::types::changes::{Detail, TreeChange};
    use causeproof::types::lattice::deltas::{AddWinsDelta, LatticeMapDelta};
    use causeproof::types::{ByLock, BySchedule, Guarded, LockOp, NodeId, NodeRef, Rule, Tree, TreeOp};
    use causeproof::upgrade::{AddedLattice, RevocableOp};

    use super::*;

    causeproof::schedule!(Turns for Pair { Ada writes First; });

    struct Any;

    impl Rule<Counter> for Any {
        const NAME: &'static str = "any";

        fn holds(_: &Counter) -> bool {
            true
        }
        fn is_ordered(_: &CounterOp) -> bool {
            false
        }
    }

    each_is!([Clone + Eq + Display] Conflict, RuleReport);
    each_is!([Clone + Default] Start<Counter>, Output);
    each_is!([Clone + Eq] LeftOut<u8>, Redone<u8>);
    each_is!([Default] DeltaLink<GCounter>);
    each_is!([Clone + PartialEq] SharedDelta<GCounter>);
    each_is!([Clone + Eq + Serialize + DeserializeOwned] AddWinsDelta<u8, Growable>, LatticeMapDelta<u8, u8>);
    each_is!([DeltaLattice]
        GCounter, PnCounter<Tight>, lattice::LwwRegister<u8>, GSet<u8>, TwoPhaseSet<u8>, AddWinsSet<u8, Tight>,
        LatticeMap<u8, GCounter>, VectorClock, AddedLattice<GCounter, 2>);

    each_is!([Copy + Eq + Hash]
        Merged, Policy, RequestOutcome, WaitReason, Broken, Fault, Address<2>, Identifiers, CanId, Cause, Limit, Health);
    each_is!([Copy + Eq + Hash + Default] Counts, Crc32c, Crc32Autosar);
    each_is!([Copy + Ord + Hash] Priority);
    each_is!([Clone + Eq + Hash] CanFrame, Incident);
    each_is!([Copy + Eq] Input<'static>);
    each_is!([Copy] Outgoing<'static>, Boot<'static>);
    each_is!([Clone] Monitor);
    each_is!([Sized] Settings<Ada>, Observer<Counter, Turns>);
    each_is!([std::error::Error + Copy + Eq + Hash + 'static] AddressError, PortError, LinkError);
    each_is!([From<DriverError>] LinkError);

    each_is!([Copy + Eq + Hash + Serialize + DeserializeOwned]
        LockOp<u8>, BySchedule, NodeId, NodeRef, TreeOp<u8>, TreeChange<u8>, RevocableOp<u8, u8, 2>);
    each_is!([Clone + Eq + Hash + Serialize + DeserializeOwned]
        ByLock, Detail<u8>, effects::GuardedEffect<u8>, effects::TreeEffect<u8>);
    each_is!([Eq + Hash + Serialize + DeserializeOwned + Observe + Plain]
        Tree<Counter>, Guarded<Counter, Any, BySchedule>, Guarded<Counter, Any, ByLock<Tight>>);
    each_is!([Clone + FusedIterator + PartialEq] iter::TreeView<'static, Counter>);

    #[cfg(feature = "json")]
    each_is!([Copy + Ord + Hash + Serialize + DeserializeOwned] causeproof::types::JsonKey<u8>);
    #[cfg(feature = "defmt")]
    each_is!([defmt::Format]
        AddressError, CanId, Cause, Counts, Health, LinkError, PortError, Priority, RequestOutcome, WaitReason,
        causeproof::schedule::CheckpointId, causeproof::types::VoteError);
    #[cfg(all(feature = "defmt", feature = "flash"))]
    each_is!([defmt::Format]
        causeproof::schedule::flash::FlashError, causeproof::schedule::flash::Found<'static>,
        causeproof::schedule::flash::Progress);
}
