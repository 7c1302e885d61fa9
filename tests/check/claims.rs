//! Rival claims on the rights of a bounded counter, and the recovery that follows them.
//!
//! Each test replays executions with rival claims on the checker that it then runs. A replay takes only steps that the
//! search takes, within the same bounds, so the search reaches those executions.

use std::ops::Deref;

use causeproof::check::{ActionId, Checker, OpBased, Protocol, Step};
use causeproof::clock::{Declared, ReplicaId};
use causeproof::types::{Between, BoundedCounter, BoundedOp, Fixed};

use crate::shipped::{Pair, Trio};

/// Each member starts with an equal share of the rights to add 6.
type Budget<G> = BoundedCounter<Between<0, 6>, Fixed<G>>;

/// The member whose rights are claimed.
const OWNER: ReplicaId = ReplicaId::new(0);

/// An update that costs no rights, and so only shows what its author has seen.
const ACKNOWLEDGE: BoundedOp = BoundedOp::Add(0);
const CLAIM: BoundedOp = BoundedOp::Claim(OWNER);
const RECOVER: BoundedOp = BoundedOp::Recover(OWNER);

/// Spends all the rights of a member, or tries to spend one that it does not have.
fn spend<G: Declared>(id: ReplicaId, budget: &Budget<G>) -> BoundedOp {
    BoundedOp::Add(budget.rights_to_add(id).unwrap().max(1) as i64)
}

/// Adds the bound as an invariant of every replica.
fn bounded<G: Declared, P: Protocol<State: Deref<Target = Budget<G>>>>(checker: Checker<P>) -> Checker<P> {
    checker.invariant("the bound", |replicas| replicas.iter().all(|one| (0..=6).contains(&one.state.value())))
}

/// The steps in which a replica makes an update and sends it. `op` is the update's position among those that the
/// replica tries.
fn write(replica: usize, op: usize) -> Vec<Step> {
    vec![Step::Update { replica, op }, Step::Send { replica }]
}

/// The steps in which a replica receives messages, each given by its author and its number.
fn receive(replica: usize, messages: &[(usize, usize)]) -> Vec<Step> {
    // The checker numbers updates and sends together, from 0, so an author's sends are its actions 1, 3 and 5.
    let send = |author, number: usize| ActionId { replica: author, number: 2 * number - 1 };
    let deliver = |&(author, number)| Step::Deliver { replica, message: send(author, number) };
    messages.iter().map(deliver).collect()
}

/// Replays an execution, and returns what the replicas then read.
fn reads_after<P: Protocol>(checker: &Checker<P>, execution: &[Vec<Step>]) -> String {
    format!("{:?}", checker.replay(&execution.concat()).unwrap())
}

#[test]
fn the_bound_holds_when_the_owner_and_another_member_make_rival_claims() {
    let ops = |id, budget: &Budget<Pair>| vec![ACKNOWLEDGE, CLAIM, RECOVER, spend(id, budget)];
    let checker = bounded(OpBased::<_, Pair>::checker_with(ops).compacting().updates(3));

    // A member has the rights to add 3, so it reads 6 only after a recovery.
    let [acknowledges, claims, recovers, spends] = [0, 1, 2, 3];
    let concurrent_claims = [
        write(0, claims),
        write(1, claims),
        receive(0, &[(1, 1)]),
        write(0, acknowledges),
        receive(1, &[(0, 1), (0, 2)]),
        write(1, recovers),
        write(1, spends),
    ];
    assert_eq!(reads_after(&checker, &concurrent_claims), "[0, 6]");
    let replaced_claim = [
        write(0, claims),
        receive(1, &[(0, 1)]),
        write(1, claims),
        receive(0, &[(1, 1)]),
        write(0, acknowledges),
        receive(1, &[(0, 2)]),
        write(1, recovers),
        write(1, spends),
    ];
    assert_eq!(reads_after(&checker, &replaced_claim), "[0, 6]");
    println!("{} states of two members", checker.run().unwrap().stats.distinct);
}

#[test]
fn the_bound_holds_when_two_members_make_rival_claims_on_a_third() {
    // The counter must refuse the spending of a claimed owner, and the recovery of a member whose claim has lost.
    let ops = |id, budget: &Budget<Trio>| match budget.claimant(OWNER) {
        None if id == OWNER => vec![spend(id, budget)],
        Some(_) if id == OWNER => vec![ACKNOWLEDGE, spend(id, budget)],
        None => vec![CLAIM],
        Some(claimant) if claimant == id => vec![RECOVER],
        Some(_) => vec![ACKNOWLEDGE, CLAIM, RECOVER],
    };
    // With two updates each, a claimant can spend what it recovers only in the same message.
    let recover_and_spend = [RECOVER, BoundedOp::Add(4)];
    let checker = bounded(OpBased::<_, Trio>::checker_with(ops).batch(recover_and_spend).compacting().updates(2));

    // A member has the rights to add 2, so it reads 4 only after a recovery.
    let [claims, acknowledges, recovers_and_spends] = [0, 0, 1];
    let concurrent_claims = [
        write(1, claims),
        write(2, claims),
        receive(0, &[(2, 1)]),
        write(0, acknowledges),
        receive(1, &[(2, 1)]),
        write(1, acknowledges),
        receive(2, &[(0, 1), (1, 1), (1, 2)]),
        write(2, recovers_and_spends),
    ];
    assert_eq!(reads_after(&checker, &concurrent_claims), "[0, 0, 4]");
    println!("{} states of three members", checker.run().unwrap().stats.distinct);
}
