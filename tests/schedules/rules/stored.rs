//! The token of order in a round that a store records.

use causeproof::node::Node;
use causeproof::node::store::Store;
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::types::CounterOp::Add;

use super::by_schedule::{Ada, Pair};
use super::{OVERDRAWN, Scheduled};
use crate::DOCUMENT;

schedule!(Alone for Pair { Ada writes Earn; Ada writes Spend; } ordered { Earn, Spend });

#[test]
fn an_ordered_update_is_stored_and_a_refused_one_is_not() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("ada.redb");
    let mut store =
        Store::create(&path, Node::<Scheduled, Pair>::create_member(DOCUMENT, Identity::first_start(Ada))).unwrap();
    let round = store.follow(Alone, Ada, |ada| {
        let (ada, _) = ada.write_in_order(Earn, [Add(5), Add(-1)])?;
        let refused = ada.write_in_order(Spend, [Add(-5)]).unwrap_err();
        assert_eq!(refused.error, OVERDRAWN);
        Ok(refused.handle.write_in_order(Spend, [Add(-3)])?.0)
    });
    round.unwrap();
    drop(store);
    assert_eq!(Store::<Scheduled, Pair>::open(&path, DOCUMENT).unwrap().node().read(), 1);
}
