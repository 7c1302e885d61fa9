//! A state from which a test can tell which updates it holds, and the groups that run it.

use std::cell::RefCell;

use causeproof::clock::ReplicaId;
use causeproof::schedule::Volatile;
use causeproof::types::{Counter, CounterOp, Readings, ReadingsOp};
use causeproof::{compose, group, schedule};

use crate::rig::{Mode, Moment, Rig, Scripted};

group!(pub(crate) Three { Left, Centre, Right }, kept = 4, operations = 2);
group!(pub(crate) Five { A, B, C, D, E }, kept = 4, operations = 2);

schedule!(pub(crate) Cycle for Three { Left writes First; Centre writes Second; Right writes Third; });
schedule!(pub(crate) Chain for Three { Right writes Sense; Left writes Act after Sense; Centre writes Log; });
schedule!(pub(crate) Wide for Five { A writes SlotA; B writes SlotB; C writes SlotC; D writes SlotD; E writes SlotE; });

compose! {
    pub(crate) struct Trip {
        pub(crate) marks: Readings<u32> as Mark,
        pub(crate) updates: Counter as Count,
    }
    pub(crate) enum TripOp;
    pub(crate) enum TripEffect;
}

pub(crate) type Car<D = Volatile> = Rig<Trip, Cycle, D>;

pub(crate) const ALL: &[usize] = &[0, 1, 2];

thread_local! {
    /// For each mark, the mark of the same member that it replaced. Mark 0 stands for none.
    static PARENTS: RefCell<Vec<u32>> = RefCell::new(vec![0]);
}

/// Writes a mark that has never been written before, in any run.
pub(crate) fn mark(state: &Trip, own: ReplicaId, round: u64) -> Vec<TripOp> {
    let value = PARENTS.with_borrow_mut(|parents| {
        parents.push(state.marks.get(own).map_or(0, |reading| reading.value));
        parents.len() as u32 - 1
    });
    vec![TripOp::Mark(ReadingsOp::Report { round, value }), TripOp::Count(CounterOp::Add(1))]
}

/// Whether a state holds every update of an earlier one.
pub(crate) fn contains(later: &Trip, earlier: &Trip) -> bool {
    earlier.marks.iter().all(|(member, wanted)| {
        let mut mark = later.marks.get(member).map_or(0, |reading| reading.value);
        while mark > wanted.value {
            mark = PARENTS.with_borrow(|parents| parents[mark as usize]);
        }
        mark == wanted.value
    })
}

impl<S: Scripted<Trip>, D: Mode, const TRANSFER: usize> Rig<Trip, S, D, TRANSFER> {
    /// Whether a board's present state holds the updates of an agreed round.
    pub(crate) fn holds(&self, at: usize, moment: Moment) -> bool {
        contains(self.boards[at].driver.as_ref().unwrap().state(), &self.states[&moment])
    }

    /// Checks that each run began with all that was durable in the runs before it.
    #[track_caller]
    pub(crate) fn assert_nothing_durable_is_lost(&self) {
        for (place, (run, _)) in self.runs.iter().enumerate() {
            let Some(durable) = self.durable.range((*run, 0)..=(*run, u64::MAX)).last() else { continue };
            for later in &self.runs[place + 1..] {
                assert!(contains(&self.states[later], &self.states[durable]), "{later:?} has lost {durable:?}");
            }
        }
    }
}
