//! The stored form of a list's ids and tombstones: all but its visible content.
//!
//! It is each author's latest time, each deleter's latest deleting message, and the runs as a sequence of words.
//! `docs/wire.md` specifies it.

use core::marker::PhantomData;
use core::{fmt, mem};

use serde::de::{Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::leaf::Spot;
use super::{Layout, Leaf, MAX_TIME, Rga, Run};
use crate::clock::{Lamport, MAX_MESSAGES, MessageId, ReplicaId};
use crate::types::storage::{Backing, Slots, Storage, Table};

/// The flags of a run's first word, below its length.
const DELETED: u64 = 1;
const NEW_AUTHOR: u64 = 2;
const UNUSUAL: u64 = 4;
const FLAG_BITS: u32 = 3;

/// The flags of the word that follows if the run is [`UNUSUAL`].
const BARRIER: u64 = 1;
const OTHER_DELETER: u64 = 2;

type ByAuthor<S> = Table<ReplicaId, u64, <S as Backing>::OneEach>;

/// A list that has been read but for its content.
pub(crate) struct Outline<L: Layout, S: Storage> {
    latest: ByAuthor<S>,
    runs: L::Runs,
}

impl<L: Layout, S: Storage> Outline<L, S> {
    /// The list with these `len` visible elements, or `None` if the parts do not agree.
    pub(crate) fn fill(self, content: L::Content, len: usize) -> Option<Rga<L, S>> {
        let visible = self
            .runs
            .iter_from(0)
            .filter(|run| run.deletion().is_none())
            .try_fold(0, |sum, run| run.len.checked_add(sum));
        let time = self.latest.iter().map(|(_, time)| *time).max().unwrap_or(0);
        let times_are_sound = time <= MAX_TIME && self.latest.iter().all(|(_, time)| *time > 0);
        if visible != Some(len as u64) || !times_are_sound || !self.latest.is_unique() {
            return None;
        }
        let layout = L::from_leaf(Leaf { runs: self.runs, content, len, hint: Spot::default() })?;
        Some(Rga { layout, latest: self.latest, time })
    }
}

impl<L: Layout, S: Storage> Serialize for Rga<L, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        // A growable tombstone may stand under any later message of its deleter, so one number serves for them all.
        let mut deletions = ByAuthor::<S>::new();
        let mut covered = None::<MessageId>;
        self.runs().filter(|_| !Self::FIXED).filter_map(|run| run.deletion()).for_each(|id| {
            if covered.is_none_or(|covered| covered.author() != id.author() || covered.number() < id.number()) {
                let number = deletions.get(&id.author()).map_or(0, |number| *number).max(id.number());
                deletions.set(&id.author(), number);
                covered = Some(MessageId::new(id.author(), number));
            }
        });
        (&self.latest, &deletions, Words(self)).serialize(serializer)
    }
}

struct Words<'a, L, S: Storage>(&'a Rga<L, S>);

impl<L: Layout, S: Storage> Words<'_, L, S> {
    /// The words of the runs, joined wherever they continue each other.
    #[inline]
    fn each<E>(&self, mut put: impl FnMut(u64) -> Result<(), E>) -> Result<(), E> {
        let (mut previous, mut open) = ((ReplicaId::new(0), 0), None::<Run>);
        self.0.runs().try_for_each(|run| match &mut open {
            Some(open) => match open.absorb(&run, Rga::<L, S>::FIXED) {
                true => Ok(()),
                false => Self::of_run(&mem::replace(open, run), &mut previous, &mut put),
            },
            None => {
                open = Some(run);
                Ok(())
            }
        })?;
        open.map_or(Ok(()), |last| Self::of_run(&last, &mut previous, &mut put))
    }

    /// `previous` is the author and the end of the run before.
    #[inline(always)]
    fn of_run<E>(
        run: &Run,
        previous: &mut (ReplicaId, u64),
        put: &mut impl FnMut(u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let flag = |is_set: bool, flag: u64| if is_set { flag } else { 0 };
        let (author, end) = mem::replace(previous, (run.author, run.end()));
        let deleter = run.deletion().map(MessageId::author).filter(|deleter| *deleter != run.author);
        let unusual = flag(run.is_barrier(), BARRIER) | flag(deleter.is_some(), OTHER_DELETER);
        let flags = flag(run.deletion().is_some(), DELETED) | flag(run.author != author, NEW_AUTHOR);
        put(run.len << FLAG_BITS | flags | flag(unusual != 0, UNUSUAL))?;
        let step = run.time.wrapping_sub(end).cast_signed();
        put((step << 1 ^ step >> 63).cast_unsigned())?;
        let mut put_if = |word: Option<u64>| word.map_or(Ok(()), &mut *put);
        put_if((run.author != author).then_some(run.author.get()))?;
        put_if((unusual != 0).then_some(unusual))?;
        put_if(deleter.map(ReplicaId::get))?;
        put_if(run.deletion().filter(|_| Rga::<L, S>::FIXED).map(MessageId::number))
    }
}

