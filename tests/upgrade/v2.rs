//! Version 2 adds a field, adds another under a map, and changes a value.

use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, LwwRegister, Map, MapOp, NestedCounter, OrSet, RegisterOp, SetOp};
use causeproof::upgrade::{Added, Upgraded};
use causeproof::{compose, value};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Price {
    pub(crate) is_offer: bool,
    pub(crate) cents: u32,
}
value!(Price = "price");

impl From<u32> for Price {
    fn from(cents: u32) -> Self {
        Self { is_offer: false, cents }
    }
}

compose! {
    pub(crate) struct Shelf {
        pub(crate) stock: NestedCounter as Stock,
        pub(crate) labels: Added<OrSet<u8>, 2> as Labels,
    }
    pub(crate) enum ShelfOp;
    pub(crate) enum ShelfEffect;
}

compose! {
    pub(crate) struct Shop {
        pub(crate) sold: Counter as Sold,
        pub(crate) price: LwwRegister<Upgraded<u32, Price, 2>> as Price,
        pub(crate) shelves: Map<u8, Shelf> as Shelves,
        pub(crate) returns: Added<Counter, 2> as Returns,
    }
    pub(crate) enum ShopOp;
    pub(crate) enum ShopEffect;
}

pub(crate) fn stock(shelf: u8, amount: i64) -> ShopOp {
    ShopOp::Shelves(MapOp::Update(shelf, ShelfOp::Stock(Add(amount))))
}

pub(crate) fn label(shelf: u8, label: u8) -> ShopOp {
    ShopOp::Shelves(MapOp::Update(shelf, ShelfOp::Labels(SetOp::Add(label))))
}

pub(crate) fn offer(cents: u32) -> ShopOp {
    ShopOp::Price(RegisterOp::Write(Upgraded::new(Price { is_offer: true, cents })))
}

/// Checks the state that `old_ops` of version 1 leave.
#[track_caller]
pub(crate) fn assert_holds_old_ops(shop: &Shop) {
    assert_eq!((shop.sold.value(), shop.returns.value()), (5, 0));
    assert_eq!(shop.price.get().map(|price| (price.cents, price.is_offer)), Some((250, false)));
    let shelves = shop.shelves.iter().map(|(key, shelf)| (*key, shelf.stock.value(), shelf.labels.len()));
    assert_eq!(Vec::from_iter(shelves), [(1, 7, 0)]);
}
