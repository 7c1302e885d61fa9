//! The op-based add-wins set of Ji et al., which buffers its updates between sends.

use std::collections::BTreeSet;

use causeproof::check::{ActionId, Kind, Protocol};

/// The protocol, over the values `0..values`.
pub(crate) struct OpAwSet {
    pub(crate) values: u16,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Add(u16),
    Remove(u16),
}

impl Op {
    pub(crate) fn all(values: u16) -> Vec<Self> {
        (0..values).flat_map(|value| [Self::Add(value), Self::Remove(value)]).collect()
    }
}

/// One addition of a value, told apart from every other by the action that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Element {
    pub(crate) value: u16,
    replica: u8,
    number: u8,
}

impl Element {
    pub(crate) fn new(value: u16, id: ActionId) -> Self {
        // The checker allows 16 replicas, and 128 actions to each.
        Self { value, replica: id.replica as u8, number: id.number as u8 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Changes {
    added: BTreeSet<Element>,
    removed: BTreeSet<Element>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct State {
    live: BTreeSet<Element>,
    /// `Some` from an update until the next send. Removing an absent value changes nothing, but
    /// the others must still hear of it.
    unsent: Option<Changes>,
}

impl Protocol for OpAwSet {
    type State = State;
    type Op = Op;
    type Message = Changes;
    type Read = BTreeSet<u16>;
    const KIND: Kind = Kind::OpBased;

    fn initial(&self, _replica: usize, _replicas: usize) -> State {
        State::default()
    }

    fn ops(&self, _state: &State) -> Vec<Op> {
        Op::all(self.values)
    }

    fn update(&self, state: &State, id: ActionId, op: &Op) -> Option<State> {
        let mut next = state.clone();
        let unsent = next.unsent.get_or_insert_default();
        match *op {
            Op::Add(value) => {
                next.live.insert(Element::new(value, id));
                unsent.added.insert(Element::new(value, id));
            }
            Op::Remove(value) => {
                unsent.removed.extend(next.live.iter().filter(|element| element.value == value));
                next.live.retain(|element| element.value != value);
            }
        }
        Some(next)
    }

    fn send(&self, state: &State, _id: ActionId) -> Option<(State, Changes)> {
        let changes = state.unsent.clone()?;
        Some((State { live: state.live.clone(), unsent: None }, changes))
    }

    fn deliver(&self, state: &State, changes: &Changes) -> Option<State> {
        let mut next = state.clone();
        next.live.extend(&changes.added);
        next.live.retain(|element| !changes.removed.contains(element));
        Some(next)
    }

    fn read(&self, state: &State) -> BTreeSet<u16> {
        state.live.iter().map(|element| element.value).collect()
    }
}
