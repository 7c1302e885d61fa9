//! Reads every frame that is sent, by `src/manual/wire.md` and with no code of the driver, and holds the members to one story.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Debug;

use serde::Deserialize;

/// What has lately been said under each key. It forgets the oldest, so that a long run takes no more memory.
pub(crate) struct Record<K, V>(BTreeMap<K, V>, VecDeque<K>);

impl<K: Ord + Copy + Debug, V: PartialEq + Debug> Record<K, V> {
    pub(crate) fn agree(&mut self, what: &str, key: K, value: V) {
        if let Some(earlier) = self.0.get(&key) {
            return assert_eq!(*earlier, value, "two {what} for {key:?}");
        }
        self.0.insert(key, value);
        self.1.push_back(key);
        if self.1.len() > 256 {
            self.0.remove(&self.1.pop_front().unwrap());
        }
    }
}

impl<K, V> Default for Record<K, V> {
    fn default() -> Self {
        Self(BTreeMap::new(), VecDeque::new())
    }
}

/// A life, and the epochs of its admission and exclusion.
type Seat = ([u8; 8], u32, u32);

#[derive(Default)]
pub(crate) struct Observer {
    /// By run and epoch. One line of views means that no two groups have excluded each other.
    views: Record<(u32, u32), Vec<Seat>>,
    /// The epochs at which each member has been admitted.
    admissions: BTreeMap<usize, VecDeque<u32>>,
    /// By run, author, its admission, and number: so no id is used twice, and a frame is passed on as it was written.
    messages: Record<(u32, usize, u32, u64), Vec<u8>>,
    pub(crate) statuses: u64,
    pub(crate) snapshots: u64,
}

fn take<'a, X: Deserialize<'a>>(bytes: &mut &'a [u8]) -> X {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes).unwrap();
    value
}

impl Observer {
    pub(crate) fn see(&mut self, frame: &[u8], members: usize) {
        let rest = &mut &frame[6..];
        let clock = |rest: &mut &[u8]| (0..members).map(|_| take::<u64>(rest)).collect::<Vec<_>>();
        match frame[0] {
            7 => {
                let (run, _round, epoch, _slot, _version, first): (u32, u64, u32, Option<u16>, u8, u8) = take(rest);
                let author = usize::from(first & 15);
                let admissions = self.admissions.get(&author).into_iter().flatten();
                let admitted = admissions.copied().filter(|admitted| *admitted <= epoch).max().unwrap_or(0);
                self.messages.agree("messages", (run, author, admitted, clock(rest)[author] + 1), frame.to_vec());
            }
            8 => {
                let (_from, _life, phase): (u64, [u8; 8], u8) = take(rest);
                let _counted = (phase == 4).then(|| take::<u64>(rest));
                let (_asks, _echo) = (take::<bool>(rest), (phase == 0).then(|| take::<[u8; 8]>(rest)));
                let (_round, _clock, (_retired, run, epoch)) =
                    (take::<u64>(rest), clock(rest), take::<(u16, u32, u32)>(rest));
                let seats: Vec<Seat> = (0..members).map(|_| take(rest)).collect();
                for (member, (_, admitted, _)) in seats.iter().enumerate() {
                    let admissions = self.admissions.entry(member).or_default();
                    if !admissions.contains(admitted) {
                        admissions.push_front(*admitted);
                        admissions.truncate(16);
                    }
                }
                self.views.agree("views", (run, epoch), seats);
                self.statuses += 1;
            }
            9 => self.snapshots += 1,
            other => panic!("a frame of kind {other}"),
        }
    }
}
