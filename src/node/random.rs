//! Identities that need no promise.

use crate::clock::{Open, ReplicaId};
use crate::replica::Identity;

impl Identity<Open> {
    /// An id of 63 random bits. Among 10,000 replicas of one document, two share one with odds below 1 in 10¹¹.
    /// Feature `std`.
    ///
    /// With the feature `getrandom`, the bits are that crate's. Otherwise they are the standard library's hash keys,
    /// which come from the operating system, mixed with the time and the process id so that copies of one running
    /// image differ too.
    ///
    /// # Panics
    ///
    /// If the system has no randomness to give. On `wasm32-unknown-unknown` it has none without the feature `getrandom`.
    pub fn random() -> Self {
        Self::assume_unused(ReplicaId::new(random_bits() >> 1))
    }
}

#[cfg(feature = "getrandom")]
fn random_bits() -> u64 {
    getrandom::u64().expect("the system has no randomness to give")
}

#[cfg(not(feature = "getrandom"))]
fn random_bits() -> u64 {
    use core::hash::BuildHasher;

    if cfg!(all(target_arch = "wasm32", target_os = "unknown")) {
        panic!("on this target, a random identity needs causeproof's feature `getrandom`");
    }
    std::hash::RandomState::new().hash_one((std::time::SystemTime::now(), std::process::id()))
}
