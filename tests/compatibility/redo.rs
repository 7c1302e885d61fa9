//! Making a retired member's updates again.

use causeproof::clock::{Lamport, MessageId, ReplicaId};
use causeproof::crdt::{Context, Crdt, Redo, Remade};
use causeproof::node::{LeftOut, Node, NodeError, Redone};
use causeproof::replica::Identity;
use causeproof::types::{Counter, CounterOp};

use crate::DOCUMENT;

fn pass_on<T: Crdt>(state: &T, op: T::Op, mut redo: Redo<'_, T>) -> Remade<T::Op> {
    let (_, _): (Option<&T>, Context<'_>) = (redo.state(), redo.context());
    let (effect, author): (&T::Effect, ReplicaId) = (redo.effect(), redo.old_author());
    let old = Lamport::new(1, author);
    redo.record(old, redo.new_id(old));
    state.redo(op, redo.part("name", effect, Some))
}

#[test]
fn a_node_makes_the_updates_of_a_retired_one_again() -> Result<(), NodeError> {
    let _: fn(&Counter, CounterOp, Redo<'_, Counter>) -> Remade<CounterOp> = pass_on;
    let (ada, ben) = (Identity::random(), Identity::random());
    let founders = [ada.id(), ben.id()];
    let [mut ada, mut ben] = [ada, ben].map(|own| Node::<Counter>::create(DOCUMENT, own, &founders));
    ben.update(CounterOp::Add(7))?;
    assert_eq!(ada.rehearse_redo(&ben), Err(NodeError::NotRetired(ben.id())));
    ada.retire(ben.id())?;

    let Redone { frames, made, handled_before, left_out, .. } = ada.redo(&ben)?;
    let listed: Vec<(MessageId, Vec<CounterOp>, NodeError)> =
        left_out.into_iter().map(|LeftOut { id, ops, cause, .. }| (id, ops, cause)).collect();
    assert_eq!((frames.len(), made, handled_before, listed), (3, 1, 0, vec![]));
    let _ = [NodeError::Behind(MessageId::new(ben.id(), 1)), NodeError::Untraceable, NodeError::MaybeRedone];

    #[cfg(feature = "store")]
    {
        use causeproof::node::store::{Store, StoreError};
        type Outcome = Result<Redone<CounterOp>, StoreError>;
        let _: fn(&mut Store<Counter>, &Node<Counter>) -> Outcome = Store::redo;
        let _: fn(&mut Store<Counter>, std::path::PathBuf) -> Outcome = Store::restore;
    }
    Ok(())
}
