//! Writes the first page, the trace in both directions, and the failure modes with their results.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::claims::{self, Claim};
use crate::items::{self, Item, Kind};
use crate::log::Outcome;
use crate::{files, read};

/// The parts of `.ci/evidence` that leave a log, and the words with which each ends if it succeeds.
const LOGS: [(&str, &str); 4] = [
    ("checks", "\nAll checks passed"),
    ("plant", "\nThis part passed."),
    ("coverage", "\nThis part passed."),
    ("materials", "\nThis part passed."),
];

/// One claim's items, each under its label and with its result.
type Results<'a> = Vec<(&'a str, Item, Outcome)>;

/// Returns the reasons why the folder is incomplete, which its first page lists too.
pub(crate) fn write(folder: &Path) -> Vec<String> {
    let sources = fs::read_to_string(folder.join("logs/sources")).expect("the script names the sources");
    let (log, mut gaps) = read_logs(folder, &sources);
    let claims = claims::all();
    let mut traced = Vec::new();
    for claim in &claims {
        let mut results = Results::new();
        for citation in &claim.citations {
            match items::resolve(claim, citation) {
                Ok(items) => results.extend(items.into_iter().map(|item| {
                    let outcome = item.probe.outcome(&log);
                    (citation.label.as_str(), item, outcome)
                })),
                Err(fault) => gaps.push(format!("{}: {fault}.", claim.id)),
            }
        }
        traced.push((claim, results));
    }
    let unmet = Vec::from_iter(traced.iter().filter(|(_, results)| !is_met(results)).map(|(claim, _)| &*claim.id));
    if !unmet.is_empty() {
        gaps.push(format!("The evidence of these has failed, or some of it has not run: {}.", unmet.join(", ")));
    }

    let page = |name: &str, text: String| fs::write(folder.join(name), text).unwrap();
    page("README.md", first_page(&sources, &gaps, &traced));
    page("trace.md", forwards(&traced));
    page("trace-back.md", backwards(&traced));
    page("failure-modes.md", failure_modes(&traced));
    page("anomalies.md", read("evidence/anomalies.md").replace("](../", "](source/"));
    gaps
}

/// The logs of these very sources, as one text, and what is wrong with any log.
fn read_logs(folder: &Path, sources: &str) -> (String, Vec<String>) {
    let mut all = String::new();
    let mut gaps = Vec::new();
    if sources.contains("-dirty") {
        gaps.push("The sources have changes that are not committed, so a log may be of other sources.".to_owned());
    }
    for (part, success) in LOGS {
        let Ok(bytes) = fs::read(folder.join(format!("logs/{part}.log"))) else {
            gaps.push(format!("The part `{part}` has not run."));
            continue;
        };
        let log = String::from_utf8_lossy(&bytes);
        if !log.contains(sources) {
            gaps.push(format!("The part `{part}` ran on other sources or another compiler. Its log is not used."));
            continue;
        }
        if !log.contains(success) {
            gaps.push(format!("The part `{part}` has failed or was cut short. See [its log](logs/{part}.log)."));
        }
        all += &log;
    }
    (all, gaps)
}

/// Whether every item has passed. A longer search or an ignored test need not have run, if another in its file has passed.
pub(crate) fn is_met(results: &Results<'_>) -> bool {
    let passed = Vec::from_iter(results.iter().filter(|(.., outcome)| *outcome == Outcome::Passed));
    let has_stand_in =
        |item: &Item| passed.iter().any(|(_, other, _)| other.file == item.file && other.kind == item.kind);
    let is_enough = |item: &Item, outcome| match outcome {
        Outcome::Passed => true,
        Outcome::NotRun => item.kind != Kind::BugInCode && has_stand_in(item),
        Outcome::Failed => false,
    };
    !passed.is_empty() && results.iter().all(|(_, item, outcome)| is_enough(item, *outcome))
}

