//! Three structs that hold every data type between them, and an honest history of each.

use std::fmt::Debug;

use causeproof::compose;
use causeproof::replica::Replica;
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::forge::{DOCUMENT, Known, Tight};

type Two = Fixed<Tight, 2>;

compose! {
    pub(crate) struct Record {
        hits: NestedCounter as Hits,
        state: NestedRegister<u8> as State,
    }
    pub(crate) enum RecordOp;
    pub(crate) enum RecordEffect;
}

compose! {
    pub(crate) struct Roomy {
        text: Text as Text,
        list: List<u8> as List,
        count: Counter as Count,
        total: GrowOnlyCounter as Total,
        mode: LwwRegister<String> as Mode,
        owner: MvRegister<u8> as Owner,
        alarms: OrSet<u8> as Alarms,
        limits: LwwMap<u8, u8> as Limits,
        records: Map<u8, Map<u8, Record>> as Records,
    }
    pub(crate) enum RoomyOp;
    pub(crate) enum RoomyEffect;
}

compose! {
    pub(crate) struct Compact {
        list: List<u8, Fixed<Tight, 3>> as List,
        owner: MvRegister<u8, Two> as Owner,
        alarms: Map<u8, OrSet<u8, Two>, Two> as Alarms,
        limits: LwwMap<u8, u8, Two> as Limits,
        hits: Map<u8, NestedCounter<Two>, Two> as Hits,
        speeds: Map<u8, Readings<u8, Two>, Two> as Speeds,
        log: RingLog<u8, 2, Two> as Log,
    }
    pub(crate) enum CompactOp;
    pub(crate) enum CompactEffect;
}

pub(crate) trait Sample: Portable<Op: PartialEq + Debug> + Debug {
    /// The operations of each message. Three members write them in turn.
    fn script() -> Vec<Vec<Self::Op>>;
}

impl Sample for Roomy {
    fn script() -> Vec<Vec<RoomyOp>> {
        use RoomyOp::*;
        let record = |op| Records(MapOp::Update(1, MapOp::Update(2, op)));
        let hit = |amount| record(RecordOp::Hits(CounterOp::Add(amount)));
        vec![
            vec![Text(TextOp::insert(0, "héllo")), List(ListOp::InsertAll(0, vec![1, 2, 3])), hit(5)],
            vec![Text(TextOp::insert(0, "🦀"))],
            vec![Text(TextOp::insert(2, "x")), Text(TextOp::insert(3, "y")), Owner(RegisterOp::Write(1))],
            vec![Count(CounterOp::Add(-7)), Total(GrowOnlyOp::Add(9)), Owner(RegisterOp::Write(2))],
            vec![Text(TextOp::delete(1, 4))],
            vec![Alarms(SetOp::Add(4)), Limits(LwwMapOp::Put(1, 2)), Limits(LwwMapOp::Remove(3))],
            vec![Records(MapOp::Remove(1)), Alarms(SetOp::Add(4)), Mode(RegisterOp::Write("on".into()))],
            vec![hit(-2), hit(300), record(RecordOp::State(RegisterOp::Write(8)))],
            vec![List(ListOp::Delete(0, 2)), List(ListOp::Insert(1, 9)), Text(TextOp::delete(0, 1))],
            vec![],
            vec![Alarms(SetOp::Remove(5)), Records(MapOp::Remove(7)), Text(TextOp::insert(0, ""))],
            vec![hit(1)],
        ]
    }
}

