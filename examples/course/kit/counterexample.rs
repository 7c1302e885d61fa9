//! Runs the model checker on a learner's data type, and draws its counterexample.

use causeproof::check::{Checker, Counterexample, Error, Property, Protocol, Step};

use crate::{Diagram, Outcome, report, show};

/// Passes if the checker finds nothing wrong.
pub fn model_check<P: Protocol>(checker: Checker<P>) -> Outcome {
    let checker = checker.threads(1);
    let Err(mut error) = checker.run() else { return Ok(()) };
    // The checker finds a pair that does not commute before any replica applies it. The divergence makes a better diagram.
    if error.counterexample().is_some_and(|found| found.property() == Property::ConcurrentMessagesCommute)
        && let Err(divergence) = checker.only([Property::StrongEventualConsistency]).run()
    {
        error = divergence;
    }
    let Some(found) = error.counterexample() else { return Err(format!("The checker failed: {error}").into()) };
    show_counterexample(found);
    Err(refutation(found).into())
}

/// Passes if the story has, and the checker finds nothing wrong. A broken law often shows in the very first state, so
/// the diagram stays that of the story, which shows the harm.
pub fn lattice_laws<P: Protocol>(checker: Checker<P>, story: Outcome) -> Outcome {
    let Err(harm) = story else { return model_check(checker) };
    match checker.threads(1).run().as_ref().err().and_then(Error::counterexample) {
        Some(found) => Err(format!("{harm}\n\n{}", refutation(found)).into()),
        None => Err(format!("{harm}\n\nThe checker finds that your type keeps the laws.").into()),
    }
}

/// Shows the execution that the checker has found.
pub fn show_counterexample(found: &Counterexample) {
    let replicas = found.steps().iter().map(|step| replica_of(*step) + 1).max().unwrap_or(0).max(2);
    let names = Vec::from_iter((0..replicas).map(|replica| format!("r{replica}")));
    let mut diagram = Diagram::new(&Vec::from_iter(names.iter().map(String::as_str)));
    // After its first line, a counterexample prints one line for each step, such as "  3. r0 does 1 and reads 1".
    let text = found.to_string();
    let actions = text.lines().skip(1).map(|line| line.trim_start().splitn(3, ' ').nth(2).unwrap_or(line));

    for (step, action) in found.steps().iter().zip(actions) {
        let at = replica_of(*step);
        match step {
            Step::Update { .. } => diagram.write(at, action),
            Step::Deliver { message, .. } => diagram.receive(message.replica, at, action),
            _ => diagram.note(at, action),
        };
    }
    show(&diagram);
    report("history", found.playground_link().unwrap_or_default().trim_start_matches('#'));
}

fn refutation(found: &Counterexample) -> String {
    format!("The checker refutes your type: {} fails.\n{}", found.property(), found.explanation())
}

fn replica_of(step: Step) -> usize {
    match step {
        Step::Update { replica, .. } | Step::Send { replica } | Step::Deliver { replica, .. } => replica,
        _ => 0,
    }
}
