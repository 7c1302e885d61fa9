//! Vector clocks.

use core::cmp::Ordering;
use core::fmt;

use serde::de::{DeserializeSeed, Error, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[cfg(feature = "alloc")]
use super::Open;
use super::{Counts, Gap, Group, MAX_MESSAGES, MessageId, ReplicaId, Seen};

/// How many messages of each replica have been seen. Under causal delivery the counts determine the messages.
///
/// Clocks are partially ordered: two that are neither less, equal nor greater are concurrent.
///
/// ```
/// use causeproof::clock::{ReplicaId, VectorClock};
///
/// let (mut ada, mut ben) = (<VectorClock>::new(), <VectorClock>::new());
/// ada.tick(ReplicaId::new(0));
/// ben.tick(ReplicaId::new(1));
/// assert_eq!(ada.partial_cmp(&ben), None);
///
/// ada.include(&ben);
/// assert!(ben < ada);
/// ```
///
/// With serde, a declared group's clock is a tuple of counts, and an open group's a sequence of (replica, count) in
/// order of replica.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct VectorClock<#[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    /// No count is above [`MAX_MESSAGES`].
    counts: G::Counts,
}

impl<G: Group> VectorClock<G> {
    /// The clock that has seen nothing.
    #[inline]
    pub fn new() -> Self {
        Self { counts: Counts::zero() }
    }

    /// How many messages of `replica` it has seen.
    #[inline]
    pub fn get(&self, replica: ReplicaId) -> u64 {
        self.counts.count(replica)
    }

    /// Whether it has seen the message.
    #[inline]
    pub fn contains(&self, id: MessageId) -> bool {
        id.number() <= self.get(id.author())
    }

    /// Each replica that it has seen a message of, in order, with its count.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, u64)> + Clone + use<'_, G> {
        self.seen().iter()
    }

    /// The messages that it has seen, as a set that does not name the group.
    #[inline]
    pub fn seen(&self) -> Seen<'_> {
        self.counts.seen()
    }

    /// Counts one more message of `replica`, and returns its id. Returns `None`, and changes nothing, if the
    /// replica is not in the group or a limit is reached.
    pub fn tick(&mut self, replica: ReplicaId) -> Option<MessageId> {
        let id = self.next(replica)?;
        self.record(id);
        Some(id)
    }

    /// Raises each count to that of `other`, where it is less. An open group's clock takes no replica beyond its
    /// limit.
    #[inline]
    pub fn include(&mut self, other: &Self) {
        for (replica, count) in other.iter() {
            self.counts.raise(replica, count);
        }
    }

    /// The messages that `other` has seen and this clock has not, for each author.
    #[inline]
    pub fn lacking<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Gap> + Clone + use<'a, G> {
        other.iter().filter_map(|(replica, wanted)| Gap::between(replica, self.get(replica), wanted))
    }

    /// As `==`, but count by count, as they were written. A wider load of a fresh count would wait for its store.
    #[inline]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.counts.is_same(&other.counts)
    }

    #[inline]
    pub(crate) fn first_lacking(&self, other: &Self) -> Option<Gap> {
        self.counts.first_lacking(&other.counts)
    }

    /// The id of the next message of `replica`, if it can have one.
    #[inline]
    pub(crate) fn next(&self, replica: ReplicaId) -> Option<MessageId> {
        let count = self.get(replica);
        (count < MAX_MESSAGES && self.counts.has_room_for(replica)).then(|| MessageId::new(replica, count + 1))
    }

    /// The id of a message of `author` that has this stamp, even if it is over the limit.
    #[inline]
    pub(crate) fn id_after(&self, author: ReplicaId) -> MessageId {
        MessageId::new(author, self.get(author).saturating_add(1))
    }

    /// As `record`, for a message that is not behind the count, such as the [`next`](Self::next).
    #[inline]
    pub(crate) fn record_next(&mut self, id: MessageId) {
        self.counts.advance(id.author(), id.number());
    }

    /// Counts a message and all that its author wrote before.
    #[inline]
    pub(crate) fn record(&mut self, id: MessageId) {
        self.counts.raise(id.author(), id.number().min(MAX_MESSAGES));
    }

    /// The clock with these counts. The replicas are in order, and there is room for them.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn of_sorted(counts: impl IntoIterator<Item = (ReplicaId, u64)>) -> Self {
        let mut clock = Self::new();
        counts.into_iter().filter(|(_, count)| *count > 0).for_each(|(id, count)| clock.counts.append(id, count));
        clock
    }

    /// The messages of either. There is room for all their replicas. It is quickest if this one counts the fewer.
    #[cfg(feature = "alloc")]
    pub(crate) fn union(&self, other: &Self) -> Self {
        Self { counts: self.counts.union(&other.counts) }
    }

    /// Every count, for a declared group; nothing otherwise.
    #[inline]
    pub(crate) fn dense(&self) -> &[u64] {
        self.counts.dense()
    }
}

