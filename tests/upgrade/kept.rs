//! A migration keeps a part as it is, converts the values of a container, and converts updates that are handed back.

use causeproof::prelude::*;
use causeproof::types::{
    Fixed, ItemOp, List, ListOp, Map, MvRegister, NestedCounter, NodeId, NodeRef, OrSet, Place, RemoveWinsMap, SetOp,
    Text, TextOp, Tree, TreeOp, Watched,
};
use causeproof::upgrade::RevocableOp::{Begin, Finish, New, Old, TakeOver};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated, MigrationOp, Revocable, RevocableOp};

use crate::jobs::{Job, JobOp, OldJob, OldJobOp, Step, StepOp, card, status, titles};
use crate::*;

type Order = Migrated<OldJob, Job, 2, Revocable>;

fn migrate<T: Portable>(nodes: &mut [Node<T>], [begin, finish]: [T::Op; 2]) {
    nodes[0].update(begin).unwrap();
    settle(nodes);
    // Only one has dropped its tombstones.
    nodes[1].compact();
    nodes[0].update(finish).unwrap();
    settle(nodes);
    nodes[1] = resumed(&nodes[1].save().unwrap()).unwrap();
}

#[test]
fn kept_fields_have_their_conflicts_ids_and_cursors_whenever_each_member_compacted() {
    let mut nodes = acquainted::<Order, 2>();
    for title in ["drain", "scrap", "refill it"] {
        nodes[0].update_all(card(0, title).map(|op| Old(OldJobOp::Todo(op)))).unwrap();
    }
    let todo = &nodes[0].state().unmigrated().unwrap().todo;
    let [refill, scrap] = [0, 1].map(|at| todo.id_at(at).unwrap());
    let cursor = todo.get(refill).unwrap().cursor(2).unwrap();
    let edits = [ItemOp::Delete(scrap.into()), ItemOp::Update(refill.into(), TextOp::delete(6, 3))];
    nodes[0].update_all(edits.map(|op| Old(OldJobOp::Todo(op)))).unwrap();
    nodes[0].update_all([Old(status(1)), Old(OldJobOp::Pinned(RegisterOp::Write(refill)))]).unwrap();
    nodes[1].update(Old(status(2))).unwrap();
    migrate(&mut nodes, [Begin, Finish]);

    for job in nodes.each_ref().map(|node| node.state().migrated().unwrap()) {
        assert!(job.state.iter().eq(&[1, 2]));
        let pinned = job.steps.get(*job.pinned.get().unwrap()).unwrap();
        assert_eq!((pinned.title.to_string(), pinned.checks.value()), ("refill".into(), 1));
        assert_eq!((pinned.title.locate(&cursor), job.steps.position(scrap)), (Place::At(2), None));
    }

    let rename = |text| New(JobOp::Steps(ItemOp::Update(refill.into(), StepOp::Title(TextOp::insert(6, text)))));
    nodes[0].update_all([rename("!"), rename("?"), New(JobOp::Steps(ItemOp::Insert(1)))]).unwrap();
    nodes[1].update(New(JobOp::State(RegisterOp::Write(3)))).unwrap();
    settle(&mut nodes);
    for job in nodes.each_ref().map(|node| node.state().migrated().unwrap()) {
        assert_eq!(
            (titles(job), Vec::from_iter(&job.state)),
            (vec!["refill?!".into(), "".into(), "drain".into()], vec![&3])
        );
    }
}

#[test]
fn a_member_that_has_taken_over_builds_the_same_state_from_a_late_finish() {
    let [mut ada, mut ben] = [0, 1].map(replica::<Migrated<MvRegister<u8>, Bin, 2, Revocable>>);
    for op in [Old(RegisterOp::Write(5)), Begin] {
        hear(&mut ben, &write(&mut ada, op)).unwrap();
    }
    let finished = write(&mut ada, RevocableOp::AssumeAllHeardAndFinish);
    hear(&mut ada, &write(&mut ben, TakeOver)).and(hear(&mut ben, &finished)).unwrap();
    assert!(ben.state().migrated().is_some() && ben.state().equivalent(ada.state()));
}

