//! The token is on: the library's own replicas, data types and `admit`.

use std::collections::BTreeMap;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::{Crdt, UpdateError};
use causeproof::group;
use causeproof::replica::{Identity, Message, Refusal, Replica};
use causeproof::types::{Counter, CounterOp, MvRegister, OrSet, RegisterOp, SetOp, Text, TextOp};

use crate::link::Id;
use crate::operation::{Kind, Op, Read};
use crate::run::{Clock, Replicas};

group!(Team { Ada, Ben, Cy });

pub(crate) fn replicas(kind: Kind) -> Box<dyn Replicas> {
    match kind {
        Kind::Counter => Box::new(Checked::<Counter>::new()),
        Kind::Register => Box::new(Checked::<MvRegister<String>>::new()),
        Kind::Set => Box::new(Checked::<OrSet<String>>::new()),
        Kind::Text => Box::new(Checked::<Text>::new()),
    }
}

struct Checked<T: Crdt> {
    replicas: [Replica<T, Team>; 3],
    messages: BTreeMap<Id, Message<T, Team>>,
}

/// A data type of the library, in the page's terms.
trait Offered: Crdt {
    /// Returns `None` for an operation on another data type.
    fn op(op: Op) -> Option<Self::Op>;
    fn items(&self) -> Read;
}

impl<T: Crdt> Checked<T> {
    fn new() -> Self {
        let identities = [Identity::first_start(Ada), Identity::first_start(Ben), Identity::first_start(Cy)];
        let replicas = identities.map(|identity| Replica::new(DocumentId::DEFAULT, identity));
        Self { replicas, messages: BTreeMap::new() }
    }
}

impl<T: Offered> Replicas for Checked<T> {
    fn update(&mut self, id: Id, op: &Op) -> Result<(), UpdateError> {
        let op = T::op(op.clone()).expect("a run checks the kind of each operation");
        self.messages.insert(id, self.replicas[id.author].update(op)?);
        Ok(())
    }

    fn offer(&mut self, replica: usize, message: Id) -> Result<(), Refusal> {
        let token = self.replicas[replica].admit(&self.messages[&message])?;
        token.apply();
        Ok(())
    }

    fn read(&self, replica: usize) -> Read {
        self.replicas[replica].state().items()
    }

    fn clock(&self, replica: usize) -> Clock {
        [0, 1, 2].map(|author| self.replicas[replica].clock().get(ReplicaId::new(author)))
    }
}

impl Offered for Counter {
    fn op(op: Op) -> Option<CounterOp> {
        let Op::Count(amount) = op else { return None };
        Some(CounterOp::Add(amount))
    }

    fn items(&self) -> Read {
        vec![self.value().to_string()]
    }
}

impl Offered for MvRegister<String> {
    fn op(op: Op) -> Option<RegisterOp<String>> {
        let Op::Write(value) = op else { return None };
        Some(RegisterOp::Write(value))
    }

    fn items(&self) -> Read {
        self.iter().cloned().collect()
    }
}

impl Offered for OrSet<String> {
    fn op(op: Op) -> Option<SetOp<String>> {
        match op {
            Op::Add(element) => Some(SetOp::Add(element)),
            Op::Remove(element) => Some(SetOp::Remove(element)),
            _ => None,
        }
    }

    fn items(&self) -> Read {
        self.iter().cloned().collect()
    }
}

impl Offered for Text {
    fn op(op: Op) -> Option<TextOp> {
        match op {
            Op::Insert { position, text } => Some(TextOp::insert(position, &text)),
            Op::Delete { position, count } => Some(TextOp::delete(position, count)),
            _ => None,
        }
    }

    fn items(&self) -> Read {
        vec![self.to_string()]
    }
}
