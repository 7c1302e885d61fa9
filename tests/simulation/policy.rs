//! What the application can leave to the driver, and what it can forbid.

use std::cell::Cell;
use std::rc::Rc;

use causeproof::schedule::simulator::{Fault, Scenario, Simulator};
use causeproof::schedule::{Policy, Slot, Standing, Turn, WaitReason, Writes};
use causeproof::types::{Counter, CounterOp};

use crate::{CENTRE, FOR_EVER, LEFT, RIGHT, TIMING, Trim, at, isolated, simulator, wait_of};

/// Adds 1 in each slot of the first 60 rounds, and counts how often it has.
struct Counting(Rc<Cell<i128>>);

impl<X: Slot> Writes<X, Counter> for Counting {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        if turn.round() <= 60 {
            turn.update(CounterOp::Add(1)).unwrap();
            self.0.set(self.0.get() + 1);
        }
    }
}

/// `Left` is cut off until it has been excluded. Gives how many updates do not count in the end, how many are handed back,
/// and how many are reported as lost.
fn outcome(policy: Policy) -> (i128, usize, u64) {
    let made = Rc::new(Cell::new(0));
    let counter = Rc::clone(&made);
    let simulator = Simulator::<Counter, Trim>::new(TIMING, move |_| Counting(Rc::clone(&counter))).votes(false);
    let mut run = simulator.start(&isolated(Scenario::new(1), LEFT, 200..1_000));
    run.advance_to(100).unwrap();
    run.driver_mut(LEFT).unwrap().set_policy(policy);
    let handed_back = at(&mut run, 1_200, LEFT).handed_back().count();
    run.driver_mut(LEFT).unwrap().rejoin();
    let left = at(&mut run, 3_000, LEFT);
    assert_eq!(left.waiting(), None);
    (made.get() - left.read(), handed_back, left.lost_updates())
}

#[test]
fn an_update_that_does_not_count_is_handed_back_or_reported_or_made_again() {
    assert_eq!(outcome(Policy::Manual), (4, 4, 0));
    assert_eq!(outcome(Policy::Rejoin), (4, 0, 4));
    assert_eq!(outcome(Policy::RejoinAndRedo), (0, 0, 0));
}

#[test]
fn without_a_policy_an_excluded_member_waits_for_its_application() {
    let simulator = simulator::<Trim>(TIMING).policy(Policy::Manual);
    let mut run = simulator.start(&Scenario::new(1).with(200..201, Fault::Exclude { by: LEFT, member: RIGHT }));
    let right = at(&mut run, 1_000, RIGHT);
    assert_eq!(right.standing(), Standing::Excluded { lost: 0 });
    assert_eq!(wait_of(right), Some((WaitReason::Application, vec![RIGHT])));
}

#[test]
fn a_vetoed_member_stays_out_until_one_veto_is_lifted() {
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&Scenario::new(1).with(200..201, Fault::Wipe(RIGHT)));
    run.advance_to(100).unwrap();
    for member in [LEFT, CENTRE] {
        run.driver_mut(member).unwrap().veto(RIGHT);
    }
    assert_eq!(wait_of(at(&mut run, 3_000, RIGHT)), Some((WaitReason::Admission, vec![LEFT, CENTRE])));
    assert_eq!(at(&mut run, 3_000, LEFT).waiting(), None);
    run.driver_mut(CENTRE).unwrap().lift_veto(RIGHT);
    assert_eq!(at(&mut run, 3_500, RIGHT).waiting(), None);
}

#[test]
fn a_member_that_keeps_failing_waits_twice_as_long_each_time() {
    let simulator = simulator::<Trim>(TIMING);
    let mut run = simulator.start(&Scenario::new(1).with(200..FOR_EVER, Fault::Lag { member: RIGHT, by: 100 }));
    let mut silences_out = Vec::new();
    let mut out_since = None;
    for time in (200..20_000).step_by(10) {
        if at(&mut run, time, LEFT).members().count() == 2 {
            out_since.get_or_insert(time);
        } else if let Some(since) = out_since.take() {
            silences_out.push((time - since + TIMING.silence / 2) / TIMING.silence);
        }
    }
    assert_eq!(silences_out[2..7], [2, 4, 8, 16, 32], "{silences_out:?}");
}
