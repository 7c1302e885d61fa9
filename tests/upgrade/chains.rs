//! Changes after a migration.

use causeproof::compose;
use causeproof::crdt::UpdateError;
use causeproof::replica::{Latest, Replica};
use causeproof::types::Counter;
use causeproof::types::CounterOp::Add;
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, New, Old};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated};
use causeproof::wire::DecodeError;

use crate::{DOCUMENT, hear, replica, write};

compose! {
    struct Till { cents: Counter as Cents }
    enum TillOp;
    enum TillEffect;
}

compose! {
    struct TillWithTips { cents: Counter as Cents, tips: Added<Counter, 3> as Tips }
    enum TillWithTipsOp;
    enum TillWithTipsEffect;
}

compose! {
    struct Total { all: Counter as All }
    enum TotalOp;
    enum TotalEffect;
}

type Second = Migrated<Counter, Till, 2>;
type Third = Migrated<Counter, TillWithTips, 2>;
type Fourth = Migrated<Third, Total, 4>;

impl MigrateFrom<Counter> for Till {
    fn migrate(euros: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TillOp::Cents(Add(euros.value() as i64 * 100)))
    }
}

impl MigrateFrom<Counter> for TillWithTips {
    fn migrate(euros: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TillWithTipsOp::Cents(Add(euros.value() as i64 * 100)))
    }
}

impl MigrateFrom<Third> for Total {
    fn migrate(old: &Third, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let till = old.migrated().ok_or(UpdateError::OtherStage)?;
        new.update(TotalOp::All(Add((till.cents.value() + till.tips.value()) as i64)))
    }
}

#[test]
fn the_new_type_gains_a_field_and_is_migrated_in_turn() {
    let (mut second, mut fourth) = (replica::<Second>(0), replica::<Fourth>(1));
    for op in [Old(Add(7)), Begin, AssumeAllHeardAndFinish] {
        hear(&mut fourth, &write(&mut second, op)).unwrap();
    }
    hear(&mut second, &write(&mut fourth, Old(New(TillWithTipsOp::Cents(Add(50)))))).unwrap();
    assert_eq!(second.state().migrated().unwrap().cents.value(), 750);

    let ops = [Old(New(TillWithTipsOp::Tips(Add(3)))), Begin, AssumeAllHeardAndFinish, New(TotalOp::All(Add(1_000)))];
    let frames = ops.map(|op| write(&mut fourth, op));
    let needs = |found| Err(DecodeError::NewerVersion { found, known: 2 });
    assert_eq!(frames.each_ref().map(|frame| hear(&mut second, frame)), [3, 4, 4, 4].map(needs));

    let mut upgraded = Replica::<Fourth>::resume(&second.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
    frames.iter().for_each(|frame| hear(&mut upgraded, frame).unwrap());
    assert_eq!(upgraded.state().migrated().unwrap().all.value(), 1_753);
}
