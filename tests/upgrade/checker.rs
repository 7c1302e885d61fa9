//! The model checker on two versions of one type.

use causeproof::check::{ActionId, Checker, Kind, Network, OpBased, Property, Protocol};
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Latest, Message, Replica};
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, MapOp};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp};
use causeproof::wire::{DecodeError, Portable};

use crate::{DOCUMENT, replica, v1, v2, write};

/// Replicas of the shop that exchange frames. Each starts in version 1, and may upgrade at any time.
struct Rolling {
    /// Whether a frame that is too new makes its receiver upgrade. Otherwise it may stay behind for good.
    upgrades_when_told: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Member {
    is_upgraded: bool,
    save: Vec<u8>,
    unsent: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug)]
enum Op {
    Stock,
    Remove,
    Label,
}

impl Member {
    fn run<T: Portable>(&self, step: impl FnOnce(&mut Replica<T>) -> Option<Option<Vec<u8>>>) -> Option<Self> {
        let mut replica = Replica::<T>::resume(&self.save, DOCUMENT, Latest::vouch()).unwrap();
        let unsent = step(&mut replica)?;
        Some(Self { save: replica.save().unwrap(), unsent, is_upgraded: self.is_upgraded })
    }

    fn hear<T: Portable>(&self, message: &Message<T>) -> Option<Self> {
        self.run(|replica| replica.admit(message).ok().map(|token| token.apply()).map(|()| self.unsent.clone()))
    }
}

impl Protocol for Rolling {
    type State = Member;
    type Op = Op;
    type Message = Vec<u8>;
    /// The stock and the number of labels on the one shelf.
    type Read = Option<(i128, usize)>;
    const KIND: Kind = Kind::OpBased;

    fn initial(&self, id: usize, _: usize) -> Member {
        Member { is_upgraded: false, save: replica::<v1::Shop>(id as u64).save().unwrap(), unsent: None }
    }

    fn ops(&self, member: &Member) -> Vec<Op> {
        if member.unsent.is_some() { Vec::new() } else { vec![Op::Stock, Op::Remove, Op::Label] }
    }

    fn update(&self, member: &Member, _: ActionId, op: &Op) -> Option<Member> {
        let old = |op| member.run::<v1::Shop>(|replica| Some(Some(write(replica, v1::ShopOp::Shelves(op)))));
        let new = |op| member.run::<v2::Shop>(|replica| Some(Some(write(replica, op))));
        match (member.is_upgraded, op) {
            (false, Op::Stock) => old(MapOp::Update(0, v1::ShelfOp::Stock(Add(1)))),
            (false, Op::Remove) => old(MapOp::Remove(0)),
            (false, Op::Label) => None,
            (true, Op::Stock) => new(v2::stock(0, 1)),
            (true, Op::Remove) => new(v2::ShopOp::Shelves(MapOp::Remove(0))),
            (true, Op::Label) => new(v2::label(0, 4)),
        }
    }

    fn send(&self, member: &Member, _: ActionId) -> Option<(Member, Vec<u8>)> {
        Some((Member { unsent: None, ..member.clone() }, member.unsent.clone()?))
    }

    fn deliver(&self, member: &Member, frame: &Vec<u8>) -> Option<Member> {
        if member.is_upgraded {
            return member.hear(&Message::<v2::Shop>::decode(frame, DOCUMENT).unwrap());
        }
        match Message::<v1::Shop>::decode(frame, DOCUMENT) {
            Err(DecodeError::NewerVersion { found: 2, known: 1 }) => {
                self.deliver(&self.compact(member).filter(|_| self.upgrades_when_told)?, frame)
            }
            message => member.hear(&message.unwrap()),
        }
    }

    fn read(&self, member: &Member) -> Self::Read {
        if member.is_upgraded {
            let replica = Replica::<v2::Shop>::resume(&member.save, DOCUMENT, Latest::vouch()).unwrap();
            replica.state().shelves.get(&0).map(|shelf| (shelf.stock.value(), shelf.labels.len()))
        } else {
            let replica = Replica::<v1::Shop>::resume(&member.save, DOCUMENT, Latest::vouch()).unwrap();
            replica.state().shelves.get(&0).map(|shelf| (shelf.stock.value(), 0))
        }
    }

    /// The upgrade.
    fn compact(&self, member: &Member) -> Option<Member> {
        (!member.is_upgraded).then(|| Member { is_upgraded: true, ..member.clone() })
    }
}

#[test]
fn replicas_that_upgrade_at_any_time_converge_and_see_every_update() {
    let checker = Checker::new(Rolling { upgrades_when_told: true }).network(Network::Reliable).updates(2);
    println!("{}", checker.run().unwrap());
}

#[test]
fn a_replica_that_never_upgrades_falls_behind_but_never_reads_wrongly() {
    let checker = || Checker::new(Rolling { upgrades_when_told: false }).updates(1);
    checker().skip(Property::EventualVisibility).run().unwrap();
    assert_eq!(checker().run().unwrap_err().counterexample().unwrap().property(), Property::EventualVisibility);
}

group!(Pair { Ada, Ben });

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Tenths { count: Counter as Count }
    #[derive(Eq, Hash)]
    enum TenthsOp;
    #[derive(Eq, Hash)]
    enum TenthsEffect;
}

impl MigrateFrom<Counter> for Tenths {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(TenthsOp::Count(Add(old.value() as i64 * 10)))
    }
}

#[test]
fn a_migration_converges_and_one_that_does_not_wait_is_caught() {
    let check = |finish| {
        let ops = [MigrationOp::Old(Add(1)), MigrationOp::Begin, finish, MigrationOp::New(TenthsOp::Count(Add(1)))];
        OpBased::<Migrated<Counter, Tenths, 2>, Pair>::checker(ops).updates(3).compacting().run()
    };
    println!("{}", check(MigrationOp::Finish).unwrap());
    assert!(check(MigrationOp::AssumeAllHeardAndFinish).unwrap_err().counterexample().is_some());
}
