//! An id from before a migration names its own item or nothing.

use causeproof::prelude::*;
use causeproof::types::{
    Counter, Cursor, ItemId, ItemList, ItemOp, LwwRegister, NodeId, Place, RemoveWinsMap, Text, TextOp, Tree, TreeOp,
};
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, Finish, New, Old};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated};

use crate::jobs::card;
use crate::*;

compose! {
    struct Board { tasks: ItemList<Text> as Tasks, pinned: LwwRegister<ItemId> as Pinned, notes: RemoveWinsMap<u8, Text> as Notes }
    enum BoardOp;
    enum BoardEffect;
}

/// It builds the list anew and in reverse, copies the stored id, and leaves the notes empty.
impl MigrateFrom<Board> for Board {
    fn migrate(old: &Board, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        for title in old.tasks.values() {
            for op in card(0, &title.to_string()) {
                new.update(BoardOp::Tasks(op))?;
            }
        }
        old.pinned.get().map_or(Ok(()), |id| new.update(BoardOp::Pinned(RegisterOp::Write(*id))))
    }
}

type Once = Migrated<Board, Board, 2>;

fn note() -> BoardOp {
    BoardOp::Notes(MapOp::Update(1, TextOp::insert(0, "note")))
}

fn fill() -> Vec<BoardOp> {
    let cards = ["paint", "call"].into_iter().flat_map(|title| card(0, title));
    cards.map(BoardOp::Tasks).chain([note()]).collect()
}

/// The ids of the items, and a cursor in each text.
fn names(board: &Board) -> (Vec<ItemId>, Vec<Cursor>) {
    let texts = board.tasks.values().chain(board.notes.values());
    (board.tasks.iter().map(|(id, _)| id).collect(), texts.map(|text| text.cursor(1).unwrap()).collect())
}

#[track_caller]
fn assert_name_nothing((ids, cursors): &(Vec<ItemId>, Vec<Cursor>), board: &Board) {
    assert!(board.tasks.len() >= 2 && board.notes.len() == 1);
    assert!(ids.iter().all(|id| board.tasks.get(*id).is_none()));
    for text in board.tasks.values().chain(board.notes.values()) {
        assert!(cursors.iter().all(|cursor| matches!(text.locate(cursor), Place::Near(_))));
    }
}

#[test]
fn old_ids_name_nothing_that_the_draft_or_a_later_update_inserts() {
    let mut nodes = acquainted::<Once, 2>();
    nodes[0].update_all(Vec::from_iter(fill().into_iter().map(Old))).unwrap();
    let old = names(nodes[0].state().unmigrated().unwrap());
    nodes[0].update_all([Old(BoardOp::Pinned(RegisterOp::Write(old.0[0]))), Begin]).unwrap();
    settle(&mut nodes);
    nodes[0].update(Finish).and(nodes[1].update(Finish)).unwrap();
    nodes[0] = resumed(&nodes[0].save().unwrap()).unwrap();
    nodes[0].update(New(note())).unwrap();
    nodes[0].update_all(card(0, "later").map(|op| New(BoardOp::Tasks(op)))).unwrap();
    settle(&mut nodes);

    let board = nodes[1].state().migrated().unwrap();
    assert_name_nothing(&old, board);
    assert_eq!(board.tasks.position(*board.pinned.get().unwrap()), None);
    assert_eq!(
        nodes[1].update(New(BoardOp::Tasks(ItemOp::Delete(old.0[0].into())))),
        Err(UpdateError::NoSuchItem.into())
    );
    assert_eq!(nodes[0].read(), nodes[1].read());
}

impl MigrateFrom<Once> for Board {
    fn migrate(old: &Once, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        <Self as MigrateFrom<Board>>::migrate(old.migrated().ok_or(UpdateError::OtherStage)?, new)
    }
}

