//! What each release of the application writes and reads in the simulation.

use causeproof::types::CounterOp::Add;
use causeproof::types::{MapOp, RegisterOp};
use causeproof::upgrade::{MigrationOp, Stage, Upgraded};
use causeproof::wire::Portable;
use fastrand::Rng;

use crate::{v1, v2, v3};

/// One release of the application.
pub(crate) trait Program: Portable {
    /// An operation that needs at most version `usable`, and what it adds to the takings.
    fn choose(&self, usable: u8, random: &mut Rng) -> (Self::Op, i64);

    fn view(&self) -> View;

    /// The step that takes its migration further.
    fn next_step(&self) -> Option<Self::Op> {
        None
    }
}

/// What every version can read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct View {
    pub(crate) takings: i128,
    stock: Vec<(u8, i128)>,
    price: Option<u32>,
    pub(crate) is_migrated: bool,
}

impl Program for v1::Shop {
    fn choose(&self, _: u8, random: &mut Rng) -> (v1::ShopOp, i64) {
        let (amount, shelf) = (random.i64(1..1_000), random.u8(..3));
        match random.u8(..5) {
            0 => (v1::ShopOp::Price(RegisterOp::Write(amount as u32)), 0),
            1 => (v1::ShopOp::Shelves(MapOp::Update(shelf, v1::ShelfOp::Stock(Add(amount)))), 0),
            2 => (v1::ShopOp::Shelves(MapOp::Remove(shelf)), 0),
            _ => (v1::ShopOp::Sold(Add(amount)), amount),
        }
    }

    fn view(&self) -> View {
        let stock = self.shelves.iter().map(|(key, shelf)| (*key, shelf.stock.value())).collect();
        View { takings: self.sold.value(), stock, price: self.price.get().copied(), is_migrated: false }
    }
}

impl Program for v2::Shop {
    fn choose(&self, usable: u8, random: &mut Rng) -> (v2::ShopOp, i64) {
        let (amount, shelf) = (random.i64(1..1_000), random.u8(..3));
        match random.u8(..if usable > 1 { 7 } else { 4 }) {
            0 => (v2::ShopOp::Price(RegisterOp::Write(Upgraded::old(amount as u32))), 0),
            1 => (v2::stock(shelf, amount), 0),
            2 => (v2::ShopOp::Shelves(MapOp::Remove(shelf)), 0),
            3 => (v2::ShopOp::Sold(Add(amount)), amount),
            4 => (v2::label(shelf, amount as u8), 0),
            5 => (v2::offer(amount as u32), 0),
            _ => (v2::ShopOp::Returns(Add(amount)), amount),
        }
    }

    fn view(&self) -> View {
        let stock = self.shelves.iter().map(|(key, shelf)| (*key, shelf.stock.value())).collect();
        let price = self.price.get().map(|price| price.cents);
        View { takings: self.sold.value() + self.returns.value(), stock, price, is_migrated: false }
    }
}

impl Program for v3::Shop {
    fn choose(&self, usable: u8, random: &mut Rng) -> (v3::ShopOp, i64) {
        let (amount, shelf) = (random.i64(1..1_000), random.u8(..3));
        match (self.stage(), random.u8(..4)) {
            (Stage::Old(_), 0) if usable > 2 => (MigrationOp::Begin, 0),
            (Stage::Old(shop), _) => {
                let (op, amount) = shop.choose(usable, random);
                (MigrationOp::Old(op), amount)
            }
            (Stage::Frozen(_), _) => (MigrationOp::Finish, 0),
            (Stage::New(_), 0) => (MigrationOp::New(v3::BooksOp::Stock(MapOp::Remove(shelf))), 0),
            (Stage::New(_), 1) => (MigrationOp::New(v3::BooksOp::Stock(MapOp::Update(shelf, Add(amount)))), 0),
            (Stage::New(_), _) => (v3::new_sale(amount), amount),
        }
    }

    fn view(&self) -> View {
        match self.stage() {
            Stage::Old(shop) | Stage::Frozen(shop) => shop.view(),
            Stage::New(books) => {
                let stock = books.stock.iter().map(|(key, stock)| (*key, stock.value())).collect();
                View { takings: books.turnover.value(), stock, price: None, is_migrated: true }
            }
        }
    }

    fn next_step(&self) -> Option<v3::ShopOp> {
        match self.stage() {
            Stage::Old(_) => Some(MigrationOp::Begin),
            Stage::Frozen(_) => Some(MigrationOp::Finish),
            Stage::New(_) => None,
        }
    }
}
