//! Votes and observers.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::{Digest, Value};
use causeproof::prelude::*;
use causeproof::replica::Refused;
use causeproof::schedule::link::Priority;
use causeproof::schedule::simulator::{Broken, Fault, Report, Scenario, Simulator};
use causeproof::schedule::{
    Agreed, Driver, DriverError, Life, Observed, Observer, Policy, RequestOutcome, RoundEnd, Settings, Timing, Turn,
    Volatile, WaitReason, Writes,
};
use causeproof::types::{Counter, CounterOp};

use crate::Outcome;

group!(Solo { Meter }, kept = 2, operations = 2);
schedule!(Tick for Solo { Meter writes Pulse; });

const TRANSFER: usize = Driver::<Counter, Tick, ()>::TRANSFER_BYTES;
type Board = Driver<Counter, Tick, Meter, Volatile, TRANSFER>;

struct Grant;

impl Writes<Pulse, Counter> for Grant {
    fn write(&mut self, turn: Turn<'_, Counter, Tick>) {
        let _: Option<&CounterOp> = turn.requested();
        let granted: Result<(), Refused<Turn<'_, Counter, Tick>>> = turn.grant([]);
        granted.unwrap();
    }
}

#[derive(Clone, Debug, PartialEq)]
struct Level(u8);

impl Value for Level {
    const TAG: causeproof::clock::Tag = causeproof::clock::Tag::named("level");

    fn feed_digest(value: &Self, digest: &mut impl Digest) {
        digest.feed(&value.0);
        digest.feed_debug(value);
    }
}

fn ids(members: impl Iterator<Item = ReplicaId> + Clone) -> Vec<ReplicaId> {
    members.collect()
}

#[test]
fn a_member_agrees_and_an_observer_follows() -> Outcome {
    let (document, timing) = (DocumentId::named("flow"), Timing::new(10, 8));
    let mut settings: Settings<Meter> = Settings::new(document, Meter, Life::of_boot(b"serial", 1_u32), timing);
    settings.policy = Policy::RejoinAndRedo;
    let Settings { document: _, role: _, life: _, timing: _, .. } = &settings;
    let mut driver = Board::start(settings);
    driver.raise_format();
    driver.trust_own_state();
    let mut observer: Observer<Counter, Tick, TRANSFER> = Observer::new(document, Life::random(), timing);
    assert_eq!(observer.request(Meter::ID, CounterOp::Add(1)), Err(DriverError::NotReady));

    let (mut buffer, mut frame) = ([0; Board::MAX_BYTES], [0; Board::MAX_FRAME_BYTES]);
    for now in 0..100 {
        let mut outbox = driver.step(now, &mut Grant, &mut buffer)?;
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            let agreed: Agreed<'_, Counter, Tick> = outbox.agreed().unwrap();
            let _: (&Counter, i128, u64, u64) = (agreed.state(), agreed.read(), agreed.round(), agreed.digest());
            assert_eq!((ids(agreed.authors()), ids(agreed.voters())), (ids(whole.authors()), vec![Meter::ID]));
            assert_eq!(ids(agreed.outvoted()), []);
        }
        while let Some(next) = outbox.next_frame_with_priority()? {
            let (_, _, frame): (Option<ReplicaId>, Priority, &[u8]) = next;
            observer.receive(now, frame)?;
        }
        if now == 50 {
            observer.request(Meter::ID, CounterOp::Add(5))?;
        }
        let observed: Observed<'_, Counter, Tick> = observer.step(now, &mut frame)?;
        let _: Option<&Agreed<'_, Counter, Tick>> = observed.agreed();
        if let Some(frame) = observed.frame() {
            driver.receive(now, frame, &mut buffer)?;
        }
    }
    let _: (u64, Vec<ReplicaId>) = (observer.wake_at(), ids(observer.members()));
    assert!(matches!(observer.outcome(), Some(RequestOutcome::Made { round: 6_u64.. })));
    assert_eq!((driver.read(), driver.times_outvoted(), ids(driver.two_faced())), (5, 0_u64, vec![]));
    Ok(())
}

#[test]
fn the_simulator_votes_and_a_state_has_a_digest() {
    let simulator = Simulator::<Counter, Tick>::new(Timing::new(10, 8), |_| Grant).votes(true);
    let report: Report = simulator.run(&Scenario::new(1)).unwrap();
    let _: [u64; 3] = [report.longest_agreed_gap, report.flips, report.unvouched];
    assert!(report.agreed_rounds > 0);

    let _: u64 = causeproof::wire::digest_of(&causeproof::types::LwwRegister::<Level>::initial());
    let _ = (Fault::FlipBit(Meter::ID), Broken::Vote);
    let _ = [RequestOutcome::Pending, RequestOutcome::NotMade, RequestOutcome::Unknown];
    let _ =
        [WaitReason::Agreement, WaitReason::Outvoted, WaitReason::Forked, WaitReason::Unvouched, WaitReason::ColdStart];
    let _ = (DriverError::TwoVersions, DriverError::TwoVotes(Meter::ID), DriverError::Unvouched);
}

fn _authors(
    turn: &Turn<'_, Counter, Tick>,
    partial: &causeproof::schedule::Partial<'_, Counter, Tick>,
) -> [Vec<ReplicaId>; 2] {
    [ids(turn.authors()), ids(partial.authors())]
}

const _: fn(causeproof::schedule::simulator::Boot<'_>) -> bool = |boot| boot.votes;
