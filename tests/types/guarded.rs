//! Guarded types: the lock, forged effects and states, and what a guard passes on to its data type.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use causeproof::clock::{Member, Open, ReplicaId};
use causeproof::crdt::Invalid::{Inconsistent, UnknownReplica, UnseenMessage};
use causeproof::crdt::{Crdt, Observe};
use causeproof::node::Node;
use causeproof::replica::Deploy;
use causeproof::types::changes::{Detail, Detailed, MapChange, Replaced};
use causeproof::types::{
    ByLock, BySchedule, Counter, CounterOp, Fixed, Guarded, LockOp, MapOp, RemoveWinsMap, Rule, Watched,
};
use serde_json::json;

use crate::forged::{first_messages, forged_message, forged_state};
use crate::{Ada, Ben, Cy, DOCUMENT, Trio, hear, identity, replica};

struct Anything;

impl<T: Crdt> Rule<T> for Anything {
    const NAME: &'static str = "anything";

    fn holds(_: &T) -> bool {
        true
    }

    fn is_ordered(_: &T::Op) -> bool {
        false
    }
}

type Locked = Guarded<Counter, Anything, ByLock<Fixed<Trio>>>;
type Scheduled = Guarded<Counter, Anything, BySchedule>;

/// An author and a message number.
type Id = (u64, u64);

/// A claim is the size of its message's past, that message, and whether it is known to be stable.
fn lock(holder: Option<u64>, claim: Option<(u64, Id, bool)>, asks: &[Id]) -> Locked {
    forged_state((0_i128, None::<Id>, holder, claim, asks))
}

#[test]
fn those_who_wait_for_a_lock_are_listed_from_its_holder_on_and_without_it() {
    let state = lock(Some(1), None, &[(0, 1), (1, 1), (2, 1)]);
    assert_eq!(state.lock().waiting().collect::<Vec<_>>(), [Cy::ID, Ada::ID]);
}

#[test]
fn a_compaction_marks_a_claim_as_stable_once_every_member_has_acknowledged_it() {
    let mut state = lock(None, Some((0, (1, 1), false)), &[]);
    state.compact(first_messages::<Trio>(&[0]).seen());
    assert_eq!(state, lock(None, Some((0, (1, 1), false)), &[]));
    state.compact(first_messages::<Trio>(&[0, 1]).seen());
    assert_eq!(state, lock(None, Some((0, (1, 1), true)), &[]));
}

#[test]
fn a_pass_to_a_replica_outside_the_group_is_refused() {
    let verdict = |to: ReplicaId| {
        let [mut ada, mut ben, _] = Trio::replicas::<Locked>().into_members();
        ben.admit(&ada.update(LockOp::Take).unwrap()).unwrap().apply();
        ben.admit(&forged_message(&mut ada, json!({ "Lock": { "Pass": to } }))).err()
    };
    let stranger = ReplicaId::new(3);
    assert_eq!(verdict(Cy::ID), None);
    assert_eq!(verdict(stranger), Some(UnknownReplica(stranger).into()));
}

#[test]
fn an_effect_on_a_lock_is_refused_where_a_schedule_gives_the_order() {
    let ask = forged_message(&mut replica::<Scheduled>(0), json!({ "Lock": "Ask" }));
    assert_eq!(replica(1).admit(&ask).err(), Some(Inconsistent.into()));
}

#[test]
fn a_saved_lock_names_only_members_and_messages_of_its_history() {
    let applied = first_messages::<Trio>(&[0, 1, 2]);
    let verdict = |state: Locked| state.validate_state(applied.seen());
    assert_eq!(verdict(lock(Some(2), Some((2, (1, 1), false)), &[(0, 1), (2, 1)])), Ok(()));
    assert_eq!(verdict(lock(Some(3), None, &[])), Err(Inconsistent));
    assert_eq!(verdict(lock(None, None, &[(0, 0)])), Err(UnseenMessage));
    assert_eq!(verdict(lock(None, None, &[(0, 1), (0, 1)])), Err(Inconsistent));
    // A claim is not in its own past, so its author had seen at most two of the three messages.
    assert_eq!(verdict(lock(None, Some((3, (1, 1), false)), &[])), Err(Inconsistent));

    // In an open group, replica 3 may have written a message, but the fixed form has no room for its ask.
    let applied = first_messages::<Open>(&[3]);
    assert_eq!(lock(None, None, &[(3, 1)]).validate_state(applied.seen()), Err(Inconsistent));
}

