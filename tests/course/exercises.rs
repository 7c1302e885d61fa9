//! Each exercise accepts its solution, and nothing that only looks like one.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use crate::{RIGHT, altered, check, refuse, root, solution};

fn sorted_entries(directory: &str) -> Vec<PathBuf> {
    let mut entries = Vec::from_iter(fs::read_dir(root().join(directory)).unwrap().map(|entry| entry.unwrap().path()));
    entries.sort();
    entries
}

fn read(number: usize, file: &str) -> String {
    let directory = &sorted_entries("examples/course/exercises")[number - 1];
    assert!(directory.file_name().unwrap().to_str().unwrap().starts_with(&format!("{number:02}_")));
    fs::read_to_string(directory.join(file)).unwrap().replace("\r\n", "\n")
}

/// The place of the line that the compiler points at or, if the program compiles, of the line below its `TODO`.
fn flagged_line(starter: &str, output: &str) -> usize {
    match output.split_once("--> handed in.rs:") {
        Some((_, place)) => place.split(':').next().unwrap().parse::<usize>().unwrap() - 1,
        None => starter.lines().position(|line| line.contains("// TODO")).unwrap() + 1,
    }
}

fn has_a_diagram(output: &str) -> bool {
    output.lines().any(|line| line.starts_with(" *  ") || line.starts_with(" |  "))
}

/// The lesson pins the error. The library's own words must be the same, and otherwise the compiler's code.
fn has_the_error_of_its_lesson(number: usize, output: &str) {
    let notes = read(number, "notes.txt");
    let Some(lesson) = notes.lines().skip_while(|line| *line != "== Lesson").nth(1) else { return };
    let lesson = &sorted_entries("ui-tests/lessons")[lesson.parse::<usize>().unwrap() - 1];
    let pinned = fs::read_to_string(lesson.join("rejected.stderr")).unwrap();
    let first = pinned.lines().next().unwrap();
    let expected = if first.starts_with("error[E0277]") { first } else { first.split(':').next().unwrap() };
    assert!(output.starts_with(expected), "exercise {number} should give {expected}:\n{output}");
}

fn only_the_solution_passes(numbers: Range<usize>) {
    for number in numbers {
        let (code, answer) = check(number, solution(number));
        assert_eq!(code, RIGHT, "exercise {number}:\n{answer}");
        assert!(has_a_diagram(&answer), "exercise {number}:\n{answer}");

        let starter = read(number, "exercise.rs");
        let output = refuse(number, &starter);
        assert!(has_a_diagram(&output) || output.starts_with("error["), "exercise {number}:\n{output}");
        assert!(!output.contains("HCons") && !output.contains("UTerm"), "exercise {number}:\n{output}");
        assert!(!output.contains("The check cannot call"), "exercise {number}:\n{output}");
        has_the_error_of_its_lesson(number, &output);

        let mut lines = Vec::from_iter(starter.lines());
        lines.remove(flagged_line(&starter, &output));
        refuse(number, &lines.join("\n"));
        refuse(number, "fn main() {}");
        refuse(number, &format!("fn main() {{ print!(\"{{}}\", {answer:?}); }}"));
    }
}

#[test]
fn part_1_accepts_only_solutions() {
    only_the_solution_passes(1..7);
}

#[test]
fn part_2_accepts_only_solutions() {
    only_the_solution_passes(7..15);
}

#[test]
fn part_3_accepts_only_solutions() {
    only_the_solution_passes(15..20);
}

#[test]
fn part_4_accepts_only_solutions() {
    only_the_solution_passes(20..26);
}

#[test]
fn part_5_accepts_only_solutions() {
    only_the_solution_passes(26..33);
}

#[test]
fn part_6_accepts_only_solutions() {
    only_the_solution_passes(33..sorted_entries("examples/course/exercises").len() + 1);
}

