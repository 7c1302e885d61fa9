//! Boards with real drivers and the manual's loop, whose flash holds one checkpoint and takes time to write it.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use causeproof::clock::{Declared, DocumentId, ReplicaId};
use causeproof::crdt::Crdt;
use causeproof::replica::Latest;
use causeproof::schedule::{
    AnyMember, Driver, DriverError, Durable, Handlers, Life, Outbox, Schedule, Settings, Slot, Timing, Turn, Volatile,
    WaitReason, Writes,
};
use causeproof::wire::Portable;

use crate::network::{Network, run_of};

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("car");
pub(crate) const PERIOD: u64 = 10;
pub(crate) const TIMING: Timing = Timing::new(PERIOD, 8);
pub(crate) const SILENCE: u64 = TIMING.silence;

/// Room for any frame, save or checkpoint of these tests.
pub(crate) const BUFFER: usize = 16_384;

pub(crate) type Member<T, S, D = Volatile, const TRANSFER: usize = 0> =
    Driver<T, S, AnyMember<<S as Schedule>::Group>, D, TRANSFER>;

/// A run's cluster id, and a round of that run.
pub(crate) type Moment = (u32, u64);

/// Gives the operations of a member's slot, from the state and the round.
pub(crate) type Script<T> = fn(&T, ReplicaId, u64) -> Vec<<T as Crdt>::Op>;

pub(crate) struct Writer<T: Crdt>(Script<T>, ReplicaId);

impl<X: Slot, T: Portable> Writes<X, T> for Writer<T> {
    fn write(&mut self, turn: Turn<'_, T, X::Schedule>) {
        let ops = self.0(turn.state(), self.1, turn.round());
        turn.update_all(ops).map_err(|refused| refused.error).unwrap();
    }
}

/// A schedule that a script can fill.
pub(crate) trait Scripted<T: Portable>: Schedule + Sized {
    fn handlers(writer: Writer<T>) -> impl Handlers<T, Self, AnyMember<Self::Group>>;
}

impl<T: Portable, S: Schedule> Scripted<T> for S
where
    Writer<T>: Handlers<T, S, AnyMember<S::Group>>,
{
    fn handlers(writer: Writer<T>) -> impl Handlers<T, S, AnyMember<S::Group>> {
        writer
    }
}

/// `Volatile` or `Durable`.
pub(crate) trait Mode: Sized {
    fn step<'a, T: Portable, S: Scripted<T>, const N: usize>(
        driver: &'a mut Member<T, S, Self, N>,
        input: (u64, Writer<T>, &'a mut [u8]),
        save: &mut Vec<u8>,
    ) -> Outbox<'a, T, S>;
}

impl Mode for Volatile {
    fn step<'a, T: Portable, S: Scripted<T>, const N: usize>(
        driver: &'a mut Member<T, S, Self, N>,
        (now, writer, buffer): (u64, Writer<T>, &'a mut [u8]),
        _: &mut Vec<u8>,
    ) -> Outbox<'a, T, S> {
        driver.step(now, &mut S::handlers(writer), buffer).unwrap()
    }
}

impl Mode for Durable {
    fn step<'a, T: Portable, S: Scripted<T>, const N: usize>(
        driver: &'a mut Member<T, S, Self, N>,
        (now, writer, buffer): (u64, Writer<T>, &'a mut [u8]),
        save: &mut Vec<u8>,
    ) -> Outbox<'a, T, S> {
        let write = |bytes: &[u8]| {
            *save = bytes.to_vec();
            Ok::<(), DriverError>(())
        };
        driver.step(now, &mut S::handlers(writer), buffer).unwrap().save_with(write).unwrap()
    }
}

/// A checkpoint, and the agreed round whose state it holds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stored {
    pub(crate) bytes: Vec<u8>,
    pub(crate) moment: Moment,
}

/// What outlasts a power cut.
#[derive(Clone, Default)]
pub(crate) struct Flash {
    pub(crate) checkpoint: Option<Stored>,
    /// Whether the checkpoint may not be the last that the board stored in this group.
    pub(crate) is_other: bool,
    pub(crate) before: Option<Stored>,
    pub(crate) save: Vec<u8>,
}

pub(crate) struct Board<M> {
    pub(crate) driver: Option<Box<M>>,
    pub(crate) flash: Flash,
    pub(crate) write_time: u64,
    /// The checkpoint that is being written, and when that ends.
    pub(crate) writing: Option<(Stored, u64)>,
    /// The rounds that it has seen agreed since it was started.
    pub(crate) agreed: Vec<Moment>,
    run: u32,
    wake_at: u64,
}

