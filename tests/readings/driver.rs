//! Three controllers that report a sensor and log an event in every round, while one of them dies.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::replica::Identity;
use causeproof::schedule::{AnyMember, Driver, RoundEnd, Slot, Timing, Turn, Volatile, Writes};
use causeproof::types::{Fixed, Readings, ReadingsOp, RingLog, RingLogOp, VoteError};
use causeproof::{compose, group, schedule};

group!(Pack { Left, Centre, Right }, kept = 4, operations = 2);
schedule!(Cycle for Pack { Left writes First; Centre writes Second; Right writes Third; });

type Log = RingLog<u32, 32, Fixed<Pack>>;

compose! {
    struct Flight {
        speed: Readings<i32, Fixed<Pack>> as Speed,
        log: Log as Log,
    }
    enum FlightOp;
    enum FlightEffect;
}

const PERIOD: u64 = 10;
const MAX_AGE: u16 = 2;

/// A sensor that always reads this.
struct Sensor(i32);

impl<X: Slot<Schedule = Cycle>> Writes<X, Flight> for Sensor {
    fn write(&mut self, turn: Turn<'_, Flight, Cycle>) {
        let round = turn.round();
        let report = FlightOp::Speed(ReadingsOp::Report { round, value: self.0 });
        let event = FlightOp::Log(RingLogOp::Append(round as u32));
        assert!(turn.update_all([report, event]).is_ok(), "round {round} is refused");
    }
}

type Controller = Driver<Flight, Cycle, AnyMember<Pack>, Volatile>;

struct Cluster {
    members: Vec<(Controller, Sensor)>,
    now: u64,
    /// The first member's vote at the end of each round.
    votes: Vec<Result<i32, VoteError>>,
}

impl Cluster {
    fn new(speeds: [i32; 3]) -> Self {
        let member = |(at, speed)| {
            let id = ReplicaId::new(at);
            let (role, identity) = (AnyMember::new(id).unwrap(), Identity::first_start_of(id).unwrap());
            let driver = Driver::first_start(DocumentId::named("flight"), role, identity, Timing::new(PERIOD, 3));
            (driver.unwrap().volatile(), Sensor(speed))
        };
        Self { members: (0..).zip(speeds).map(member).collect(), now: 0, votes: vec![] }
    }

    fn run(&mut self, periods: u64) {
        self.votes.clear();
        for _ in 0..periods * PERIOD {
            self.now += 1;
            for at in 0..self.members.len() {
                self.step(at);
            }
        }
    }

    fn step(&mut self, at: usize) {
        let buffer = &mut [0; 2048];
        let (driver, sensor) = &mut self.members[at];
        let mut outbox = driver.step(self.now, sensor, buffer).unwrap();
        let mut frames = Vec::new();
        while let Some((to, frame)) = outbox.next_frame().unwrap() {
            frames.push((to, frame.to_vec()));
        }
        let vote = |state: &Flight, round| state.speed.fresh(round, MAX_AGE).mid_value(2);
        match outbox.ended() {
            Some(RoundEnd::Whole(end)) if at == 0 => self.votes.push(vote(end.state(), end.round())),
            Some(RoundEnd::Partial(end)) if at == 0 => self.votes.push(vote(end.state(), end.round())),
            _ => {}
        }
        for (to, frame) in frames {
            for (other, (driver, _)) in self.members.iter_mut().enumerate() {
                if other != at && to.is_none_or(|to| to == driver.id()) {
                    driver.receive(self.now, &frame, buffer).unwrap();
                }
            }
        }
    }

    fn state(&self) -> &Flight {
        self.members[0].0.state()
    }
}

#[test]
fn two_members_go_on_voting_and_logging_while_the_third_is_dead() {
    let mut cluster = Cluster::new([100, 101, i32::MAX]);
    cluster.run(20);
    assert_eq!(cluster.votes.last(), Some(&Ok(101)));

    cluster.members.pop();
    cluster.run(10);
    cluster.members[0].0.exclude(ReplicaId::new(2)).unwrap();
    assert!(cluster.votes.iter().all(|vote| matches!(vote, Ok(100 | 101))), "{:?}", cluster.votes);
    cluster.run(40);
    assert_eq!(cluster.votes.last(), Some(&Ok(100)));

    let (log, round) = (&cluster.state().log, cluster.members[0].0.round() as u32);
    assert_eq!(log.len(), 32);
    assert!(log.iter().all(|event| round - event <= 16), "{log:?} in round {round}");
}

#[test]
fn the_vote_stops_when_a_right_member_dies_and_leaves_a_wrong_one() {
    let mut cluster = Cluster::new([100, -5, 101]);
    cluster.run(10);
    assert_eq!(cluster.votes.last(), Some(&Ok(100)));
    cluster.members.pop();
    cluster.run(20);
    assert_eq!(cluster.votes.last(), Some(&Err(VoteError::Disagreement)));
    assert!(!cluster.votes.contains(&Ok(-5)));
}

#[test]
fn a_fixed_log_takes_the_room_of_its_entries() {
    // An entry is an id of 16 bytes, the event, and a word that says whether it is used.
    assert!(size_of::<Log>() <= 33 * 32);
}
