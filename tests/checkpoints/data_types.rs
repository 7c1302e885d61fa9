//! Cold starts with compaction, watched changes, later versions of a data type, and a state that is corrupt.

use std::collections::BTreeSet;

use causeproof::clock::ReplicaId;
use causeproof::compose;
use causeproof::crdt::Crdt;
use causeproof::replica::Latest;
use causeproof::schedule::DriverError;
use causeproof::types::changes::SetChange;
use causeproof::types::{Counter, CounterOp, Fixed, List, ListOp, OrSet, SetOp, Watched};
use causeproof::upgrade::Added;
use causeproof::wire::DecodeError;

use crate::changes::reflash;
use crate::rig::{Member, PERIOD, Rig, blank};
use crate::trip::{ALL, Cycle, Three};

#[test]
fn tombstones_are_dropped_across_cold_starts_with_a_board_dead() {
    let mut rig = Rig::<List<u64>, Cycle>::running(|list, _, round| {
        vec![if list.len() < 6 { ListOp::Insert(list.len() / 2, round) } else { ListOp::Delete(1, 1) }]
    });
    for boards in [&[0, 1][..], &[1, 2], ALL, &[0, 2], ALL] {
        rig.cut(ALL);
        rig.start(boards);
        rig.run(60 * PERIOD);
        rig.store(boards);
        let len = rig.stored(boards[0]).bytes.len();
        assert!(len < 600, "{len}");
    }
    assert!(rig.errors.iter().all(|error| *error == DriverError::OtherRun), "{:?}", rig.errors);
}

#[test]
fn a_fixed_type_frees_space_across_cold_starts() {
    // The script's updates must all be taken, and each member has room for only six elements.
    let mut rig = Rig::<OrSet<u64, Fixed<Three, 6>>, Cycle>::running(|set, own, round| {
        match set.iter().find(|element| **element % 3 == own.get()) {
            Some(element) => vec![SetOp::Remove(*element)],
            None => vec![SetOp::Add(round * 3 + own.get())],
        }
    });
    for boards in [&[0, 1][..], &[1, 2], ALL] {
        rig.store(&rig.all().into_iter().filter(|at| rig.boards[*at].driver.is_some()).collect::<Vec<_>>());
        rig.cut(ALL);
        rig.start(boards);
        rig.run(30 * PERIOD);
    }
}

#[test]
fn the_changes_of_a_watched_state_lead_to_its_read_across_a_cold_start() {
    let mut rig = Rig::<Watched<OrSet<u64>>, Cycle>::running(|set, own, round| {
        let oldest = set.iter().next().map(|element| SetOp::Remove(*element));
        oldest.into_iter().chain([SetOp::Add(round * 3 + own.get())]).collect()
    });
    rig.store(&[1]);
    rig.boot(ALL);
    let mut mirrors = [0, 1, 2].map(|at| rig.driver(at).state().iter().copied().collect::<BTreeSet<_>>());
    for _ in 0..20 * PERIOD {
        for (at, mirror) in mirrors.iter_mut().enumerate() {
            let changes = rig.driver(at).take_changes();
            assert!(changes.is_complete());
            for change in changes {
                match change.change {
                    SetChange::Added(element) => assert!(mirror.insert(element)),
                    SetChange::Removed(element) => assert!(mirror.remove(&element)),
                }
            }
            let now = rig.now;
            assert!(rig.driver(at).state().iter().eq(mirror.iter()), "board {at} at {now}");
        }
        rig.run(1);
    }
    assert_eq!(rig.runs.len(), 2);
}

mod first {
    use super::*;

    compose! {
        pub(crate) struct Meter { pub(crate) trips: Counter as Trip }
        pub(crate) enum MeterOp;
        pub(crate) enum MeterEffect;
    }
}

compose! {
    pub(crate) struct Meter { trips: Counter as Trip, pub(crate) faults: Added<Counter, 2> as Fault }
    pub(crate) enum MeterOp;
    pub(crate) enum MeterEffect;
}

