//! Attempts to apply a message twice, early or out of its stage, through an upgrade, a migration or a container.

use causeproof::crdt::{Invalid, UpdateError};
use causeproof::replica::{Latest, Refusal};
use causeproof::types::{Counter, CounterOp, Item, ItemList, ItemOp, MapOp, RegisterOp, RemoveWinsMap, Watched};
use causeproof::types::{LwwRegister, NestedCounter};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, MigrationOp, Stage, Upgraded};

use crate::*;

compose! {
    struct Before { starts: Counter as Starts, limit: LwwRegister<u8> as Limit }
    enum BeforeOp;
    enum BeforeEffect;
}

compose! {
    struct After {
        starts: Counter as Starts,
        limit: LwwRegister<Upgraded<u8, u16, 2>> as Limit,
        hours: Added<Counter, 2> as Hours,
    }
    enum AfterOp;
    enum AfterEffect;
}

impl MigrateFrom<NestedCounter> for Log {
    fn migrate(old: &NestedCounter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(old.value() as i64)
    }
}

type Migrating = Migrated<NestedCounter, Log, 2>;

fn give<T: Crdt>(replica: &mut Replica<T>, message: &Message<T>) -> Result<(), Refusal> {
    replica.admit(message).map(|proof| proof.apply())
}

#[test]
fn a_message_applied_before_an_upgrade_is_a_duplicate_after_it() -> Outcome {
    let (mut author, mut old) = (open::<Before>(1), open::<Before>(2));
    let message = author.update_all([BeforeOp::Starts(CounterOp::Add(5)), BeforeOp::Limit(RegisterOp::Write(7))])?;
    give(&mut old, &message)?;

    let mut new = Replica::<After>::resume(&old.save()?, DOCUMENT, Latest::vouch())?;
    let again = Message::decode(&message.to_bytes()?, DOCUMENT)?;
    assert_eq!(give(&mut new, &again), Err(Refusal::Duplicate(id(1, 1))));
    assert_eq!((new.state().starts.value(), new.state().limit.get().map(|limit| **limit)), (5, Some(7)));
    Ok(())
}

#[test]
fn an_old_member_cannot_step_over_a_message_that_is_too_new() -> Outcome {
    let (mut new, mut old) = (open::<After>(1), open::<Before>(2));
    let too_new = new.update(AfterOp::Hours(CounterOp::Add(8)))?.to_bytes()?;
    let next = new.update(AfterOp::Starts(CounterOp::Add(1)))?.to_bytes()?;
    assert!(Message::<Before>::decode(&too_new, DOCUMENT).is_err());
    assert!(matches!(give(&mut old, &Message::decode(&next, DOCUMENT)?), Err(Refusal::Early { .. })));
    assert_eq!(old.state().starts.value(), 0);
    Ok(())
}

#[test]
fn a_migration_converts_once_and_its_draft_reopens_no_message() -> Outcome {
    let (mut ada, mut ben) = (open::<Migrating>(1), open::<Migrating>(2));
    // A draft's operations stand under the id of this first message.
    let old = ada.update(MigrationOp::Old(CounterOp::Add(5)))?;
    let begin = ada.update(MigrationOp::Begin)?;
    [&old, &begin].into_iter().try_for_each(|message| give(&mut ben, message))?;
    let adas = ada.update(MigrationOp::AssumeAllHeardAndFinish)?;
    let bens = ben.update(MigrationOp::AssumeAllHeardAndFinish)?;
    let _later = ben.update(MigrationOp::New(9))?;

    give(&mut ben, &adas)?;
    for message in [&old, &begin, &adas, &bens] {
        assert_eq!(give(&mut ben, message), Err(Refusal::Duplicate(message.id())));
    }
    assert_eq!(ben.read(), Stage::New(vec![5, 9]));
    Ok(())
}

#[test]
fn a_false_promise_that_all_were_heard_is_refused_on_both_sides() -> Outcome {
    let (mut ada, mut ben) = (open::<Migrating>(1), open::<Migrating>(2));
    let unheard = ben.update(MigrationOp::Old(CounterOp::Add(5)))?;
    give(&mut ben, &ada.update(MigrationOp::Begin)?)?;
    assert_eq!(ada.update(MigrationOp::Finish), Err(UpdateError::NotStable { awaiting: None }));
    let finish = ada.update(MigrationOp::AssumeAllHeardAndFinish)?;

    assert_eq!(give(&mut ben, &finish), Err(Refusal::Invalid(Invalid::Migration)));
    assert_eq!(give(&mut ada, &unheard), Err(Refusal::Invalid(Invalid::Migration)));
    assert_eq!((ada.read(), ben.read()), (Stage::New(vec![0]), Stage::Frozen(5)));
    Ok(())
}

#[test]
fn a_value_that_starts_afresh_takes_no_old_message_again() -> Outcome {
    let (mut ada, mut ben) = (open::<RemoveWinsMap<u8, Log>>(1), open(2));
    let first = ada.update(MapOp::Update(0, 5))?;
    let messages = [first, ada.update(MapOp::Remove(0))?, ada.update(MapOp::Update(0, 7))?];
    assert!(matches!(give(&mut ben, &messages[2]), Err(Refusal::Early { .. })));
    messages.iter().try_for_each(|message| give(&mut ben, message))?;
    assert_eq!(give(&mut ben, &messages[0]), Err(Refusal::Duplicate(id(1, 1))));
    assert_eq!(ben.state().get(&0).map(Log::eval), Some(vec![7]));
    Ok(())
}

#[test]
fn an_items_update_reaches_it_once_and_never_as_a_message_of_the_inner_type() -> Outcome {
    let (mut ada, mut ben) = (open::<ItemList<Log>>(1), open(2));
    give(&mut ben, &ada.update(ItemOp::Insert(0))?)?;
    let update = ada.update(ItemOp::Update(Item::At(0), 5))?;
    assert!(Message::<Log>::decode(&update.to_bytes()?, DOCUMENT).is_err());
    give(&mut ben, &update)?;
    assert_eq!(give(&mut ben, &update), Err(Refusal::Duplicate(id(1, 2))));
    assert_eq!(ben.state().get(0).map(Log::eval), Some(vec![5]));
    Ok(())
}

#[test]
fn taking_the_changes_does_not_take_the_history() -> Outcome {
    let (mut ada, mut ben) = (open::<Watched<Counter>>(1), open::<Watched<Counter>>(2));
    let message = ada.update(CounterOp::Add(5))?;
    give(&mut ben, &message)?;
    std::mem::forget(ben.take_changes());
    assert_eq!(give(&mut ben, &message), Err(Refusal::Duplicate(id(1, 1))));
    assert_eq!((ben.read(), ben.take_changes().count()), (5, 0));
    Ok(())
}
