//! No frame of a fixed type is longer than its constant says.

use causeproof::replica::{Message, Replica};
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::forge::{DOCUMENT, Known, Tight};
use crate::samples::{Compact, History};

type Two = Fixed<Tight, 2>;

/// Three members write at random, with the longest values, and hear from each other late.
fn holds<T: Portable>(op: impl Fn(&mut fastrand::Rng) -> T::Op) {
    let (random, mut written) = (&mut fastrand::Rng::with_seed(3), 0);
    let (mut replicas, mut sent) =
        ([0, 1, 2].map(|id| Replica::<T, Tight>::new(DOCUMENT, Tight::identity(id))), Vec::new());
    for _ in 0..400 {
        let replica = &mut replicas[random.usize(..3)];
        if let Ok(message) = replica.update_all(Vec::from_iter((0..random.usize(..4)).map(|_| op(random)))) {
            assert!(message.to_bytes().unwrap().len() <= Message::<T, Tight>::MAX_FRAME);
            written += 1;
            sent.push(message);
        }
        for message in sent.iter().skip(sent.len().saturating_sub(if random.u8(..3) == 0 { usize::MAX } else { 0 })) {
            let _ = replica.admit(message).map(|token| token.apply());
        }
        let bytes = |value: &T| postcard::experimental::serialized_size(value).unwrap();
        assert!(bytes(replica.state()) <= T::MAX_BYTES.state);
        assert!(postcard::experimental::serialized_size(&op(random)).unwrap() <= T::MAX_BYTES.op);
        assert!(replica.snapshot().unwrap().len() <= Replica::<T, Tight>::MAX_SNAPSHOT);
        assert!(replica.save().unwrap().len() <= Replica::<T, Tight>::MAX_SAVE);
    }
    assert!(written > 80);
}

fn long(random: &mut fastrand::Rng) -> u128 {
    u128::MAX - random.u128(..7)
}

fn set(random: &mut fastrand::Rng) -> SetOp<u128> {
    if random.bool() { SetOp::Add(long(random)) } else { SetOp::Remove(long(random)) }
}

fn keyed<O>(op: impl Fn(&mut fastrand::Rng) -> O) -> impl Fn(&mut fastrand::Rng) -> MapOp<u128, O> {
    move |random| if random.bool() { MapOp::Update(long(random), op(random)) } else { MapOp::Remove(long(random)) }
}

#[test]
fn each_fixed_type_keeps_to_its_bounds() {
    let (add, write) = (|_: &mut _| CounterOp::Add(i64::MIN), |random: &mut _| RegisterOp::Write(long(random)));
    holds::<Counter>(add);
    holds::<GrowOnlyCounter>(|_| GrowOnlyOp::Add(u64::MAX));
    holds::<LwwRegister<u128>>(write);
    holds::<MvRegister<u128, Two>>(write);
    holds::<OrSet<u128, Two>>(set);
    holds::<LwwMap<u128, u128, Two>>(|random| match random.bool() {
        true => LwwMapOp::Put(long(random), long(random)),
        false => LwwMapOp::Remove(long(random)),
    });
    holds::<List<u128, Fixed<Tight, 4>>>(|random| match random.u8(..3) {
        0 => ListOp::Delete(0, random.usize(1..5)),
        1 => ListOp::InsertAll(0, [u128::MAX; 4].into()),
        _ => ListOp::Insert(random.usize(..2), long(random)),
    });
    holds::<Map<u128, NestedCounter<Two>, Two>>(keyed(add));
    holds::<Map<u128, NestedRegister<u128, Two>, Two>>(keyed(write));
    holds::<Map<u128, Map<u128, OrSet<u128, Two>, Two>, Two>>(keyed(keyed(set)));
    let report = |random: &mut _| ReadingsOp::Report { round: u64::MAX, value: long(random) };
    holds::<Readings<u128, Two>>(report);
    holds::<Map<u128, Readings<u128, Two>, Two>>(keyed(report));
    holds::<RingLog<u128, 5, Two>>(|random| RingLogOp::Append(long(random)));
}

#[test]
fn each_fixed_container_keeps_to_its_bounds() {
    type Wide = BoundedCounter<Between<{ i64::MIN }, { i64::MAX }>, Two>;
    holds::<RemoveWinsMap<u128, ItemList<Wide, Two>, Two>>(keyed(|random| {
        let (member, item) = (causeproof::clock::ReplicaId::new(random.u64(..3)), Item::At(0));
        match random.u8(..8) {
            0 | 1 => ItemOp::Insert(0),
            2 => ItemOp::Move(item, 0),
            3 => ItemOp::Delete(item),
            4 => ItemOp::Update(item, BoundedOp::Claim(member)),
            _ => ItemOp::Update(item, BoundedOp::Give(member, i64::MIN / 4)),
        }
    }));
    holds::<ItemList<LwwRegister<u128>, Two>>(|random| match random.u8(..4) {
        0 => ItemOp::Insert(0),
        1 => ItemOp::Move(Item::At(0), random.usize(..2)),
        2 => ItemOp::Delete(Item::At(0)),
        _ => ItemOp::Update(Item::At(random.usize(..2)), RegisterOp::Write(long(random))),
    });
    holds::<Wide>(|random| {
        let member = causeproof::clock::ReplicaId::new(random.u64(..3));
        [BoundedOp::Add(random.i64(..) / 4), BoundedOp::Claim(member), BoundedOp::Recover(member)][random.usize(..3)]
    });
    holds::<Semidirect<AddAndMultiply, Two>>(|random| {
        [NumberOp::Add(i64::MIN), NumberOp::Multiply(i64::MIN), NumberOp::Multiply(0)][random.usize(..3)]
    });
}

#[test]
fn a_composed_type_keeps_to_its_bounds() {
    let History { messages, saves, snapshots } = History::of::<Compact, Tight>();
    assert!(messages.iter().all(|frame| frame.len() <= Message::<Compact, Tight>::MAX_FRAME));
    assert!(snapshots.iter().all(|frame| frame.len() <= Replica::<Compact, Tight>::MAX_SNAPSHOT));
    assert!(saves.iter().all(|frame| frame.len() <= Replica::<Compact, Tight>::MAX_SAVE));
}
