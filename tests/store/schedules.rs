//! Schedules on a file: a round that a store records, the token of order in it, and a driver's store.

use causeproof::crdt::UpdateError;
use causeproof::node::Node;
use causeproof::node::store::{Store, StoreError};
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::schedule::{Driver, DriverStore, Timing, Turn, Writes};
use causeproof::types::CounterOp::Add;
use causeproof::types::{BySchedule, Counter, CounterOp, Guarded, Rule};

use crate::{DOCUMENT, place};

group!(Pair { Ada, Ben });
schedule!(Talk for Pair { Ada writes Ask; Ben writes Answer after Ask; });
schedule!(Alone for Pair { Ada writes Earn; Ada writes Spend; } ordered { Earn, Spend });

/// A deposit is free, and a withdrawal is ordered.
struct Solvent;

impl Rule<Counter> for Solvent {
    const NAME: &'static str = "never overdrawn";

    fn holds(balance: &Counter) -> bool {
        balance.value() >= 0
    }

    fn is_ordered(CounterOp::Add(amount): &CounterOp) -> bool {
        *amount < 0
    }
}

type Scheduled = Guarded<Counter, Solvent, BySchedule>;

struct Asker;

impl Writes<Ask, Counter> for Asker {
    fn write(&mut self, turn: Turn<'_, Counter, Talk>) {
        turn.update(Add(5)).unwrap();
    }
}

#[test]
fn a_store_keeps_a_slot_before_it_is_sent() {
    let (_directory, path) = place();
    let mut store = Store::create(&path, Node::<Counter, Pair>::new(DOCUMENT, Identity::first_start(Ada))).unwrap();
    let mut sent = Vec::new();
    let cut_short = store.follow(Talk, Ada, |ada| {
        let (ada, ask) = ada.write(Ask, Add(5))?;
        sent = ask.to_bytes()?;
        Ok(ada.receive(Answer, &[], prove())?.0)
    });
    assert!(cut_short.is_err());
    drop(store);
    let store = Store::<Counter, Pair>::open(&path, DOCUMENT).unwrap();
    assert_eq!(store.node().replica().kept().next().unwrap().to_bytes().unwrap(), sent);
}

#[test]
fn an_ordered_update_is_stored_and_a_refused_one_is_not() {
    let (_directory, path) = place();
    let mut store =
        Store::create(&path, Node::<Scheduled, Pair>::create_member(DOCUMENT, Identity::first_start(Ada))).unwrap();
    let round = store.follow(Alone, Ada, |ada| {
        let (ada, _) = ada.write_in_order(Earn, [Add(5), Add(-1)])?;
        let refused = ada.write_in_order(Spend, [Add(-5)]).unwrap_err();
        assert_eq!(refused.error, UpdateError::BreaksRule(Solvent::NAME));
        Ok(refused.handle.write_in_order(Spend, [Add(-3)])?.0)
    });
    round.unwrap();
    drop(store);
    assert_eq!(Store::<Scheduled, Pair>::open(&path, DOCUMENT).unwrap().node().read(), 1);
}

#[test]
fn a_drivers_store_opens_once_and_keeps_nothing_of_a_save_that_does_not_fit() {
    let (directory, path) = place();
    let mut store = DriverStore::open(&path).unwrap();
    assert!(matches!(DriverStore::open(&path), Err(StoreError::Locked)));
    assert!(DriverStore::open(directory.path()).is_err());

    let mut ada =
        Driver::<Counter, Talk, _>::first_start(DOCUMENT, Ada, Identity::first_start(Ada), Timing::new(40, 16))
            .unwrap();
    let saved = ada.step(1_000, &mut Asker, &mut [0; 8]).unwrap().save_in(&mut store).map(drop);
    assert!(matches!(saved, Err(StoreError::Round(_))));
    assert_eq!(store.latest(), None);
}