impl Sample for Compact {
    fn script() -> Vec<Vec<CompactOp>> {
        use CompactOp::*;
        let (alarm, hit) = (|key, code| Alarms(MapOp::Update(key, SetOp::Add(code))), CounterOp::Add(6));
        let speed = |round, value| Speeds(MapOp::Update(1, ReadingsOp::Report { round, value }));
        vec![
            vec![List(ListOp::InsertAll(0, [1, 2, 3].into())), Hits(MapOp::Update(1, hit))],
            vec![List(ListOp::Insert(0, 4))],
            vec![List(ListOp::Insert(2, 5)), Owner(RegisterOp::Write(1)), Limits(LwwMapOp::Remove(1))],
            vec![alarm(1, 1), alarm(1, 2), alarm(2, 1)],
            vec![List(ListOp::Delete(1, 3))],
            vec![Hits(MapOp::Remove(1)), Limits(LwwMapOp::Put(2, 2))],
            vec![Hits(MapOp::Update(1, hit)), Hits(MapOp::Update(2, hit))],
            vec![Alarms(MapOp::Remove(1)), List(ListOp::Delete(0, 1))],
            vec![],
            vec![Owner(RegisterOp::Write(3))],
            vec![Limits(LwwMapOp::Put(3, 3)), Owner(RegisterOp::Write(2))],
            vec![Limits(LwwMapOp::Put(4, 4))],
            vec![List(ListOp::Insert(0, 6))],
            vec![speed(300, 1), Log(RingLogOp::Append(1)), Log(RingLogOp::Append(2))],
            vec![speed(u64::MAX, 2), Log(RingLogOp::Append(3))],
            vec![Speeds(MapOp::Remove(1)), Log(RingLogOp::Append(4))],
            vec![speed(0, 3)],
        ]
    }
}

compose! {
    pub(crate) struct Nested {
        cards: ItemList<RemoveWinsMap<u8, Text>> as Cards,
        items: RemoveWinsMap<u8, ItemList<Counter, Fixed<Tight, 4>>, Two> as Items,
        budget: BoundedCounter<Between<-9, 9>, Two> as Budget,
        scaled: Semidirect<AddAndMultiply, Two> as Scaled,
    }
    pub(crate) enum NestedOp;
    pub(crate) enum NestedEffect;
}

impl Sample for Nested {
    fn script() -> Vec<Vec<NestedOp>> {
        use NestedOp::*;
        let card = |op| Cards(ItemOp::Update(Item::At(0), op));
        let (note, item) = (|text| card(MapOp::Update(1, TextOp::insert(0, text))), |op| Items(MapOp::Update(1, op)));
        let first = causeproof::clock::ReplicaId::new(0);
        vec![
            vec![Cards(ItemOp::Insert(0)), Cards(ItemOp::Insert(0)), note("hé")],
            vec![item(ItemOp::Insert(0)), item(ItemOp::Insert(1)), Budget(BoundedOp::Claim(first))],
            vec![Cards(ItemOp::Move(Item::At(0), 1)), Budget(BoundedOp::Give(first, 2))],
            vec![item(ItemOp::Move(Item::At(1), 0)), Scaled(NumberOp::Multiply(3)), note("x")],
            vec![item(ItemOp::Update(Item::At(0), CounterOp::Add(4))), Scaled(NumberOp::Add(5))],
            vec![item(ItemOp::Delete(Item::At(0))), Budget(BoundedOp::Add(-2)), Items(MapOp::Remove(2))],
            vec![card(MapOp::Remove(1)), Cards(ItemOp::Move(Item::At(1), 0))],
            vec![Budget(BoundedOp::Recover(first)), Cards(ItemOp::Delete(Item::At(1)))],
            vec![item(ItemOp::Insert(0))],
            vec![Items(MapOp::Remove(1)), Scaled(NumberOp::Multiply(-1))],
            vec![Cards(ItemOp::Insert(0))],
            vec![],
        ]
    }
}

/// The frames of a history in which each message is concurrent with the one before.
pub(crate) struct History {
    pub(crate) messages: Vec<Vec<u8>>,
    /// For each message, the save of a member that is about to apply it.
    pub(crate) saves: Vec<Vec<u8>>,
    /// For each message, that member's snapshot afterwards.
    pub(crate) snapshots: Vec<Vec<u8>>,
}

impl History {
    pub(crate) fn of<T: Sample, G: Known>() -> Self {
        let mut replicas = [0, 1, 2].map(|id| Replica::<T, G>::new(DOCUMENT, G::identity(id)));
        let (mut history, mut delayed) = (Self { messages: vec![], saves: vec![], snapshots: vec![] }, None);
        for (turn, ops) in T::script().into_iter().enumerate() {
            let message = replicas[turn % 3].update_all(ops).unwrap();
            if let Some(previous) = delayed.replace(message.clone()) {
                replicas[turn % 3].admit(&previous).unwrap().apply();
            }
            let reader = &mut replicas[(turn + 2) % 3];
            history.messages.push(message.to_bytes().unwrap());
            history.saves.push(reader.save().unwrap());
            reader.admit(&message).unwrap().apply();
            history.snapshots.push(reader.snapshot().unwrap());
        }
        history
    }
}
