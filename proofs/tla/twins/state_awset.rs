//! The twin of `StateAWSet.tla`.

use std::collections::BTreeSet;

use causeproof::check::{ActionId, Kind, Protocol};

use crate::op_awset::{Element, Op};

/// The protocol, over the values `0..values`.
pub(crate) struct StateAwSet {
    pub(crate) values: u16,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct State {
    live: BTreeSet<Element>,
    dead: BTreeSet<Element>,
}

impl Protocol for StateAwSet {
    type State = State;
    type Op = Op;
    type Message = State;
    type Read = BTreeSet<u16>;
    const KIND: Kind = Kind::StateBased;

    fn initial(&self, _replica: usize, _replicas: usize) -> State {
        State::default()
    }

    fn ops(&self, _state: &State) -> Vec<Op> {
        Op::all(self.values)
    }

    fn update(&self, state: &State, id: ActionId, op: &Op) -> Option<State> {
        let mut next = state.clone();
        match *op {
            Op::Add(value) => next.live.extend([Element::new(value, id)]),
            Op::Remove(value) => {
                next.dead.extend(next.live.iter().filter(|element| element.value == value));
                next.live.retain(|element| element.value != value);
            }
        }
        Some(next)
    }

    fn send(&self, state: &State, _id: ActionId) -> Option<(State, State)> {
        Some((state.clone(), state.clone()))
    }

    fn deliver(&self, ours: &State, theirs: &State) -> Option<State> {
        let dead = &ours.dead | &theirs.dead;
        Some(State { live: &(&ours.live | &theirs.live) - &dead, dead })
    }

    fn read(&self, state: &State) -> BTreeSet<u16> {
        state.live.iter().map(|element| element.value).collect()
    }
}