#[test]
fn guarded_states_differ_if_their_data_or_their_locks_do() {
    let hasher = RandomState::new();
    let initial = Locked::initial();
    let same = lock(None, None, &[]);
    assert!(initial == same && initial.equivalent(&same));
    assert_eq!(hasher.hash_one(&initial), hasher.hash_one(&same));

    let added = forged_state((5_i128, None::<Id>, initial.lock()));
    let held = lock(Some(0), None, &[]);
    let claimed = lock(None, Some((0, (0, 1), false)), &[]);
    let asked = lock(None, None, &[(0, 1)]);
    for other in [added, held, claimed, asked] {
        assert!(initial != other && !initial.equivalent(&other), "{other:?}, {:?}", other.lock());
        assert_ne!(hasher.hash_one(&initial), hasher.hash_one(&other));
    }
    assert!(Scheduled::initial().equivalent(&Scheduled::initial()));
}

#[test]
fn a_guarded_state_prints_as_its_data_type_and_a_lock_names_its_holder() {
    struct Read(Locked);

    impl fmt::Display for Read {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.fmt_read(f)
        }
    }

    let state: Locked = forged_state((5_i128, None::<Id>, lock(Some(1), None, &[]).lock()));
    assert_eq!(format!("{state:?}"), format!("{:?}", *state));
    assert_eq!(format!("{:?}", state.lock()), format!("ByLock {{ holder: Some({:?}), claimant: None, .. }}", Ben::ID));
    assert_eq!(Read(state).to_string(), "5");
}

#[test]
fn the_difference_of_two_guarded_states_is_that_of_their_data() {
    let later: Scheduled = forged_state((5_i128, None::<Id>));
    let mut changes = Vec::new();
    Scheduled::initial().diff(&later, &mut |_, change| changes.push(change));
    assert_eq!(changes, [Replaced { before: 0, after: 5 }]);
}

#[test]
fn a_removal_under_a_guard_reports_what_it_deleted_and_dropped() {
    type Stock = Watched<Detailed<Guarded<RemoveWinsMap<u8, Counter>, Anything, BySchedule>>>;
    let mut ada = replica::<Stock>(0);
    let update = ada.update(MapOp::Update(1, CounterOp::Add(5))).unwrap();
    ada.take_changes().for_each(drop);

    let removal = replica::<Stock>(1).update(MapOp::Remove(1)).unwrap();
    hear(&mut ada, &removal);
    let contents = vec![MapChange::Added(1), MapChange::Updated(1, Replaced { before: 0, after: 5 })];
    let deleted = Detail::Deleted { change: MapChange::Removed(1), contents };
    let dropped = Detail::Dropped { update: update.id(), operation: 0, removal: removal.id() };
    assert_eq!(ada.take_changes().map(|changed| changed.change).collect::<Vec<_>>(), [deleted, dropped]);
}

#[test]
fn a_retired_members_free_update_is_made_again_where_a_schedule_gives_the_order() {
    let founders = [0, 1].map(ReplicaId::new);
    let [mut ada, mut ben] = [0, 1].map(|id| Node::<Scheduled>::create(DOCUMENT, identity(id), &founders));
    let _unsent = ada.retire(ben.id()).unwrap();
    let _unsent = ben.update(CounterOp::Add(5)).unwrap();

    assert_eq!(ada.redo(&ben).unwrap().made, 1);
    assert_eq!(ada.read(), 5);
}
