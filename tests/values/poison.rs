//! A state-based replica whose value panics half-way through an update.

use std::panic::{AssertUnwindSafe, catch_unwind};

use causeproof::crdt::UpdateError;
use causeproof::replica::{MergeError, StateReplica};
use causeproof::types::SetOp;
use causeproof::types::lattice::AddWinsSet;
use causeproof::wire::EncodeError;

use crate::{DOCUMENT, identity};

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
struct Brittle(u8);
causeproof::value!(Brittle = "brittle");

impl Clone for Brittle {
    fn clone(&self) -> Self {
        assert_ne!(self.0, 13);
        Self(self.0)
    }
}

#[test]
fn a_state_based_replica_passes_nothing_on_after_a_panic() {
    let [mut ada, mut ben] = [0, 1].map(|id| StateReplica::<AddWinsSet<Brittle>>::new(DOCUMENT, identity(id)));
    ada.update(SetOp::Add(Brittle(1))).unwrap();
    assert!(!ada.is_poisoned());
    assert!(catch_unwind(AssertUnwindSafe(|| ada.update(SetOp::Add(Brittle(13))))).is_err());

    assert!(ada.is_poisoned());
    assert_eq!(ada.update(SetOp::Add(Brittle(2))), Err(UpdateError::Poisoned));
    assert_eq!([ada.merge(ben.shared()), ben.merge(&ada.shared().clone())], [Err(MergeError::Poisoned); 2]);
    assert_eq!([ada.save(), ada.shared().to_bytes()], [Err(EncodeError::Poisoned), Err(EncodeError::Poisoned)]);
    assert_eq!([ada.save_into(&mut [0; 99]), ada.shared().encode_into(&mut [0; 99])], [Err(EncodeError::Poisoned); 2]);
    assert!(serde_json::to_string(ada.shared()).is_err());
    assert!(!ben.is_poisoned() && ben.state().is_empty());
}
