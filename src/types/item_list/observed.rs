//! The changes of a list of items.

use super::{Change, ItemId, ItemList};
use crate::clock::Lamport;
use crate::crdt::{Delivery, Observe, Report};
use crate::types::Storage;
use crate::types::changes::ItemChange;
use crate::types::rga::Edited;

impl<V: Observe, S: Storage> Observe for ItemList<V, S> {
    type Change = ItemChange<V::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        // How many of the old items have been passed, and of the new.
        let (mut old, mut done) = (self.iter(), 0_usize);
        let mut catch_up = |until: usize, edited: Option<Edited>, author| {
            for (at, (id, before)) in (done..until).zip(&mut old) {
                later
                    .get(at)
                    .into_iter()
                    .for_each(|after| before.diff(after, &mut |by, one| report(by, ItemChange::Updated(at, id, one))));
            }
            done = done.max(until);
            match edited {
                Some(Edited::Deleted(at, count)) => {
                    (&mut old).take(count).for_each(|(id, _)| report(None, ItemChange::Deleted(at, id)))
                }
                Some(Edited::Inserted(start, count)) => {
                    done = start.saturating_add(count);
                    for (at, (id, value)) in (start..done).filter_map(|at| Some((at, later.resolve(at.into()).ok()?))) {
                        report(author, ItemChange::Inserted(at, id));
                        V::initial().diff(value, &mut |by, one| report(by, ItemChange::Updated(at, id, one)));
                    }
                }
                None => {}
            }
        };
        self.order.0.diff(&later.order.0, (self.order.iter(), later.order.iter()), &mut |author, edited| {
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
        match (before, if matches!(effect.0, Change::Update(..)) { before } else { self.position(id) }) {
            (None, Some(at)) => report(ItemChange::Inserted(at, id)),
            (Some(at), None) => report(ItemChange::Deleted(at, id)),
            (Some(from), Some(to)) if from != to => report(ItemChange::Moved(from, id, to)),
            _ => {}
        }
    }
}
