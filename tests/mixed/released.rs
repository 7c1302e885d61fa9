//! A board with the released driver, and the loop of the release's manual.

use causeproof::schedule::simulator::{Board, Boot, Output};
use released::clock::{DocumentId, ReplicaId};
use released::replica::Latest;
use released::schedule::{AnyMember, Driver, DriverError, Life, RoundEnd, Slot, Standing, Timing, Turn, Writes};
use released::types::{Counter, CounterOp};
use released::wire::DecodeError;

released::group!(Flight { Left, Centre, Right }, kept = 4, operations = 1);
released::schedule!(Trim for Flight { Left writes Up; Right writes Down; Centre writes Mix after Up, Down; });

const BUFFER: usize = Driver::<Counter, Trim, ()>::MAX_BYTES;

struct AddOne;

impl<X: Slot> Writes<X, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        turn.update(CounterOp::Add(1)).unwrap();
    }
}

pub(crate) struct Released {
    driver: Driver<Counter, Trim, AnyMember<Flight>>,
    /// The release needs a time that never goes back, so its board widens a clock that wraps.
    time: u64,
    reading: u64,
}

impl Released {
    pub(crate) fn start(boot: Boot<'_>) -> Box<dyn Board> {
        let role = AnyMember::new(ReplicaId::new(boot.member.get())).unwrap();
        let mut timing = Timing::new(boot.timing.period, boot.timing.step);
        timing.silence = boot.timing.silence;
        let mut driver = Driver::blank(DocumentId::new(boot.document.get()), role, Life::assume_new(boot.life), timing);
        if let Some(save) = boot.save {
            driver.load_save(save, Latest::vouch()).unwrap();
        }
        Box::new(Self { driver, time: 0, reading: u64::MAX })
    }

    fn widen(&mut self, reading: u64) -> u64 {
        if self.reading != u64::MAX {
            self.time += u64::from((reading as u32).wrapping_sub(self.reading as u32));
        }
        self.reading = reading;
        self.time
    }
}

impl Board for Released {
    fn receive(&mut self, now: u64, frame: &[u8]) -> Result<(), String> {
        let now = self.widen(now);
        match self.driver.receive(now, frame, &mut [0; BUFFER]) {
            Ok(()) | Err(DriverError::OtherRun | DriverError::Decode(DecodeError::Checksum)) => Ok(()),
            Err(error) => Err(error.to_string()),
        }
    }

    fn step(&mut self, now: u64, _room: usize) -> Result<Output, String> {
        let now = self.widen(now);
        if let Some(silent) = { self.driver.silent().next() } {
            let _no_majority = self.driver.exclude(silent);
        }
        if let Standing::Excluded { .. } = self.driver.standing() {
            self.driver.rejoin();
        }

        let (mut output, mut buffer) = (Output::default(), [0; BUFFER]);
        let unsaved = self.driver.step(now, &mut AddOne, &mut buffer).map_err(|error| error.to_string())?;
        let store = |save: &[u8]| {
            output.save = Some(save.to_vec());
            Ok::<_, DriverError>(())
        };
        let mut outbox = unsaved.save_with(store).unwrap();
        while let Some((to, frame)) = outbox.next_frame().unwrap() {
            output.frames.push((to.map(|to| causeproof::clock::ReplicaId::new(to.get())), frame.to_vec()));
        }
        output.has_ended = outbox.ended().is_some();
        if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
            output.whole = Some((whole.round(), whole.digest()));
        }
        Ok(output)
    }

    fn wake_at(&self) -> u64 {
        // An excluded driver asks for no step, and its loop must still call `rejoin`.
        let is_excluded = matches!(self.driver.standing(), Standing::Excluded { .. });
        if is_excluded {
            self.reading
        } else {
            self.reading.saturating_add(self.driver.wake_at().saturating_sub(self.time))
        }
    }
}
