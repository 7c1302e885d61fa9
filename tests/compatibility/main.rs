//! A program that uses the whole public API, with its types written out.
//!
//! It stands for the programs of users. Add to it with each new item. If a line here has to change, the release is not
//! a compatible one.
//!
//! After a release, add its commit to `releases` in `.ci/api`, and run its drivers and nodes in `tests/mixed` too. Every
//! line that is here at that commit is then fixed. "Releases" in `src/manual/wire.md` says what to do for its bytes.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]
#![expect(clippy::type_complexity, reason = "types are written out in order to hold them fixed")]

mod boards;
mod check;
mod clock;
mod containers;
#[cfg(feature = "store")]
mod direct;
mod errors;
mod faults;
#[cfg(feature = "flash")]
mod flash;
mod formats;
mod histories;
#[cfg(feature = "store")]
mod history;
mod hooks;
mod ids;
mod json;
mod lattices;
mod link;
mod macros;
mod migration;
#[cfg(feature = "nats")]
mod nats;
mod node;
mod own_types;
mod parts;
mod readings;
mod redo;
mod replica;
mod rounds;
mod rules;
mod schedules;
mod simulator;
#[cfg(feature = "store")]
mod store;
mod traits;
mod tree;
mod types;
mod upgrade;
mod values;
mod votes;

use causeproof::clock::{DocumentId, Open};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Replica};

group!(pub(crate) Pair { Ada, Ben });

type Outcome = Result<(), causeproof::Error>;

const DOCUMENT: DocumentId = DocumentId::DEFAULT;

fn open<T: Crdt>() -> Replica<T, Open> {
    Replica::new(DOCUMENT, Identity::random())
}

/// Builds each variant with its fields, and checks that no two print alike.
macro_rules! variants {
    ($type:ty { $($variant:ident $(($($item:expr),+))? $({ $($field:ident: $value:expr),+ })?),+ $(,)? }) => {{
        type This = $type;
        let all: &[This] = &[$(This::$variant $(($($item),+))? $({ $($field: $value),+ })?),+];
        let texts: std::collections::BTreeSet<String> = all.iter().map(|one| format!("{one:?}")).collect();
        assert_eq!(texts.len(), all.len());
    }};
}
pub(crate) use variants;
