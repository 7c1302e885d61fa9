//! No container lends its inner value to be changed, even to one who owns the container and holds a `Delivery`.

use causeproof::crdt::Delivery;
use causeproof::prelude::*;
use causeproof::types::{AddAndReset, Counter, Factors, ItemList, RemoveWinsMap, Semidirect, Watched};

fn item(list: &mut ItemList<Counter>, delivery: Delivery<'_>) {
    list.get(0).unwrap().effect(&5, delivery);
}

fn entry(map: &mut RemoveWinsMap<u8, Counter>, delivery: Delivery<'_>) {
    map.get(&0).unwrap().effect(&5, delivery);
}

fn shared(product: &mut Semidirect<AddAndReset>) {
    *product.get() = Factors::initial();
}

fn watched(counter: &mut Watched<Counter>, delivery: Delivery<'_>) {
    Counter::effect(counter, &5, delivery);
}

fn main() {}
