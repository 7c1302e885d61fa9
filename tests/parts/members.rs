//! A node tells a part at any depth who the members are.

use causeproof::clock::ReplicaId;
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError};
use causeproof::replica::Identity;
use causeproof::schedule::{AnyMember, Driver, Slot, Timing, Turn, Writes};
use causeproof::types::{AtLeast, Between, BoundedCounter, BoundedOp, Item, ItemList, ItemOp};

use crate::{DOCUMENT, founders, identity, replica};

type Budgets = ItemList<BoundedCounter<AtLeast<0>>>;

const ADA: ReplicaId = ReplicaId::new(0);
const BEN: ReplicaId = ReplicaId::new(1);
const STRANGER: ReplicaId = ReplicaId::new(999);

fn first(op: BoundedOp) -> ItemOp<BoundedOp> {
    ItemOp::Update(Item::At(0), op)
}

fn refused<X>(error: UpdateError) -> Result<X, NodeError> {
    Err(NodeError::Update(error))
}

/// Ada has 10 rights in the first budget, and Ben knows it.
fn funded() -> [Node<Budgets>; 2] {
    let [mut ada, mut ben] = founders::<Budgets>();
    ben.receive(&ada.update_all([ItemOp::Insert(0), first(BoundedOp::Add(10))]).unwrap()).unwrap();
    [ada, ben]
}

#[test]
fn rights_go_to_a_replica_only_between_its_join_and_its_retirement() {
    let [mut ada, _] = funded();
    let gift = || first(BoundedOp::Give(STRANGER, -1));
    let check_refused = |ada: &mut Node<Budgets>| {
        let before = ada.save().unwrap();
        assert_eq!(ada.update(gift()), refused(UpdateError::NotAMember(STRANGER)));
        assert_eq!(ada.update_all([first(BoundedOp::Add(1)), gift()]), refused(UpdateError::NotAMember(STRANGER)));
        assert_eq!(ada.update_all([ItemOp::Insert(0), gift()]), refused(UpdateError::NotAMember(STRANGER)));
        assert_eq!(ada.save().unwrap(), before);
    };
    check_refused(&mut ada);
    ada.welcome(STRANGER).unwrap();
    ada.update_all([gift(), gift()]).unwrap();
    ada.retire(STRANGER).unwrap();
    check_refused(&mut ada);
}

#[test]
fn a_gift_that_is_concurrent_with_a_retirement_is_applied_and_its_holder_is_not_named() {
    let [mut ada, mut ben] = funded();
    ben.receive(&ada.welcome(STRANGER).unwrap()).unwrap();
    ben.retire(STRANGER).unwrap();
    assert_eq!(ben.receive(&ada.update(first(BoundedOp::Give(STRANGER, -7))).unwrap()).unwrap().applied, 1);

    let spend = || first(BoundedOp::Add(-4));
    assert_eq!(ada.update(spend()), refused(UpdateError::NoRights { has: 3, richest: Some(STRANGER) }));
    assert_eq!(ben.update(spend()), refused(UpdateError::NoRights { has: 0, richest: Some(ADA) }));
}

#[test]
fn the_first_rights_of_a_replica_that_does_not_exist_are_claimed_and_not_asked_for() {
    let mut ben = Node::<BoundedCounter<Between<0, 5>>>::create(DOCUMENT, identity(1), &[]);
    assert_eq!(ben.update(BoundedOp::Add(1)), refused(UpdateError::NoRights { has: 0, richest: None }));
    ben.update(BoundedOp::Claim(ADA)).unwrap();
    ben.compact();
    ben.update(BoundedOp::Recover(ADA)).unwrap();
    assert_eq!(ben.state().rights_to_add(BEN), Some(5));
}

#[test]
fn a_bare_replica_of_an_open_group_gives_to_any_replica() {
    let mut ada = replica::<Budgets>(0);
    let ops = [ItemOp::Insert(0), first(BoundedOp::Add(10)), first(BoundedOp::Give(STRANGER, -1))];
    assert!(ada.update_all(ops).is_ok());
}

causeproof::group!(Crew { Pilot, Mate, Spare }, kept = 3, operations = 1);
causeproof::schedule!(Shift for Crew { Pilot writes Gift; Mate writes Idle; Spare writes Rest; });

/// Gives the spare an empty gift in each round, and keeps the outcome.
struct Giving(Result<(), UpdateError>);

impl<X: Slot<Schedule = Shift>> Writes<X, BoundedCounter<AtLeast<0>>> for Giving {
    fn write(&mut self, turn: Turn<'_, BoundedCounter<AtLeast<0>>, Shift>) {
        self.0 = turn.update(BoundedOp::Give(ReplicaId::new(2), 0)).map_err(|refused| refused.error);
    }
}

#[test]
fn a_driver_gives_nothing_to_a_member_whose_exclusion_is_final() {
    let mut drivers = [0, 1, 2].map(ReplicaId::new).map(|id| {
        let (role, identity) = (AnyMember::new(id).unwrap(), Identity::first_start_of(id).unwrap());
        let driver =
            Driver::<BoundedCounter<AtLeast<0>>, Shift, _>::first_start(DOCUMENT, role, identity, Timing::new(10, 3));
        (driver.unwrap().volatile(), Giving(Err(UpdateError::Other("it has had no turn"))))
    });
    let buffer = &mut vec![0; 1 << 12];
    for now in 0..300 {
        if now == 50 {
            assert_eq!(drivers[0].1.0, Ok(()));
            drivers[0].0.exclude(ReplicaId::new(2)).unwrap();
        }
        let running = if now < 50 { 3 } else { 2 };
        for at in 0..running {
            let ((driver, work), mut frames) = (&mut drivers[at], Vec::new());
            let mut outbox = driver.step(now, work, buffer).unwrap();
            while let Some((to, frame)) = outbox.next_frame().unwrap() {
                frames.push((to, frame.to_vec()));
            }
            for (to, frame) in frames {
                for other in (0..running).filter(|other| *other != at && to.is_none_or(|to| to.get() == *other as u64))
                {
                    drivers[other].0.receive(now, &frame, buffer).unwrap();
                }
            }
        }
    }
    assert_eq!(drivers[0].1.0, Err(UpdateError::NotAMember(ReplicaId::new(2))));
}
