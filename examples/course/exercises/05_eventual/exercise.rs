//! # Eventual consistency
//!
//! *Eventual consistency* promises only that, once the updates stop, the replicas will agree some day.
//! Until then, replicas that have applied the same updates may differ.
//!
//! Two branches of a bank have applied a deposit and a doubling in opposite orders. Each night they
//! send each other their books at the same moment, and each calls `settle` to get its new balance. Make
//! them agree after one night, on a balance that one of the two had. Branches have different ids.

#[derive(Clone, Copy, Debug)]
pub struct Books {
    pub id: u32,
    pub balance: i64,
}

pub fn settle(own: Books, other: Books) -> i64 {
    // TODO: Each branch politely gives way.
    other.balance
}