#[test]
fn the_updates_of_a_member_that_was_away_are_converted_when_they_are_made_again() {
    let [mut depot, mut tablet] = acquainted::<Order, 2>();
    tablet.receive(&depot.update_all(card(0, "drain").map(|op| Old(OldJobOp::Todo(op)))).unwrap()).unwrap();
    tablet.update_all(card(1, "fill").map(|op| Old(OldJobOp::Todo(op)))).unwrap();
    let filled = tablet.state().unmigrated().unwrap().todo.id_at(1).unwrap();
    let later = [
        OldJobOp::Todo(ItemOp::Update(filled.into(), TextOp::insert(4, " up"))),
        OldJobOp::Pinned(RegisterOp::Write(filled)),
        OldJobOp::Hours(Add(2)),
        status(9),
    ];
    for op in later {
        tablet.update(Old(op)).unwrap();
    }

    depot.update_all(card(0, "open").map(|op| Old(OldJobOp::Todo(op)))).unwrap();
    depot.retire(tablet.id()).and(depot.update(Begin)).unwrap();
    assert_eq!(depot.redo(&tablet), Err(UpdateError::NotStable { awaiting: None }.into()));
    depot.update(Finish).unwrap();

    let redone = depot.redo(&tablet).unwrap();
    let left_out = Vec::from_iter(redone.left_out.into_iter().map(|update| (update.ops, update.cause)));
    assert_eq!((redone.made, left_out), (4, vec![(vec![Old(status(9))], UpdateError::OtherStage.into())]));
    let job = depot.state().migrated().unwrap();
    assert_eq!(titles(job), ["open", "drain", "fill up"]);
    assert_eq!((job.steps.position(*job.pinned.get().unwrap()), job.minutes.value()), (Some(2), 120));
}

compose! {
    struct Bin { marks: MvRegister<u8> as Marks, count: NestedCounter as Count }
    enum BinOp;
    enum BinEffect;
}

impl MigrateFrom<MvRegister<u8>> for Bin {
    fn migrate(marks: &MvRegister<u8>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        if marks.contains(&0) {
            return Ok(());
        }
        new.keep(|bin| &bin.marks, marks)?;
        new.update(BinOp::Count(Add(marks.len() as i64)))
    }
}

#[test]
fn a_whole_map_is_migrated_value_by_value_also_by_two_members_at_once() {
    use MigrationOp::{Begin, Finish, New, Old};
    let mut nodes = acquainted::<Migrated<Map<u8, MvRegister<u8>>, Map<u8, Bin>, 2>, 2>();
    let mark = |key, mark| Old(MapOp::Update(key, RegisterOp::Write(mark)));
    nodes[0].update_all([mark(1, 5), mark(2, 0), mark(3, 7)]).and(nodes[1].update_all([mark(1, 6), Begin])).unwrap();
    settle(&mut nodes);
    nodes[0].update(Finish).and(nodes[1].update(Finish)).unwrap();
    nodes[0].update(New(MapOp::Remove(3))).unwrap();
    settle(&mut nodes);
    for node in nodes.map(|node| resumed::<Migrated<Map<u8, MvRegister<u8>>, Map<u8, Bin>, 2>>(&node.save().unwrap())) {
        let bins = node.as_ref().unwrap().state().migrated().unwrap();
        let read = bins.iter().map(|(key, bin)| (*key, Vec::from_iter(&bin.marks), bin.count.value()));
        assert_eq!(Vec::from_iter(read), [(1, vec![&5, &6], 2)]);
    }
}

#[test]
fn a_remove_wins_map_keeps_its_keys_and_its_removals() {
    let mut nodes = acquainted::<Migrated<RemoveWinsMap<u8, Text>, RemoveWinsMap<u8, Step>, 2, Revocable>, 2>();
    let write = |key, title| Old(MapOp::Update(key, TextOp::insert(0, title)));
    nodes[0].update_all([write(1, "drain"), write(2, "scrap"), Old(MapOp::Remove(2))]).unwrap();
    migrate(&mut nodes, [Begin, Finish]);
    nodes[1].update(New(MapOp::Update(2, StepOp::Title(TextOp::insert(0, "fill"))))).unwrap();
    settle(&mut nodes);
    let steps = nodes[0].state().migrated().unwrap().iter().map(|(key, step)| (*key, step.title.to_string()));
    assert_eq!(Vec::from_iter(steps), [(1, "drain".into()), (2, "fill".into())]);
}

