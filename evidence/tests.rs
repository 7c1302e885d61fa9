//! The checks that need no run of the evidence, and tests which show that each check can fail.

use crate::bugs::{self, BUGS};
use crate::claims::{self, Claim};
use crate::items::{self, Kind};
use crate::log::{Outcome, Probe};
use crate::{coverage, read, report};

fn faults(claim: &Claim) -> Vec<String> {
    let mut faults = Vec::from_iter(claim.citations.iter().filter_map(|cited| items::resolve(claim, cited).err()));
    if claim.citations.is_empty() {
        faults.push("it cites nothing".to_owned());
    }
    faults
}

#[test]
fn each_guarantee_and_failure_mode_cites_evidence_that_is_there_and_bears_out_its_label() {
    let all = claims::all();
    let mut found = Vec::new();
    for claim in &all {
        found.extend(faults(claim).iter().map(|fault| format!("{}: {fault}", claim.id)));
    }
    assert!(found.is_empty(), "{}", found.join("\n"));

    // A claim that is written in another form would leave a gap in the numbers, or a lesser count.
    for (letter, least) in [("G", 72), ("F", 23)] {
        let numbers =
            Vec::from_iter(all.iter().filter_map(|claim| claim.id.strip_prefix(letter)?.parse::<usize>().ok()));
        assert_eq!(numbers, Vec::from_iter(1..=numbers.len().max(least)), "{letter}");
    }
}

#[test]
fn each_planted_bug_still_applies_and_is_cited() {
    let all = claims::all();
    for bug in BUGS {
        assert_eq!(read(bug.file).matches(bug.right).count(), 1, "`{}` in {}", bug.right, bug.file);
        let claim = all.iter().find(|claim| claim.id == bug.guarantee).unwrap();
        let mut items = claim.citations.iter().filter_map(|cited| items::resolve(claim, cited).ok()).flatten();
        let is_cited = items.any(|item| item.kind == Kind::BugInCode && item.name.contains(bug.description));
        assert!(is_cited, "{} does not cite the test that finds `{}`", bug.guarantee, bug.name);
    }
    for bug in bugs::of_prover(&read(bugs::PROVER_BUGS)) {
        let text = read(&format!("src/{}", bug.file));
        assert_eq!(text.matches(bug.right).count(), 1, "`{}` in src/{}", bug.right, bug.file);
    }
    for edit in read("tests/simulation/bugs").lines().filter_map(|line| line.strip_prefix("edit ")) {
        let [file, right, ..] = Vec::from_iter(edit.split('\''))[..] else { panic!("{edit}") };
        assert!(read(&format!("src/schedule/driver/{}", file.trim())).contains(right), "{edit}");
    }
    let specification = String::from_iter(crate::files("proofs/tla/driver", ".tla").iter().map(|file| read(file)));
    for line in read("proofs/tla/driver/models").lines().filter(|line| !line.starts_with('#')) {
        for bug in line.split_whitespace().nth(3).unwrap_or("-").split(',').filter(|bug| *bug != "-") {
            assert!(specification.contains(&format!("\"{bug}\"")), "no module has the bug `{bug}`");
        }
    }
}

#[test]
fn each_step_whose_output_is_read_is_one_that_ci_runs() {
    let run = read(".ci/run");
    for claim in claims::all() {
        for item in claim.citations.iter().filter_map(|cited| items::resolve(&claim, cited).ok()).flatten() {
            if let Probe::Step { command, .. } = item.probe {
                assert!(run.contains(&format!("step {command}\n")), "`.ci/run` has no step `{command}`");
            }
        }
    }
    assert!(read("proofs/agda/check").contains(items::AGDA_PASSED));
}