pub(crate) struct Rig<T: Portable, S: Schedule, D = Volatile, const TRANSFER: usize = 0> {
    pub(crate) boards: Vec<Board<Member<T, S, D, TRANSFER>>>,
    pub(crate) network: Network,
    pub(crate) now: u64,
    pub(crate) script: Script<T>,
    /// Whether a board starts again when its driver says that it needs a cold start.
    pub(crate) restarts: bool,
    pub(crate) states: BTreeMap<Moment, T>,
    /// The first agreed round of each run, oldest first.
    pub(crate) runs: Vec<Moment>,
    /// The rounds that a majority of the flashes has held, or that a driver has called durable.
    pub(crate) durable: BTreeSet<Moment>,
    /// The errors of `receive` and `next_frame`.
    pub(crate) errors: HashSet<DriverError>,
    lives: u32,
    buffer: Vec<u8>,
    checkpoint_buffer: Vec<u8>,
}

pub(crate) fn blank<T: Portable, S: Schedule, D, const N: usize>(at: usize, boots: u32) -> Member<T, S, D, N> {
    let role = AnyMember::new(ReplicaId::new(at as u64)).unwrap();
    Driver::start(Settings::new(DOCUMENT, role, Life::of_boot(&[at as u8], boots), TIMING))
}

impl<T: Portable, S: Scripted<T>, D: Mode, const TRANSFER: usize> Rig<T, S, D, TRANSFER> {
    /// New boards, which have no power yet.
    pub(crate) fn new(script: Script<T>) -> Self {
        let flash = Flash::default;
        let board = |_| Board {
            driver: None,
            flash: flash(),
            write_time: 3,
            writing: None,
            agreed: vec![],
            run: 0,
            wake_at: 0,
        };
        Self {
            boards: S::Group::NAMES.iter().map(board).collect(),
            network: Network::new(0),
            now: 0,
            script,
            restarts: true,
            states: BTreeMap::new(),
            runs: Vec::new(),
            durable: BTreeSet::new(),
            errors: HashSet::new(),
            lives: 0,
            buffer: vec![0; BUFFER],
            checkpoint_buffer: vec![0; BUFFER],
        }
    }

    /// New boards that have run for a while, and have each stored their first checkpoint.
    pub(crate) fn running(script: Script<T>) -> Self {
        let mut rig = Self::new(script);
        rig.start(&rig.all());
        rig
    }

    pub(crate) fn all(&self) -> Vec<usize> {
        (0..self.boards.len()).collect()
    }

    pub(crate) fn driver(&mut self, at: usize) -> &mut Member<T, S, D, TRANSFER> {
        self.boards[at].driver.as_mut().unwrap()
    }

    /// Starts a board with a driver that `load` has prepared.
    pub(crate) fn boot_with(&mut self, at: usize, load: impl FnOnce(&mut Member<T, S, D, TRANSFER>, &Flash)) {
        self.cut(&[at]);
        self.lives += 1;
        let mut driver = Box::new(blank(at, self.lives));
        load(&mut driver, &self.boards[at].flash);
        self.boards[at].driver = Some(driver);
    }

    pub(crate) fn boot(&mut self, boards: &[usize]) {
        for at in boards {
            self.boot_with(*at, |driver, flash| match &flash.checkpoint {
                Some(stored) if flash.is_other => driver.load_other_checkpoint(&stored.bytes).unwrap(),
                Some(stored) => driver.load_checkpoint(&stored.bytes, Latest::vouch()).unwrap(),
                None => {}
            });
        }
    }

    /// Boots these boards, and runs until they agree.
    #[track_caller]
    pub(crate) fn start(&mut self, boards: &[usize]) {
        self.boot(boards);
        self.agree(boards);
    }

    /// Cuts the power. A write that is under way is lost.
    pub(crate) fn cut(&mut self, boards: &[usize]) {
        for at in boards {
            let board = &mut self.boards[*at];
            board.driver = None;
            board.writing = None;
            board.agreed.clear();
            board.wake_at = 0;
        }
    }

    /// Runs until each of these boards has seen five more rounds agreed, which must take at most two silences.
    #[track_caller]
    pub(crate) fn agree(&mut self, boards: &[usize]) {
        self.agree_within(2 * SILENCE, boards);
    }

