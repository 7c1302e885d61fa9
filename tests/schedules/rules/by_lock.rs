//! The lock, at nodes and at bare replicas.

use causeproof::clock::ReplicaId;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::node::{Node, NodeError, Standing};
use causeproof::replica::{Identity, Latest, Refusal};
use causeproof::types::LockOp::{Ask, Claim, Pass, Recover, Take};

use super::{Locked, OVERDRAWN, add, bare, nodes, refusal, sync};
use crate::{DOCUMENT, id};

const fn held_by(holder: ReplicaId) -> UpdateError {
    UpdateError::NotHolder { holder: Some(holder) }
}

#[test]
fn only_the_sole_founder_takes_a_new_lock() {
    let [mut founder, mut zero, _] = nodes::<Locked>();
    assert_eq!(refusal(&mut zero, Take), held_by(founder.id()));
    assert_eq!(refusal(&mut founder, add(-1)), UpdateError::NotHolder { holder: None });
    founder.update_all([Take, add(3), add(-3)]).unwrap();
    assert_eq!(refusal(&mut founder, add(-1)), OVERDRAWN);

    founder.update(Pass(zero.id())).unwrap();
    assert_eq!(refusal(&mut founder, Take), held_by(zero.id()));
}

#[test]
fn one_of_several_founders_claims_a_new_lock() {
    let ids = [3, 4].map(ReplicaId::new);
    let [mut ada, mut ben] = ids.map(|own| Node::<Locked>::create(DOCUMENT, Identity::assume_unused(own), &ids));
    assert_eq!(refusal(&mut ada, Take), UpdateError::NotHolder { holder: None });
    assert_eq!(refusal(&mut ada, Recover), UpdateError::NotClaimed);
    ada.update(Claim).unwrap();
    assert_eq!(refusal(&mut ada, Recover), UpdateError::NotStable { awaiting: Some(ben.id()) });
    sync(&mut ada, &mut ben);
    assert_eq!(refusal(&mut ben, Recover), UpdateError::LockClaimed { by: ada.id() });
    ada.update(Recover).unwrap();
    assert_eq!((ada.state().lock().holder(), ada.state().lock().claimant()), (Some(ada.id()), None));
}

#[test]
fn a_lock_is_passed_only_to_a_member() {
    let [mut founder, zero, _] = nodes::<Locked>();
    founder.update(Take).unwrap();
    founder.retire(zero.id()).unwrap();
    for stranger in [zero.id(), ReplicaId::new(99)] {
        assert_eq!(refusal(&mut founder, Pass(stranger)), UpdateError::NotAMember(stranger));
    }
}

#[test]
fn each_who_asks_gets_a_turn_even_if_the_others_ask_again() {
    let mut replicas = [0, 1, 2, 3].map(bare);
    let mut everywhere = |author: usize, op| {
        let message = replicas[author].update(op).unwrap();
        for other in replicas.iter_mut().filter(|other| other.id() != id(author)) {
            other.admit(&message).unwrap().apply();
        }
        Vec::from_iter(replicas[0].state().lock().waiting().map(|member| member.get() as usize))
    };
    everywhere(0, Take);
    everywhere(3, Ask);
    assert_eq!(everywhere(1, Ask), [1, 3]);
    assert_eq!(everywhere(0, Pass(id(1))), [3]);
    assert_eq!(everywhere(0, Ask), [3, 0]);
    assert_eq!(everywhere(1, Pass(id(3))), [0]);
    assert_eq!(everywhere(1, Ask), [0, 1]);
}

#[test]
fn a_lock_is_recovered_from_a_retired_holder_whose_last_work_counts_or_is_handed_back() {
    for is_last_work_heard in [false, true] {
        let [mut holder, mut ada, mut ben] = nodes::<Locked>();
        holder.update_all([Take, add(5)]).unwrap();
        sync(&mut holder, &mut ada);
        holder.update(add(-5)).unwrap();
        if is_last_work_heard {
            sync(&mut holder, &mut ben);
        }

        ada.update(Claim).unwrap();
        ada.retire(holder.id()).unwrap();
        assert!(matches!(refusal(&mut ada, Recover), UpdateError::NotStable { awaiting: Some(_) }));
        sync(&mut ada, &mut ben);
        ada.update(Recover).unwrap();
        assert_eq!(ada.update(add(-5)).is_err(), is_last_work_heard);

        sync(&mut ada, &mut ben);
        sync(&mut holder, &mut ben);
        assert_eq!((ada.read(), ben.read(), holder.standing()), (0, 0, Standing::Retired));
        assert_eq!(holder.handed_back().unwrap().len(), usize::from(!is_last_work_heard));
    }
}

