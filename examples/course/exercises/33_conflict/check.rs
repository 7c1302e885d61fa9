use causeproof::check::{Error, RuleChecker, Start};
use causeproof::types::{Counter, CounterOp, Rule};
use course::{ensure, show_counterexample};
use exercise::NotOversold;

fn main() -> std::process::ExitCode {
    course::check(|| {
        let mut start = Start::<Counter>::new();
        for (change, should_hold) in [(0, true), (-1, false), (3, true)] {
            start.update(CounterOp::Add(change))?;
            ensure!(NotOversold::holds(start.state()) == should_hold, "Leave `holds` as it was.");
        }

        let samples = [-1, -2, 1, 2].map(CounterOp::Add);
        let report = match RuleChecker::<Counter, NotOversold>::new(samples).starting_from(start).bounds(2, 1).run() {
            Err(Error::RuleBroken(report)) => *report,
            other => other?,
        };
        let unordered = report.conflicts.iter().find(|conflict| !conflict.is_ordered);
        let shown = unordered.or(report.conflicts.first()).ok_or("The checker should find a conflict.")?;
        show_counterexample(&shown.execution);
        let [first, second] = &shown.pair;
        ensure!(report.breach.is_none(), "{first} and {second} break the rule together, and are not both ordered.");
        ensure!(report.needless.is_empty(), "{} need not be ordered.", report.needless.join(" and "));
        Ok(())
    })
}
