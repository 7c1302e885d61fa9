//! The stored form of a list's ids and tombstones: all but its visible content.
//!
//! It is each author's latest time, each deleter's latest deleting message, and the runs as a sequence of words.
//! `src/manual/wire.md` specifies it.

use core::{fmt, mem};

use serde::de::{DeserializeSeed, Error, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserializer, Serialize, Serializer};

use super::{Layout, MAX_TIME, Rga, Run};
use crate::clock::{Lamport, MAX_MESSAGES, MessageId, ReplicaId};
use crate::crdt::in_place::{InPlace, required};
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

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that a small step of either sign takes few bytes.
#[inline]
fn zigzag(step: i64) -> u64 {
    ((step << 1) ^ (step >> (i64::BITS - 1))).cast_unsigned()
}

#[inline]
fn unzigzag(word: u64) -> i64 {
    ((word >> 1) ^ (word & 1).wrapping_neg()).cast_signed()
}

impl<L: Layout, S: Storage> Rga<L, S> {
    /// Reads a list in place: its outline, and then its content. `content` reads that, and gives its length. After an
    /// error the list may hold anything.
    pub(crate) fn read<'de, D: Deserializer<'de>>(
        &mut self,
        deserializer: D,
        content: impl ReadContent<'de, L::Content>,
    ) -> Result<(), D::Error> {
        deserializer.deserialize_tuple(2, Whole(self, content))
    }
}

pub(crate) trait ReadContent<'de, C> {
    fn read<A: SeqAccess<'de>>(self, parts: &mut A, content: &mut C) -> Result<usize, A::Error>;
}

struct Whole<'a, L, S: Storage, R>(&'a mut Rga<L, S>, R);

impl<'de, L: Layout, S: Storage, R: ReadContent<'de, L::Content>> Visitor<'de> for Whole<'_, L, S, R> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the outline and the content of a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<(), A::Error> {
        let Self(Rga { layout, latest, time }, content) = self;
        let is_unique = layout.refill(|leaf| {
            let visible = required(parts.next_element_seed(Outline::<L, S>(latest, &mut leaf.runs)))?;
            leaf.len = content.read(&mut parts, &mut leaf.content)?;
            *time = latest.iter().map(|(_, time)| *time).max().unwrap_or(0);
            let fits = visible == leaf.len as u64
                && *time <= MAX_TIME
                && latest.iter().all(|(_, time)| *time > 0)
                && latest.is_unique();
            if fits { Ok(()) } else { Err(Error::custom("a list's runs do not fit its content")) }
        })?;
        if is_unique { Ok(()) } else { Err(Error::custom("two elements of a list share an id")) }
    }
}

impl<L: Layout, S: Storage> Serialize for Rga<L, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        // A growable tombstone may stand under any later message of its deleter, so one number serves for them all.
        let mut deletions = ByAuthor::<S>::new();
        let mut covered = None::<MessageId>;
        if !Self::FIXED {
            self.runs().filter_map(|run| run.deletion()).for_each(|id| {
                if covered.is_none_or(|covered| covered.author() != id.author() || covered.number() < id.number()) {
                    let number = deletions.get(&id.author()).map_or(0, |number| *number).max(id.number());
                    deletions.set(&id.author(), number);
                    covered = Some(MessageId::new(id.author(), number));
                }
            });
        }
        (&self.latest, &deletions, Words(self)).serialize(serializer)
    }
}

struct Words<'a, L, S: Storage>(&'a Rga<L, S>);

impl<L: Layout, S: Storage> Words<'_, L, S> {
    /// The words of the runs, joined wherever they continue each other.
    #[inline]
    fn each<E>(&self, mut put: impl FnMut(u64) -> Result<(), E>) -> Result<(), E> {
        let mut previous = (ReplicaId::new(0), 0);
        let mut open = None::<Run>;
        self.0.runs().try_for_each(|run| {
            let Some(current) = &mut open else {
                open = Some(run);
                return Ok(());
            };
            if current.absorb(&run, Rga::<L, S>::FIXED) {
                return Ok(());
            }
            Self::of_run(&mem::replace(current, run), &mut previous, &mut put)
        })?;
        match open {
            Some(last) => Self::of_run(&last, &mut previous, &mut put),
            None => Ok(()),
        }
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
        put((run.len << FLAG_BITS) | flags | flag(unusual != 0, UNUSUAL))?;
        let step = run.time.wrapping_sub(end).cast_signed();
        put(zigzag(step))?;
        if run.author != author {
            put(run.author.get())?;
        }
        if unusual != 0 {
            put(unusual)?;
        }
        if let Some(deleter) = deleter {
            put(deleter.get())?;
        }
        if Rga::<L, S>::FIXED
            && let Some(deletion) = run.deletion()
        {
            put(deletion.number())?;
        }
        Ok(())
    }
}

