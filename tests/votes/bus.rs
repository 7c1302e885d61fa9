//! Three members, and perhaps an observer, on a bus on which each frame takes one tick.

use std::collections::BTreeMap;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::replica::Latest;
use causeproof::schedule::{
    AnyMember, Driver, DriverError, Life, Observer, RoundEnd, Settings, Slot, Timing, Turn, WaitReason, Writes,
};

use crate::{Flight, GAIN, State, Trim, add, set_gain};

pub(crate) const DOCUMENT: DocumentId = DocumentId::named("votes");
pub(crate) const TIMING: Timing = Timing::new(10, 8);

/// The first bytes of frames.
pub(crate) const MESSAGE: u8 = 7;
pub(crate) const SNAPSHOT: u8 = 9;
pub(crate) const VOTE: u8 = 11;
pub(crate) const PIECE: u8 = 12;
pub(crate) const ASK: u8 = 13;

/// The place of the observer among the senders and receivers.
pub(crate) const OBSERVER: usize = 3;

pub(crate) type Member<const TRANSFER: usize = 0> =
    Driver<State, Trim, AnyMember<Flight>, causeproof::schedule::Durable, TRANSFER>;

/// What a member saw of an agreed round.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Seen {
    pub(crate) sum: i128,
    pub(crate) gain: Option<u32>,
    pub(crate) digest: u64,
    pub(crate) authors: Vec<u64>,
}

pub(crate) struct Board<const TRANSFER: usize = 0> {
    pub(crate) driver: Member<TRANSFER>,
    pub(crate) app: App,
    pub(crate) save: Vec<u8>,
    pub(crate) saves: u64,
    pub(crate) is_on: bool,
    /// Whether a bit flips between the next agreement and the frames of that step.
    pub(crate) flips_once_agreed: bool,
    /// By round, with the time.
    pub(crate) agreed: BTreeMap<u64, (u64, Seen)>,
    pub(crate) whole: BTreeMap<u64, (u64, Option<u32>)>,
    pub(crate) outvoted: Vec<ReplicaId>,
    pub(crate) errors: Vec<DriverError>,
    pub(crate) waits: Vec<WaitReason>,
}

/// Adds its amount in each slot. The first writers also set the gain.
pub(crate) struct App {
    pub(crate) amount: i64,
    pub(crate) grants: bool,
}

impl<X: Slot> Writes<X, State> for App {
    fn write(&mut self, turn: Turn<'_, State, X::Schedule>) {
        if turn.state().gain().is_none() {
            turn.update(set_gain(GAIN)).unwrap();
        } else if self.amount == 0 && turn.requested().is_none() {
            // The slot stays empty.
        } else if self.grants {
            turn.grant([add(self.amount)]).unwrap();
        } else {
            turn.update(add(self.amount)).unwrap();
        }
    }
}

/// Says whether a frame gets from one place to another.
type Filter = Box<dyn FnMut(usize, usize, &[u8]) -> bool>;

pub(crate) struct Bus<const TRANSFER: usize = 0> {
    pub(crate) now: u64,
    pub(crate) boards: [Board<TRANSFER>; 3],
    /// A second face of Right, and the kinds of its frames that Centre gets in place of Right's.
    pub(crate) twin: Option<(Board<TRANSFER>, &'static [u8])>,
    pub(crate) observer: Option<Observer<State, Trim, TRANSFER>>,
    pub(crate) observed: BTreeMap<u64, Seen>,
    /// Whether a bit of the observer's state flips after its next agreed round.
    pub(crate) flips_once_observed: bool,
    pub(crate) passes: Filter,
    /// Every frame so far, after its sender.
    pub(crate) sent: Vec<(usize, Vec<u8>)>,
    inboxes: [Vec<Vec<u8>>; 4],
}

pub(crate) fn id(place: usize) -> ReplicaId {
    ReplicaId::new(place as u64)
}

pub(crate) fn start<const TRANSFER: usize>(place: usize, boots: u32, timing: Timing) -> Member<TRANSFER> {
    let life = Life::of_boot(&[place as u8], boots);
    Member::start(Settings::new(DOCUMENT, AnyMember::new(id(place)).unwrap(), life, timing))
}

fn seen(agreed: &causeproof::schedule::Agreed<'_, State, Trim>) -> Seen {
    assert!(agreed.voters().count() >= 2);
    let authors = agreed.authors().map(ReplicaId::get).collect();
    Seen { sum: agreed.state().sum.value(), gain: agreed.state().gain(), digest: agreed.digest(), authors }
}

impl<const TRANSFER: usize> Board<TRANSFER> {
    pub(crate) fn of(driver: Member<TRANSFER>) -> Self {
        Self {
            driver,
            app: App { amount: 1, grants: true },
            save: Vec::new(),
            saves: 0,
            is_on: true,
            flips_once_agreed: false,
            agreed: BTreeMap::new(),
            whole: BTreeMap::new(),
            outvoted: Vec::new(),
            errors: Vec::new(),
            waits: Vec::new(),
        }
    }

    pub(crate) fn resume(&mut self) {
        self.driver = start(self.driver.id().get() as usize, 0, TIMING);
        self.driver.load_save(&self.save, Latest::vouch()).unwrap();
        self.is_on = true;
    }

    pub(crate) fn last_agreed(&self) -> u64 {
        self.agreed.keys().last().copied().unwrap_or(0)
    }

