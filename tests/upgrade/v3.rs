//! Version 3 merges two fields, renames and retypes a third, and removes the rest.

use causeproof::compose;
use causeproof::crdt::UpdateError;
use causeproof::types::CounterOp::Add;
use causeproof::types::{Counter, Map, MapOp, NestedCounter};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationOp};

use crate::v2;

compose! {
    pub(crate) struct Books {
        pub(crate) turnover: Counter as Turnover,
        pub(crate) stock: Map<u8, NestedCounter> as Stock,
    }
    pub(crate) enum BooksOp;
    pub(crate) enum BooksEffect;
}

impl MigrateFrom<v2::Shop> for Books {
    fn migrate(old: &v2::Shop, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let narrow = |amount: i128| i64::try_from(amount).map(Add).map_err(|_| UpdateError::Overflow);
        new.update(BooksOp::Turnover(narrow(old.sold.value() + old.returns.value())?))?;
        for (key, shelf) in &old.shelves {
            new.update(BooksOp::Stock(MapOp::Update(*key, narrow(shelf.stock.value())?)))?;
        }
        Ok(())
    }
}

pub(crate) type Shop = Migrated<v2::Shop, Books, 3>;
pub(crate) type ShopOp = MigrationOp<v2::ShopOp, BooksOp, 3>;

pub(crate) fn old_sale(amount: i64) -> ShopOp {
    MigrationOp::Old(v2::ShopOp::Sold(Add(amount)))
}

pub(crate) fn new_sale(amount: i64) -> ShopOp {
    MigrationOp::New(BooksOp::Turnover(Add(amount)))
}

pub(crate) fn turnover(shop: &Shop) -> Option<i128> {
    shop.migrated().map(|books| books.turnover.value())
}
