//! Added fields and upgraded values, on bare replicas.

use causeproof::compose;
use causeproof::crdt::{Crdt, ValueError};
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, LwwRegister, MapOp, RegisterOp};
use causeproof::upgrade::{Added, Upgraded};
use causeproof::wire::{DecodeError, EncodeError};
use serde::{Deserialize, Serialize};

use crate::*;

#[test]
fn the_tag_stays_and_the_version_rises() {
    assert_eq!([v2::Shop::TAG, v3::Shop::TAG], [v1::Shop::TAG; 2]);
    assert_eq!([v1::Shop::VERSIONS, v2::Shop::VERSIONS, v3::Shop::VERSIONS].map(|all| all.latest()), [1, 2, 3]);
}

#[test]
fn what_touches_only_old_parts_has_the_old_bytes() {
    let (mut old, mut new) = (replica::<v1::Shop>(0), replica::<v2::Shop>(0));
    let same_ops = [
        v2::ShopOp::Sold(Add(5)),
        v2::ShopOp::Price(RegisterOp::Write(Upgraded::old(250))),
        v2::stock(1, 7),
        v2::stock(2, 9),
        v2::ShopOp::Shelves(MapOp::Remove(2)),
    ];
    for (old_op, new_op) in old_ops().into_iter().zip(same_ops) {
        assert_eq!(write(&mut new, new_op), write(&mut old, old_op));
        assert_eq!((new.snapshot(), new.save()), (old.snapshot(), old.save()));
    }
    assert_holds_old_ops(new.state());
}

