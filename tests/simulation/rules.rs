//! A driver's token of order, under faults.

use std::cell::RefCell;
use std::rc::Rc;

use causeproof::clock::ReplicaId;
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::schedule::simulator::{Fault, Scenario, Simulator};
use causeproof::schedule::{Schedule, Slot, Turn, Writes};
use causeproof::types::{BySchedule, Counter, CounterOp, Guarded, Rule};

use crate::{CENTRE, Centre, FOR_EVER, Flight, LEFT, Left, RIGHT, Right, TIMING, isolated};

schedule! {
    /// `Aside` is concurrent with every other slot.
    Baton for Flight {
        Left writes First;
        Centre writes Aside;
        Right writes Second after First;
        Left writes Third after Second;
    }
    ordered { First, Second, Third }
}

schedule! {
    Relay for Flight {
        Left writes Start;
        Centre writes Middle after Start;
        Right writes Finish after Middle;
    }
    ordered { Start, Middle, Finish }
}

/// Each ordered operation flips the counter between 0 and 1, so any two that are concurrent break this rule.
struct OneBit;

impl Rule<Counter> for OneBit {
    const NAME: &'static str = "0 or 1";

    fn holds(counter: &Counter) -> bool {
        (0..=1).contains(&counter.value())
    }

    fn is_ordered(_: &CounterOp) -> bool {
        true
    }
}

type Bit = Guarded<Counter, OneBit, BySchedule>;

/// Each turn so far: its member, its round, and whether it had the token.
type Turns = Rc<RefCell<Vec<(ReplicaId, u64, Result<(), UpdateError>)>>>;

struct Flipper(ReplicaId, Turns);

impl<X: Slot> Writes<X, Bit> for Flipper {
    fn write(&mut self, turn: Turn<'_, Bit, X::Schedule>) {
        let round = turn.round();
        let flip = if turn.read() == 0 { 1 } else { -1 };
        let refused = turn.update(CounterOp::Add(flip)).unwrap_err();
        assert_eq!(refused.error, UpdateError::NotInOrder);

        let outcome = refused.handle.in_order().map(|turn| {
            let refused = turn.update(CounterOp::Add(-flip)).unwrap_err();
            assert_eq!(refused.error, UpdateError::BreaksRule("0 or 1"));
            let turn = refused.handle;
            if round % 4 == 0 {
                turn.update_all([CounterOp::Add(0), CounterOp::Add(flip)]).unwrap();
            } else {
                turn.update(CounterOp::Add(flip)).unwrap();
            }
        });
        self.1.borrow_mut().push((self.0, round, outcome.map_err(|refused| refused.error)));
    }
}

fn simulator<S: Schedule<Group = Flight>>() -> (Simulator<Bit, S>, Turns)
where
    Flipper: causeproof::schedule::Handlers<Bit, S, causeproof::schedule::AnyMember<Flight>>,
{
    let turns = Turns::default();
    let shared = turns.clone();
    let simulator = Simulator::new(TIMING, move |member| Flipper(member, shared.clone())).votes(false);
    (simulator.invariant(OneBit::NAME, |bit: &Bit| OneBit::holds(bit)), turns)
}

#[test]
fn in_a_healthy_group_every_ordered_turn_has_the_token_and_no_other_does() {
    let (simulator, turns) = simulator::<Baton>();
    simulator.start(&Scenario::new(1)).advance_to(2_000).unwrap();
    assert!(turns.borrow().len() > 160);
    for (member, round, outcome) in turns.take() {
        let expected = if member == CENTRE { Err(UpdateError::NotInOrder) } else { Ok(()) };
        assert_eq!(outcome, expected, "{member} in round {round}");
    }
}

#[test]
fn a_member_with_no_ordered_slot_holds_up_no_token() {
    let (simulator, turns) = simulator::<Baton>();
    simulator.start(&Scenario::new(1).with(400..FOR_EVER, Fault::Crash(CENTRE))).advance_to(2_000).unwrap();
    let turns = turns.take();
    assert!(turns.iter().any(|(_, round, _)| *round > 30));
    assert!(turns.iter().all(|(member, _, outcome)| *member == CENTRE || outcome.is_ok()));
}

#[test]
fn a_dead_member_is_awaited_by_name_until_its_exclusion_is_final() {
    for dead in [LEFT, CENTRE, RIGHT] {
        let (simulator, turns) = simulator::<Relay>();
        simulator.start(&Scenario::new(1).with(400..FOR_EVER, Fault::Crash(dead))).advance_to(3_000).unwrap();
        let turns = turns.take();
        let refusals = Vec::from_iter(turns.iter().filter_map(|(_, round, outcome)| Some((*round, outcome.err()?))));
        assert!(refusals.iter().all(|(_, error)| *error == UpdateError::OrderAwaits { member: dead }), "{refusals:?}");
        let (first, last) = (refusals[0].0, refusals[refusals.len() - 1].0);
        assert!(last - first <= 8 && turns[turns.len() - 1].1 > last + 20, "{refusals:?}");
    }
}

#[test]
fn a_member_that_is_cut_off_gets_no_token_while_the_others_go_on() {
    let (simulator, turns) = simulator::<Relay>();
    let mut run = simulator.start(&isolated(Scenario::new(1), CENTRE, 400..2_000));
    run.advance_to(500).unwrap();
    turns.take();
    run.advance_to(1_999).unwrap();
    let has_had_token = |id| turns.borrow().iter().any(|(member, _, outcome)| *member == id && outcome.is_ok());
    assert_eq!([LEFT, CENTRE, RIGHT].map(has_had_token), [true, false, true]);

    run.advance_to(4_000).unwrap();
    assert!(has_had_token(CENTRE));
    run.finish().unwrap();
}

#[test]
fn the_rule_holds_and_the_group_goes_on_under_random_faults() {
    let seeds = crate::random::runs();
    let (baton, turns) = simulator::<Baton>();
    baton.run_seeds(0..seeds).unwrap();
    assert!(turns.borrow().iter().any(|(_, _, outcome)| matches!(outcome, Err(UpdateError::OrderAwaits { .. }))));
    simulator::<Relay>().0.run_seeds(0..seeds).unwrap();
}
