//! How a counterexample is shown: the names in its reads, the arrows of its diagram, and its link into the playground.

#![cfg(feature = "std")]

mod names;

use causeproof::check::{
    ActionId, Checker, Counterexample, Kind, Network, OpBased, Property, Protocol, StateBased, Step,
};
use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::types::lattice::GCounter;
use causeproof::types::{Counter, CounterOp, GrowOnlyOp, OrSet, SetOp};
use serde::{Deserialize, Serialize};

/// A register in which the last arrival wins, so that its writes do not commute.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Careless(u8);

impl Crdt for Careless {
    type Op = u8;
    type Effect = u8;
    type View<'a> = u8;
    const TAG: Tag = Tag::named("careless");

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, value: u8, _: Context<'_>) -> Result<u8, UpdateError> {
        Ok(value)
    }
    fn effect(&mut self, value: &u8, _: Delivery<'_>) {
        self.0 = *value;
    }
    fn eval(&self) -> u8 {
        self.0
    }
}

/// A protocol that sends each update, and applies no message.
struct Deaf;

impl Protocol for Deaf {
    /// Whether there is an update to send.
    type State = bool;
    type Op = ();
    type Message = ();
    type Read = ();
    const KIND: Kind = Kind::OpBased;

    fn initial(&self, _: usize, _: usize) -> bool {
        false
    }
    fn ops(&self, _: &bool) -> Vec<()> {
        vec![()]
    }
    fn update(&self, _: &bool, _: ActionId, (): &()) -> Option<bool> {
        Some(true)
    }
    fn send(&self, has_unsent: &bool, _: ActionId) -> Option<(bool, ())> {
        has_unsent.then_some((false, ()))
    }
    fn deliver(&self, _: &bool, (): &()) -> Option<bool> {
        None
    }
    fn read(&self, _: &bool) {}
}

fn failure<P: Protocol>(checker: Checker<P>) -> Counterexample {
    checker.run().unwrap_err().counterexample().unwrap().clone()
}

fn arrows(found: &Counterexample) -> Vec<String> {
    found.to_mermaid().lines().filter_map(|line| Some(format!("r{}", line.strip_prefix("    r")?))).collect()
}

#[test]
fn a_message_that_does_not_commute_with_the_next_update_crosses_it() {
    let found = failure(OpBased::<Careless>::checker([1, 2]));
    assert_eq!(arrows(&found), ["r1-->>r0: that update is on its way", "r0-->>r1: m1 is on its way"]);
    assert_eq!(found.playground_link().unwrap(), "#history=u0,u1,d0:1.1,d1:0.1");
}

#[test]
fn two_messages_that_do_not_commute_both_point_at_their_receiver() {
    // Only r1 and r2 write, once each. Both do so before either sends, so neither has a next update to try.
    let checker = OpBased::<Careless>::checker_with(|replica, state| match (replica.get(), state.0) {
        (writer @ 1.., 0) => vec![writer as u8],
        _ => vec![],
    });
    let [first, second] = [2, 1].map(|replica| [Step::Update { replica, op: 0 }, Step::Send { replica }]);
    let error = checker.replicas(3).replay(&[first[0], second[0], first[1], second[1]]).unwrap_err();
    let found = error.counterexample().unwrap();
    assert_eq!(arrows(found), ["r1-->>r0: m2 is on its way", "r2-->>r0: m1 is on its way"]);
    assert_eq!(found.playground_link().unwrap(), "#history=u2,u1,d0:1.1,d0:2.1");
}

#[test]
fn a_message_that_is_never_applied_is_crossed_out() {
    let found = failure(Checker::new(Deaf));
    assert_eq!(found.property(), Property::EventualVisibility);
    assert_eq!(arrows(&found), ["r0--xr1: m1 is never applied"]);
    assert_eq!(found.playground_link().unwrap(), "#history=u0,x1:0.1");
}

#[test]
fn a_link_turns_the_token_off_for_an_early_message() {
    let checker = OpBased::<OrSet<char>>::checker([SetOp::Add('x'), SetOp::Remove('x')]);
    let found = failure(checker.bare().network(Network::Reliable));
    assert_eq!(arrows(&found), ["r0->>r1: receives m2", "r0->>r1: receives m1"]);
    assert_eq!(found.playground_link().unwrap(), "#history=u0,u0,d1:0.2,d1:0.1&token=off");
}

#[test]
fn a_link_needs_an_update_among_the_first_three_replicas_of_an_op_based_type() {
    let counter = || OpBased::<Counter>::checker([CounterOp::Add(1)]).replicas(4);
    let link_if_idle = |at: usize| failure(counter().invariant("idle", move |all| all[at].made == 0)).playground_link();
    assert_eq!(link_if_idle(2).unwrap(), "#history=u2");
    assert_eq!(link_if_idle(3), None);
    assert_eq!(failure(counter().invariant("never", |_| false)).playground_link(), None);

    let lattice = StateBased::<GCounter>::checker([GrowOnlyOp::Add(1)]);
    assert_eq!(failure(lattice.invariant("idle", |all| all[0].made == 0)).playground_link(), None);
}
