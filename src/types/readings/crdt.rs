//! Preparing, checking and applying reports.
//!
//! **Why it converges.** A report changes only its author's entry, and one author's messages are never concurrent.

use super::{Entry, Reading, Readings, ReadingsIter, ReadingsOp};
use crate::clock::{MessageId, ReplicaId, Seen, Tag};
use crate::crdt::size::{ID, NUMBER, SMALL, sequence, sum};
use crate::crdt::{
    Context, Crdt, Delivery, Digest, Invalid, MaxBytes, Observe, Origin, PartVisitor, Removable, Report, StateOrEffect,
    UpdateError, Value, Versions,
};
use crate::types::Storage;
use crate::types::changes::{EntryChange, each_key, is_changed};
use crate::types::storage::{Backing, Table, check_quota, over_quota};

impl<V: Value, S: Storage> Crdt for Readings<V, S> {
    type Op = ReadingsOp<V>;
    type Effect = Reading<V>;
    type View<'a> = ReadingsIter<'a, V, S>;
    const TAG: Tag = Tag::named("readings").with(V::TAG).with(<S::OneEach as Backing>::STORAGE_TAG);
    const MAX_BYTES: MaxBytes = {
        let reading = sum(&[NUMBER, V::MAX_BYTES]);
        let state = sequence(<S::OneEach as Backing>::CAPACITY, &[ID, reading]);
        MaxBytes::new(sum(&[SMALL, reading]), reading, state).with_removal(0)
    };
    const VERSIONS: Versions = Versions::FIRST.with(V::VERSIONS);
    const ORIGIN: Origin<Self> = Origin::BUILT_IN.holding(V::ORIGIN);
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self { latest: Table::new() }
    }

    fn prepare(&self, op: ReadingsOp<V>, context: Context<'_>) -> Result<Reading<V>, UpdateError> {
        let ReadingsOp::Report { round, value } = op;
        check_quota::<S::OneEach>(context, || 1)?;
        Ok(Reading { round, value })
    }

    fn effect(&mut self, reading: &Reading<V>, delivery: Delivery<'_>) {
        // Rounds are not compared, or one report for a round far ahead would shut out all its author's later ones.
        self.latest.set(&delivery.author(), Entry { message: delivery.id().number(), reading: reading.clone() });
    }

    fn eval(&self) -> Self::View<'_> {
        self.iter()
    }

    fn equivalent(&self, other: &Self) -> bool {
        self == other
    }

    fn feed_digest(&self, digest: &mut impl Digest) {
        digest.feed(&(self.len() as u64));
        for (member, entry) in self.latest.iter() {
            digest.feed(&(MessageId::new(*member, entry.message), entry.reading.round));
            V::feed_digest(&entry.reading.value, digest);
        }
    }

    fn validate(&self, _: &Reading<V>, context: Context<'_>) -> Result<(), Invalid> {
        check_quota::<S::OneEach>(context, || 1).map_err(over_quota)
    }

    fn visit_parts(whole: StateOrEffect<'_, Self>, visitor: &mut impl PartVisitor) {
        match whole {
            StateOrEffect::State(readings) => visitor.on_reset(|| readings.latest.clear()),
            StateOrEffect::Effect(reading) => visitor.value(&reading.value),
        }
    }

    fn validate_state(&self, applied: Seen<'_>) -> Result<(), Invalid> {
        if self.latest.iter().any(|(member, entry)| !(1..=applied.count(*member)).contains(&entry.message)) {
            return Err(Invalid::UnseenMessage);
        }
        if self.latest.is_unique() { Ok(()) } else { Err(Invalid::Inconsistent) }
    }
}

impl<V: Value, S: Storage> Removable for Readings<V, S> {
    type Removal = ();

    fn prepare_removal(&self) {}

    fn remove(&mut self, (): &(), delivery: &Delivery<'_>) {
        self.latest.retain(|member, entry| !delivery.has_seen(MessageId::new(*member, entry.message)));
    }

    fn is_vacant(&self) -> bool {
        self.is_empty()
    }

    fn has_entry_of(&self, author: ReplicaId) -> bool {
        self.get(author).is_some()
    }

    fn adds_entry(_: &Reading<V>) -> bool {
        true
    }
}

impl<V: Value, S: Storage> Observe for Readings<V, S> {
    type Change = EntryChange<ReplicaId, Reading<V>>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        each_key(self.iter(), later.iter(), |member, before, after| match after {
            Some(reading) if is_news(reading, before) => {
                report(Some(member), EntryChange::Put(member, reading.clone()));
            }
            Some(_) => {}
            None => report(None, EntryChange::Removed(member)),
        });
    }

    fn observe(&mut self, reading: &Reading<V>, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        if is_news(reading, self.get(delivery.author())) {
            report(EntryChange::Put(delivery.author(), reading.clone()));
        }
        self.effect(reading, delivery);
    }
}

fn is_news<V: Value>(reading: &Reading<V>, held: Option<&Reading<V>>) -> bool {
    held.is_none_or(|held| held.round != reading.round || is_changed(Some(&held.value), Some(&reading.value)))
}