#[test]
fn a_holder_that_has_heard_of_a_claim_stops() {
    let [mut holder, mut ada, _] = nodes::<Locked>();
    holder.update_all([Take, add(5)]).unwrap();
    ada.update(Claim).unwrap();
    sync(&mut holder, &mut ada);
    for op in [add(-1), Pass(ada.id()), Take] {
        assert_eq!(refusal(&mut holder, op), UpdateError::LockClaimed { by: ada.id() });
    }
    holder.update(add(1)).unwrap();
}

#[test]
fn an_ordered_message_that_was_made_without_the_lock_is_refused() {
    let (mut holder, mut thief) = (bare(0), bare(1));
    thief.admit(&holder.update_all([Take, add(5)]).unwrap()).unwrap().apply();
    let deposit = serde_json::to_string(&thief.update(add(1)).unwrap()).unwrap();
    for theft in [r#"{"Ordered":-1}"#, r#"{"Lock":{"Pass":2}}"#] {
        let forged = deposit.replace(r#"{"Free":1}"#, theft);
        let refusal = holder.admit(&serde_json::from_str(&forged).unwrap()).err();
        assert_eq!(refusal, Some(Refusal::Invalid(Invalid::Unordered)), "{forged}");
    }
}

/// Four nodes do anything in any order: every operation, syncs of two, compaction, restarts, a join and a retirement.
#[test]
fn the_rule_holds_at_every_node_and_the_lock_can_always_be_had() {
    let mut recoveries = 0;
    for seed in 0..30 {
        let mut dice = fastrand::Rng::with_seed(seed);
        let mut all = Vec::from(nodes::<Locked>());
        all[0].update_all([Take, add(2)]).unwrap();
        for step in 0..70 {
            let [one, other] = [(); 2].map(|()| dice.usize(..all.len()));
            match (step, dice.u8(..16)) {
                (20, _) => {
                    let newcomer = Identity::assume_unused(ReplicaId::new(5));
                    all[1].welcome(newcomer.id()).unwrap();
                    all.push(Node::from_snapshot(&all[1].snapshot().unwrap(), DOCUMENT, newcomer).unwrap());
                }
                (40, _) => drop(all[1].retire(ReplicaId::new(7)).unwrap()),
                (_, 0..8) => {
                    if let Ok([one, other]) = all.get_disjoint_mut([one, other]) {
                        sync_unless_out(one, other);
                    }
                }
                (_, 8) => all[one].compact(),
                (_, 9) => all[one] = Node::resume(&all[one].save().unwrap(), DOCUMENT, Latest::vouch()).unwrap(),
                (_, 10) => drop(all[one].update([Claim, Ask, add(1)][dice.usize(..3)])),
                _ => {
                    recoveries += usize::from(all[one].update(Recover).is_ok());
                    let (balance, heir) = (all[one].read() as i64, all[other].id());
                    let _refused = all[one].update([add(-balance), add(-balance), Pass(heir)][dice.usize(..3)]);
                }
            }
            assert!(all.iter().all(|node| node.read() >= 0), "seed {seed}, step {step}");
        }

        let [_, ada, ben, cy] = &mut all[..] else { panic!() };
        let mut settle = |ada: &mut Node<Locked>| {
            (0..3).for_each(|_| [&mut *ben, &mut *cy].into_iter().for_each(|other| sync(ada, other)))
        };
        settle(ada);
        ada.update(Claim).unwrap();
        settle(ada);
        ada.update_all([Recover, add(1), add(-1)]).unwrap();
        settle(ada);
        assert!(
            [ben, cy].iter().all(|node| causeproof::crdt::Crdt::equivalent(node.state(), ada.state())),
            "seed {seed}"
        );
    }
    assert!(recoveries >= 5, "{recoveries}");
}

/// One sync and one acknowledgement each. A retired node may be refused, but no message is ever invalid.
fn sync_unless_out(one: &mut Node<Locked>, other: &mut Node<Locked>) {
    let mut frame = one.summary().ok();
    let (mut to, mut from) = (other, one);
    while let Some(bytes) = frame {
        frame = match to.receive(&bytes) {
            Ok(receipt) => receipt.reply,
            Err(NodeError::Retired) => None,
            Err(error) => panic!("{error}"),
        };
        (to, from) = (from, to);
    }
    let _retired = (to.acknowledge(), from.acknowledge());
}
