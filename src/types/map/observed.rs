//! The changes of a map.

use super::{Change, Map};
use crate::crdt::{Context, Crdt, Delivery, Observe, Removable, Report, Value};
use crate::types::Storage;
use crate::types::changes::{MapChange, diff_maps, foresee_removal};

impl<K: Value + Ord, V: Removable + Observe, S: Storage> Observe for Map<K, V, S> {
    type Change = MapChange<K, V::Change>;

    fn diff(&self, later: &Self, report: Report<'_, Self::Change>) {
        diff_maps(self.iter(), later.iter(), report);
    }

    fn observe(&mut self, effect: &Self::Effect, delivery: Delivery<'_>, report: &mut dyn FnMut(Self::Change)) {
        match &effect.0 {
            Change::Update(key, effect) => {
                // A key is shown to be there from its first change on, though the effect may leave it vacant.
                let mut is_shown = self.contains_key(key);
                let change = |value: &mut V| {
                    let mut show = |report: &mut dyn FnMut(Self::Change)| {
                        if !is_shown {
                            is_shown = true;
                            report(MapChange::Added(key.clone()));
                        }
                    };
                    value.observe(effect, delivery, &mut |change| {
                        show(report);
                        report(MapChange::Updated(key.clone(), change));
                    });
                    if !value.is_vacant() {
                        show(report);
                    }
                    !value.is_vacant()
                };
                self.values.alter(key, || Some(V::initial()), change);
                if is_shown && !self.contains_key(key) {
                    report(MapChange::Removed(key.clone()));
                }
            }
            Change::Remove(key, _) => {
                let before = self.get(key).cloned();
                self.effect(effect, delivery);
                let [before, after] = [before.as_ref(), self.get(key)].map(|value| value.map(|value| (key, value)));
                diff_maps(before.into_iter(), after.into_iter(), &mut |_, change| report(change));
            }
            Change::Nothing => {}
        }
    }

    fn foresee_deletions(
        &self,
        effect: &Self::Effect,
        context: Context<'_>,
        report: &mut dyn FnMut(Self::Change, Self::Change),
    ) {
        let (Change::Update(key, _) | Change::Remove(key, _)) = &effect.0 else { return };
        let Some(value) = self.get(key) else { return };
        let updated = |change| MapChange::Updated(key.clone(), change);
        match &effect.0 {
            Change::Update(_, effect) => {
                value.foresee_deletions(effect, context, &mut |deletion, content| {
                    report(updated(deletion), updated(content))
                });
            }
            // If concurrent updates keep the key, this deletion is not reported, and the changes to its value are.
            _ => foresee_removal(key, value, report),
        }
    }
}