    #[track_caller]
    pub(crate) fn agree_within(&mut self, ticks: u64, boards: &[usize]) {
        let since = self.now;
        for at in boards {
            self.boards[*at].agreed.clear();
        }
        while boards.iter().any(|at| self.boards[*at].agreed.len() < 5) {
            let drivers = self.boards.iter().map(|board| Some(board.driver.as_ref()?.waiting()?.to_string()));
            assert!(self.now - since < ticks, "{:#?} {:?}", drivers.collect::<Vec<_>>(), self.errors);
            self.run(1);
        }
    }

    /// Has these boards store a checkpoint, and returns the round of the first board's.
    #[track_caller]
    pub(crate) fn store(&mut self, boards: &[usize]) -> Moment {
        for at in boards {
            self.driver(*at).request_checkpoint();
        }
        self.agree(boards);
        self.stored(boards[0]).moment
    }

    pub(crate) fn stored(&self, at: usize) -> Stored {
        self.boards[at].flash.checkpoint.clone().unwrap()
    }

    /// The round that a board's run began from.
    pub(crate) fn origin(&mut self, at: usize) -> Option<u64> {
        self.driver(at).started_from().map(|id| id.round())
    }

    pub(crate) fn wait(&mut self, at: usize) -> Option<(WaitReason, Vec<u64>)> {
        self.driver(at).waiting().map(|wait| (wait.reason(), wait.members().map(ReplicaId::get).collect()))
    }

    pub(crate) fn run(&mut self, ticks: u64) {
        for _ in 0..ticks {
            self.now += 1;
            for at in 0..self.boards.len() {
                if self.boards[at].writing.as_ref().is_some_and(|(_, end)| *end <= self.now) {
                    self.finish_write(at);
                }
                self.serve(at);
            }
        }
    }

    pub(crate) fn finish_write(&mut self, at: usize) {
        let board = &mut self.boards[at];
        let Some((stored, _)) = board.writing.take() else { return };
        board.driver.as_mut().unwrap().note_stored(&stored.bytes).unwrap();
        board.wake_at = 0;
        board.flash.before = board.flash.checkpoint.replace(stored);
        board.flash.is_other = false;

        let held = || self.boards.iter().filter_map(|board| Some(board.flash.checkpoint.as_ref()?.moment));
        for (run, round) in held() {
            if 2 * held().filter(|other| other.0 == run && other.1 >= round).count() > self.boards.len() {
                self.durable.insert((run, round));
            }
        }
    }

    /// One pass of a board's loop, if a frame has come or its driver has asked to be woken.
    fn serve(&mut self, at: usize) {
        let (frames, members) = (self.network.arrivals(self.now, at), self.boards.len());
        let board = &mut self.boards[at];
        let Some(driver) = &mut board.driver else { return };
        if frames.is_empty() && self.now < board.wake_at {
            return;
        }
        for frame in frames {
            self.errors.extend(driver.receive(self.now, &frame, &mut self.buffer).err());
        }
        let input = (self.now, Writer(self.script, driver.id()), &mut self.buffer[..]);
        let mut outbox = D::step(driver, input, &mut board.flash.save);
        while let Some(next) = outbox.next_frame().transpose() {
            let Ok((_, frame)) = next.inspect_err(|error| _ = self.errors.insert(*error)) else { continue };
            board.run = run_of(frame).unwrap_or(board.run);
            for to in (0..members).filter(|to| *to != at) {
                self.network.send(self.now, at, to, frame);
            }
        }

        let mut moment = board.flash.checkpoint.as_ref().map(|stored| stored.moment);
        if let Some(agreed) = outbox.agreed() {
            let now = (board.run, agreed.round());
            let first = self.states.entry(now).or_insert_with(|| agreed.state().clone());
            assert!(first.equivalent(agreed.state()), "two states are agreed in {now:?}");
            if self.runs.iter().all(|(run, _)| *run != board.run) {
                self.runs.push(now);
            }
            board.agreed.push(now);
            moment = Some(now);
        }
        if board.writing.is_none()
            && let Some(bytes) = outbox.checkpoint(&mut self.checkpoint_buffer).unwrap()
        {
            let stored = Stored { bytes: bytes.to_vec(), moment: moment.unwrap() };
            board.writing = Some((stored, self.now + board.write_time));
        }
        if let Some(id) = driver.durable_checkpoint()
            && board.agreed.last().is_some_and(|(run, _)| *run == board.run)
        {
            self.durable.insert((board.run, id.round()));
        }
        board.wake_at = driver.wake_at();
        if self.restarts && board.writing.is_none() && driver.needs_cold_start() {
            self.boot(&[at]);
        }
    }
}
