//! Two sorted tables, walked side by side.

use core::cmp::Ordering;
use core::iter;

use crate::crdt::Invalid;
use crate::types::Storage;
use crate::types::storage::Table;

/// Where a key was found.
pub(super) enum Found<V> {
    Left(V),
    Right(V),
    Both(V, V),
}

/// Each key of two sequences that are in order of key, once and in order.
pub(super) fn pairs<K: Ord, V>(
    mut lefts: impl Iterator<Item = (K, V)>,
    mut rights: impl Iterator<Item = (K, V)>,
) -> impl Iterator<Item = (K, Found<V>)> {
    let mut left = lefts.next();
    let mut right = rights.next();
    iter::from_fn(move || {
        let order = match (&left, &right) {
            (Some((left, _)), Some((right, _))) => left.cmp(right),
            (Some(_), None) => Ordering::Less,
            (None, _) => Ordering::Greater,
        };
        let from_left = if order.is_le() { core::mem::replace(&mut left, lefts.next()) } else { None };
        let from_right = if order.is_ge() { core::mem::replace(&mut right, rights.next()) } else { None };
        match (from_left, from_right) {
            (Some((key, left)), Some((_, right))) => Some((key, Found::Both(left, right))),
            (Some((key, left)), None) => Some((key, Found::Left(left))),
            (None, Some((key, right))) => Some((key, Found::Right(right))),
            (None, None) => None,
        }
    })
}

/// Every key of two tables that have one value for each, with the `join` of its values where it has two.
pub(super) fn union<K: Ord + Clone, V: Clone, S: Storage>(
    left: &Table<K, V, S>,
    right: &Table<K, V, S>,
    join: impl Fn(&V, &V) -> Result<V, Invalid>,
) -> Result<Table<K, V, S>, Invalid> {
    let mut outcome = Ok(());
    let entries = pairs(left.iter(), right.iter()).map_while(|(key, found)| match found {
        Found::Left(value) | Found::Right(value) => Some((key.clone(), value.clone())),
        Found::Both(left, right) => match join(left, right) {
            Ok(joined) => Some((key.clone(), joined)),
            Err(cause) => {
                outcome = Err(cause);
                None
            }
        },
    });
    let table = Table::from_sorted(entries);
    outcome?;
    table.ok_or(Invalid::OverQuota)
}
