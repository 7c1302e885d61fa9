//! The work of an edit, counted in the slots and the spots that it reads.

extern crate std;

use alloc::vec::Vec;
use core::cell::Cell;

use super::{NodeId, NodeRef, Tree, TreeOp};
use crate::clock::{DocumentId, ReplicaId};
use crate::replica::{Identity, Replica};
use crate::types::{Counter, CounterOp};

const ROOT: NodeId = NodeId::ROOT;

std::thread_local!(static STEPS: Cell<u64> = const { Cell::new(0) });

pub(super) fn count_step() {
    STEPS.set(STEPS.get() + 1);
}

fn steps_of(work: impl FnOnce()) -> u64 {
    let before = STEPS.get();
    work();
    STEPS.get() - before
}

/// The steps for each kind of edit, at its author and at a receiver together, among `len` siblings and a log of as many
/// moves.
fn steps_among(len: usize) -> [u64; 6] {
    let replica = |id| Replica::<Tree<Counter>>::new(DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(id)));
    let [mut ada, mut ben, mut away] = [0, 1, 2].map(replica);
    let insertions = (0..len).map(|at| TreeOp::insert(ROOT, at));
    let moves = (0..len).map(|at| TreeOp::move_to(NodeRef::New(at), ROOT, at / 2));
    ben.admit(&ada.update_all(Vec::from_iter(insertions.chain(moves))).unwrap()).unwrap().apply();

    // It passes every place, since all have greater stamps.
    let late = away.update(TreeOp::insert(ROOT, 0)).unwrap();
    let late = steps_of(|| {
        ada.admit(&late).unwrap().apply();
        ben.admit(&late).unwrap().apply();
    });
    let [first, second, third] = [1, 2, 3].map(|quarter| ada.state().child_at(ROOT, quarter * len / 4).unwrap());
    let mut edit = |ops: &[TreeOp<CounterOp>]| steps_of(|| ben.admit(&ada.update_all(ops).unwrap()).unwrap().apply());
    [
        late,
        edit(&[TreeOp::insert(ROOT, len / 3)]),
        edit(&[TreeOp::move_to(first, ROOT, len - 1)]),
        edit(&[TreeOp::delete(second)]),
        edit(&[TreeOp::update(third, CounterOp::Add(1))]),
        edit(&[TreeOp::insert(ROOT, len / 2), TreeOp::move_to(third, NodeRef::New(0), 0)]),
    ]
}

#[test]
fn an_edit_takes_at_most_three_times_the_steps_in_a_tree_64_times_the_size() {
    let (small, large) = (steps_among(64), steps_among(64 * 64));
    std::println!("{small:?} {large:?}");
    assert!(small.iter().zip(large).all(|(small, large)| large <= 3 * small), "{small:?} and {large:?}");
}
