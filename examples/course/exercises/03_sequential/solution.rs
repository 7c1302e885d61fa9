//! # Sequential consistency: a solution

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Deposit(i64),
    Double,
}

#[derive(Default)]
pub struct Follower {
    balance: i64,
    applied: u64,
    waiting: BTreeMap<u64, Op>,
}

impl Follower {
    pub fn receive(&mut self, number: u64, op: Op) {
        self.waiting.insert(number, op);
        while let Some(next) = self.waiting.remove(&(self.applied + 1)) {
            self.apply(next);
            self.applied += 1;
        }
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
