//! The bounded counter at its edges, and the rights of a retired node.

use causeproof::crdt::{Crdt, UpdateError};
use causeproof::node::Standing;
use causeproof::replica::Deploy;
use causeproof::types::*;

use crate::peers::{Peer, Roamer, sync};
use crate::subjects::{RoomyOp, Trio, id};

fn stock(node: &mut Roamer, op: BoundedOp) -> Result<(), UpdateError> {
    node.write(vec![RoomyOp::Stock(op)]).map(drop)
}

#[test]
fn the_rights_of_a_retired_node_are_recovered_and_what_it_spent_meanwhile_is_handed_back() {
    let [mut ada, mut ben, mut cy] = [0, 1, 2].map(Roamer::start);
    stock(&mut cy, BoundedOp::Add(10)).unwrap();
    sync(&mut cy, &mut ada);
    stock(&mut cy, BoundedOp::Add(-8)).unwrap();
    assert_eq!(stock(&mut ada, BoundedOp::Add(-1)), Err(UpdateError::NoRights { has: 0, richest: Some(id(2)) }));
    assert_eq!(stock(&mut ada, BoundedOp::Recover(id(2))), Err(UpdateError::NotClaimed));

    let mut recover = |ada: &mut Roamer| {
        sync(ada, &mut ben);
        ben.acknowledge().unwrap();
        sync(ada, &mut ben);
        ada.compact();
        stock(ada, BoundedOp::Recover(id(2)))
    };
    stock(&mut ada, BoundedOp::Claim(id(2))).unwrap();
    assert_eq!(recover(&mut ada), Err(UpdateError::NotStable { awaiting: None }), "Cy may still be spending");
    ada.retire(id(2)).unwrap();
    assert_eq!(recover(&mut ada), Ok(()));
    stock(&mut ada, BoundedOp::Add(-10)).unwrap();
    sync(&mut ada, &mut ben);
    assert_eq!((ben.state().stock.value(), ben.state().stock.holders().count()), (0, 0));

    let (mut next, mut to, mut from) = (Some(cy.summary().unwrap()), &mut ada, &mut cy);
    while let Some(frame) = next {
        next = to.receive(&frame).unwrap().reply;
        assert!(to.state().stock.value() >= 0);
        (to, from) = (from, to);
    }
    assert_eq!(
        (cy.standing(), cy.handed_back()),
        (Standing::Retired, Some(vec![vec![RoomyOp::Stock(BoundedOp::Add(-8))]]))
    );
    assert_eq!(ada.state().stock.value(), 0);
}

#[test]
fn it_starts_at_the_bound_nearest_to_zero_with_the_rights_shared_out() {
    let above = BoundedCounter::<Between<5, 12>, Fixed<Trio>>::initial();
    assert_eq!((above.value(), [0, 1, 2].map(|at| above.rights_to_add(id(at)))), (5, [3, 2, 2].map(Some)));
    let below = BoundedCounter::<AtMost<-3>>::initial();
    assert_eq!((below.value(), below.rights_to_add(id(0)), below.rights_to_subtract(id(0))), (-3, Some(0), None));
}

#[test]
fn the_widest_bounds_are_reached_and_not_passed() {
    let [mut ada, ..] = Trio::replicas::<BoundedCounter<Between<{ i64::MIN }, { i64::MAX }>>>().into_members();
    let mut add = |amount| ada.update(BoundedOp::Add(amount)).map(|_| ada.read());
    let spent = Err(UpdateError::NoRights { has: 0, richest: None });
    assert_eq!([add(i64::MIN), add(-1)], [Ok(i64::MIN.into()), spent]);
    assert_eq!(
        [add(i64::MAX), add(i64::MAX), add(1), add(1)],
        [Ok(-1), Ok((i64::MAX - 1).into()), Ok(i64::MAX.into()), spent]
    );
    assert_eq!(ada.update(BoundedOp::Give(id(3), -1)).err(), Some(UpdateError::NotAMember(id(3))));
}