#[test]
fn a_tree_keeps_its_nodes_and_takes_an_update_that_was_handed_back() {
    let [depot, spare, mut tablet] = acquainted::<Migrated<Tree<Text>, Tree<Step>, 2, Revocable>, 3>();
    let mut nodes = [depot, spare];
    for _ in 0..2 {
        tablet.receive(&nodes[0].update(Old(TreeOp::insert(NodeId::ROOT, 0))).unwrap()).unwrap();
    }
    let [wing, scrap] = [0, 1].map(|at| nodes[0].state().unmigrated().unwrap().child_at(NodeId::ROOT, at).unwrap());
    tablet.update(Old(TreeOp::update(wing, TextOp::insert(0, "wing")))).unwrap();
    nodes[0].update(Old(TreeOp::delete(scrap))).and(nodes[0].retire(tablet.id())).unwrap();
    migrate(&mut nodes, [Begin, Finish]);

    assert_eq!(nodes[0].redo(&tablet).unwrap().left_out, []);
    settle(&mut nodes);
    let tree = nodes[1].state().migrated().unwrap();
    let rows = tree.iter().map(|(_, id, step)| (id, step.title.to_string(), step.checks.value()));
    assert_eq!(Vec::from_iter(rows), [(wing, "wing".into(), 1)]);
}

#[test]
fn a_node_that_was_inserted_before_a_migration_is_edited_and_deleted_again_after_it() {
    let [mut depot, mut tablet] = acquainted::<Migrated<Tree<Text>, Tree<Step>, 2, Revocable>, 2>();
    let wing = [TreeOp::insert(NodeId::ROOT, 0), TreeOp::update(NodeRef::New(0), TextOp::insert(0, "wing"))];
    tablet.update_all(wing.map(Old)).and(tablet.update(Old(TreeOp::insert(NodeId::ROOT, 0)))).unwrap();
    let scrap = tablet.state().unmigrated().unwrap().child_at(NodeId::ROOT, 0).unwrap();
    tablet.update(Old(TreeOp::delete(scrap))).unwrap();
    depot.retire(tablet.id()).and(depot.update(Begin)).and(depot.update(Finish)).unwrap();

    assert_eq!(depot.redo(&tablet).unwrap().left_out, []);
    let parts = depot.state().migrated().unwrap().iter().map(|(_, _, step)| step.title.to_string());
    assert_eq!(Vec::from_iter(parts), ["wing"]);
}

#[test]
fn an_edit_of_a_draft_that_did_not_count_is_listed() {
    let mut nodes = acquainted::<Order, 2>();
    nodes[1].update_all(card(0, "drain").map(|op| Old(OldJobOp::Todo(op)))).and(nodes[1].update(Begin)).unwrap();
    settle(&mut nodes);
    let [mut depot, mut tablet] = nodes;
    let rename = New(JobOp::Steps(ItemOp::Update(0.into(), StepOp::Title(TextOp::delete(0, 1)))));
    tablet.update(Finish).and(tablet.update(rename.clone())).unwrap();
    depot.retire(tablet.id()).and(depot.update(TakeOver)).and(depot.update(Finish)).unwrap();

    let left_out = depot.redo(&tablet).unwrap().left_out.into_iter().map(|update| (update.ops, update.cause));
    assert_eq!(Vec::from_iter(left_out), [(vec![rename], NodeError::Untraceable)]);
}

#[test]
fn a_finish_names_a_member_that_can_be_asked_before_one_that_is_retiring() {
    let [ada, ben, mut depot] = acquainted::<Order, 3>();
    depot.retire(ada.id()).and(depot.update(Begin)).unwrap();
    assert_eq!(depot.update(Finish), Err(UpdateError::NotStable { awaiting: Some(ben.id()) }.into()));
}

compose! {
    struct Tags { copy: Watched<OrSet<u8>> as Copy, tags: Added<OrSet<u8>, 2> as Tags }
    enum TagsOp;
    enum TagsEffect;
}

