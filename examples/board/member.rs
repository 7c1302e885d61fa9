//! One member's copy of the board.

use std::path::Path;

use causeproof::clock::ReplicaId;
use causeproof::node::Node;
use causeproof::node::store::Store;
use causeproof::types::changes::{ItemChange, MapChange, Replaced, SetChange, TextChange};
use causeproof::types::{Item, ItemId, ItemOp, MapOp, RegisterOp, TextOp, Watched};

use crate::Outcome;
use crate::board::{Board, BoardChange, BoardOp, CardChange, CardOp};

type Names = [(ReplicaId, &'static str); 3];

pub(crate) struct Member {
    store: Store<Watched<Board>>,
    names: Names,
}

impl Member {
    pub(crate) fn create(directory: &Path, node: Node<Watched<Board>>, names: Names) -> Outcome<Self> {
        Ok(Self { store: Store::create(directory.join(format!("{}.redb", node.id().get())), node)?, names })
    }

    pub(crate) fn id(&self) -> ReplicaId {
        self.store.node().id()
    }

    pub(crate) fn board(&self) -> &Board {
        self.store.node().state()
    }

    /// The frame is not sent, since the member may be offline. The next sync carries it.
    pub(crate) fn write(&mut self, op: BoardOp) -> Outcome {
        self.store.update(op)?;
        Ok(())
    }

    pub(crate) fn edit(&mut self, card: ItemId, op: CardOp) -> Outcome {
        self.write(BoardOp::Cards(ItemOp::Update(card.into(), op)))
    }

    pub(crate) fn add_column(&mut self, key: &str, title: &str) -> Outcome {
        self.write(BoardOp::Columns(MapOp::Update(key.into(), TextOp::insert(0, title))))
    }

    /// It is one message, so nobody sees the card without its title.
    pub(crate) fn add_card(&mut self, title: &str, column: &str) -> Outcome<ItemId> {
        let end = self.board().cards.len();
        let ops = [
            ItemOp::Insert(end),
            ItemOp::Update(Item::At(end), CardOp::Title(TextOp::insert(0, title))),
            ItemOp::Update(Item::At(end), CardOp::Column(RegisterOp::Write(column.into()))),
        ];
        self.store.update_all(ops.map(BoardOp::Cards))?;
        Ok(self.board().cards.id_at(end).ok_or("the card was not added")?)
    }

    /// Function calls stand in for a network.
    pub(crate) fn sync(&mut self, other: &mut Self) -> Outcome {
        let (mut next, mut to, mut from) = (Some(self.store.node().summary()?), other, self);
        while let Some(frame) = next {
            next = to.store.receive(&frame)?.reply;
            (to, from) = (from, to);
        }
        Ok(())
    }

    pub(crate) fn show_changes(&mut self) {
        println!("{} sees:", self.name(Some(self.id())));
        for changed in self.store.take_changes() {
            println!("  {} {}", self.name(changed.author), describe(changed.change));
        }
    }

    fn name(&self, id: Option<ReplicaId>) -> &'static str {
        self.names.iter().find(|(known, _)| Some(*known) == id).map_or("Someone", |(_, name)| name)
    }
}

fn describe(change: BoardChange) -> String {
    let typing = |change| match change {
        TextChange::Inserted(at, text) => format!("typed {text:?} at {at} in the title"),
        TextChange::Deleted(at, count) => format!("deleted {count} characters at {at} in the title"),
    };
    match change {
        BoardChange::Columns(MapChange::Added(key)) => format!("added column {key}"),
        BoardChange::Columns(MapChange::Updated(key, change)) => format!("{} of column {key}", typing(change)),
        BoardChange::Columns(MapChange::Removed(key)) => format!("removed column {key}"),
        BoardChange::Cards(ItemChange::Inserted(at, _)) => format!("added card {at}"),
        BoardChange::Cards(ItemChange::Moved(from, _, to)) => format!("moved card {from} to {to}"),
        BoardChange::Cards(ItemChange::Deleted(at, _)) => format!("deleted card {at}"),
        BoardChange::Cards(ItemChange::Updated(at, _, change)) => match change {
            CardChange::Title(change) => format!("{} of card {at}", typing(change)),
            CardChange::Column(Replaced { after, .. }) => format!("put card {at} in {}", after.unwrap_or_default()),
            CardChange::Labels(SetChange::Added(label)) => format!("labelled card {at} {label}"),
            CardChange::Labels(SetChange::Removed(label)) => format!("took the label {label} off card {at}"),
            CardChange::Budget(Replaced { before, after }) => {
                format!("changed the budget of card {at} from {before} to {after}")
            }
        },
    }
}
