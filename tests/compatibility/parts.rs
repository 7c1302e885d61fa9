//! The traversal of a data type's parts.

use causeproof::crdt::{Crdt, PartVisitor, StateOrEffect};
use causeproof::replica::Replica;
use causeproof::types::{Changes, Counter, Growable, Text, Watched};
use causeproof::upgrade::MigrateFrom;

fn _visit(whole: StateOrEffect<'_, Text>, visitor: &mut impl PartVisitor) {
    match whole {
        StateOrEffect::State(text) => {
            visitor.on_reset(|| {});
            visitor.part::<Text>(text);
            Text::visit_parts(StateOrEffect::State(text), visitor);
        }
        StateOrEffect::Effect(effect) => {
            visitor.part_effect::<Text>(effect);
            visitor.value::<u8>(&1);
        }
    }
}

fn _take(replica: &mut Replica<Watched<Counter>>) -> Option<Changes<Counter, Growable>> {
    replica.take_changes_of(|state| Some(state))
}

const fn _has_ordered_digest<New: MigrateFrom<Counter>>() -> bool {
    New::ORDERED_DIGEST
}

fn _take_from_node(node: &mut causeproof::node::Node<Watched<Counter>>) -> Option<Changes<Counter, Growable>> {
    node.take_changes_of(|state| Some(state))
}

#[cfg(feature = "store")]
fn _take_stored(store: &mut causeproof::node::store::Store<Watched<Counter>>) -> Option<Changes<Counter, Growable>> {
    store.take_changes_of(|state| Some(state))
}

fn _take_driven<S: causeproof::schedule::Schedule, R, D>(
    driver: &mut causeproof::schedule::Driver<Watched<Counter>, S, R, D>,
) -> Option<Changes<Counter, Growable>> {
    driver.take_changes_of(|state| Some(state))
}
