//! The changes of a list of items.

use super::{Change, ItemId, ItemList};
use crate::clock::Lamport;
use crate::crdt::{Context, Delivery, Observe, Report};
use crate::types::Storage;
use crate::types::changes::ItemChange;
use crate::types::rga::Edited;

impl<V: Observe, S: Storage> Observe for ItemList<V, S> {
    type Change = ItemChange<V::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        // The old items that are still to be compared, and the number of new ones that have been.
        let mut old = self.iter();
        let mut done = 0_usize;
        let mut catch_up = |until: usize, edited: Option<Edited>, author| {
            for (at, (id, before)) in (done..until).zip(&mut old) {
                if let Some(after) = later.get(at) {
                    before.diff(after, &mut |by, one| report(by, ItemChange::Updated(at, id, one)));
                }
            }
            done = done.max(until);
            match edited {
                Some(Edited::Deleted(at, count)) => {
                    for (id, _) in old.by_ref().take(count) {
                        report(None, ItemChange::Deleted(at, id));
                    }
                }
                Some(Edited::Inserted(start, count)) => {
                    done = start.saturating_add(count);
                    for at in start..done {
                        let Ok((id, value)) = later.resolve(at.into()) else { continue };
                        report(author, ItemChange::Inserted(at, id));
                        V::initial().diff(value, &mut |by, one| report(by, ItemChange::Updated(at, id, one)));
                    }
                }
                None => {}
            }
        };
        self.order.0.diff::<ItemId>(&later.order.0, (self.order.iter(), later.order.iter()), &mut |author, edited| {
            let (Edited::Inserted(at, _) | Edited::Deleted(at, _)) = edited;
            catch_up(at, Some(edited), author);
        });
        catch_up(later.len(), None, None);
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        let id = match &effect.0 {
            Change::Place { item, time, .. } => item.unwrap_or(ItemId(Lamport::new(*time, delivery.author()))),
            Change::Update(id, _) | Change::Delete(id) => *id,
        };
        let before = self.position(id);
        self.apply(&effect.0, delivery, |value, effect, delivery| {
            value.observe(effect, delivery, &mut |change| report(ItemChange::Updated(before.unwrap_or(0), id, change)));
        });
        if let Change::Update(..) = effect.0 {
            return;
        }
        match (before, self.position(id)) {
            (None, Some(at)) => report(ItemChange::Inserted(at, id)),
            (Some(at), None) => report(ItemChange::Deleted(at, id)),
            (Some(from), Some(to)) if from != to => report(ItemChange::Moved(from, id, to)),
            _ => {}
        }
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        let Some(id) = effect.0.item() else { return };
        let (Some(at), Some(value)) = (self.position(id), self.get(id)) else { return };
        let updated = |change| ItemChange::Updated(at, id, change);
        match &effect.0 {
            Change::Update(_, effect) => {
                value.foresee_deletions(effect, context, &mut |deletion, content| {
                    report(updated(deletion), updated(content))
                });
            }
            Change::Delete(_) => {
                report(ItemChange::Deleted(at, id), ItemChange::Inserted(at, id));
                V::initial().diff(value, &mut |_, change| report(ItemChange::Deleted(at, id), updated(change)));
            }
            Change::Place { .. } => {}
        }
    }

    fn removes(state: Option<&Self>, removal: &Self::Effect, other: &Self::Effect) -> bool {
        match (&removal.0, &other.0) {
            (Change::Delete(id), other) => other.item() == Some(*id),
            (Change::Update(id, removal), Change::Update(other_id, other)) => {
                id == other_id && V::removes(state.and_then(|list| list.get(*id)), removal, other)
            }
            _ => false,
        }
    }
}
