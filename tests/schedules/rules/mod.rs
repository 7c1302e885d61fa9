//! Rules, kept by a schedule that is followed and by a lock. `tests/simulation/rules.rs` has the driver.

mod by_lock;
mod by_schedule;
mod bytes;
mod costs;
mod together;

use causeproof::clock::{Group, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Identity, Replica};
use causeproof::types::{ByLock, BySchedule, Counter, CounterOp, Guarded, LockOp, Rule};
use causeproof::wire::Portable;

use crate::DOCUMENT;

/// A deposit is free, and a withdrawal is ordered.
struct Solvent;

impl Rule<Counter> for Solvent {
    const NAME: &'static str = "never overdrawn";

    fn holds(balance: &Counter) -> bool {
        balance.value() >= 0
    }

    fn is_ordered(CounterOp::Add(amount): &CounterOp) -> bool {
        *amount < 0
    }
}

type Scheduled = Guarded<Counter, Solvent, BySchedule>;
type Locked = Guarded<Counter, Solvent, ByLock>;

const OVERDRAWN: UpdateError = UpdateError::BreaksRule("never overdrawn");

const fn add(amount: i64) -> LockOp<CounterOp> {
    LockOp::Update(CounterOp::Add(amount))
}

fn bare(id: u64) -> Replica<Locked> {
    Replica::new(DOCUMENT, Identity::assume_unused(ReplicaId::new(id)))
}

/// A founder with the id 7, and two nodes that it has welcomed, with the ids 0 and 9.
fn nodes<T: Portable>() -> [Node<T>; 3] {
    let identity = |id| Identity::assume_unused(ReplicaId::new(id));
    let mut founder = Node::create(DOCUMENT, identity(7), &[]);
    for id in [0, 9] {
        founder.welcome(ReplicaId::new(id)).unwrap();
    }
    let snapshot = founder.snapshot().unwrap();
    let [second, third] = [0, 9].map(|id| Node::from_snapshot(&snapshot, DOCUMENT, identity(id)).unwrap());
    [founder, second, third]
}

/// Syncs two nodes until neither has anything to acknowledge.
fn sync<T: Portable, G: Group>(one: &mut Node<T, G>, other: &mut Node<T, G>) {
    loop {
        let mut frame = Some(one.summary().unwrap());
        let (mut to, mut from) = (&mut *other, &mut *one);
        while let Some(bytes) = frame {
            frame = to.receive(&bytes).unwrap().reply;
            (to, from) = (from, to);
        }
        if [one.acknowledge().unwrap(), other.acknowledge().unwrap()] == [None, None] {
            return;
        }
    }
}

/// Why a node refuses an operation, once it is seen that nothing has changed.
#[track_caller]
fn refusal<T: Portable>(node: &mut Node<T>, op: T::Op) -> UpdateError {
    let before = node.save().unwrap();
    let Err(NodeError::Update(error)) = node.update(op) else { panic!("the data type has not refused") };
    assert_eq!(node.save().unwrap(), before);
    error
}
