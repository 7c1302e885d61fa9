//! A network that loses, repeats, delays and replays frames.

use std::collections::BTreeMap;

// The first bytes of a driver's frames.
pub(crate) const MESSAGE: u8 = 7;
pub(crate) const HEARTBEAT: u8 = 8;
pub(crate) const SNAPSHOT: u8 = 9;
pub(crate) const VOTE: u8 = 11;
pub(crate) const PIECE: u8 = 12;

/// The chances that apply to each frame, and the longest ordinary delay.
#[derive(Clone, Copy)]
pub(crate) struct Weather {
    pub(crate) loss: f64,
    pub(crate) repeat: f64,
    /// A stale copy comes up to `STALEST` ticks later, which is after several power cycles.
    pub(crate) stale: f64,
    pub(crate) delay: u64,
}

pub(crate) const CALM: Weather = Weather { loss: 0.0, repeat: 0.0, stale: 0.0, delay: 1 };
pub(crate) const STALEST: u64 = 1500;

/// Gives the delay of a frame from one board to another, or `None` to lose it.
type Filter = Box<dyn FnMut(usize, usize, &[u8]) -> Option<u64>>;

pub(crate) struct Network {
    pub(crate) weather: Weather,
    pub(crate) filter: Filter,
    random: fastrand::Rng,
    /// By the time of arrival and the receiver.
    in_flight: BTreeMap<(u64, usize), Vec<Vec<u8>>>,
}

impl Network {
    pub(crate) fn new(seed: u64) -> Self {
        let random = fastrand::Rng::with_seed(seed);
        Self { weather: CALM, filter: Box::new(|_, _, _| Some(0)), random, in_flight: BTreeMap::new() }
    }

    pub(crate) fn send(&mut self, now: u64, from: usize, to: usize, frame: &[u8]) {
        let Some(held) = (self.filter)(from, to, frame) else { return };
        let Weather { loss, repeat, stale, delay } = self.weather;
        for (chance, longest) in [(1.0 - loss, delay), (repeat, delay), (stale, STALEST)] {
            if self.random.f64() < chance {
                let arrival = now + held + self.random.u64(1..=longest);
                self.in_flight.entry((arrival, to)).or_default().push(frame.to_vec());
            }
        }
    }

    pub(crate) fn arrivals(&mut self, now: u64, to: usize) -> Vec<Vec<u8>> {
        self.in_flight.remove(&(now, to)).unwrap_or_default()
    }
}

/// The cluster id in a message or a vote, which tells one run from another.
pub(crate) fn run_of(frame: &[u8]) -> Option<u32> {
    matches!(frame[0], MESSAGE | VOTE).then(|| postcard::take_from_bytes(&frame[6..]).unwrap().0)
}
