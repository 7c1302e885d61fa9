//! `Observe` for the counters, the registers, the list and the text. Each other type has its impl beside it.

use super::changes::{EntryChange, ListChange, Replaced, each_key, is_changed};
use super::rga::{Edited, Layout};
use super::storage::Slots;
use super::{Counter, GrowOnlyCounter, List, LwwRegister, MvRegister, NestedCounter, NestedRegister, Storage};
#[cfg(feature = "alloc")]
use super::{Text, changes::TextChange};
use crate::clock::{Lamport, ReplicaId};
use crate::crdt::{Context, Delivery, Observe, Report, Value};

macro_rules! numbers {
    ($([$($parameters:tt)*] $type:ty: $number:ty),+) => {$(
        impl<$($parameters)*> Observe for $type {
            type Change = Replaced<$number>;

            fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
                if let Some(change) = Replaced::between(self.value(), later.value()) {
                    report(None, change);
                }
            }

            fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
                let before = self.value();
                crate::crdt::Crdt::effect(self, effect, delivery);
                if let Some(change) = Replaced::between(before, self.value()) {
                    report(change);
                }
            }
        }
    )+};
}

numbers!([] Counter: i128, [] GrowOnlyCounter: u128, [S: Storage] NestedCounter<S>: i128);
numbers!([B: super::Bounds, S: Storage] super::BoundedCounter<B, S>: i128);

fn diff_registers<T: Value>(
    (before, after): (Option<&T>, Option<&T>),
    author: Option<ReplicaId>,
    report: Report<'_, Replaced<Option<T>>>,
) {
    if is_changed(before, after) {
        report(author, Replaced { before: before.cloned(), after: after.cloned() });
    }
}

impl<T: Value> Observe for LwwRegister<T> {
    type Change = Replaced<Option<T>>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        diff_registers((self.get(), later.get()), later.written().map(Lamport::replica), report);
    }
}

impl<T: Value, S: Storage> Observe for NestedRegister<T, S> {
    type Change = Replaced<Option<T>>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        diff_registers((self.get(), later.get()), later.winner().map(|(author, _)| author), report);
    }
}

impl<T: Value, S: Storage> Observe for MvRegister<T, S> {
    type Change = EntryChange<ReplicaId, T>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        each_key(self.0.iter(), later.0.iter(), |author, before, after| match after {
            _ if !is_changed(before, after) => {}
            Some(value) => report(Some(author), EntryChange::Put(author, value.clone())),
            None => report(None, EntryChange::Removed(author)),
        });
    }
}

/// Reports an edit of a list, whose new elements are in `layout`.
fn report_elements<T: Value, L: Layout<Content: Slots<T>>>(
    layout: &L,
    edited: Edited,
    report: &mut dyn FnMut(ListChange<T>),
) {
    let element = |position| layout.at_position(position).and_then(|(leaf, at)| layout.leaf(leaf)?.content().get(at));
    match edited {
        Edited::Inserted(start, count) => {
            for position in start..start.saturating_add(count) {
                if let Some(element) = element(position) {
                    report(ListChange::Inserted(position, element.clone()));
                }
            }
        }
        Edited::Deleted(position, count) => report(ListChange::Deleted(position, count)),
    }
}

impl<T: Value, S: Storage> Observe for List<T, S> {
    type Change = ListChange<T>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        self.0.diff::<T>(&later.0, (self.iter(), later.iter()), &mut |author, edited| {
            report_elements(later.0.layout(), edited, &mut |change| report(author, change));
        });
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        self.0.observe(&effect.0, &delivery, &mut |list, edited| report_elements(list.layout(), edited, report));
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        _: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        self.0.foresee_deletions(&effect.0, &mut |at, positions| {
            let elements = positions.clone().filter_map(|position| self.get(position));
            for (offset, element) in elements.enumerate() {
                let content = ListChange::Inserted(at.saturating_add(offset), element.clone());
                report(ListChange::Deleted(at, positions.len()), content);
            }
        });
    }
}

#[cfg(feature = "alloc")]
impl Observe for Text {
    type Change = TextChange;

    fn diff(&self, later: &Self, report: Report<'_, TextChange>) {
        self.0.diff::<char>(&later.0, (self.chars(), later.chars()), &mut |author, edited| match edited {
            Edited::Inserted(at, count) => {
                report(author, TextChange::Inserted(at, later.chars_from(at).take(count).collect()))
            }
            Edited::Deleted(at, count) => report(author, TextChange::Deleted(at, count)),
        });
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(TextChange)) {
        use super::rga::Edit;
        self.0.observe(&effect.0, &delivery, &mut |_, edited| match (edited, &effect.0) {
            (Edited::Deleted(at, count), _) => report(TextChange::Deleted(at, count)),
            (Edited::Inserted(at, _), Edit::Run { elements, .. }) => report(TextChange::Inserted(at, elements.clone())),
            (Edited::Inserted(at, _), Edit::Next { element, .. } | Edit::One { element, .. }) => {
                report(TextChange::Inserted(at, element.0.into()));
            }
            (Edited::Inserted(..), _) => {}
        });
    }

    fn foresee_deletions(&self, effect: &Self::Effect, _: Context<'_>, report: &mut dyn FnMut(TextChange, TextChange)) {
        self.0.foresee_deletions(&effect.0, &mut |at, positions| {
            let text = self.chars_from(positions.start).take(positions.len()).collect();
            report(TextChange::Deleted(at, positions.len()), TextChange::Inserted(at, text));
        });
    }
}
