//! The rows of the types that hold any other, that join two kinds of operation, or that keep a bound.

use causeproof::check::OpBased;
use causeproof::clock::{Declared, ReplicaId};
use causeproof::replica::Message;
use causeproof::types::*;

use crate::shipped::{Checked, PAIR, Pair, Row, Trio, add, batch, declared, run, tidy, two_keys};

pub(crate) fn rows() -> Vec<Row> {
    let fill = [ItemOp::Insert(0), ItemOp::Update(Item::At(0), CounterOp::Add(5)), ItemOp::Insert(0)];
    let rows: Vec<Row> = declared!(G, One => [
        tidy::<RemoveWinsMap<u8, Text>, G>("RemoveWinsMap<_, Text>", |id, map| {
            two_keys(id, TextOp::insert(map.get(&0).map_or(0, Text::len), ["a", "b", "c"][id.get() as usize]))
        }),
        tidy::<RemoveWinsMap<u8, Counter, One>, G>("RemoveWinsMap; fixed", |id, _| two_keys(id, add(id))),
        batch::<_, G>("ItemList; with a batch", rearrangements::<Growable>, &fill),
        tidy::<_, G>("ItemList; fixed, quota 2", rearrangements::<Fixed<G, 2>>),
        batch::<_, G>("Tree; with a batch", grafts, &[TreeOp::insert(NodeId::ROOT, 0); 2]),
        bounded::<Growable, G>("BoundedCounter"),
        bounded::<One, G>("BoundedCounter; fixed"),
        tidy::<Semidirect<AddAndMultiply>, G>("Semidirect<AddAndMultiply>", |id, _| {
            vec![NumberOp::Add(1 + id.get() as i64), NumberOp::Multiply([2, 3, -5][id.get() as usize])]
        }),
        tidy::<Semidirect<AddAndReset, One>, G>("Semidirect<AddAndReset>; fixed", |id, _| {
            vec![ResetOp::Add(1 << id.get()), ResetOp::Reset]
        }),
    ]);
    // A recovery and the spending of it take three updates. For the rest, so many are left to the longer search.
    let quick = |row: Row| if row.name == "BoundedCounter; fixed" { row } else { Row { deeper: &[(3, 1)], ..row } };
    rows.into_iter().map(quick).collect()
}

/// The first replica inserts and the others move. The last item is updated by the first and deleted by the second.
fn rearrangements<S: Storage>(id: ReplicaId, list: &ItemList<Counter, S>) -> Vec<ItemOp<CounterOp>> {
    let Some(last) = list.len().checked_sub(1) else { return vec![ItemOp::Insert(0)] };
    match id.get() {
        0 => vec![ItemOp::Insert(last + 1), ItemOp::Update(last.into(), add(id))],
        1 => vec![ItemOp::Move(last.into(), 0), ItemOp::Delete(last.into())],
        _ => vec![ItemOp::Move(0.into(), last), ItemOp::Insert(last + 1)],
    }
}

/// The first replica moves the first node below the last, and the second does the opposite, or deletes the last.
fn grafts(id: ReplicaId, tree: &Tree<Counter>) -> Vec<TreeOp<CounterOp>> {
    let nodes = Vec::from_iter(tree.iter().map(|(_, node, _)| node));
    let (Some(&first), Some(&last)) = (nodes.first(), nodes.last()) else { return Vec::new() };
    match id.get() {
        0 => vec![TreeOp::move_to(first, last, 0), TreeOp::update(last, add(id))],
        1 => vec![TreeOp::move_to(last, first, 0), TreeOp::delete(last)],
        _ => vec![TreeOp::move_to(first, last, 0), TreeOp::insert(last, 0)],
    }
}

/// Each replica spends all that it can, and the others claim and recover the rights of the first.
fn bounded<S: Storage, G: Declared>(name: &'static str) -> Row
where
    BoundedCounter<Between<0, 3>, S>: Checked<Op = BoundedOp>,
    Message<BoundedCounter<Between<0, 3>, S>, G>: Send + Sync,
{
    let ops = |id: ReplicaId, counter: &BoundedCounter<Between<0, 3>, S>| {
        let (first, most) = (ReplicaId::new(0), counter.rights_to_add(id).map_or(1, |rights| rights.max(1) as i64));
        let own = match counter.claimant(first) {
            _ if id == first => [BoundedOp::Add(-1), BoundedOp::Give(ReplicaId::new(1), 1)],
            Some(claimant) if claimant == id => [BoundedOp::Add(-1), BoundedOp::Recover(first)],
            _ => [BoundedOp::Add(-1), BoundedOp::Claim(first)],
        };
        [BoundedOp::Add(most)].into_iter().chain(own).collect()
    };
    let run = move |network, bounds, bare| {
        let checker = OpBased::<_, G>::checker_with(ops).compacting();
        if bare {
            return run(checker.bare(), network, bounds);
        }
        let within = checker.invariant("the bound", |all| all.iter().all(|one| (0..=3).contains(&one.state.value())));
        run(within, network, bounds)
    };
    Row { name, bounds: PAIR, deeper: &[(2, 3), (3, 1)], run: Box::new(run) }
}
