//! A typed round refuses what `admit` would, and compacts only what no restart can take back.

use causeproof::crdt::{Invalid, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::{Latest, Refusal, Replica, RoundError};
use causeproof::types::{Counter, CounterOp, LwwMap, LwwMapOp, LwwRegister, RegisterOp};
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, Old};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Stage};

use crate::{Ada, Ben, Cy, DOCUMENT, Outcome, Trio};

compose! {
    struct Tank { level: LwwRegister<i64> as Level }
    enum TankOp;
    enum TankEffect;
}

impl MigrateFrom<Counter> for Tank {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TankOp::Level(RegisterOp::Write(old.value() as i64)))
    }
}

type Migrating = Migrated<Counter, Tank, 2>;

#[test]
fn a_false_promise_that_all_were_heard_ends_the_round_in_an_error() {
    let mut all = Trio::replicas::<Migrating>();
    let round = all.round(|(ada, ben, cy)| {
        let (ben, unheard) = ben.update(Old(CounterOp::Add(5)))?;
        let (ada, begun) = ada.update(Begin)?;
        let (ada, finished) = ada.update(AssumeAllHeardAndFinish)?;
        let ben = ben.apply(&begun, prove()).apply(&finished, prove());
        assert!(ben.replica().is_poisoned());
        assert_eq!(ben.skip().map(drop).map_err(|refused| refused.error), Err(UpdateError::Poisoned));
        let _ = (ada.apply(&unheard, prove()), cy.apply(&begun, prove()).apply(&finished, prove()));
        Ok(())
    });
    assert_eq!(round, Err(RoundError::Refused { member: "Ada", cause: Invalid::Migration }.into()));

    // Each replica is as the run-time tier would leave it: sound, and without the message that it refused.
    assert!(all.iter().all(|replica| replica.save().is_ok()));
    assert_eq!((all.member(Ben).read(), all.member(Ben).clock().get(Ada::ID)), (Stage::Frozen(5), 1));
    assert_eq!(all.member(Cy).read(), Stage::New((Some(&0), ())));
    assert!(matches!(all.round(|_| Ok(())), Err(causeproof::Error::Round(RoundError::Behind { .. }))));
    assert_eq!(all.catch_up(), Err(Refusal::Invalid(Invalid::Migration)));
}

#[test]
fn the_second_message_of_a_pair_is_validated_too() {
    let round = Trio::replicas::<Migrating>().round(|(ada, ben, cy)| {
        let (_, unheard) = ben.update(Old(CounterOp::Add(5)))?;
        let (ada, begun) = ada.update(Begin)?;
        let (_, finished) = ada.update(AssumeAllHeardAndFinish)?;
        let witness = concurrent(&unheard, &finished);
        let _ = cy.apply(&begun, prove()).apply_pair(&unheard, &finished, witness, prove(), prove());
        Ok(())
    });
    assert_eq!(round, Err(RoundError::Refused { member: "Cy", cause: Invalid::Migration }.into()));
}

#[test]
fn a_member_that_restarts_without_what_it_only_held_still_converges() -> Outcome {
    let mut all = Trio::replicas::<LwwMap<char, u8>>();
    let save = all.member(Ben).save()?;
    let sent = all.round(|(ada, ben, cy)| {
        let (ada, put) = ada.update(LwwMapOp::Put('x', 1))?;
        let (_, removal) = ada.update(LwwMapOp::Remove('x'))?;
        converged(
            &ben.apply(&put, prove()).apply(&removal, prove()),
            &cy.apply(&put, prove()).apply(&removal, prove()),
        );
        Ok([put.into_untyped(), removal.into_untyped()])
    })?;
    all.compact();

    let [mut ada, ..] = all.into_members();
    let mut ben = Replica::<LwwMap<char, u8>, Trio>::resume(&save, DOCUMENT, Latest::vouch())?;
    ada.admit(&ben.update(LwwMapOp::Put('x', 9))?)?.apply();
    for message in &sent {
        ben.admit(message)?.apply();
    }
    assert_eq!((ada.state().get(&'x'), ben.state().get(&'x')), (None, None));
    Ok(())
}
