//! The data type of a task board.

use causeproof::compose;
use causeproof::types::{AtLeast, BoundedCounter, ItemList, LwwRegister, OrSet, RemoveWinsMap, Text};

compose! {
    /// All cards are in one list, so a change of column is one write, and cannot leave a card in two.
    pub struct Board {
        /// The title of each column.
        pub columns: RemoveWinsMap<String, Text> as Columns,
        pub cards: ItemList<Card> as Cards,
    }
    pub enum BoardOp;
    pub enum BoardEffect;
    pub enum BoardChange;
}

compose! {
    pub struct Card {
        pub title: Text as Title,
        /// A key of the board's columns.
        pub column: LwwRegister<String> as Column,
        pub labels: OrSet<String> as Labels,
        /// What is left to spend. It is never overdrawn.
        pub budget: BoundedCounter<AtLeast<0>> as Budget,
    }
    pub enum CardOp;
    pub enum CardEffect;
    pub enum CardChange;
}