    /// Steps only when a frame has come or the driver has asked to be woken, so that a wrong `wake_at` shows.
    pub(crate) fn go(&mut self, now: u64, heard: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let (mut buffer, mut frames) = ([0; Member::<0>::MAX_BYTES], Vec::new());
        if !self.is_on || heard.is_empty() && now < self.driver.wake_at() {
            return frames;
        }
        for frame in heard {
            self.errors.extend(self.driver.receive(now, frame, &mut buffer).err());
        }
        let unsaved = self.driver.step(now, &mut self.app, &mut buffer).unwrap();
        let store = |save: &[u8]| {
            self.save = save.to_vec();
            self.saves += 1;
            Ok::<_, DriverError>(())
        };
        let mut outbox = unsaved.save_with(store).unwrap();
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            self.whole.insert(whole.round(), (whole.digest(), whole.state().gain()));
        }
        if let Some(agreed) = outbox.agreed() {
            self.agreed.insert(agreed.round(), (now, seen(&agreed)));
            self.outvoted.extend(agreed.outvoted());
            if std::mem::take(&mut self.flips_once_agreed) {
                agreed.state().flip();
            }
        }
        while let Some((_, frame)) = outbox.next_frame().unwrap() {
            frames.push(frame.to_vec());
        }
        self.waits.extend(self.driver.waiting().map(|wait| wait.reason()));
        frames
    }
}

impl Bus {
    pub(crate) fn new() -> Self {
        Self::timed(TIMING)
    }
}

impl<const TRANSFER: usize> Bus<TRANSFER> {
    pub(crate) fn timed(timing: Timing) -> Self {
        Self {
            now: 0,
            boards: [0, 1, 2].map(|place| Board::of(start(place, 1, timing))),
            twin: None,
            observer: None,
            observed: BTreeMap::new(),
            flips_once_observed: false,
            passes: Box::new(|_, _, _| true),
            sent: Vec::new(),
            inboxes: Default::default(),
        }
    }

    pub(crate) fn observe(&mut self, life: u64) {
        self.observer = Some(Observer::new(DOCUMENT, Life::assume_new(life), TIMING));
    }

    pub(crate) fn run(&mut self, ticks: u64) {
        for _ in 0..ticks {
            self.tick();
        }
    }

    /// Runs until a condition holds, which must be within so many ticks.
    pub(crate) fn run_until(&mut self, ticks: u64, is_done: impl Fn(&Self) -> bool) {
        let end = self.now + ticks;
        while !is_done(self) {
            assert!(self.now < end, "{:?}", self.boards.each_ref().map(|board| board.driver.waiting()));
            self.tick();
        }
    }

    /// Checks that all who agreed on a round saw the same, and that none saw a corrupt gain.
    pub(crate) fn check(&self) {
        let mut first = self.observed.clone();
        for (round, (_, seen)) in self.boards.iter().flat_map(|board| &board.agreed) {
            assert_eq!(first.entry(*round).or_insert_with(|| seen.clone()), seen, "round {round}");
        }
        assert!(first.values().all(|seen| seen.gain.is_none_or(|gain| gain == GAIN)));
    }

    /// Whether these members have all agreed on one of the last three rounds.
    pub(crate) fn is_agreeing(&self, places: &[usize]) -> bool {
        let latest = self.boards.iter().map(|board| board.driver.round()).max().unwrap();
        places.iter().all(|place| self.boards[*place].last_agreed() + 2 >= latest)
    }

    fn tick(&mut self) {
        let heard = std::mem::take(&mut self.inboxes);
        let borrowed = self.twin.as_ref().map_or(&[][..], |(_, kinds)| kinds);
        for (from, inbox) in heard[..OBSERVER].iter().enumerate() {
            for frame in self.boards[from].go(self.now, inbox) {
                self.send(from, &frame, |to| from != 2 || to != 1 || !borrowed.contains(&frame[0]));
            }
        }
        let other_face = self.twin.as_mut().map(|(twin, _)| twin.go(self.now, &heard[2]));
        for frame in other_face.iter().flatten().filter(|frame| borrowed.contains(&frame[0])) {
            self.send(2, frame, |to| to == 1);
        }
        if let Some(observer) = &mut self.observer
            && (!heard[OBSERVER].is_empty() || self.now >= observer.wake_at())
        {
            for frame in &heard[OBSERVER] {
                let _refused = observer.receive(self.now, frame);
            }
            let mut buffer = [0; Member::<0>::MAX_FRAME_BYTES];
            let observed = observer.step(self.now, &mut buffer).unwrap();
            if let Some(agreed) = observed.agreed() {
                assert!(self.observed.insert(agreed.round(), seen(agreed)).is_none());
                if std::mem::take(&mut self.flips_once_observed) {
                    agreed.state().flip();
                }
            }
            if let Some(frame) = observed.frame().map(<[u8]>::to_vec) {
                self.send(OBSERVER, &frame, |_| true);
            }
        }
        self.now += 1;
    }

    pub(crate) fn send(&mut self, from: usize, frame: &[u8], is_for: impl Fn(usize) -> bool) {
        for to in (0..4).filter(|to| *to != from && is_for(*to)) {
            if (self.passes)(from, to, frame) {
                self.inboxes[to].push(frame.to_vec());
            }
        }
        self.sent.push((from, frame.to_vec()));
    }

    pub(crate) fn count(&self, kind: u8) -> usize {
        self.sent.iter().filter(|(_, frame)| frame[0] == kind).count()
    }
}
