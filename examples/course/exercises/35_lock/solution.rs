//! # Ordering by a lock: a solution

use causeproof::clock::ReplicaId;
use causeproof::types::{ByLock, CounterOp, LockOp};

/// What the office `me` does next, if anything.
pub fn next_step(me: ReplicaId, lock: &ByLock, has_customer: bool) -> Option<LockOp<CounterOp>> {
    let sale = LockOp::Update(CounterOp::Add(-1));
    let has_asked = lock.waiting().any(|office| office == me);
    match (lock.holder() == Some(me), has_customer) {
        (true, true) => Some(sale),
        (true, false) => lock.waiting().next().map(LockOp::Pass),
        (false, true) if !has_asked => Some(LockOp::Ask),
        (false, _) => None,
    }
}