#[test]
fn a_later_version_of_the_data_type_starts_from_a_checkpoint_and_the_earlier_names_the_version() {
    let mut old = Rig::<first::Meter, Cycle>::running(|_, _, _| vec![first::MeterOp::Trip(CounterOp::Add(1))]);
    let stored = old.store(ALL);
    let mut new: Rig<Meter, Cycle> = reflash(&old, |_, _, _| vec![MeterOp::Fault(CounterOp::Add(1))]);
    new.start(ALL);
    new.store(ALL);
    new.script = |_, _, _| vec![];
    new.start(ALL);
    let state = new.driver(0).state();
    assert!(state.trips.eval() == old.states[&stored].trips.eval() && state.faults.eval() > 0);

    let mut driver: Member<first::Meter, Cycle> = blank(0, 1);
    let refusal = driver.load_checkpoint(&new.stored(0).bytes, Latest::vouch());
    assert_eq!(refusal, Err(DriverError::Decode(DecodeError::NewerVersion { found: 2, known: 1 })));
}

mod corrupt {
    use std::cell::Cell;

    use causeproof::schedule::{Driver, Life, Settings, Turn, Volatile, Writes};
    use causeproof::types::{LwwRegister, RegisterOp};
    use causeproof::wire::EncodeError;
    use causeproof::{group, schedule, value};
    use serde::{Deserialize, Serialize};

    use super::*;
    use crate::rig::{DOCUMENT, TIMING};

    /// A value that a test can change behind the driver's back, as a flipped bit would.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Gain(Cell<u32>);
    value!(Gain = "gain");

    type State = LwwRegister<Gain>;

    group!(Solo { Only }, kept = 2, operations = 1);
    schedule!(Tick for Solo { Only writes Set; });

    struct Calibrator;

    impl Writes<Set, State> for Calibrator {
        fn write(&mut self, turn: Turn<'_, State, Tick>) {
            turn.update(RegisterOp::Write(Gain(Cell::new(8)))).unwrap();
        }
    }

    fn start(boots: u32) -> Driver<State, Tick, Only, Volatile> {
        Driver::start(Settings::new(DOCUMENT, Only, Life::of_boot(b"solo", boots), TIMING))
    }

    #[test]
    fn a_state_that_changes_after_its_vote_or_its_load_is_not_stored() {
        let (buffer, checkpoint) = (&mut [0; 512], &mut [0; 512]);
        let mut driver = start(1);
        let mut outbox = driver.step(0, &mut Calibrator, buffer).unwrap();
        outbox.agreed().unwrap().state().get().unwrap().0.set(9);
        assert_eq!(outbox.checkpoint(checkpoint), Err(DriverError::Unvouched));

        // The request stands, also after a buffer that is too small.
        let mut outbox = driver.step(PERIOD, &mut Calibrator, buffer).unwrap();
        assert!(matches!(outbox.checkpoint(&mut [0; 8]), Err(DriverError::Encode(EncodeError::BufferTooSmall { .. }))));
        let stored = outbox.checkpoint(checkpoint).unwrap().unwrap().to_vec();
        assert_eq!(outbox.checkpoint(checkpoint), Ok(None));

        let mut driver = start(2);
        driver.load_checkpoint(&stored, Latest::vouch()).unwrap();
        driver.state().get().unwrap().0.set(9);
        assert_eq!(
            driver.step(0, &mut Calibrator, buffer).unwrap().checkpoint(checkpoint),
            Err(DriverError::Unvouched)
        );
    }

    #[test]
    fn a_group_of_one_starts_from_its_checkpoint() {
        let mut rig = Rig::<Counter, Tick>::running(|_, _, _| vec![CounterOp::Add(1)]);
        let stored = rig.store(&[0]);
        rig.script = |_, _, _| vec![];
        rig.start(&[0]);
        assert_eq!(rig.driver(0).read(), rig.states[&stored].eval());
    }

    #[test]
    fn a_member_that_is_outvoted_stores_nothing_of_its_state() {
        let write = |state: &State, own: ReplicaId, _| match state.get() {
            None if own.get() == 0 => vec![RegisterOp::Write(Gain(Cell::new(8)))],
            _ => vec![],
        };
        let mut rig = Rig::<State, Cycle>::running(write);
        rig.driver(2).state().get().unwrap().0.set(9);
        rig.store(&[2]);
        assert_eq!(rig.driver(2).times_outvoted(), 1);
        rig.start(ALL);
        assert_eq!(rig.origin(0), Some(rig.stored(2).moment.1));
        assert_eq!(rig.driver(0).state().get().unwrap().0.get(), 8);
    }
}
