//! Boards with fixed types are upgraded one at a time, while the others run. No step allocates.

use causeproof::clock::ReplicaId;
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest};
use causeproof::schedule::{AnyMember, Driver, DriverError, RoundEnd, Timing, Turn, Writes};
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, Fixed, OrSet, SetOp};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, MigrationOp, Stage};
use causeproof::wire::Portable;

use crate::{DOCUMENT, NEEDS_2};

group!(Rig { Left, Centre, Right }, kept = 4, operations = 1);
schedule!(Beat for Rig { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });

compose! {
    struct OldPump { strokes: Counter as Strokes }
    enum OldPumpOp;
    enum OldPumpEffect;
}

compose! {
    struct Volume { millilitres: Counter as Millilitres }
    enum VolumeOp;
    enum VolumeEffect;
}

impl MigrateFrom<Counter> for Volume {
    fn migrate(strokes: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(VolumeOp::Millilitres(Add(strokes.value() as i64 * 5)))
    }
}

compose! {
    struct Pump {
        strokes: Migrated<Counter, Volume, 2> as Strokes,
        upgraded: Added<OrSet<u8, Fixed<Rig, 1>>, 2> as Upgraded,
    }
    enum PumpOp;
    enum PumpEffect;
}

const TIMING: Timing = Timing::new(10, 8);
const BYTES: usize = Driver::<Pump, Beat, ()>::MAX_BYTES;

struct Firmware {
    place: u8,
    /// Whether it uses the added field without waiting for the others.
    is_eager: bool,
    is_pumping: bool,
    strokes: i128,
}

impl Firmware {
    fn old_turn(&mut self, turn: Turn<'_, OldPump, Beat>) {
        if self.is_pumping {
            turn.update(OldPumpOp::Strokes(Add(1))).unwrap();
            self.strokes += 1;
        }
    }

    fn new_turn(&mut self, turn: Turn<'_, Pump, Beat>) {
        let (pump, all_have_it) = (turn.state(), turn.common_version() == 2);
        if (all_have_it || self.is_eager) && !pump.upgraded.contains(&self.place) {
            return turn.update(PumpOp::Upgraded(SetOp::Add(self.place))).unwrap();
        }
        let (op, strokes) = match pump.strokes.stage() {
            Stage::Old(_) if all_have_it && self.place == 0 => (MigrationOp::Begin, 0),
            Stage::Frozen(_) => return drop(turn.update(PumpOp::Strokes(MigrationOp::Finish))),
            _ if !self.is_pumping => return,
            Stage::Old(_) => (MigrationOp::Old(Add(1)), 1),
            Stage::New(_) => (MigrationOp::New(VolumeOp::Millilitres(Add(5))), 1),
        };
        turn.update(PumpOp::Strokes(op)).unwrap();
        self.strokes += strokes;
    }
}

macro_rules! handlers {
    ($($slot:ident)+) => {$(
        impl Writes<$slot, OldPump> for Firmware {
            fn write(&mut self, turn: Turn<'_, OldPump, Beat>) {
                self.old_turn(turn);
            }
        }

        impl Writes<$slot, Pump> for Firmware {
            fn write(&mut self, turn: Turn<'_, Pump, Beat>) {
                self.new_turn(turn);
            }
        }
    )+};
}
handlers!(Up Down Mix);

type Frame = heapless::Vec<u8, BYTES>;

enum Image {
    Old(Box<Driver<OldPump, Beat, AnyMember<Rig>>>),
    New(Box<Driver<Pump, Beat, AnyMember<Rig>>>),
}

struct Board {
    image: Image,
    io: Io,
}

struct Io {
    firmware: Firmware,
    save: Frame,
    sent: Vec<Frame>,
    whole_rounds: u64,
    too_new: u64,
}

impl Io {
    fn tick<T: Portable>(&mut self, driver: &mut Driver<T, Beat, AnyMember<Rig>>, now: u64, arrived: &[Frame])
    where
        Firmware: causeproof::schedule::Handlers<T, Beat, AnyMember<Rig>>,
    {
        let mut buffer = [0; BYTES];
        for frame in arrived {
            match driver.receive(now, frame, &mut buffer) {
                Err(DriverError::Decode(NEEDS_2)) => self.too_new += 1,
                outcome => outcome.unwrap(),
            }
        }
        let keep = |save: &[u8]| {
            self.save = Frame::from_slice(save).unwrap();
            Ok::<_, DriverError>(())
        };
        let mut outbox = driver.step(now, &mut self.firmware, &mut buffer).unwrap().save_with(keep).unwrap();
        while let Some((_, frame)) = outbox.next_frame().unwrap() {
            self.sent.push(Frame::from_slice(frame).unwrap());
        }
        self.whole_rounds += u64::from(matches!(outbox.ended(), Some(RoundEnd::Whole(_))));
    }
}

