//! Finds a result in the output of a run. Every result in the folder comes from here.

use std::fmt;

/// If a check ran several times, the greatest outcome counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    NotRun,
    Passed,
    Failed,
}

/// What to look for in a log.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Probe {
    /// A test, in the program that Cargo builds from the file `program`.
    Test { program: String, name: String },
    /// Cargo has built and started this program.
    Built { program: String },
    /// A step of `.ci/run`, and the words that it prints if it succeeds.
    Step { command: &'static str, passed: &'static str },
    /// A line that has `ok` or `FAILED` before this title, as the provers and the planted bugs print it.
    Verdict(String),
}

impl Probe {
    pub(crate) fn outcome(&self, log: &str) -> Outcome {
        let outcome = match self {
            Self::Test { program, name } => runs(log, program).map(|run| test_outcome(run, name)).max(),
            Self::Built { program } => runs(log, program).next().map(|_| Outcome::Passed),
            Self::Step { command, passed } => {
                let steps = log.split("\n== ").filter(|step| step.starts_with(&format!("{command} (at ")));
                steps.map(|step| if step.contains(passed) { Outcome::Passed } else { Outcome::Failed }).max()
            }
            Self::Verdict(title) if log.contains(&format!("\nFAILED  {title}: ")) => Some(Outcome::Failed),
            Self::Verdict(title) => log.contains(&format!("\nok      {title}: ")).then_some(Outcome::Passed),
        };
        outcome.unwrap_or(Outcome::NotRun)
    }
}

/// The output of each run of a test program.
fn runs<'a>(log: &'a str, program: &str) -> impl Iterator<Item = &'a str> {
    let heading = format!("{program} (");
    log.split("     Running ").filter(move |run| run.trim_start_matches("unittests ").starts_with(&heading))
}

fn test_outcome(run: &str, name: &str) -> Outcome {
    let started = ["...", "- should panic ..."].iter().find_map(|dots| run.split_once(&format!("test {name} {dots} ")));
    let Some((_, rest)) = started else { return Outcome::NotRun };
    // Another process can write between a test's name and its result. The program's summary then decides.
    let all_passed = rest.split_once("test result: ").is_some_and(|(_, summary)| summary.starts_with("ok"));
    if rest.starts_with("ignored") {
        Outcome::NotRun
    } else if rest.starts_with("ok\n") || all_passed {
        Outcome::Passed
    } else {
        Outcome::Failed
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotRun => "*not run*",
            Self::Passed => "passed",
            Self::Failed => "**FAILED**",
        })
    }
}