#[test]
fn each_new_part_is_refused_with_both_versions_and_heard_after_the_upgrade() {
    for op in [v2::ShopOp::Returns(Add(1)), v2::label(1, 4), v2::offer(199)] {
        let (mut old, mut new) = (replica::<v1::Shop>(0), replica::<v2::Shop>(1));
        let frame = write(&mut new, op);
        assert_eq!(hear(&mut old, &frame), Err(NEEDS_2));
        let snapshot = new.snapshot().unwrap();
        assert_eq!(Replica::<v1::Shop>::from_snapshot(&snapshot, DOCUMENT, identity(2)).unwrap_err(), NEEDS_2);
        assert_eq!(Replica::<v1::Shop>::resume(&new.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap_err(), NEEDS_2);

        hear(&mut new, &write(&mut old, v1::ShopOp::Sold(Add(3)))).unwrap();
        let mut upgraded = Replica::<v2::Shop>::resume(&old.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
        hear(&mut upgraded, &frame).unwrap();
        assert_eq!((upgraded.read(), upgraded.state().sold.value()), (new.read(), 3));
    }
    assert_eq!(NEEDS_2.to_string(), "the frame needs version 2 of the data type, and this program has 1: upgrade it");
}

#[test]
fn an_old_members_removal_of_a_key_spares_the_added_field_that_it_never_saw() {
    let (mut old, mut new) = (replica::<v1::Shop>(0), replica::<v2::Shop>(1));
    hear(&mut old, &write(&mut new, v2::stock(1, 7))).unwrap();
    write(&mut new, v2::label(1, 4));
    hear(&mut new, &write(&mut old, v1::ShopOp::Shelves(MapOp::Remove(1)))).unwrap();
    let shelf = new.state().shelves.get(&1).unwrap();
    assert_eq!((shelf.stock.value(), shelf.labels.contains(&4)), (0, true));
}

#[test]
fn a_new_members_removal_of_a_key_takes_the_added_field_too() {
    let (mut ada, mut ben) = (replica::<v2::Shop>(0), replica::<v2::Shop>(1));
    hear(&mut ben, &write(&mut ada, v2::label(1, 4))).unwrap();
    let removal = write(&mut ben, v2::ShopOp::Shelves(MapOp::Remove(1)));
    assert_eq!(Message::<v1::Shop>::decode(&removal, DOCUMENT), Err(NEEDS_2));
    hear(&mut ada, &removal).unwrap();
    assert!(ada.state().shelves.is_empty());
}

#[test]
fn a_value_gains_a_third_form_inside_a_tuple() {
    type Second = Upgraded<u8, u16, 2>;
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Third(u32);
    causeproof::value!(Third = "third");
    impl From<Second> for Third {
        fn from(second: Second) -> Self {
            Self(u32::from(*second) * 10)
        }
    }

    let (mut first, mut second) = (replica::<LwwRegister<(u8, bool)>>(0), replica::<LwwRegister<(Second, bool)>>(1));
    let mut third = replica::<LwwRegister<(Upgraded<Second, Third, 3>, bool)>>(2);
    let frame = write(&mut first, RegisterOp::Write((200, true)));
    hear(&mut second, &frame).and(hear(&mut third, &frame)).unwrap();
    assert_eq!(third.read().map(|(value, flag)| (value.0, *flag)), Some((2_000, true)));
    hear(&mut third, &write(&mut second, RegisterOp::Write((Upgraded::new(300), false)))).unwrap();
    assert_eq!(third.read().map(|(value, flag)| (value.0, *flag)), Some((3_000, false)));
    let frame = write(&mut third, RegisterOp::Write((Upgraded::new(Third(1)), false)));
    assert_eq!(hear(&mut second, &frame), Err(DecodeError::NewerVersion { found: 3, known: 2 }));
}

/// A struct of a struct. `$more` are the fields that the inner one has gained.
macro_rules! nested {
    ($module:ident { $($more:tt)* }) => {
        mod $module {
            use super::*;
            compose! {
                pub(super) struct Inner { first: Counter as First, $($more)* }
                pub(super) enum InnerOp;
                pub(super) enum InnerEffect;
            }
            compose! {
                pub(super) struct Outer { inner: Inner as Inner, pub(super) last: Counter as Last }
                pub(super) enum OuterOp;
                pub(super) enum OuterEffect;
            }
        }
    };
}

nested!(second { hours: Added<Counter, 2> as Hours });
nested!(third { hours: Added<Counter, 2> as Hours, days: Added<Counter, 3> as Days });
nested!(rival { litres: Added<Counter, 2> as Litres });

#[test]
fn a_frame_is_in_the_least_version_that_holds_it() {
    use third::{InnerOp, OuterOp};
    let (mut new, mut old) = (replica::<third::Outer>(0), replica::<second::Outer>(1));
    hear(&mut old, &write(&mut new, OuterOp::Inner(InnerOp::Hours(Add(8))))).unwrap();
    hear(&mut old, &write(&mut new, OuterOp::Last(Add(2)))).unwrap();
    assert_eq!(old.read(), ((0, (8, ())), (2, ())));
    assert_eq!(old.snapshot(), new.snapshot());
    let frame = write(&mut new, OuterOp::Inner(InnerOp::Days(Add(1))));
    assert_eq!(hear(&mut old, &frame), Err(DecodeError::NewerVersion { found: 3, known: 2 }));
}

#[test]
fn a_version_number_that_was_given_to_another_change_is_named() {
    let mut hours = replica::<second::Outer>(0);
    let frame = write(&mut hours, second::OuterOp::Inner(second::InnerOp::Hours(Add(8))));
    let error = Message::<rival::Outer>::decode(&frame, DOCUMENT).unwrap_err();
    assert_eq!(error, DecodeError::OtherVersion(2));
    assert!(error.to_string().contains("another version"));
}

#[test]
fn a_new_part_inside_a_value_that_hides_its_versions_is_not_sent() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Opaque(Upgraded<u8, u16, 2>);
    causeproof::value!(Opaque = "opaque");

    let message = replica::<LwwRegister<Opaque>>(0).update(RegisterOp::Write(Opaque(Upgraded::new(300)))).unwrap();
    assert_eq!(message.to_bytes(), Err(EncodeError::Unsendable(ValueError::Unversioned)));
}

#[test]
fn the_json_of_an_old_state_is_read_without_its_added_field() {
    let inner: third::Inner = serde_json::from_value(serde_json::to_value(second::Inner::initial()).unwrap()).unwrap();
    assert_eq!(inner.eval(), (0, (0, (0, ()))));
}
