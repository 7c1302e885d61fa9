//! A data type whose every method gives an answer of its own, and a way to ask it in a message's context.

use std::fmt;
use std::rc::Rc;

use causeproof::clock::{Seen, Tag, VectorClock};
use causeproof::crdt::{Context, Crdt, Delivery, Invalid, Observe, Removable, Report};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, Revocable, RevocableOp};
use serde::{Deserialize, Serialize};

use crate::*;

/// Holds the greatest number that it has been given.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub(crate) struct Probe(pub(crate) u8);

/// The number that is valid neither as an effect, nor as a state, nor as a removal.
pub(crate) const UNSOUND: u8 = 13;
/// The operation that gives its own index in its message.
pub(crate) const INDEX: u8 = 254;
/// The operation that gives the count of messages in its past.
pub(crate) const PAST: u8 = 255;
/// What a probe says of any batch of operations.
pub(crate) const REHEARSED: UpdateError = UpdateError::Other("rehearsed");

fn check(number: u8) -> Result<(), Invalid> {
    if number == UNSOUND { Err(Invalid::Inconsistent) } else { Ok(()) }
}

impl Crdt for Probe {
    type Op = u8;
    type Effect = u8;
    type View<'a> = u8;
    const TAG: Tag = Tag::named("probe");

    fn initial() -> Self {
        Self(0)
    }
    fn prepare(&self, op: u8, context: Context<'_>) -> Result<u8, UpdateError> {
        Ok(match op {
            INDEX => context.index() as u8,
            PAST => context.past().total() as u8,
            number => number,
        })
    }
    fn effect(&mut self, number: &u8, _: Delivery<'_>) {
        self.0 = self.0.max(*number);
    }
    fn eval(&self) -> u8 {
        self.0
    }
    fn fmt_read(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at most {}", self.0)
    }
    fn validate(&self, number: &u8, _: Context<'_>) -> Result<(), Invalid> {
        check(*number)
    }
    fn validate_state(&self, _: Seen<'_>) -> Result<(), Invalid> {
        check(self.0)
    }
    fn rehearse<'m>(&self, _: impl Iterator<Item = (Context<'m>, &'m u8)> + Clone) -> Result<(), UpdateError> {
        Err(REHEARSED)
    }
    fn validate_all<'m>(&self, _: impl Iterator<Item = (Context<'m>, &'m u8)> + Clone) -> Result<(), Invalid> {
        Err(Invalid::Stamp)
    }
}

impl Removable for Probe {
    type Removal = u8;

    fn prepare_removal(&self) -> u8 {
        self.0
    }
    fn remove(&mut self, _: &u8, _: &Delivery<'_>) {}
    fn validate_removal(number: &u8, _: Context<'_>) -> Result<(), Invalid> {
        check(*number)
    }
    fn is_vacant(&self) -> bool {
        self.0 == 0
    }
    fn has_entry_of(&self, author: ReplicaId) -> bool {
        author == ReplicaId::new(self.0.into())
    }
    fn adds_entry(number: &u8) -> bool {
        *number > 0
    }
}

impl Observe for Probe {
    type Change = u8;

    fn diff(&self, later: &Self, report: Report<'_, u8>) {
        if self != later {
            report(None, later.0);
        }
    }
    fn foresee_deletions(&self, number: &u8, _: Context<'_>, report: &mut dyn FnMut(u8, u8)) {
        report(*number, self.0);
    }
    fn removes(_: Option<&Self>, removal: &u8, other: &u8) -> bool {
        removal > other
    }
}

impl MigrateFrom<Probe> for Probe {
    fn migrate(old: &Probe, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(old.0)
    }
}

pub(crate) type Irrevocable = Migrated<Probe, Probe, 2>;
pub(crate) type Tentative = Migrated<Probe, Probe, 2, Revocable>;
pub(crate) type TentativeOp = RevocableOp<u8, u8, 2>;

/// The state of replica 0 after a message for each operation.
pub(crate) fn after<T: Crdt>(ops: &[T::Op]) -> T {
    let mut replica = Replica::<T>::new(DOCUMENT, identity(0));
    for op in ops {
        let _message = replica.update(op.clone()).unwrap();
    }
    replica.state().clone()
}

/// The clock that holds only the first message of replica 0.
pub(crate) fn first_message() -> VectorClock {
    let mut clock = VectorClock::new();
    clock.tick(ReplicaId::new(0)).unwrap();
    clock
}

/// Its operation is a function, which it calls with the operation's context.
#[derive(Clone)]
struct Lender;

impl Crdt for Lender {
    type Op = Rc<dyn Fn(Context<'_>)>;
    type Effect = ();
    type View<'a> = ();
    const TAG: Tag = Tag::named("lender");

    fn initial() -> Self {
        Self
    }
    fn prepare(&self, op: Self::Op, context: Context<'_>) -> Result<(), UpdateError> {
        op(context);
        Ok(())
    }
    fn effect(&mut self, (): &(), _: Delivery<'_>) {}
    fn eval(&self) {}
}

/// Who writes a message.
pub(crate) enum Writer {
    /// Replica 0, after its first message.
    Beginner,
    /// Replica 1, which has seen that message.
    Witness,
    /// Replica 1, which has seen nothing.
    Stranger,
}

pub(crate) fn in_context(writer: Writer, ask: impl Fn(Context<'_>) + 'static) {
    let [mut beginner, mut other] = [0, 1].map(|id| Replica::<Lender>::new(DOCUMENT, identity(id)));
    let first = beginner.skip().unwrap();
    let mut author = match writer {
        Writer::Beginner => beginner,
        Writer::Witness => {
            other.admit(&first).unwrap().apply();
            other
        }
        Writer::Stranger => other,
    };
    let _message = author.update(Rc::new(ask)).unwrap();
}
