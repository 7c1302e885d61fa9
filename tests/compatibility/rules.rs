//! Rules, their two kinds of order, and their checker.

use causeproof::check::{self, Conflict, Counterexample, OpBased, RuleChecker, RuleReport, Start};
use causeproof::clock::ReplicaId;
use causeproof::crdt::{Invalid, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::{Refused, Replica};
use causeproof::schedule::{OrderedSlot, OrderedTurn, Turn};
use causeproof::types::effects::GuardedEffect;
use causeproof::types::{ByLock, BySchedule, Counter, CounterOp, Fixed, Guarded, LockOp, Order, Precondition, Rule};

use crate::{Ada, Ben, Outcome, Pair, variants};

struct Solvent;

impl Rule<Counter> for Solvent {
    const NAME: &'static str = "solvent";
    const PRECONDITION: Option<Precondition<Counter>> = Some(|_: &Counter, _: &CounterOp| true);

    fn holds(counter: &Counter) -> bool {
        counter.value() >= 0
    }

    fn is_ordered(CounterOp::Add(amount): &CounterOp) -> bool {
        *amount < 0
    }
}

schedule!(Bank for Pair { Ada writes Draw; } ordered { Draw });

type Scheduled = Guarded<Counter, Solvent, BySchedule>;

#[test]
fn by_schedule() -> Outcome {
    fn is_listed<X: OrderedSlot, O: Order>() {}
    fn _handler(turn: Turn<'_, Scheduled, Bank>) -> Option<()> {
        let token: Result<OrderedTurn<'_, Scheduled, Bank>, Refused<Turn<'_, Scheduled, Bank>>> = turn.in_order();
        let turn = token.ok()?;
        let _: &Turn<'_, Scheduled, Bank> = &turn;
        let refused: Refused<OrderedTurn<'_, Scheduled, Bank>> = turn.update(CounterOp::Add(-1)).err()?;
        refused.handle.update_all([CounterOp::Add(-1)]).err()?.handle.grant([]).ok()
    }

    is_listed::<Draw, BySchedule>();
    let [mut ada, _]: [Replica<Scheduled, Pair>; 2] = Pair::replicas().into_members();
    ada.follow(Bank, Ada, |ada| Ok(ada.write_in_order(Draw, [CounterOp::Add(2), CounterOp::Add(-1)])?.0))?;
    let counter: &Counter = ada.state();
    assert_eq!(counter.value(), 1);
    Ok(())
}

#[test]
fn by_lock() -> Outcome {
    let [mut ada, _]: [Replica<Guarded<Counter, Solvent, ByLock<Fixed<Pair>>>, Pair>; 2] =
        Pair::replicas().into_members();
    let message = ada.update_all([LockOp::Take, LockOp::Pass(Ben::ID), LockOp::Ask, LockOp::Claim])?;
    let _: &[GuardedEffect<i64>] = message.effects();
    let lock: &ByLock<Fixed<Pair>> = ada.state().lock();
    let (holder, claimant): (Option<ReplicaId>, Option<ReplicaId>) = (lock.holder(), lock.claimant());
    assert_eq!((holder, claimant, Vec::from_iter(lock.waiting())), (Some(Ben::ID), Some(Ada::ID), vec![Ada::ID]));

    variants!(LockOp<u8> { Update(1), Take, Ask, Pass(Ben::ID), Claim, Recover });
    variants!(UpdateError {
        BreaksRule("solvent"),
        NotInOrder,
        OrderAwaits { member: Ben::ID },
        NotHolder { holder: Some(Ben::ID) },
        LockClaimed { by: Ben::ID },
    });
    variants!(Invalid { Unordered });
    Ok(())
}

#[test]
fn the_checker() -> Result<(), Box<dyn std::error::Error>> {
    let mut start: Start<Counter> = Start::new();
    start.update(CounterOp::Add(1))?;
    let _: &Counter = start.state();
    OpBased::<Counter>::checker([CounterOp::Add(1)]).starting_from(start.clone()).updates(1).run()?;

    let checker: RuleChecker<Counter, Solvent> = RuleChecker::new([CounterOp::Add(-1)]);
    let report = match checker.starting_from(start).bounds(2, 1).time_limit(std::time::Duration::MAX).run() {
        Err(check::Error::RuleBroken(report)) => *report,
        other => other?,
    };
    let RuleReport { rule, conflicts, breach, needless, .. } = report;
    let _: (&'static str, Option<Counterexample>, Vec<String>) = (rule, breach, needless);
    let Conflict { pair, is_ordered, execution, .. } = &conflicts[0];
    let _: (&[String; 2], &Counterexample) = (pair, execution);
    assert!(is_ordered);
    Ok(())
}

fn _is_for_the_lock(op: LockOp<u8>) -> bool {
    match op {
        LockOp::Update(_) => false,
        LockOp::Take | LockOp::Ask | LockOp::Pass(_) | LockOp::Claim | LockOp::Recover => true,
    }
}