fn tally(outcomes: impl Iterator<Item = Outcome> + Clone) -> String {
    let counts = [Outcome::Failed, Outcome::Passed, Outcome::NotRun].into_iter().filter_map(|wanted| {
        let count = outcomes.clone().filter(|outcome| *outcome == wanted).count();
        (count > 0).then(|| format!("{count} {wanted}"))
    });
    Vec::from_iter(counts).join(", ")
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Build => "Check by the compiler",
        Kind::Test => "Test",
        Kind::Proof => "Proof in Agda",
        Kind::Model => "Model in TLC",
        Kind::SymbolicProof => "Proof of the compiled code",
        Kind::BugInCode => "Bug planted in the code",
        Kind::BugInSpecification => "Bug planted in the specification",
    }
}

fn first_page(sources: &str, gaps: &[String], traced: &[(&Claim, Results<'_>)]) -> String {
    let mut status = "**This folder is complete.** Each part ran on these sources and passed.\n".to_owned();
    if !gaps.is_empty() {
        status = "**This folder is INCOMPLETE.**\n\n".to_owned();
        status.extend(gaps.iter().map(|gap| format!("- {gap}\n")));
    }
    let mut by_kind = BTreeMap::<Kind, BTreeMap<&Item, Outcome>>::new();
    for (_, item, outcome) in traced.iter().flat_map(|(_, results)| results) {
        by_kind.entry(item.kind).or_default().insert(item, *outcome);
    }
    status += "\n| Cited evidence | Results |\n|---|---|\n";
    for (kind, outcomes) in by_kind {
        status += &format!("| {} | {} |\n", kind_name(kind), tally(outcomes.values().copied()));
    }
    read("evidence/first-page.txt").replace("{status}", &format!("{sources}\n{status}"))
}

fn forwards(traced: &[(&Claim, Results<'_>)]) -> String {
    let mut page = "# From each guarantee and failure mode to its evidence\n\n\
        [Guarantees and limits](source/src/manual/safety.md) explains the labels. \
        A planted bug has *passed* if the evidence caught it.\n"
        .to_owned();
    for (claim, results) in traced {
        page += &format!("\n## {}\n\n{}\n\n", claim.id, claim.text);
        page += "| Label | File | Kind | Item | Result |\n|---|---|---|---|---|\n";
        for (label, Item { file, kind, name, .. }, outcome) in results {
            page += &format!("| {label} | [{file}](source/{file}) | {} | {name} | {outcome} |\n", kind_name(*kind));
        }
    }
    page
}

fn backwards(traced: &[(&Claim, Results<'_>)]) -> String {
    let mut by_file = BTreeMap::<&str, BTreeMap<(&Item, Outcome), BTreeSet<&str>>>::new();
    for (claim, results) in traced {
        for (_, item, outcome) in results {
            by_file.entry(&item.file).or_default().entry((item, *outcome)).or_default().insert(&claim.id);
        }
    }
    let mut page = "# From each piece of evidence to what it supports\n".to_owned();
    for (file, items) in &by_file {
        page += &format!("\n## [{file}](source/{file})\n\n| Kind | Item | Result | Supports |\n|---|---|---|---|\n");
        for ((item, outcome), ids) in items {
            let links = Vec::from_iter(ids.iter().map(|id| format!("[{id}](trace.md#{})", id.to_lowercase())));
            page += &format!("| {} | {} | {outcome} | {} |\n", kind_name(item.kind), item.name, links.join(", "));
        }
    }
    page += "\n## Files of tests and proofs that nothing cites\n\n";
    let tests = ["src", "tests", "ui-tests"].into_iter().flat_map(|directory| items::tests(directory, None));
    for file in BTreeSet::from_iter(tests.map(|test| test.file).chain(files("proofs/agda", ".agda"))) {
        if !by_file.contains_key(file.as_str()) {
            page += &format!("- [{file}](source/{file})\n");
        }
    }
    page
}

/// The page of the repository, in which each row of the table gains the results of its tests.
fn failure_modes(traced: &[(&Claim, Results<'_>)]) -> String {
    let mut page = String::new();
    for line in read("evidence/failure-modes.md").replace("](../", "](source/").lines() {
        page += line.trim_end_matches('|');
        if let Some((_, results)) = traced.iter().find(|(claim, _)| line.starts_with(&format!("| {} |", claim.id))) {
            page += &format!("({}) ", tally(results.iter().map(|(.., outcome)| *outcome)));
        }
        page += if line.ends_with('|') { "|\n" } else { "\n" };
    }
    page
}
