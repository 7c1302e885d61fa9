//! A store that reports its changes.

use causeproof::node::store::Store;
use causeproof::types::changes::Replaced;
use causeproof::types::{Counter, CounterOp, Watched};

use crate::{DOCUMENT, founder, place};

fn taken(store: &mut Store<Watched<Counter>>) -> Vec<(Option<u64>, Replaced<i128>)> {
    store.take_changes().map(|changed| (changed.author.map(|author| author.get()), changed.change)).collect()
}

#[test]
fn a_store_reports_updates_messages_and_snapshots_and_nothing_that_it_replays() {
    let ((_directory, path), mut ben) = (place(), founder::<Counter>(2, &[1]));
    let mut ada = Store::<Watched<Counter>>::create(&path, founder(1, &[2])).unwrap();
    let step = |before, after| Replaced { before, after };
    ada.update(CounterOp::Add(1)).unwrap();
    ada.receive(&ben.update(CounterOp::Add(10)).unwrap()).unwrap();
    assert_eq!(taken(&mut ada), [(Some(1), step(0, 1)), (Some(2), step(1, 11))]);

    ada.update(CounterOp::Add(1)).unwrap();
    drop(ada);
    let mut ada = Store::open(&path, DOCUMENT).unwrap();
    assert_eq!(taken(&mut ada), []);

    ben.update(CounterOp::Add(100)).unwrap();
    ben.trim_log(0);
    let snapshot = ben.receive(&ada.node().summary().unwrap()).unwrap().reply.unwrap();
    ada.receive(&snapshot).unwrap();
    assert_eq!(taken(&mut ada), [(None, step(12, 112))]);
    drop(ada);
    assert_eq!(
        Store::<Counter>::open(&path, DOCUMENT).unwrap().node().read(),
        112,
        "the file is that of the plain type"
    );
}
