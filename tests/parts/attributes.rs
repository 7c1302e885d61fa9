//! A serde attribute on a declared struct or enum can make bytes that nobody reads, so such a type is read back.

use causeproof::crdt::{UpdateError, ValueError};
use causeproof::prelude::*;
use causeproof::replica::{Latest, Replica, StateReplica};
use causeproof::types::Counter;
use causeproof::types::CounterOp::Add;
use causeproof::types::lattice::PnCounter;

use crate::*;

const REFUSED: UpdateError = UpdateError::Unsendable(ValueError::NeedsSelfDescribing);

group!(Pair { Ada, Ben });

compose! {
    struct OddEffect { count: Counter as Count }
    enum OddEffectOp;
    #[serde(untagged)]
    enum Untagged;
}

compose! {
    struct OddOp { count: Counter as Count }
    #[cfg_attr(test, serde(untagged))]
    enum UntaggedOp;
    enum OddOpEffect;
}

compose! {
    #[serde(tag = "kind")]
    struct OddState { count: Counter as Count }
    enum OddStateOp;
    enum OddStateEffect;
}

product! {
    #[serde(tag = "kind")]
    struct OddLattice { count: PnCounter as Count }
    enum OddLatticeOp;
}

compose! {
    #[serde(rename_all = "UPPERCASE")]
    struct Renamed { count: Counter as Count }
    #[serde(rename_all = "snake_case")]
    enum RenamedOp;
    enum RenamedEffect;
}

#[test]
fn an_effect_that_no_peer_could_decode_is_not_encoded() {
    assert!(replica::<OddEffect>(0).update(OddEffectOp::Count(Add(1))).unwrap().to_bytes().is_err());
    assert_eq!(founders::<OddEffect>()[0].update(OddEffectOp::Count(Add(1))), Err(REFUSED.into()));
}

#[test]
fn a_kept_message_that_would_not_resume_is_not_saved() {
    let mut pair = Pair::replicas::<OddEffect>();
    let written = pair.round(|(ada, ben)| {
        let (_, message) = ada.update(OddEffectOp::Count(Add(1)))?;
        let _ = ben.apply(&message, prove());
        Ok(())
    });
    written.unwrap();
    if let Ok(save) = pair.member(Ada).save() {
        Replica::<OddEffect, Pair>::resume(&save, DocumentId::DEFAULT, Latest::vouch()).unwrap();
    }
}

#[test]
fn an_operation_that_could_not_be_handed_back_is_refused() {
    assert_eq!(founders::<OddOp>()[0].update(UntaggedOp::Count(Add(1))), Err(REFUSED.into()));
}

#[test]
fn a_state_that_would_not_resume_is_not_saved() {
    assert!(replica::<OddState>(0).save().is_err());
}

#[test]
fn a_lattice_that_would_not_resume_is_not_saved() {
    assert!(StateReplica::<OddLattice>::new(DOCUMENT, identity(0)).save().is_err());
}

#[test]
fn a_harmless_attribute_takes_effect_in_both_directions() {
    let mut ada = replica::<Renamed>(0);
    let _message = ada.update(serde_json::from_str::<RenamedOp>(r#"{"count":{"Add":3}}"#).unwrap()).unwrap();
    assert_eq!(serde_json::to_string(ada.state()).unwrap(), r#"{"COUNT":3}"#);
    assert_eq!(serde_json::from_str::<Renamed>(r#"{"COUNT":3}"#).unwrap().count.value(), 3);
    let mut loaded = replica::<Renamed>(0);
    loaded.load_save(&ada.save().unwrap(), Latest::vouch()).unwrap();
    assert_eq!(loaded.read(), ada.read());
}
