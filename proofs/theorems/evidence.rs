//! Evidence costs nothing, and cannot be copied into another use, defaulted or read from bytes.

use core::mem::needs_drop;
use core::ops::DerefMut;

use causeproof::crdt::{Author, Context, Delivery};
use causeproof::history::{ConcurrencyProof, Concurrent};
use causeproof::prelude::*;
use causeproof::replica::{
    Alone, Handle, Identity, Latest, Message, Refused, Replica, Replicas, RuntimeConcurrent, RuntimeProof,
    StateReplica, TypedMessage,
};
use causeproof::thesis::{BoundMessage, BoundState, Initial, Prepared, Witness};
use causeproof::types::lattice::PnCounter;
use causeproof::types::{Counter, CounterOp, Fixed};
use serde::{Deserialize, Serialize};
use static_assertions::{assert_eq_size, assert_impl_all, assert_not_impl_any, const_assert};

use crate::{Centre, Flight, Left, Right};

type Up = message!(Left saw {});
type Down = message!(Right saw {});
type First<R> = Prepared<R, CounterOp, Initial<R>>;

type Plain = Message<Counter, Flight>;
type Store = Replica<Counter, Flight>;
type Tally = PnCounter<Fixed<Flight>>;
type Token = ConcurrencyProof<'static, Centre, history!(Flight {}), Up>;
type Pair = Concurrent<'static, Up, Down>;
type Typed = TypedMessage<'static, Counter, Up>;
type Shared = Handle<'static, Counter, Centre, history!(Flight {})>;
type Lone = Handle<'static, Counter, Centre, history!(Flight {}), Alone>;
type RuntimeToken = RuntimeProof<'static, Counter, Flight>;
type RuntimePair = RuntimeConcurrent<'static, Counter, Flight>;
type ThesisPair = Witness<'static, First<Left>, First<Right>>;
type ThesisState = BoundState<Shared, Initial<Centre>>;
type ThesisMessage = BoundMessage<Typed, First<Left>>;

// The typed tier's evidence has no size, and a history adds nothing to what carries it.
assert_eq_size!((), Token, Pair, ThesisPair, Up, Latest);
assert_eq_size!(&mut Store, Shared, ThesisState, Handle<'static, Counter, Left, history!(Flight { Left: 1000 })>);
assert_eq_size!(Plain, Typed, ThesisMessage);

// The run-time tier's evidence is borrows, and nothing to drop.
assert_eq_size!(RuntimeToken, (&mut Store, &Plain, Option<&Plain>));
assert_eq_size!(RuntimePair, (&Plain, &Plain));

// No guarantee rests on a destructor, so `mem::forget` defeats none.
const_assert!(!needs_drop::<(Token, Pair, ThesisPair, RuntimeToken, RuntimePair, Shared, Lone, Delivery<'_>)>());

macro_rules! none_is {
    ($bound:path: $($type:ty),+) => { $(assert_not_impl_any!($type: $bound);)+ };
}

// What permits one step, or writes under one id, has no second copy.
none_is!(Clone: Token, RuntimeToken, Shared, Lone, ThesisState, Refused<Shared>, Delivery<'static>);
none_is!(Clone: Store, Replicas<Counter, Flight>, Identity<Flight>, Latest);
none_is!(Clone: StateReplica<Tally, Flight>, Author<'static>);

/// None of these comes from nothing or from bytes.
macro_rules! earned {
    ($($type:ty),+) => {
        none_is!(Default: $($type),+);
        none_is!(Deserialize<'static>: $($type),+);
        none_is!(From<()>: $($type),+);
        none_is!(From<Plain>: $($type),+);
    };
}

earned!(Token, Pair, Typed, Shared, Lone, RuntimeToken, RuntimePair, ThesisPair, ThesisState, ThesisMessage);
earned!(Delivery<'static>, Context<'static>, Store, Replicas<Counter, Flight>, Identity<Flight>, Latest);
earned!(StateReplica<Tally, Flight>, Author<'static>);
none_is!(Serialize: Token, Pair, Shared, Lone, RuntimeToken, RuntimePair, ThesisPair, Delivery<'static>);
none_is!(From<Context<'static>>: Delivery<'static>);

// Nothing lends what it guards to be changed.
none_is!(DerefMut: Typed, Shared, Lone, Store, Delivery<'static>, ThesisState, ThesisMessage);
none_is!(AsMut<Plain>: Typed);
none_is!(AsMut<Store>: Shared, Lone);
none_is!(AsMut<Counter>: Shared, Lone, Store);
none_is!(AsMut<[Store]>: Replicas<Counter, Flight>);
none_is!(DerefMut: StateReplica<Tally, Flight>);

// A node guards its replica in the same ways.
#[cfg(feature = "alloc")]
const _: () = {
    type Node = causeproof::node::Node<Counter, Flight>;
    earned!(Node);
    assert_not_impl_any!(Node: Clone, DerefMut, AsMut<Store>, Into<Store>, From<Store>);
};

// A witness stays true, so it can be copied. A message is data, and an untyped one permits nothing.
assert_impl_all!(Pair: Copy, Send, Sync);
assert_impl_all!(RuntimePair: Copy, Send, Sync);
assert_impl_all!(ThesisPair: Copy, Send, Sync);
assert_impl_all!(Typed: Clone, Send, Sync);
assert_impl_all!(Plain: Clone, Serialize, Deserialize<'static>);

// Each member of a round can run in a thread of its own.
assert_impl_all!(Shared: Send, Sync);
assert_impl_all!(Token: Send, Sync);
assert_impl_all!(RuntimeToken: Send, Sync);

// What a schedule, a migration or a container lends is earned and guarded in the same ways.
const _: () = {
    use causeproof::schedule::{Driver, Follower, Outbox, Start, Turn, Unsaved, Whole};
    use causeproof::types::Watched;
    use causeproof::upgrade::{Added, Draft, Migrated, Upgraded};

    group!(Link { Sensor, Display });
    schedule!(Report for Link { Sensor writes Pulses; });

    type Listener = Follower<'static, Counter, Report, Display, Start<Report>>;
    type Driven = Driver<Counter, Report, Sensor>;
    type Due = Turn<'static, Counter, Report>;
    type Ended = Whole<'static, Counter, Report>;
    type Step = Unsaved<'static, Counter, Report>;
    type Saved = Outbox<'static, Counter, Report>;

    earned!(Listener, Driven, Due, Ended, Step, Saved, Draft<Counter>);
    none_is!(Clone: Listener, Driven, Due, Step, Saved, Draft<Counter>);
    none_is!(From<Step>: Saved);
    none_is!(DerefMut: Listener, Driven, Due, Ended, Step, Saved, Draft<Counter>);
    none_is!(DerefMut: Added<Counter, 2>, Upgraded<u8, u16, 2>, Migrated<Counter, Counter, 2>);
    none_is!(DerefMut: Watched<Counter, Fixed<Link>>);
    const_assert!(!needs_drop::<(Listener, Due, Ended, Step, Saved)>());
};
