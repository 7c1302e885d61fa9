//! What a failure looks like, and replaying it.

use causeproof::check::{ActionId, Checker, Error, Network, Property, Step};

use crate::counters::OpCounter;
use crate::failure;
use crate::machine::{Machine, flag};
use crate::op_awset::OpAwSet;

const UPDATE: Step = Step::Update { replica: 0, op: 0 };
const SEND: Step = Step::Send { replica: 0 };
const DELIVER: Step = Step::Deliver { replica: 1, message: ActionId { replica: 0, number: 1 } };

fn repeating() -> Checker<OpCounter> {
    Checker::new(OpCounter).network(Network::Basic)
}

#[test]
fn a_counterexample_prints_as_steps_even_through_unwrap() {
    let expected = "\
strong eventual consistency fails on the basic network after 4 steps:
  1. r0 does Increment and reads 1
  2. r0 sends m1: 1
  3. r1 receives m1 and reads 1
  4. r1 receives m1 again and reads 2
r0 and r1 have seen the same updates, but r0 reads 1 and r1 reads 2.";
    assert_eq!(failure(&repeating()).to_string(), expected);
    let link = "This order of messages in causeproof's playground: index.html#history=u0,d1:0.1,d1:0.1&token=off";
    assert_eq!(format!("{:?}", repeating().run().unwrap_err()), format!("{expected}\n{link}"));
}

#[test]
fn a_counterexample_prints_as_a_sequence_diagram() {
    let expected = "\
sequenceDiagram
    participant r0
    participant r1
    Note over r0: does Increment
    Note over r0: reads 1
    Note over r0: sends m1: 1
    r0->>r1: receives m1
    Note over r1: reads 1
    r0->>r1: receives m1 again
    Note over r1: reads 2
    Note over r0,r1: strong eventual consistency fails
";
    assert_eq!(failure(&repeating()).to_mermaid(), expected);
}

#[test]
fn text_in_a_diagram_cannot_end_its_line_or_start_a_comment() {
    let diagram = failure(&repeating().invariant("a;\n#<b>", |_| false)).to_mermaid();
    assert!(diagram.ends_with("r1: \"a#59; #35;#60;b#62;\" fails\n"), "{diagram}");
}

#[test]
fn the_counterexample_is_the_same_on_any_number_of_threads() {
    let unordered = || Checker::new(OpAwSet { values: 3 }).network(Network::Reliable);
    assert_eq!(failure(&unordered().threads(1)), failure(&unordered().threads(8)));
}

#[test]
fn a_replay_that_breaks_nothing_gives_the_reads() {
    assert_eq!(repeating().replay(&[UPDATE, SEND, DELIVER, UPDATE]).unwrap(), [2, 1]);
}

#[test]
fn a_replay_stops_at_the_first_failure() {
    let error = repeating().replay(&[UPDATE, SEND, DELIVER, DELIVER, UPDATE]).unwrap_err();
    assert_eq!(error.counterexample().unwrap().steps(), [UPDATE, SEND, DELIVER, DELIVER]);
}

#[test]
fn a_replay_names_the_step_that_cannot_be_taken() {
    for (steps, at) in [
        (&[UPDATE, SEND, DELIVER, DELIVER][..], 3),
        (&[SEND], 0),
        (&[UPDATE, UPDATE, UPDATE], 2),
        (&[Step::Update { replica: 0, op: 1 }], 0),
        (&[Step::Send { replica: 99 }], 0),
    ] {
        let error = Checker::new(OpCounter).replay(steps).unwrap_err();
        assert!(matches!(error, Error::ImpossibleStep { index, .. } if index == at), "{error}");
    }
}

#[test]
fn an_invariant_sees_every_replica_and_fails_under_its_own_name() {
    let checker = || {
        Checker::new(OpCounter)
            .invariant("own updates are seen", |all| all.iter().all(|one| one.made <= one.seen))
            .invariant("r1 hears of at most one", |all| all[1].seen - all[1].made <= 1)
    };
    let broken = Property::Named("r1 hears of at most one");
    let found = failure(&checker());
    assert_eq!((found.property(), found.steps().len()), (broken, 4));
    let report = checker().skip(broken).run().unwrap();
    assert!(report.properties.contains(&Property::Named("own updates are seen")));
    assert!(!report.properties.contains(&broken));
}

#[test]
fn a_panic_in_any_step_is_a_counterexample_that_cannot_be_skipped() {
    let compact = Step::Compact { replica: 0 };
    let raised = |state: u32| assert!(state == 0, "planted");
    for (machine, steps) in [
        (Machine { update: Box::new(|_| panic!("planted")), ..flag() }, &[UPDATE][..]),
        (Machine { send: Box::new(|_| panic!("planted")), ..flag() }, &[SEND]),
        (Machine { compact: Box::new(|_| panic!("planted")), ..flag() }, &[compact]),
        (Machine { read: Box::new(|_| panic!("planted")), ..flag() }, &[]),
        (
            Machine {
                deliver: Box::new(move |(state, message)| {
                    raised(message);
                    Some(state)
                }),
                ..flag()
            },
            &[UPDATE, SEND, DELIVER],
        ),
    ] {
        let found = failure(&Checker::new(machine).skip(Property::NoPanic));
        assert_eq!((found.property(), found.steps()), (Property::NoPanic, steps));
        assert!(found.explanation().ends_with("planted"), "{found}");
    }
}