struct Bench {
    boards: [Board; 3],
    now: u64,
    random: fastrand::Rng,
}

fn role(place: u8) -> AnyMember<Rig> {
    AnyMember::new(ReplicaId::new(place.into())).unwrap()
}

impl Bench {
    fn new(seed: u64, is_eager: bool) -> Self {
        let boards = [0, 1, 2].map(|place: u8| {
            let identity = Identity::first_start_of(ReplicaId::new(place.into())).unwrap();
            let driver = Driver::first_start(DOCUMENT, role(place), identity, TIMING).unwrap();
            let firmware = Firmware { place, is_eager, is_pumping: true, strokes: 0 };
            let io = Io { firmware, save: Frame::new(), sent: Vec::with_capacity(64), whole_rounds: 0, too_new: 0 };
            Board { image: Image::Old(Box::new(driver)), io }
        });
        Self { boards, now: 0, random: fastrand::Rng::with_seed(seed) }
    }

    /// The link loses a tenth of its frames. Returns the fewest whole rounds that a board has ended meanwhile.
    fn run(&mut self, time: u64) -> u64 {
        self.boards.iter_mut().for_each(|board| board.io.whole_rounds = 0);
        for now in self.now..self.now + time {
            let sent = self.boards.each_mut().map(|board| Vec::from_iter(board.io.sent.drain(..)));
            for (at, Board { image, io }) in self.boards.iter_mut().enumerate() {
                let others = sent.iter().enumerate().filter(|(from, _)| *from != at).flat_map(|(_, frames)| frames);
                let arrived = Vec::from_iter(others.filter(|_| self.random.u8(..10) > 0).cloned());
                let heap = allocation_counter::measure(|| match image {
                    Image::Old(driver) => io.tick(driver, now, &arrived),
                    Image::New(driver) => io.tick(driver, now, &arrived),
                });
                assert_eq!(heap.count_total, 0);
            }
        }
        self.now += time;
        self.boards.iter().map(|board| board.io.whole_rounds).min().unwrap()
    }

    fn upgrade(&mut self, place: u8) {
        let board = &mut self.boards[usize::from(place)];
        let driver = Driver::resume(&board.io.save, DOCUMENT, role(place), Latest::vouch(), TIMING).unwrap();
        board.image = Image::New(Box::new(driver));
    }

    /// Every board runs whole rounds, has migrated, and has counted every stroke.
    fn assert_ends_well(&mut self) {
        assert!(self.run(500) > 10);
        self.boards.iter_mut().for_each(|board| board.io.firmware.is_pumping = false);
        self.run(100);
        let strokes: i128 = self.boards.iter().map(|board| board.io.firmware.strokes).sum();
        for Board { image, io } in &self.boards {
            let Image::New(driver) = image else { panic!("a board is not upgraded") };
            let volume = driver.state().strokes.migrated().map(|volume| volume.millilitres.value());
            assert_eq!((volume, driver.state().upgraded.len(), driver.common_version()), (Some(strokes * 5), 3, 2));
            let old = Driver::<OldPump, Beat, _>::resume(&io.save, DOCUMENT, role(0), Latest::vouch(), TIMING);
            assert_eq!(old.unwrap_err(), DriverError::Decode(NEEDS_2));
        }
    }
}

#[test]
fn boards_that_wait_for_the_common_version_run_whole_rounds_throughout() {
    for seed in 0..3 {
        let mut bench = Bench::new(seed, false);
        for place in 0..3 {
            assert!(bench.run(200) > 5, "seed {seed}");
            bench.upgrade((place + seed as u8) % 3);
        }
        bench.assert_ends_well();
        assert!(bench.boards.iter().all(|board| board.io.too_new == 0));
    }
}

#[test]
fn a_board_that_meets_something_too_new_says_so_and_catches_up_after_its_upgrade() {
    for seed in 0..3 {
        let mut bench = Bench::new(seed, true);
        for place in 0..3 {
            bench.run(200);
            let place = (place + seed as u8) % 3;
            assert_eq!(bench.boards[usize::from(place)].io.too_new > 0, place != seed as u8);
            bench.upgrade(place);
        }
        bench.assert_ends_well();
    }
}