impl<G: Group> Default for VectorClock<G> {
    fn default() -> Self {
        Self::new()
    }
}

impl<G: Group> PartialOrd for VectorClock<G> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.first_lacking(other), other.first_lacking(self)) {
            (None, None) => Some(Ordering::Equal),
            (Some(_), None) => Some(Ordering::Less),
            (None, Some(_)) => Some(Ordering::Greater),
            (Some(_), Some(_)) => None,
        }
    }
}

impl<G: Group> fmt::Debug for VectorClock<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.seen().fmt(f)
    }
}

impl<G: Group> Serialize for VectorClock<G> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(size) = G::SIZE {
            let mut tuple = serializer.serialize_tuple(size)?;
            self.dense().iter().try_for_each(|count| tuple.serialize_element(count))?;
            tuple.end()
        } else {
            self.seen().listed().serialize(serializer)
        }
    }
}

impl<'de, G: Group> Deserialize<'de> for VectorClock<G> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut clock = Self::new();
        FillClock(&mut clock).deserialize(deserializer).map(|()| clock)
    }
}

/// Reads counts into an empty clock. Moving a clock that has just been written costs as much as reading it.
pub(crate) struct FillClock<'a, G: Group>(pub(crate) &'a mut VectorClock<G>);

impl<'de, G: Group> DeserializeSeed<'de> for FillClock<'_, G> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match G::SIZE {
            Some(size) => deserializer.deserialize_tuple(size, self),
            None => deserializer.deserialize_seq(self),
        }
    }
}

impl<'de, G: Group> Visitor<'de> for FillClock<'_, G> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a vector clock")
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self(clock) = self;
        let mut put = |replica, count| {
            if count > MAX_MESSAGES || !clock.counts.has_room_for(replica) {
                return Err(Error::custom("a vector clock is over its limits"));
            }
            clock.counts.append(replica, count);
            Ok(())
        };
        if let Some(size) = G::SIZE {
            for member in 0..size {
                let count = items.next_element()?.ok_or_else(|| Error::custom("a member has no count"))?;
                put(ReplicaId::at(member), count)?;
            }
        } else {
            let mut previous = None;
            while let Some((replica, count)) = items.next_element()? {
                if count == 0 || previous.replace(replica) >= Some(replica) {
                    return Err(Error::custom("a vector clock lists replicas once, in order, with no zero"));
                }
                put(replica, count)?;
            }
        }
        Ok(())
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;
    use crate::clock::MAX_REPLICAS;

    crate::group!(Five { A, B, C, D, E });

    fn clocks<G: Group>() -> [VectorClock<G>; 5] {
        let all = [[0; 5], [1, 0, 0, 0, 2], [1, 0, 0, 0, 3], [1, 2, 3, 4, 5], [1, 2, 3, 4, 6]];
        all.map(|counts| VectorClock::of_sorted((0..).map(ReplicaId::new).zip(counts)))
    }

    #[test]
    fn clocks_are_the_same_just_when_they_are_equal() {
        for (a, b) in (0..5).flat_map(|a| (0..5).map(move |b| (a, b))) {
            let (open, declared) = (clocks::<Open>(), clocks::<Five>());
            assert_eq!([open[a].is_same(&open[b]), declared[a].is_same(&declared[b])], [a == b; 2]);
        }
    }

    #[test]
    fn an_open_clock_lists_no_count_of_zero() {
        assert_eq!(clocks::<Open>().map(|clock| clock.iter().count()), [0, 2, 2, 5, 5]);
    }

    #[test]
    fn a_clock_counts_no_replica_for_which_its_group_has_no_room() {
        let mut declared = VectorClock::<Five>::new();
        assert_eq!([4, 5].map(|id| declared.tick(ReplicaId::new(id)).is_some()), [true, false]);

        let mut open = <VectorClock>::of_sorted((1..MAX_REPLICAS).map(|at| (ReplicaId::at(at), 1)));
        let ticks = [MAX_REPLICAS, 0, 1].map(|at| open.tick(ReplicaId::at(at)).map(MessageId::number));
        assert_eq!(ticks, [Some(1), None, Some(2)]);
    }
}