impl MigrateFrom<OrSet<u8>> for Tags {
    fn migrate(old: &OrSet<u8>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let outside: &'static OrSet<u8> = Box::leak(Box::new(OrSet::initial()));
        assert!(matches!(new.keep(|_| outside, old), Err(UpdateError::Other(_))));
        new.keep(|new| &*new.copy, old)?;
        new.keep(|new| &*new.tags, old)?;
        if old.contains(&0) { new.update(TagsOp::Tags(SetOp::Remove(0))) } else { Ok(()) }
    }
}

#[test]
fn a_part_that_is_kept_in_an_added_field_is_saved_and_the_draft_can_edit_it() {
    for (last, left) in [(0, vec![1]), (2, vec![1, 2])] {
        let mut nodes = acquainted::<Migrated<OrSet<u8>, Tags, 3, Revocable>, 2>();
        for tag in [1, last] {
            nodes[1].update(Old(SetOp::Add(tag))).unwrap();
        }
        migrate(&mut nodes, [Begin, Finish]);
        assert_eq!(Vec::from_iter(nodes[1].state().migrated().unwrap().tags.iter().copied()), left);
        let changes = nodes[0].take_changes_of(|state| Some(&state.migrated()?.copy)).unwrap();
        assert!(!changes.is_complete(), "a watcher must read the kept part afresh");
    }
}

group!(Pair { Ada, Ben });

type Queue = List<u8, Fixed<Pair, 2>>;
type Flags = OrSet<u8, Fixed<Pair, 1>>;

compose! {
    struct OldPanel { queue: Queue as Queue, lamps: Map<u8, Flags, Fixed<Pair, 1>> as Lamps }
    enum OldPanelOp;
    enum OldPanelEffect;
}

compose! {
    struct Lamp { flags: NestedCounter<Fixed<Pair>> as Flags }
    enum LampOp;
    enum LampEffect;
}

compose! {
    struct Panel { queue: Queue as Queue, lamps: Map<u8, Lamp, Fixed<Pair, 1>> as Lamps }
    enum PanelOp;
    enum PanelEffect;
}

impl MigrateFrom<Flags> for Lamp {
    fn migrate(old: &Flags, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.update(LampOp::Flags(Add(old.len() as i64)))
    }
}

impl MigrateFrom<OldPanel> for Panel {
    fn migrate(old: &OldPanel, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        new.keep(|panel| &panel.queue, &old.queue)?;
        new.update(PanelOp::Queue(ListOp::Insert(0, 9)))?;
        new.convert(|panel| &panel.lamps, &old.lamps)
    }
}

#[test]
fn full_fixed_parts_are_kept_and_converted_without_the_heap() {
    type Board = Migrated<OldPanel, Panel, 2, Revocable>;
    let [mut ada, mut ben] = Pair::replicas::<Board>().into_members();
    let light = |lamp| Old(OldPanelOp::Lamps(MapOp::Update(lamp, SetOp::Add(0))));
    let edits = [ListOp::Insert(0, 1), ListOp::Insert(0, 2), ListOp::Delete(0, 1)].map(|op| Old(OldPanelOp::Queue(op)));
    let heap = allocation_counter::measure(|| {
        for op in edits.into_iter().chain([light(1), Begin]) {
            let lit = (op == Begin).then(|| ben.update(light(2)).unwrap());
            ben.admit(&ada.update(op).unwrap()).unwrap().apply();
            if let Some(lit) = lit {
                ada.admit(&lit).unwrap().apply();
            }
        }
        ada.admit(&ben.skip().unwrap()).unwrap().apply();
        ben.admit(&ada.update(Finish).unwrap()).unwrap().apply();
    });
    let ben = Replica::<Board, Pair>::resume(&ben.save().unwrap(), DocumentId::DEFAULT, Latest::vouch()).unwrap();
    let panel = ben.state().migrated().unwrap();
    assert_eq!((Vec::from_iter(&panel.queue), Vec::from_iter(panel.lamps.keys())), (vec![&9, &1], vec![&1, &2]));
    assert_eq!(heap.count_total, 0);
}
