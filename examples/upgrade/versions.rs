//! A shop's books, as three releases of one program declare them. A real program has only its latest.

use causeproof::clock::ReplicaId;
use causeproof::crdt::UpdateError;
use causeproof::types::CounterOp::Add;
use causeproof::upgrade::{RevocableOp, Stage};
use causeproof::wire::Portable;

/// What each release does with the document.
pub(crate) trait Release: Portable {
    /// The operation for the next customer, and the change to the takings. It uses nothing that a member lacks, as long
    /// as `common` is the version that all have. `None` if the customer has to wait.
    fn serve(&self, amount: i64, common: u8) -> Option<(Self::Op, i64)>;

    /// The step by which member `own` would take a migration further, if there is one. It may be refused as too early.
    fn migration_step(&self, _own: ReplicaId) -> Option<Self::Op> {
        None
    }

    /// The takings, and the state in words.
    fn report(&self) -> (i128, String);
}

/// It counts sales.
pub(crate) mod v1 {
    use causeproof::types::Counter;

    causeproof::compose! {
        pub(crate) struct Shop { pub(crate) sales: Counter as Sales }
        pub(crate) enum ShopOp;
        pub(crate) enum ShopEffect;
    }
}

/// It adds a field for refunds.
pub(crate) mod v2 {
    use causeproof::types::Counter;
    use causeproof::upgrade::Added;

    causeproof::compose! {
        pub(crate) struct Shop {
            pub(crate) sales: Counter as Sales,
            pub(crate) refunds: Added<Counter, 2> as Refunds,
        }
        pub(crate) enum ShopOp;
        pub(crate) enum ShopEffect;
    }
}

/// It replaces both fields with one, which takes a migration.
pub(crate) mod v3 {
    use causeproof::types::Counter;
    use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable};

    use super::{Add, UpdateError, v2};

    causeproof::compose! {
        pub(crate) struct Books { pub(crate) takings: Counter as Takings }
        pub(crate) enum BooksOp;
        pub(crate) enum BooksEffect;
    }

    impl MigrateFrom<v2::Shop> for Books {
        fn migrate(old: &v2::Shop, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            let takings = i64::try_from(old.sales.value() - old.refunds.value()).map_err(|_| UpdateError::Overflow)?;
            new.update(BooksOp::Takings(Add(takings)))
        }
    }

    pub(crate) type Shop = Migrated<v2::Shop, Books, 3, Revocable>;
}

impl Release for v1::Shop {
    fn serve(&self, amount: i64, _: u8) -> Option<(v1::ShopOp, i64)> {
        Some((v1::ShopOp::Sales(Add(amount)), amount))
    }

    fn report(&self) -> (i128, String) {
        (self.sales.value(), format!("sales {}", self.sales.value()))
    }
}

impl Release for v2::Shop {
    fn serve(&self, amount: i64, common: u8) -> Option<(v2::ShopOp, i64)> {
        Some(if common >= 2 && amount % 4 == 0 {
            (v2::ShopOp::Refunds(Add(amount)), -amount)
        } else {
            (v2::ShopOp::Sales(Add(amount)), amount)
        })
    }

    fn report(&self) -> (i128, String) {
        let (sales, refunds) = (self.sales.value(), self.refunds.value());
        (sales - refunds, format!("sales {sales}, refunds {refunds}"))
    }
}

impl Release for v3::Shop {
    fn serve(&self, amount: i64, common: u8) -> Option<(Self::Op, i64)> {
        match self.stage() {
            Stage::Old(old) => old.serve(amount, common).map(|(op, change)| (RevocableOp::Old(op), change)),
            Stage::Frozen(_) => None,
            Stage::New(_) => {
                let change = if amount % 4 == 0 { -amount } else { amount };
                Some((RevocableOp::New(v3::BooksOp::Takings(Add(change))), change))
            }
        }
    }

    fn migration_step(&self, own: ReplicaId) -> Option<Self::Op> {
        match self.stage() {
            Stage::Old(_) => Some(RevocableOp::Begin),
            Stage::Frozen(_) => (self.begun_by() == Some(own)).then_some(RevocableOp::Finish),
            Stage::New(_) => None,
        }
    }

    fn report(&self) -> (i128, String) {
        match self.stage() {
            Stage::Old(old) | Stage::Frozen(old) => old.report(),
            Stage::New(books) => (books.takings.value(), format!("takings {}", books.takings.value())),
        }
    }
}
