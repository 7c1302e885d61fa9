//! The model checker.

#![cfg(feature = "std")]

#[path = "../../examples/broken_crdts/cases/mod.rs"]
mod cases;
#[path = "../../proofs/tla/twins/counters.rs"]
mod counters;
#[path = "../../examples/check_awset/op_awset.rs"]
mod op_awset;

mod adapters;
mod claims;
mod containers;
mod counterexamples;
mod laws;
mod limits;
mod liveness;
mod machine;
mod oracle;
mod paper;
mod readings;
mod rules;
mod shipped;
mod table;
mod traps;

use causeproof::check::{Checker, Counterexample, Protocol};

/// The counterexample that `checker` must find, once it is seen to replay.
#[track_caller]
fn failure<P: Protocol>(checker: &Checker<P>) -> Counterexample {
    let error = checker.run().expect_err("the check should fail");
    let found = error.counterexample().unwrap_or_else(|| panic!("no counterexample: {error}"));
    let replayed = checker.replay(found.steps()).expect_err("the replay should fail");
    assert_eq!(replayed.counterexample(), Some(found));
    found.clone()
}