impl<L: Layout, S: Storage> Serialize for Words<'_, L, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        // Their number comes first. Where there is a heap, one pass over the runs will do.
        #[cfg(feature = "alloc")]
        if !Rga::<L, S>::FIXED {
            // Most runs take two words, and a few take more.
            const SPARE: usize = 8;
            let mut words = alloc::vec::Vec::with_capacity(2 * self.0.runs().count() + SPARE);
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

/// Reads each author's latest time and the runs into their places, and counts the visible elements.
struct Outline<'a, L: Layout, S: Storage>(&'a mut ByAuthor<S>, &'a mut L::Runs);

impl<'de, L: Layout, S: Storage> DeserializeSeed<'de> for Outline<'_, L, S> {
    type Value = u64;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<u64, D::Error> {
        deserializer.deserialize_tuple(3, self)
    }
}

impl<'de, L: Layout, S: Storage> Visitor<'de> for Outline<'_, L, S> {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the outline of a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<u64, A::Error> {
        let Self(latest, runs) = self;
        required(parts.next_element_seed(InPlace(latest)))?;
        let deletions: ByAuthor<S> = required(parts.next_element())?;
        required(parts.next_element_seed(Runs::<L, S>(runs, &deletions)))
    }
}

/// Reads the runs, given each deleter's latest message, and counts the visible elements.
struct Runs<'a, L: Layout, S: Storage>(&'a mut L::Runs, &'a ByAuthor<S>);

impl<'de, L: Layout, S: Storage> DeserializeSeed<'de> for Runs<'_, L, S> {
    type Value = u64;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<u64, D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, L: Layout, S: Storage> Visitor<'de> for Runs<'_, L, S> {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the runs of a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut words: A) -> Result<u64, A::Error> {
        let unsound = || Error::custom("a run is cut short, out of range, or more than there is room for");
        let Self(runs, deletions) = self;
        let mut previous = Run::new(Lamport::ZERO, 0);
        let mut visible = 0_u64;
        // Neighbours mostly share their deleter, so its message is looked up only when that changes.
        let mut used = ByAuthor::<S>::new();
        let mut last_deletion = None::<MessageId>;
        let mut is_sound = deletions.iter().all(|(_, number)| (1..=MAX_MESSAGES).contains(number));
        while let Some(head) = words.next_element::<u64>()? {
            let mut word = || words.next_element::<u64>()?.ok_or_else(unsound);
            let step = word()?;
            let len = head >> FLAG_BITS;
            let time = previous.end().wrapping_add_signed(unzigzag(step));
            let mut author = previous.author;
            let mut deleter = previous.author;
            let mut unusual = 0;
            let mut is_redundant = false;
            if head & (NEW_AUTHOR | UNUSUAL) != 0 {
                author = if head & NEW_AUTHOR != 0 { ReplicaId::new(word()?) } else { author };
                unusual = if head & UNUSUAL != 0 { word()? } else { 0 };
                deleter = if unusual & OTHER_DELETER != 0 { ReplicaId::new(word()?) } else { author };
                let flags = (unusual & BARRIER) | if deleter == author { 0 } else { OTHER_DELETER };
                let repeats_author = head & NEW_AUTHOR != 0 && author == previous.author;
                let has_needless_flags = unusual != flags || (head & UNUSUAL != 0) != (flags != 0);
                let has_needless_deleter = deleter != author && head & DELETED == 0;
                is_redundant = repeats_author || has_needless_flags || has_needless_deleter;
            }
            let number = if head & DELETED != 0 && Rga::<L, S>::FIXED { word()? } else { 1 };
            if time == 0 || len == 0 || time.saturating_add(len) - 1 > MAX_TIME || !(1..=MAX_MESSAGES).contains(&number)
            {
                return Err(unsound());
            }
            let mut run = Run::new(Lamport::new(time, author), len);
            if head & DELETED == 0 {
                visible = visible.saturating_add(len);
            } else if Rga::<L, S>::FIXED {
                run.delete(MessageId::new(deleter, number));
            } else {
                let id = last_deletion.filter(|id| id.author() == deleter).unwrap_or_else(|| {
                    let number = deletions.get(&deleter).copied();
                    is_sound &= number.is_some();
                    used.set(&deleter, 0);
                    // An unsound list is refused below, so any valid number will do for it.
                    MessageId::new(deleter, if is_sound { number.unwrap_or(1) } else { 1 })
                });
                run.delete(*last_deletion.insert(id));
            }
            if unusual & BARRIER != 0 {
                run.make_barrier();
            }
            if is_redundant || mem::replace(&mut previous, run).absorb(&run, true) {
                return Err(Error::duplicate_field("run"));
            }
            if !runs.append(run) {
                return Err(unsound());
            }
        }
        if !is_sound {
            Err(Error::custom("a tombstone has no deleting message"))
        } else if deletions.iter().count() > used.keys() {
            Err(Error::duplicate_field("deletions"))
        } else {
            Ok(visible)
        }
    }
}