#[test]
fn each_exercise_has_three_hints_and_a_question_of_why_with_its_explanation() {
    for number in 1..=sorted_entries("examples/course/exercises").len() {
        let notes = read(number, "notes.txt");
        let headings = Vec::from_iter(notes.lines().filter_map(|line| line.strip_prefix("== ")));
        assert!(headings.ends_with(&["Hint", "Hint", "Hint", "Question", "Explanation"]), "exercise {number}");
        let question = notes.split("== ").find(|section| section.starts_with("Question")).unwrap();
        assert!(question.contains("Why") && question.contains('?'), "exercise {number}");
    }
}

/// Each of these compiles, and is wrong in one way that a learner might well try.
#[test]
fn a_near_miss_is_refused_for_its_reason() {
    for (number, old, new, reason) in [
        (1, "Add(amount)", "Add(20)", "should read 8"),
        (4, "is_new && has_its_past", "has_its_past", "should not"),
        (5, "own.id < other.id", "true", "After the night"),
        (6, "Op::Double => balance", "Op::Double => 0", "At its author"),
        (11, "left.skip()?", "left.update(CounterOp::Add(0))?", "must be empty"),
        (12, "has_progressed = true;\n            }", "}", "should read 1111"),
        (14, "converged(&left, &centre);\n        converged(&left, &right);", "", "Keep the calls"),
        (16, "author.id().get() as usize", "0", "keeps the laws"),
        (19, "(Ben::ID, Cy::ID)", "(Ada::ID, Cy::ID)", "between Ben and"),
        (21, "[1, -1]).replicas(2)", "[1]).network(causeproof::check::Network::Basic).bare()", "token on"),
        (22, "self.0.max(0)", "self.0", "should read 0"),
        (23, "self.time + 1", "1 + u64::from(degrees)", "should read"),
        (24, "*held != item || !delivery", "!delivery", "should read"),
        (25, "SEATS / 3 -", "SEATS / 6 -", "cannot sell two seats"),
        (30, "turn.read() >= 5", "false", "should add -5"),
        (31, "Some(whole.read())", "None", "blank after a whole round"),
        (32, "agreed.read()", "agreed.read() + 1", "should show"),
        (33, "*change < 0", "*change != 0", "need not be ordered"),
        (34, "after Take", "after Take, Reading", "wait for `Reading`"),
        (35, "lock.waiting().next().map(LockOp::Pass)", "None", "never gets a seat"),
    ] {
        let output = refuse(number, &altered(number, old, new));
        assert!(output.contains(reason), "exercise {number}:\n{output}");
    }
}

#[test]
fn catching_up_is_no_way_round_a_delivery() {
    let program =
        altered(1, "cy.apply(&paid, prove());\n        Ok(())\n    })", "Ok(()) })?; purse.catch_up()?; Ok(())");
    assert!(refuse(1, &program).contains("apply each message yourself"));
}

#[test]
fn the_diagram_and_the_link_are_those_of_the_learners_own_program() {
    let ben_first = "ben.apply(&paid, prove());\n        cy.apply(&paid, prove());";
    let (code, output) = check(1, altered(1, ben_first, "cy.apply(&paid, prove()); ben.apply(&paid, prove());"));
    assert_eq!(code, RIGHT, "{output}");
    let diagram = "\
Ada      Ben      Cy
 *        |        |       Ada writes Ada#1: 20   [1, 0, 0] reads 20
 +---------------->o       Cy applies Ada#1       [1, 0, 0] reads 20
 +------->o        |       Ben applies Ada#1      [1, 0, 0] reads 20
";
    assert!(output.contains(diagram), "{output}");
    assert!(output.contains("target/playground/index.html#history=u0,d2:0.1,d1:0.1\n"), "{output}");
}

#[test]
fn a_program_without_a_token_is_drawn_up_to_its_wrong_step() {
    let output = refuse(9, &read(9, "exercise.rs"));
    assert!(output.contains("`Cy` has applied [Ada: 0, Ben: 0, Cy: 0], and `Ben` wrote this message after [Ada: 1,"));
    assert!(output.contains(" |        +------->X       Cy has no token for Ben#1\n"), "{output}");
    assert!(output.contains("#history=u0,d1:0.1,u1,d0:1.1,d2:1.1\n"), "{output}");
}
