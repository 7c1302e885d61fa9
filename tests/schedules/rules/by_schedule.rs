//! The token of order in a round that is followed.

use causeproof::clock::Tag;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::node::Node;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Refusal, Replica};
use causeproof::schedule::Schedule;
use causeproof::types::CounterOp::Add;

use super::{OVERDRAWN, Scheduled, refusal};
use crate::DOCUMENT;

group!(pub(super) Pair { Ada, Ben });
schedule!(pub(super) Bank for Pair { Ada writes Draw; Ben writes Spend after Draw; } ordered { Spend, Draw });

fn replicas() -> [Replica<Scheduled, Pair>; 2] {
    Pair::replicas().into_members()
}

#[test]
fn the_later_of_two_ordered_slots_sees_the_earlier_and_is_refused_by_the_rules_name() {
    let [mut ada, mut ben] = replicas();
    let _unfinished = ada.follow(Bank, Ada, |ada| {
        let (ada, _) = ada.write_in_order(Draw, [Add(5), Add(-4)])?;
        Ok(ada.receive(Spend, &[], prove())?.0)
    });
    let draw = ada.kept().next().unwrap().to_bytes().unwrap();

    ben.follow(Bank, Ben, |ben| {
        let (ben, _) = ben.receive(Draw, &draw, prove())?;
        let refused = ben.write_in_order(Spend, [Add(-2)]).unwrap_err();
        assert_eq!((refused.error, refused.handle.read()), (OVERDRAWN, 1));
        let refused = refused.handle.write_in_order(Spend, [Add(-1), Add(-1), Add(9)]).unwrap_err();
        assert_eq!((refused.error, refused.handle.read()), (OVERDRAWN, 1));
        Ok(refused.handle.write_in_order(Spend, [Add(-1)])?.0)
    })
    .unwrap();

    ada.catch_up(ben.kept().next().unwrap()).unwrap();
    assert_eq!((ada.read(), ben.read()), (0, 0));
}

#[test]
fn no_other_way_to_write_has_the_token() {
    let [mut ada, _] = replicas();
    let _deposit = ada.update(Add(10)).unwrap();
    assert_eq!(ada.update(Add(-1)).unwrap_err(), UpdateError::NotInOrder);
    assert_eq!(ada.update_all([Add(1), Add(-1)]).unwrap_err(), UpdateError::NotInOrder);

    let [mut ada, _] = replicas();
    let _unfinished = ada.follow(Bank, Ada, |ada| {
        let refused = ada.write_all(Draw, [Add(1), Add(-1)]).unwrap_err();
        assert_eq!(refused.error, UpdateError::NotInOrder);
        let refused = refused.handle.write(Draw, Add(-1)).unwrap_err();
        assert_eq!(refused.error, UpdateError::NotInOrder);
        Ok(refused.handle.write_in_order(Draw, [])?.0.receive(Spend, &[], prove())?.0)
    });
    assert_eq!((ada.read(), ada.clock().get(Ada::ID)), (0, 1));

    let together = Pair::replicas::<Scheduled>().round(|(ada, _)| Ok(ada.update(Add(-1)).unwrap_err().error));
    assert_eq!(together, Ok(UpdateError::NotInOrder));

    let mut node = Node::<Scheduled>::create(DOCUMENT, Identity::random(), &[]);
    node.update(Add(10)).unwrap();
    assert_eq!(refusal(&mut node, Add(-1)), UpdateError::NotInOrder);
}

/// Each member believes that its slot is the first, so each has a token.
#[test]
fn members_that_follow_different_schedules_apply_no_concurrent_ordered_operations() {
    schedule!(Hasty for Pair { Ben writes Grab; } ordered { Grab });
    schedule!(Slow for Pair { Ada writes Earn; } ordered { Earn });
    let [mut ada, mut ben] = replicas();
    ada.follow(Slow, Ada, |ada| Ok(ada.write_in_order(Earn, [Add(1), Add(-1)])?.0)).unwrap();
    ben.follow(Hasty, Ben, |ben| Ok(ben.write_in_order(Grab, [Add(1), Add(-1)])?.0)).unwrap();

    let grab = ben.kept().next().unwrap();
    assert_eq!(ada.admit(grab).err(), Some(Refusal::Invalid(Invalid::Unordered)));
}

#[test]
fn the_ordered_slots_are_part_of_the_fingerprint() {
    macro_rules! tag {
        ($($clause:tt)*) => {{
            schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; } $($clause)*);
            Talk::TAG
        }};
    }
    let tags: [Tag; 4] = [tag!(), tag!(ordered { Ask }), tag!(ordered { Answer }), tag!(ordered { Ask, Answer })];
    assert_eq!(std::collections::BTreeSet::from(tags.map(Tag::get)).len(), 4);
    assert_eq!(tags[3], tag!(ordered { Answer, Ask }));
}
