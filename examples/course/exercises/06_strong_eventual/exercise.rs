//! # Strong eventual consistency
//!
//! *Strong eventual consistency* adds one promise: replicas that have applied the same updates read the
//! same, at once, with no arbitration. A data type that keeps this promise without coordination is a
//! *conflict-free replicated data type*, or CRDT.
//!
//! An op-based CRDT splits an update in two. `prepare` runs once, at the author, and turns an operation
//! into an *effect*. `effect` then runs at every replica. Make concurrent effects give the same balance
//! in either order. At its author, a deposit must still add its amount, and a doubling must double the
//! balance.

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Deposit(i64),
    Double,
}

// TODO: What should travel to the other replicas?
pub type Effect = Op;

pub fn prepare(balance: i64, op: Op) -> Effect {
    op
}

pub fn effect(balance: i64, effect: &Effect) -> i64 {
    match effect {
        Op::Deposit(amount) => balance + amount,
        Op::Double => balance * 2,
    }
}