#[test]
fn each_kind_of_wrong_citation_is_found() {
    let cases = [
        ("No label.", "cites nothing"),
        ("*Shown:* `tests/votes`.", "no label"),
        ("*Tested:* `tests/votes/nowhere.rs`.", "not there"),
        ("*Tested:* `tests/votes/bus.rs`.", "no evidence"),
        ("*Tested:* `nowhere` in `tests/votes/death.rs`.", "not there"),
        ("*Tested:* `a_name_with_no_file`.", "not there"),
        ("*Compiler:* lessons 1 and 99.", "not there"),
        ("*Compiler:* `ui-tests/soundness/nowhere.rs`.", "not there"),
        ("*Compiler:* `proofs/theorems/nowhere.rs`.", "not there"),
        ("*Compiler:* `forbid(nothing)` in `src/lib.rs`.", "not there"),
        ("*Proved:* `strong-eventual` in `proofs/agda/Convergence.agda`.", "not there"),
        ("*Proved:* `proofs/README.md#nowhere`.", "not there"),
        ("*Proved:* `tests/votes`.", "does not bear out"),
        ("*Model-checked:* `tests/check/table.rs`.", "no planted bug"),
        ("*Model-checked:* `Agreement` in `proofs/tla/driver/Driver.tla`.", "does not bear out"),
        ("*Specification model-checked:* `Agreement` in `proofs/tla/driver/Votes.tla`.", "not there"),
        ("*Proved of the compiled code:* `nowhere` in `proofs/symbolic`.", "not there"),
    ];
    for (text, fault) in cases {
        let found = faults(&claims::guarantees(&format!("\n- **G1.** It holds. {text}"))[0]);
        assert!(found.len() == 1 && found[0].contains(fault), "{text}: {found:?}");
    }
    assert!(!items::is_compiled("tests/votes/undeclared.rs"));
}

const LOG: &str = "
     Running tests/one/main.rs (target/one)
test a::sound ... ok
test a::broken ... FAILED
test a::long ... ignored, it takes minutes
test a::flaky ... ok
test result: FAILED. 2 passed; 1 failed
     Running tests/one/main.rs (target/one)
test a::flaky ... FAILED
test result: FAILED. 0 passed; 1 failed
     Running unittests src/lib.rs (target/lib)
test noisy ... a server starts
ok
test result: ok. 1 passed
     Running tests/two/main.rs (target/two)
test hangs ... ";

#[test]
fn a_result_is_only_what_the_log_shows() {
    let test = |program: &str, name: &str| Probe::Test { program: program.into(), name: name.into() }.outcome(LOG);
    let in_one = ["a::sound", "a::broken", "a::flaky", "a::long", "sound"].map(|name| test("tests/one/main.rs", name));
    assert_eq!(in_one, [Outcome::Passed, Outcome::Failed, Outcome::Failed, Outcome::NotRun, Outcome::NotRun]);
    assert_eq!([test("src/lib.rs", "noisy"), test("src/lib.rs", "a::sound")], [Outcome::Passed, Outcome::NotRun]);
    assert_eq!(test("tests/two/main.rs", "hangs"), Outcome::Failed);

    let log = "\nok      admit-pair: proved\nFAILED  decode: refuted";
    let outcomes = ["admit-pair", "decode", "admit"].map(|title| Probe::Verdict(title.into()).outcome(log));
    assert_eq!(outcomes, [Outcome::Passed, Outcome::Failed, Outcome::NotRun]);

    let log = "\n== first (at 0 s)\nDone.\n== second (at 1 s)\nAn error.\n== second --other (at 2 s)\nDone.";
    let outcomes = ["first", "second", "third"].map(|command| Probe::Step { command, passed: "Done." }.outcome(log));
    assert_eq!(outcomes, [Outcome::Passed, Outcome::Failed, Outcome::NotRun]);
}

#[test]
fn a_guarantee_is_not_met_until_its_planted_bug_is_caught() {
    let claim = &claims::guarantees("\n- **G1.** *Proved of the compiled code:* `counter` in `proofs/symbolic`.")[0];
    let is_met = |outcomes: [Outcome; 2]| {
        let items = items::resolve(claim, &claim.citations[0]).unwrap();
        report::is_met(&items.into_iter().zip(outcomes).map(|(item, outcome)| ("", item, outcome)).collect())
    };
    let bug_outcomes = [Outcome::Passed, Outcome::NotRun, Outcome::Failed];
    assert_eq!(bug_outcomes.map(|outcome| is_met([Outcome::Passed, outcome])), [true, false, false]);
}

#[test]
fn a_line_is_reached_or_has_a_reason_and_never_both() {
    let source = format!("first();\n{}a reason.\nsecond();\nthird();\n\nfourth();\n", coverage::REASON);
    let faulty_lines = |counts: [u8; 4]| {
        let lines = [1, 3, 4, 6].iter().zip(counts).map(|(line, count)| format!("DA:{line},{count}\n"));
        Vec::from_iter(coverage::judge(&source, &String::from_iter(lines)).faults.iter().map(|(line, _)| *line))
    };
    assert_eq!(faulty_lines([1, 0, 0, 1]), [0; 0]);
    assert_eq!(faulty_lines([0, 0, 0, 0]), [1, 6]);
    assert_eq!(faulty_lines([1, 1, 0, 1]), [2, 4]);
    assert_eq!(coverage::judge(&source, "DA:1,1").faults, [(2, "this reason excuses no line")]);
}
