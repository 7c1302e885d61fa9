//! Values, and the checks on them.

use std::collections::{HashMap, HashSet};

use causeproof::crdt::{Crdt, UpdateError, Value, ValueCheck, ValueError};
use causeproof::replica::{MergeError, StateReplica};
use causeproof::types::lattice::GCounter;
use causeproof::types::{OrSet, SetOp};
use causeproof::wire::{DecodeError, EncodeError, check_value};
use causeproof::{Error, value};

use crate::variants;

value! {
    /// A wrapper with attributes.
    pub(crate) struct Address(pub(crate) std::net::Ipv4Addr) = "address"
}

const fn holds<V: Value>() {}
const _: () = holds::<(Address, HashMap<u8, u8>, HashSet<Address>)>();
const _: fn(&StateReplica<GCounter>) -> bool = StateReplica::is_poisoned;
const _: fn(&Address) -> Result<(), ValueError> = check_value;

#[expect(dead_code, reason = "only the library has a check to pass")]
fn checks(address: Address, check: &mut impl ValueCheck) -> [Result<(), ValueError>; 3] {
    [
        check.check(&address),
        Value::check_encoding(&address, check),
        OrSet::<_>::check_effect(&SetOp::Add(address), check),
    ]
}

#[test]
fn errors_of_values() {
    variants!(ValueError { NeedsSelfDescribing, Changed, Unreadable, Unwritable, TooDeep, TooManyItems, TooLarge });
    let cause = ValueError::Changed;
    let errors: [Error; 4] = [
        cause.into(),
        UpdateError::from(cause).into(),
        EncodeError::from(cause).into(),
        DecodeError::Value(cause).into(),
    ];
    assert!(matches!(
        errors,
        [Error::Value(_), Error::Update(UpdateError::Unsendable(_)), Error::Encode(EncodeError::Unsendable(_)), _]
    ));
    assert_eq!(Error::from(MergeError::Poisoned), Error::Merge(MergeError::Poisoned));
}

#[cfg(feature = "json")]
#[test]
fn json() {
    use causeproof::types::Json;
    const _: () = holds::<(Json<Address>, Json<serde_json::Value>)>();
    let mut json: Json<u8> = 1.into();
    *json += Json::<u8>::default().0 + 1;
    assert_eq!((*json, json), (2, Json(2)));
}
