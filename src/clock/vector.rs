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
#[doc(alias("vector timestamp", "version vector"))]
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct VectorClock<#[cfg(feature = "alloc")] G: Group = Open, #[cfg(not(feature = "alloc"))] G: Group> {
    /// No count is above [`MAX_MESSAGES`].
    counts: G::Counts,
}

impl<G: Group> VectorClock<G> {
    /// Creates a clock that has seen no message.
    #[inline]
    pub fn new() -> Self {
        Self { counts: Counts::zero() }
    }

    /// Returns how many messages of `replica` this clock has seen.
    #[inline]
    pub fn get(&self, replica: ReplicaId) -> u64 {
        self.counts.count(replica)
    }

    /// Returns whether this clock has seen the message `id`.
    #[inline]
    pub fn contains(&self, id: MessageId) -> bool {
        id.number() <= self.get(id.author())
    }

    /// Iterates over the replicas that this clock has seen a message of, in order, each with its count.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, u64)> + Clone + use<'_, G> {
        self.seen().iter()
    }

    /// Returns the messages that this clock has seen, as a set whose type does not name the group.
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

    /// Merges `other` into this clock, by taking the greater count for each replica. An open group's clock leaves out
    /// any replica that would take it beyond its limit.
    #[doc(alias("merge", "join"))]
    #[inline]
    pub fn include(&mut self, other: &Self) {
        for (replica, count) in other.iter() {
            self.counts.raise(replica, count);
        }
    }

    /// Iterates over the messages that `other` has seen and this clock has not, as one gap for each author.
    ///
    /// ```
    /// # use causeproof::clock::{ReplicaId, VectorClock};
    /// let ada = ReplicaId::new(0);
    /// let (mut behind, mut ahead) = (<VectorClock>::new(), <VectorClock>::new());
    /// behind.tick(ada);
    /// for _ in 0..4 {
    ///     ahead.tick(ada);
    /// }
    ///
    /// assert!(behind.lacking(&ahead).map(|gap| (gap.first().number(), gap.last().number())).eq([(2, 4)]));
    /// assert_eq!(ahead.lacking(&behind).count(), 0);
    /// ```
    #[inline]
    pub fn lacking<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Gap> + Clone + use<'a, G> {
        other.iter().filter_map(|(replica, wanted)| Gap::between(replica, self.get(replica), wanted))
    }

    /// Returns whether this clock has seen every message that `other` has.
    #[inline]
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.counts.covers(&other.counts)
    }

    #[inline]
    pub(crate) fn first_lacking(&self, other: &Self) -> Option<Gap> {
        self.counts.first_lacking(&other.counts)
    }

    /// Returns the id of the next message of `replica`, or `None` if a limit allows it no message.
    #[inline]
    pub(crate) fn next(&self, replica: ReplicaId) -> Option<MessageId> {
        let count = self.get(replica);
        if count < MAX_MESSAGES && self.counts.has_room_for(replica) {
            Some(MessageId::new(replica, count + 1))
        } else {
            None
        }
    }

    /// Returns the id of the message that `author` writes with this clock as its stamp, even if that is over the limit.
    #[inline]
    pub(crate) fn id_after(&self, author: ReplicaId) -> MessageId {
        MessageId::new(author, self.get(author).saturating_add(1))
    }

    /// Does the same as `record`, without comparing counts. The number of `id` must be at least its author's count, as
    /// that of the [`next`](Self::next) message is.
    #[inline]
    pub(crate) fn record_next(&mut self, id: MessageId) {
        self.counts.advance(id.author(), id.number());
    }

    /// Counts a message and all that its author wrote before.
    #[inline]
    pub(crate) fn record(&mut self, id: MessageId) {
        self.counts.raise(id.author(), id.number().min(MAX_MESSAGES));
    }

    /// Creates a clock with these counts. The replicas must be in order, and the group must have room for them.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn of_sorted(counts: impl IntoIterator<Item = (ReplicaId, u64)>) -> Self {
        let mut clock = Self::new();
        for (replica, count) in counts {
            if count > 0 {
                clock.counts.append(replica, count);
            }
        }
        clock
    }

    /// Does the same as [`include`](Self::include), and stays quick if `other` is long. `include` would move the later
    /// counts once for each replica that is new.
    #[cfg(feature = "alloc")]
    #[inline]
    pub(crate) fn include_many(&mut self, other: &Self) {
        /// With fewer counts than this, moving the later counts is quicker than building a union.
        const FEW: usize = 16;
        if other.seen().listed().len() < FEW { self.include(other) } else { *self = other.union(self) }
    }

    /// Returns a clock with the messages of both clocks. The group must have room for all their replicas. It is
    /// quickest if `self` lists fewer replicas than `other`.
    #[cfg(feature = "alloc")]
    pub(crate) fn union(&self, other: &Self) -> Self {
        Self { counts: self.counts.union(&other.counts) }
    }

    /// Returns the count of every member of a declared group. For an open group the slice is empty.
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
            for count in self.dense() {
                tuple.serialize_element(count)?;
            }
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
        FillClock(&mut clock).deserialize(deserializer)?;
        Ok(clock)
    }
}

/// Reads counts into an empty clock, in place. Moving a clock that has just been written costs as much as reading it.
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
                if count == 0 || previous >= Some(replica) {
                    return Err(Error::custom("a vector clock lists replicas once, in order, with no zero"));
                }
                previous = Some(replica);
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
    fn a_clock_covers_just_those_that_are_no_later() {
        let open = clocks::<Open>();
        let declared = clocks::<Five>();
        for a in 0..5 {
            for b in 0..5 {
                assert_eq!(open[a].covers(&open[b]), a >= b);
                assert_eq!(declared[a].covers(&declared[b]), a >= b);
            }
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
