//! The memory of every fixed type, op-based ones too, against the formulas in `src/manual/bare_metal.md`.
#![cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
#![expect(non_snake_case, reason = "the names are those of the formulas")]

use causeproof::clock::{Declared, VectorClock};
use causeproof::node::Inbox;
use causeproof::prelude::*;
use causeproof::replica::{Message, Replica, StateReplica};
use causeproof::types::lattice::{self, AddWinsSet, GCounter, GSet, LatticeMap, PnCounter, TwoPhaseSet};
use causeproof::types::*;

const DOCS: &str = include_str!("../../src/manual/bare_metal.md");

group!(Pair { A, B }, kept = 1, operations = 1);
group!(Five { C, D, E, F, G }, kept = 7, operations = 3);

/// Checks a size against a formula, and that the docs give that formula in the row of that name.
macro_rules! row {
    ($name:literal, $type:ty, $relation:tt $formula:expr) => {
        let (size, formula) = (size_of::<$type>(), $formula);
        assert!(size $relation formula, "{} takes {size} bytes, not {formula}", std::any::type_name::<$type>());
        let row = format!("| `{}` | `{}` |", $name, stringify!($formula));
        assert!(DOCS.contains(&row), "the docs lack {row}");
    };
}

fn words<X>() -> usize {
    size_of::<X>().next_multiple_of(8)
}

/// `T` has no spare bit pattern, which is the costliest case.
fn check_types<G: Declared, const QUOTA: usize, T: causeproof::crdt::Value + Ord>() {
    let (N, Q, t, o) = (G::NAMES.len(), QUOTA, words::<T>(), words::<Option<T>>());
    row!("Counter", Counter, == 16);
    row!("GrowOnlyCounter", GrowOnlyCounter, == 16);
    row!("NestedCounter<Fixed<G>>", NestedCounter<Fixed<G>>, == 96 * N + 32);
    row!("LwwRegister<T>", LwwRegister<T>, == t + 24);
    row!("MvRegister<T, Fixed<G>>", MvRegister<T, Fixed<G>>, == N * (t + 24) + 16);
    row!("NestedRegister<T, Fixed<G>>", NestedRegister<T, Fixed<G>>, == N * (t + 32) + 16);
    row!("OrSet<T, Fixed<G, Q>>", OrSet<T, Fixed<G, QUOTA>>, == N * Q * (t + 24) + 16);
    let k = t;
    row!("LwwMap<K, T, Fixed<G, Q>>", LwwMap<T, T, Fixed<G, QUOTA>>, == N * Q * (k + o + 24) + 32);
    let elements = (N * Q * size_of::<Option<T>>()).next_multiple_of(8);
    row!("List<T, Fixed<G, Q>>", List<T, Fixed<G, QUOTA>>, == 48 * N * Q + elements + 24 * N + 72);

    row!("lattice::GCounter<Fixed<G>>", GCounter<Fixed<G>>, == 48 * N + 32);
    row!("lattice::PnCounter<Fixed<G>>", PnCounter<Fixed<G>>, == 96 * N + 64);
    row!("lattice::LwwRegister<T>", lattice::LwwRegister<T>, == t + 24);
    row!("lattice::GSet<T, Fixed<G, Q>>", GSet<T, Fixed<G, QUOTA>>, == N * Q * (t + 16) + 16);
    row!("lattice::TwoPhaseSet<T, Fixed<G, Q>>", TwoPhaseSet<T, Fixed<G, QUOTA>>, == N * Q * (t + 16) + 16);
    row!("lattice::AddWinsSet<T, Fixed<G, Q>>", AddWinsSet<T, Fixed<G, QUOTA>>, == N * Q * (t + 24) + 24 * N + 32);
    row!("VectorClock<G>", VectorClock<G>, == 8 * N);

    check_maps::<G, QUOTA, T, OrSet<T, Fixed<G, 2>>, GSet<T, Fixed<G, 2>>>();
    check_maps::<G, QUOTA, T, NestedCounter<Fixed<G>>, VectorClock<G>>();
    check_maps::<G, QUOTA, T, NestedRegister<T, Fixed<G>>, PnCounter<Fixed<G>>>();
}

fn check_maps<G: Declared, const QUOTA: usize, K, V, L>()
where
    K: causeproof::crdt::Value + Ord,
    V: causeproof::crdt::Removable,
    L: Lattice,
{
    let (N, Q, k, v) = (G::NAMES.len(), QUOTA, words::<K>(), size_of::<V>());
    row!("Map<K, V, Fixed<G, Q>>", Map<K, V, Fixed<G, QUOTA>>, <= N * Q * (k + v + 8) + 32);
    let v = size_of::<L>();
    row!("lattice::LatticeMap<K, V, Fixed<G, Q>>", LatticeMap<K, L, Fixed<G, QUOTA>>, <= N * Q * (k + v + 24) + 32);
    let s = v;
    row!("StateReplica<S, G>", StateReplica<L, G>, <= s + 8 * N + 48);
}

fn check_holders<S: Crdt, G: Declared>(kept: usize, operations: usize) {
    let (N, s, e, m) = (G::NAMES.len(), words::<S>(), words::<S::Effect>(), size_of::<Message<S, G>>());
    row!("Message<S, G>", Message<S, G>, <= operations * e + 8 * N + 96);
    row!("Replica<S, G>", Replica<S, G>, <= s + kept * m + 8 * N * N + 24 * N + 120);
    let slots = 5;
    row!("Inbox<S, G, SLOTS>", Inbox<S, G, 5>, == slots * m);
}

#[test]
fn each_fixed_type_takes_the_memory_that_the_docs_give() {
    check_types::<Pair, 1, u8>();
    check_types::<Pair, 16, u64>();
    check_types::<Five, 3, u32>();
    check_types::<Five, 10, [u16; 9]>();
}

#[test]
fn messages_replicas_and_inboxes_take_no_more_than_the_docs_give() {
    fn check<G: Declared>(kept: usize, operations: usize) {
        check_holders::<Counter, G>(kept, operations);
        check_holders::<LwwRegister<u8>, G>(kept, operations);
        check_holders::<OrSet<u16, Fixed<G, 4>>, G>(kept, operations);
        check_holders::<List<u32, Fixed<G, 8>>, G>(kept, operations);
        check_holders::<Map<u8, NestedCounter<Fixed<G>>, Fixed<G, 2>>, G>(kept, operations);
    }
    check::<Pair>(1, 1);
    check::<Five>(7, 3);
}
