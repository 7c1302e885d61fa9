use causeproof::check::{ActionId, Property, Step};
use course::{Diagram, ensure, show, show_counterexample};

fn main() -> std::process::ExitCode {
    course::check(|| {
        // An invariant of the learner's own would be easy to break.
        let error = match exercise::checker().only([Property::StrongEventualConsistency]).threads(1).run() {
            Ok(report) => {
                show(&one_execution());
                return Err(format!(
                    "The checker finds nothing wrong in {} states, such as those above.",
                    report.stats.distinct
                )
                .into());
            }
            Err(error) => error,
        };
        let found = error.counterexample().ok_or_else(|| format!("The checker failed: {error}"))?;
        show_counterexample(found);
        ensure!(found.property() == Property::StrongEventualConsistency, "{found}\nThat is not a divergence.");
        ensure!(
            !course::mentions("bare"),
            "Without the token, even a good type diverges. Refute `Stock` with the token on."
        );
        Ok(())
    })
}

/// Draws as much of one exchange as the learner's bounds allow.
fn one_execution() -> Diagram {
    let mut diagram = Diagram::new(&["r0", "r1"]);
    let mut steps = Vec::new();
    for (at, is_update) in [(0, true), (1, true), (0, false), (1, false)] {
        if is_update {
            steps.extend([Step::Update { replica: at, op: 0 }, Step::Send { replica: at }]);
        } else {
            // A replica's first action is its update, and its second the send.
            steps.push(Step::Deliver { replica: at, message: ActionId { replica: 1 - at, number: 1 } });
        }
        let Ok(reads) = exercise::checker().replay(&steps) else { break };
        if is_update {
            diagram.write(at, "does your first operation");
        } else {
            diagram.deliver(at, (1 - at, 1), "receives the other's message");
        }
        diagram.then(format!("reads {:?}", reads[at]));
    }
    diagram
}
