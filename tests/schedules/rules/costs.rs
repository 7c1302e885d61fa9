//! What a guard costs, and its preconditions.

use std::cell::Cell;

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Delivery, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::Replica;
use causeproof::types::{ByLock, Counter, CounterOp, Fixed, Guarded, LockOp, Precondition, Rule};

use super::by_schedule::Pair;
use super::{Solvent, add};

thread_local!(static COPIES: Cell<usize> = const { Cell::new(0) });

/// A sum that counts how often it is copied.
struct Sum(i64);

impl Clone for Sum {
    fn clone(&self) -> Self {
        COPIES.set(COPIES.get() + 1);
        Self(self.0)
    }
}

impl Crdt for Sum {
    type Op = i64;
    type Effect = i64;
    type View<'a> = i64;
    const TAG: Tag = Tag::named("sum");
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, op: i64, _: Context<'_>) -> Result<i64, UpdateError> {
        Ok(op)
    }
    fn effect(&mut self, effect: &i64, _: Delivery<'_>) {
        self.0 += effect;
    }
    fn eval(&self) -> i64 {
        self.0
    }
}

impl Rule<Sum> for Solvent {
    const NAME: &'static str = "never overdrawn";

    fn holds(sum: &Sum) -> bool {
        sum.0 >= 0
    }

    fn is_ordered(amount: &i64) -> bool {
        *amount < 0
    }
}

#[test]
fn only_the_author_of_an_ordered_operation_copies_the_state() {
    use LockOp::{Ask, Take, Update};
    let [mut ada, mut ben]: [Replica<Guarded<Sum, Solvent, ByLock>, Pair>; 2] = Pair::replicas().into_members();
    let cases: [(&[_], _); 6] = [
        (&[Update(9)], 0),
        (&[Update(1), Update(2), Update(3)], 0),
        (&[Take], 0),
        (&[Ask], 0),
        (&[Update(-1)], 1),
        (&[Update(1), Update(-1)], 3),
    ];
    for (ops, copies) in cases {
        COPIES.set(0);
        let message = ada.update_all(ops).unwrap();
        assert_eq!(COPIES.take(), copies, "{ops:?}");
        ben.admit(&message).unwrap().apply();
        assert_eq!(COPIES.take(), 0, "{ops:?}");
    }
}

#[test]
fn a_fixed_lock_allocates_nothing() {
    group!(Small { One, Two }, kept = 2, operations = 2);
    type Account = Guarded<Counter, Solvent, ByLock<Fixed<Small>>>;
    let [mut one, mut two]: [Replica<Account, Small>; 2] = Small::replicas().into_members();
    let allocations = allocation_counter::measure(|| {
        one.admit(&two.update(LockOp::Ask).unwrap()).unwrap().apply();
        for op in [LockOp::Take, add(2), add(-1), LockOp::Pass(Two::ID)] {
            two.admit(&one.update(op).unwrap()).unwrap().apply();
        }
    });
    assert_eq!((allocations.count_total, two.state().lock().holder()), (0, Some(Two::ID)));
}

#[test]
fn a_precondition_meets_the_state_after_the_earlier_operations_of_its_message() {
    /// Nothing is subtracted, so what has been reached stays reached.
    struct SmallFirst;

    impl Rule<Counter> for SmallFirst {
        const NAME: &'static str = "a large step follows a small one";
        const PRECONDITION: Option<Precondition<Counter>> =
            Some(|counter, CounterOp::Add(step)| *step == 1 || *step == 100 && counter.value() > 0);

        fn holds(counter: &Counter) -> bool {
            counter.value() != 100
        }

        fn is_ordered(_: &CounterOp) -> bool {
            false
        }
    }

    let [mut ada, _]: [Replica<Guarded<Counter, SmallFirst, ByLock>, Pair>; 2] = Pair::replicas().into_members();
    let broken = UpdateError::BreaksRule("a large step follows a small one");
    assert_eq!(ada.update(add(100)).unwrap_err(), broken);
    assert_eq!(ada.update_all([add(1), add(7)]).unwrap_err(), broken);
    assert_eq!(ada.read(), 0);
    let _message = ada.update_all([add(1), add(100)]).unwrap();
    assert_eq!(ada.read(), 101);
}
