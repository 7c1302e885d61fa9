//! Ties each lesson's history, as its link to the playground gives it, to the lesson's program and error.

use causeproof::prelude::*;
use causeproof::replica::Refusal;
use causeproof::types::{Counter, CounterOp};

use super::header::Header;
use super::{Fault, Lesson, pages};
use crate::pinned;

group!(Three { First, Second, Third });

/// Whether a line has each of these words, in small or capital letters.
fn has_words(line: &str, words: [&str; 2]) -> bool {
    let held = Vec::from_iter(line.split(|letter: char| !letter.is_alphanumeric()));
    words.iter().all(|word| held.iter().any(|other| other.eq_ignore_ascii_case(word)))
}

/// Plays a link on the library's replicas. If they refuse its last step, this returns the places of the receiver, the
/// author, and the author of a missing message.
fn replay(fragment: &str) -> Option<Vec<usize>> {
    let mut replicas = Three::replicas::<Counter>().into_members();
    let mut messages = [const { Vec::new() }; 3];
    let mut refused = None;
    for step in fragment.strip_prefix("history=").unwrap().split(',') {
        assert_eq!(refused, None, "{fragment} goes on after a refusal");
        let numbers = Vec::from_iter(step[1..].split([':', '.']).map(|number| number.parse::<usize>().unwrap()));
        match (&step[..1], &numbers[..]) {
            ("u", &[at]) => messages[at].push(replicas[at].update(CounterOp::Add(1)).unwrap()),
            ("d", &[to, author, number]) => match replicas[to].admit(&messages[author][number - 1]) {
                Ok(token) => token.apply(),
                Err(Refusal::Early { missing, .. }) => {
                    refused = Some(vec![to, author, missing.author().get() as usize])
                }
                Err(_) => refused = Some(vec![to, author]),
            },
            _ => panic!("{step} is no step of the playground"),
        }
    }
    refused
}

#[test]
fn the_library_refuses_a_link_at_its_wrong_step_for_the_members_that_the_compiler_names() {
    let mut without_a_link = Vec::new();
    for lesson in Lesson::all() {
        let run = (lesson.unchecked)().run;
        let Some(fragment) = pages::playground_fragment(&run) else {
            without_a_link.push(lesson.number());
            continue;
        };
        let refused = replay(&fragment);
        assert_eq!(refused.is_some(), run.steps.iter().any(|step| step.fault.is_some()), "{}", lesson.name);
        if let (Some(involved), Fault::History(named)) = (refused, &lesson.fault) {
            for (place, replica) in run.replicas.iter().enumerate() {
                assert!(involved.contains(&place) || !named.contains(&replica.name), "{}", lesson.name);
            }
        }
    }
    // In these a message comes from another system, and the playground has only one.
    assert_eq!(without_a_link, [16, 17, 18]);
}

#[test]
fn the_program_has_each_message_of_its_history_from_the_same_author() {
    let mut faults = Vec::new();
    for lesson in Lesson::all() {
        let run = (lesson.unchecked)().run;
        let code = Header::of(&lesson.read("rejected.rs")).code;
        for step in run.steps.iter().filter(|step| step.is_write && !run.replicas[step.from].stranger) {
            let author = run.replicas[step.from].name;
            let name = step.message.trim_start_matches("its own ");
            if !code.lines().any(|line| has_words(line, [author, name])) {
                faults.push(format!("{}: {author} writes no '{}'", lesson.name, step.message));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_delivery_that_the_compiler_flags_is_the_wrong_step_of_the_history() {
    pinned::check();
    let mut compared = 0;
    for lesson in Lesson::all() {
        let words = lesson.read("rejected.stderr");
        let flagged: usize = words.lines().nth(1).unwrap().rsplit(':').nth(1).unwrap().parse().unwrap();
        let program = lesson.read("rejected.rs");
        let line = program.lines().nth(flagged - 1).unwrap();
        if line.contains(".apply(&") {
            let run = (lesson.unchecked)().run;
            let wrong = run.steps.iter().find(|step| step.fault.is_some()).unwrap();
            assert!(has_words(line, [run.replicas[wrong.to].name, wrong.message]), "{}: {line}", lesson.name);
            compared += 1;
        }
    }
    assert!(compared >= 10, "only {compared} lessons flag a delivery");
}