#[test]
fn a_second_migration_gives_other_ids_than_the_first() {
    let mut ada = founder::<Migrated<Once, Board, 3>>(0, 1);
    for op in fill().into_iter().map(Old).chain([Begin, Finish, New(note())]) {
        ada.update(Old(op)).unwrap();
    }
    let between = names(ada.state().unmigrated().unwrap().migrated().unwrap());
    for op in [Begin, Finish, New(note())] {
        ada.update(op).unwrap();
    }
    assert_name_nothing(&between, ada.state().migrated().unwrap());
}

compose! {
    struct Parts { tree: Tree<Counter> as Tree }
    enum PartsOp;
    enum PartsEffect;
}

impl MigrateFrom<Tree<Counter>> for Parts {
    fn migrate(_: &Tree<Counter>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(PartsOp::Tree(TreeOp::insert(NodeId::ROOT, 0)))
    }
}

#[test]
fn a_node_of_a_draft_does_not_take_the_id_of_the_first_operation() {
    let mut ada = founder::<Migrated<Tree<Counter>, Parts, 2>>(0, 1);
    ada.update(Old(TreeOp::insert(NodeId::ROOT, 0))).unwrap();
    let old = ada.state().unmigrated().unwrap().child_at(NodeId::ROOT, 0).unwrap();
    ada.update(Begin).and(ada.update(Finish)).unwrap();
    let tree = &ada.state().migrated().unwrap().tree;
    assert_eq!((tree.children(NodeId::ROOT).len(), tree.contains(old)), (1, false));
}

/// What the release at `c8bc013` wrote for [`frames`].
const RELEASED: &str = include_str!("released_migration.hex");

/// The frames of one replica that fills a board, migrates it and edits it.
fn frames() -> Vec<Vec<u8>> {
    let mut ada = replica::<Once>(0);
    let filled = ada.update_all(Vec::from_iter(fill().into_iter().map(Old))).unwrap().to_bytes().unwrap();
    let edit = New(BoardOp::Tasks(ItemOp::Update(0.into(), TextOp::insert(0, "re"))));
    [filled].into_iter().chain([Begin, AssumeAllHeardAndFinish, edit].map(|op| write(&mut ada, op))).collect()
}

fn titles(replica: &Replica<Once>) -> Vec<String> {
    replica.state().migrated().unwrap().tasks.values().map(Text::to_string).collect()
}

#[test]
fn a_migration_that_a_released_replica_began_comes_out_as_it_does_there() {
    let released = |name| frozen::frame(RELEASED, name);
    let mut ben = replica::<Once>(1);
    for name in ["filled", "begin", "finish", "edit"] {
        hear(&mut ben, &released(name)).unwrap();
    }
    assert_eq!(titles(&ben), ["repaint", "call"]);
    let saved = Replica::<Once>::resume(&released("save"), DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!((saved.read(), saved.save().unwrap()), (ben.read(), released("save")));

    let mut ada = Replica::<Once>::resume(&released("frozen"), DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!(write(&mut ada, AssumeAllHeardAndFinish), released("finish"));
}

#[test]
fn a_beginning_that_gives_new_ids_beats_a_released_one() {
    let mut ben = replica::<Once>(1);
    hear(&mut ben, &frozen::frame(RELEASED, "filled")).unwrap();
    let old = names(ben.state().unmigrated().unwrap());
    write(&mut ben, Begin);
    hear(&mut ben, &frozen::frame(RELEASED, "begin")).unwrap();
    write(&mut ben, AssumeAllHeardAndFinish);
    write(&mut ben, New(note()));
    assert_name_nothing(&old, ben.state().migrated().unwrap());
}

#[test]
fn the_frames_of_a_migration_that_gives_new_ids_are_frozen() {
    let names = ["filled", "begin", "finish", "edit"];
    frozen::assert_frozen(include_str!("numbered.hex"), &Vec::from_iter(names.into_iter().zip(frames())));
}

#[test]
fn the_frozen_frames_of_a_migration_that_gives_new_ids_are_read() {
    let mut ben = replica::<Once>(1);
    for name in ["filled", "begin", "finish", "edit"] {
        hear(&mut ben, &frozen::frame(include_str!("numbered.hex"), name)).unwrap();
    }
    assert_eq!(titles(&ben), ["repaint", "call"]);
}
