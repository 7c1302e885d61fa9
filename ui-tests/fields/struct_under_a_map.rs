//! A map holds a struct with a field whose updates cannot be undone.

use causeproof::types::{Map, NestedCounter, Text};

causeproof::compose! {
    struct Card {
        votes: NestedCounter as Votes,
        title: Text as Title,
    }
    enum CardOp;
    enum CardEffect;
}

causeproof::compose! {
    struct Panel {
        cards: Map<u8, Card> as Cards,
    }
    enum PanelOp;
    enum PanelEffect;
}

fn main() {}
