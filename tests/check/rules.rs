//! The check of a rule, and the lock under the checker.

use causeproof::check::{Error, OpBased, Property, RuleChecker, RuleReport, Start};
use causeproof::clock::ReplicaId;
use causeproof::prelude::*;
use causeproof::types::CounterOp::Add;
use causeproof::types::{ByLock, Counter, CounterOp, Guarded, LockOp, Precondition, Rule};

/// The counter stays from 0 to `MOST`. The operations from `FROM` to `TO` are ordered.
struct Within<const MOST: i128, const FROM: i64, const TO: i64>;

impl<const MOST: i128, const FROM: i64, const TO: i64> Rule<Counter> for Within<MOST, FROM, TO> {
    const NAME: &'static str = "in range";

    fn holds(counter: &Counter) -> bool {
        (0..=MOST).contains(&counter.value())
    }

    fn is_ordered(Add(amount): &CounterOp) -> bool {
        (FROM..=TO).contains(amount)
    }
}

type Solvent = Within<99, -9, -1>;

fn from(value: i64) -> Start<Counter> {
    let mut start = Start::new();
    start.update(Add(value)).unwrap();
    start
}

fn pairs(report: &RuleReport) -> Vec<(String, bool)> {
    report.conflicts.iter().map(|conflict| (conflict.pair.join(" "), conflict.is_ordered)).collect()
}

fn broken(outcome: Result<RuleReport, Error>) -> RuleReport {
    match outcome {
        Err(Error::RuleBroken(report)) => *report,
        other => panic!("the rule is not broken: {other:?}"),
    }
}

#[test]
fn each_conflict_is_printed_with_its_shortest_execution() {
    let report = RuleChecker::<Counter, Solvent>::new([Add(1), Add(-1)]).starting_from(from(1)).run().unwrap();
    assert_eq!(
        report.to_string(),
        r#"Add(-1) conflicts with Add(-1), and both are ordered:
"in range" fails on the reliable causal network after 5 steps:
  1. r0 does Add(-1) and reads 0
  2. r0 sends m1: r0#2
  3. r1 does Add(-1) and reads 0
  4. r1 sends m2: r1#1
  5. r0 receives m2 and reads -1
Now r0 reads -1 (updates seen: 2), r1 reads 0 (updates seen: 1).

The ordered operations are enough to keep "in range", within the bounds."#
    );
}

#[test]
fn a_conflict_is_found_after_as_much_setting_up_as_the_bounds_allow() {
    let checker = || RuleChecker::<Counter, Solvent>::new([Add(1), Add(-2)]).bounds(2, 1);
    assert_eq!(pairs(&checker().run().unwrap()), []);
    assert_eq!(pairs(&checker().starting_from(from(2)).run().unwrap()), [("Add(-2) Add(-2)".into(), true)]);
}

#[test]
fn a_conflict_with_a_free_operation_fails_the_check() {
    let checker =
        RuleChecker::<Counter, Within<99, -2, -2>>::new([Add(-1), Add(-2)]).starting_from(from(2)).bounds(2, 1);
    let report = broken(checker.run());
    assert_eq!(pairs(&report), [("Add(-1) Add(-2)".into(), false), ("Add(-2) Add(-2)".into(), true)]);
    assert!(report.to_string().contains("Add(-1) conflicts with Add(-2), and both must be ordered, and are not"));
}

#[test]
fn a_free_operation_that_breaks_the_rule_by_itself_fails_the_check() {
    let report = broken(RuleChecker::<Counter, Solvent>::new([Add(1), Add(100)]).bounds(2, 1).run());
    assert_eq!((pairs(&report), report.breach.as_ref().unwrap().steps().len()), (vec![], 1));
    assert!(report.to_string().contains("refuse it by a precondition"));
}

#[test]
fn a_conflict_that_takes_three_replicas_is_found_by_default() {
    struct AtMostTwo;

    impl Rule<Counter> for AtMostTwo {
        const NAME: &'static str = "at most 2";
        const PRECONDITION: Option<Precondition<Counter>> = Some(|counter, _| counter.value() == 0);

        fn holds(counter: &Counter) -> bool {
            counter.value() <= 2
        }

        fn is_ordered(_: &CounterOp) -> bool {
            false
        }
    }

    let checker = || RuleChecker::<Counter, AtMostTwo>::new([Add(1)]);
    assert!(checker().bounds(2, 3).run().is_ok());
    assert_eq!(pairs(&broken(checker().run())), [("Add(1) Add(1)".into(), false)]);
}

#[test]
fn an_ordered_operation_with_no_conflict_is_named() {
    let report = RuleChecker::<Counter, Within<99, -9, 9>>::new([Add(1), Add(-1), Add(2)]).run().unwrap();
    assert_eq!(report.needless, ["Add(1)", "Add(2)"]);
    assert!(report.to_string().ends_with("\nAdd(1) need not be ordered.\nAdd(2) need not be ordered."));
}

#[test]
fn a_start_that_breaks_the_rule_and_samples_that_are_all_refused_are_errors() {
    let error = RuleChecker::<Counter, Solvent>::new([Add(1)]).starting_from(from(-1)).run().unwrap_err();
    assert!(matches!(error, Error::Violated(found) if found.steps().is_empty()));
    assert_eq!(RuleChecker::<Counter, Solvent>::new([Add(-1)]).run(), Err(Error::NoUpdates));
}

type Locked = Guarded<Counter, Solvent, ByLock>;

/// Searches the executions of a locked balance of 1, once it is seen that they reach a recovery. Returns how many states
/// there are.
fn search_lock<G: Declared>(ops: &[LockOp<CounterOp>], updates: usize) -> u64
where
    OpBased<Locked, G>: causeproof::check::Protocol<State: core::ops::Deref<Target = Locked>>,
    causeproof::replica::Message<Locked, G>: Send + Sync,
    Start<Locked, G>: Send + Sync,
{
    let mut start = Start::<Locked, G>::new();
    start.update(LockOp::Take).unwrap();
    start.update(LockOp::Update(Add(1))).unwrap();
    let checker = || OpBased::<Locked, G>::checker(ops.to_vec()).starting_from(start.clone()).updates(updates);

    let never_recovered = checker()
        .invariant("never recovered", |replicas| replicas[1].state.lock().holder() != Some(ReplicaId::new(1)))
        .only([Property::Named("never recovered")]);
    assert!(never_recovered.run().is_err());
    let report = checker().invariant("solvent", |replicas| replicas.iter().all(|one| one.state.value() >= 0)).run();
    report.unwrap().stats.distinct
}

#[test]
fn the_lock_converges_and_keeps_the_rule_with_rival_claims() {
    group!(Two { Ada, Ben });
    let (withdraw, to_ada) = (LockOp::Update(Add(-1)), LockOp::Pass(Ada::ID));
    println!("{} states", search_lock::<Two>(&[withdraw, LockOp::Claim, LockOp::Recover, LockOp::Ask, to_ada], 3));
}

#[test]
#[ignore = "takes minutes unless it is optimised"]
fn the_lock_does_so_among_three_members() {
    group!(Three { Ada, Ben, Cy });
    println!("{} states", search_lock::<Three>(&[LockOp::Update(Add(-1)), LockOp::Claim, LockOp::Recover], 3));
}
