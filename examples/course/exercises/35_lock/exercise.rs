//! # Ordering by a lock
//!
//! The box offices follow no schedule, so a lock orders their sales. Only its holder may sell. Ada
//! holds it at first. Each office has one customer, and takes one step whenever its turn comes.
//!
//! See to it that all three customers get a seat, and that the offices then fall silent.
//! `lock.holder()` says who has the lock, and `lock.waiting()` lists those who have asked for it.
//! `LockOp::Ask` asks, and `LockOp::Pass(office)` passes the lock on.

use causeproof::clock::ReplicaId;
use causeproof::types::{ByLock, CounterOp, LockOp};

/// What the office `me` does next, if anything.
pub fn next_step(me: ReplicaId, lock: &ByLock, has_customer: bool) -> Option<LockOp<CounterOp>> {
    let sale = LockOp::Update(CounterOp::Add(-1));
    // TODO: An office without the lock is refused.
    has_customer.then_some(sale)
}
