//! Steps and states of a migration that no honest member could have written.

use causeproof::clock::VectorClock;
use causeproof::crdt::{Crdt, Invalid};
use causeproof::upgrade::RevocableOp::{AssumeAllHeardAndFinish, Begin, CallOff};
use causeproof::upgrade::{MigrationEffect, MigrationOp};
use serde::Deserialize;
use serde_json::{Value, from_value, json, to_value};

use crate::probe::Writer::{self, Beginner, Stranger, Witness};
use crate::probe::{Irrevocable, Tentative, after, first_message, in_context};
use crate::replica;

type Effect = MigrationEffect<u8, u8, 2>;

const REFUSED: Result<(), Invalid> = Err(Invalid::Migration);

fn step(step: Value) -> Effect {
    from_value(json!([step, null])).unwrap()
}

/// The effect with which replica 0 finishes its own attempt.
fn finish() -> Effect {
    let mut ada = replica::<Tentative>(0);
    let _begun = ada.update(Begin).unwrap();
    ada.update(AssumeAllHeardAndFinish).unwrap().effects()[0].clone()
}

fn assert_verdict<T: Crdt<Effect = Effect>>(state: &T, writer: Writer, effect: Effect, verdict: Result<(), Invalid>) {
    let state = state.clone();
    in_context(writer, move |context| assert_eq!(state.validate(&effect, context), verdict, "{effect:?}"));
}

#[test]
fn a_revocable_migration_begins_only_with_the_next_ballot() {
    let fresh = Tentative::initial();
    assert_verdict(&fresh, Stranger, step(json!({"Attempt": 1})), Ok(()));
    assert_verdict(&fresh, Stranger, step(json!({"Attempt": 2})), REFUSED);
    assert_verdict(&fresh, Stranger, step(json!("Begin")), REFUSED);
}

#[test]
fn a_member_that_has_seen_an_attempt_stand_can_only_take_it_over() {
    let frozen = after::<Tentative>(&[Begin]);
    let old_update: Effect = from_value(json!([null, 5])).unwrap();
    assert_verdict(&frozen, Stranger, old_update.clone(), Ok(()));
    assert_verdict(&frozen, Witness, old_update, REFUSED);
    assert_verdict(&frozen, Witness, step(json!({"Attempt": 2})), REFUSED);
    assert_verdict(&frozen, Witness, step(json!({"TakeOver": 2})), Ok(()));
    assert_verdict(&frozen, Witness, step(json!({"TakeOver": 3})), REFUSED);
}

#[test]
fn only_the_member_that_began_an_attempt_ends_it() {
    let frozen = after::<Tentative>(&[Begin]);
    for end in [step(json!("CallOff")), finish()] {
        assert_verdict(&frozen, Beginner, end.clone(), Ok(()));
        assert_verdict(&frozen, Witness, end, REFUSED);
    }
    assert_verdict(&frozen, Stranger, finish(), REFUSED);
}

#[test]
fn a_revocable_migration_is_finished_only_once() {
    assert_verdict(&after::<Tentative>(&[Begin, AssumeAllHeardAndFinish]), Witness, finish(), REFUSED);
}

#[test]
fn an_irrevocable_migration_is_neither_called_off_nor_taken_over() {
    let frozen = after::<Irrevocable>(&[MigrationOp::Begin]);
    let migrated = after::<Irrevocable>(&[MigrationOp::Begin, MigrationOp::AssumeAllHeardAndFinish]);
    for state in [frozen, migrated] {
        assert_verdict(&state, Beginner, step(json!("CallOff")), REFUSED);
        assert_verdict(&state, Stranger, step(json!({"TakeOver": 1})), REFUSED);
    }
}

#[test]
fn a_frozen_state_needs_the_message_that_froze_it() {
    let frozen = after::<Tentative>(&[Begin]);
    let nothing: VectorClock = VectorClock::new();
    assert_eq!(frozen.validate_state(first_message().seen()), Ok(()));
    assert_eq!(frozen.validate_state(nothing.seen()), Err(Invalid::UnseenMessage));
}

#[test]
fn an_irrevocable_state_holds_only_a_first_attempt_that_stands() {
    let verdict = |state: Value| from_value::<Irrevocable>(state).unwrap().validate_state(first_message().seen());
    let mut frozen = to_value(after::<Tentative>(&[Begin])).unwrap();
    assert_eq!(verdict(frozen.clone()), Ok(()));
    frozen[0]["Attempted"][0]["ballot"] = json!(2);
    assert_eq!(verdict(frozen), REFUSED);
    assert_eq!(verdict(to_value(after::<Tentative>(&[Begin, CallOff])).unwrap()), REFUSED);
}

#[test]
fn a_numbered_state_needs_a_generation() {
    let mut migrated = to_value(after::<Tentative>(&[Begin, AssumeAllHeardAndFinish])).unwrap();
    assert!(from_value::<Tentative>(migrated.clone()).is_ok());
    migrated[0]["Numbered"][0]["generation"] = json!(0);
    assert_eq!(from_value::<Tentative>(migrated).unwrap_err().to_string(), "a migrated state has no generation");
}

#[test]
fn a_text_of_the_wrong_shape_is_told_what_was_expected() {
    let error = from_value::<Tentative>(json!(7)).unwrap_err();
    assert!(error.to_string().contains("expected a new form or an old one"), "{error}");

    let mut text = serde_json::Deserializer::from_str(r#"[{"Frozen": 7}, null]"#);
    let error = Tentative::deserialize_in_place(&mut text, &mut Tentative::initial()).unwrap_err();
    assert!(error.to_string().contains("expected the parts of a stage"), "{error}");
}