impl<L: Layout, S: Storage> Serialize for Words<'_, L, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        // Their number comes first. Where there is a heap, one pass over the runs will do.
        #[cfg(feature = "alloc")]
        if !Rga::<L, S>::FIXED {
            let mut words = alloc::vec::Vec::with_capacity(2 * self.0.runs().count() + 8);
            self.each(|word| {
                words.push(word);
                Ok::<(), Z::Error>(())
            })?;
            return words.serialize(serializer);
        }
        let mut count = 0;
        self.each(|_| {
            count += 1;
            Ok::<(), Z::Error>(())
        })?;
        let mut words = serializer.serialize_seq(Some(count))?;
        self.each(|word| words.serialize_element(&word))?;
        words.end()
    }
}

impl<'de, L: Layout, S: Storage> Deserialize<'de> for Outline<L, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (latest, deletions, Runs::<L, S>(mut runs, _)): (ByAuthor<S>, ByAuthor<S>, _) =
            Deserialize::deserialize(deserializer)?;
        let mut is_sound = deletions.iter().all(|(_, number)| (1..=MAX_MESSAGES).contains(number));
        let mut used = ByAuthor::<S>::new();
        if !Rga::<L, S>::FIXED {
            // Neighbours mostly share their deleter, so its message is looked up only when that changes.
            let mut last = None::<MessageId>;
            runs.retain(|run| {
                let Some(deleter) = run.deletion().map(MessageId::author) else { return true };
                let id = last.filter(|id| id.author() == deleter).unwrap_or_else(|| {
                    let number = deletions.get(&deleter).copied();
                    is_sound &= number.is_some();
                    used.set(&deleter, 0);
                    MessageId::new(deleter, number.unwrap_or(1))
                });
                run.delete(*last.insert(id));
                true
            });
        }
        if !is_sound {
            Err(Error::custom("a tombstone has no deleting message"))
        } else if deletions.iter().count() > used.keys() {
            Err(Error::duplicate_field("deletions"))
        } else {
            Ok(Self { latest, runs })
        }
    }
}

struct Runs<L: Layout, S>(L::Runs, PhantomData<S>);

impl<'de, L: Layout, S: Storage> Deserialize<'de> for Runs<L, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(L::Runs::default(), PhantomData))
    }
}

impl<'de, L: Layout, S: Storage> Visitor<'de> for Runs<L, S> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the runs of a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut words: A) -> Result<Self, A::Error> {
        let unsound = || Error::custom("a run is cut short, out of range, or more than there is room for");
        let (mut author, mut end, mut previous) = (ReplicaId::new(0), 0_u64, None::<Run>);
        while let Some(head) = words.next_element::<u64>()? {
            let mut word_if = |is_there: bool| -> Result<Option<u64>, A::Error> {
                if is_there { words.next_element()?.map(Some).ok_or_else(unsound) } else { Ok(None) }
            };
            let step = word_if(true)?.unwrap_or(0);
            let (time, len) = (end.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg()), head >> FLAG_BITS);
            let new_author = word_if(head & NEW_AUTHOR != 0)?.map(ReplicaId::new);
            let repeats_author = new_author == Some(author);
            author = new_author.unwrap_or(author);
            let unusual = word_if(head & UNUSUAL != 0)?.unwrap_or(0);
            let deleter = word_if(unusual & OTHER_DELETER != 0)?.map_or(author, ReplicaId::new);
            let number = word_if(head & DELETED != 0 && Rga::<L, S>::FIXED)?.unwrap_or(1);
            if time == 0 || len == 0 || time.saturating_add(len) - 1 > MAX_TIME || !(1..=MAX_MESSAGES).contains(&number)
            {
                return Err(unsound());
            }
            let mut run = Run::new(Lamport::new(time, author), len);
            if head & DELETED != 0 {
                run.delete(MessageId::new(deleter, number));
            }
            if unusual & BARRIER != 0 {
                run.make_barrier();
            }
            let flags = u64::from(run.is_barrier()) * BARRIER + u64::from(deleter != author) * OTHER_DELETER;
            let says_more = repeats_author
                || (unusual, head & UNUSUAL != 0) != (flags, flags != 0)
                || deleter != author && head & DELETED == 0;
            if says_more || previous.replace(run).is_some_and(|mut previous| previous.absorb(&run, true)) {
                return Err(Error::duplicate_field("run"));
            }
            if !self.0.append(run) {
                return Err(unsound());
            }
            end = run.end();
        }
        Ok(self)
    }
}
