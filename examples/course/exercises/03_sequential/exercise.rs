//! # Sequential consistency
//!
//! One rung down is *sequential consistency*: a replica may lag, but all replicas apply all operations
//! in one order, which keeps the order of each author.
//!
//! Here an account takes deposits and doubles its balance, so the order matters. A leader gives each
//! operation a number, from 1 on. The network delivers each operation once, but in any order. Make the
//! follower apply them in the order of their numbers, each as soon as it can. This is plain Rust, with
//! no library.

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Deposit(i64),
    Double,
}

#[derive(Default)]
pub struct Follower {
    balance: i64,
}

impl Follower {
    pub fn receive(&mut self, number: u64, op: Op) {
        // TODO: This takes no notice of the number.
        self.apply(op);
    }

    pub fn read(&self) -> i64 {
        self.balance
    }

    fn apply(&mut self, op: Op) {
        match op {
            Op::Deposit(amount) => self.balance += amount,
            Op::Double => self.balance *= 2,
        }
    }
}
