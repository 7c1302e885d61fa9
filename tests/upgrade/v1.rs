//! Version 1 of a shop, as it was declared with the first release.

use causeproof::compose;
use causeproof::types::{Counter, LwwRegister, Map, NestedCounter};

compose! {
    pub(crate) struct Shelf { pub(crate) stock: NestedCounter as Stock }
    pub(crate) enum ShelfOp;
    pub(crate) enum ShelfEffect;
}

compose! {
    pub(crate) struct Shop {
        pub(crate) sold: Counter as Sold,
        pub(crate) price: LwwRegister<u32> as Price,
        pub(crate) shelves: Map<u8, Shelf> as Shelves,
    }
    pub(crate) enum ShopOp;
    pub(crate) enum ShopEffect;
}
