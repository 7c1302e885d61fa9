//! # Strong eventual consistency: a solution

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Deposit(i64),
    Double,
}

/// The amount to add.
pub type Effect = i64;

pub fn prepare(balance: i64, op: Op) -> Effect {
    match op {
        Op::Deposit(amount) => amount,
        Op::Double => balance,
    }
}

pub fn effect(balance: i64, effect: &Effect) -> i64 {
    balance + effect
}
