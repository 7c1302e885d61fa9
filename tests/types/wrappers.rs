//! `Recursive` and `Watched` pass each question on to the data type that they wrap.

use std::hash::{BuildHasher, RandomState};

use causeproof::compose;
use causeproof::crdt::{Crdt, Invalid, Observe};
use causeproof::replica::Replica;
use causeproof::types::changes::{Detail, Detailed, TextChange, TreeChange};
use causeproof::types::{NodeId, NodeRef, Recursive, Text, TextOp, Tree, TreeOp, Watched};
use causeproof::wire::digest_of;

use crate::{hear, replica};

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Step { title: Text as Title, steps: Tree<Recursive<Step>> as Steps }
    enum StepOp;
    enum StepEffect;
    enum StepChange;
}

compose! {
    struct Folder { name: Watched<Text> as Name, folders: Tree<Recursive<Folder>> as Folders }
    enum FolderOp;
    enum FolderEffect;
}

type Card = Replica<Watched<Detailed<Step>>>;

const ROOT: NodeId = NodeId::ROOT;

fn add_step() -> StepOp {
    StepOp::Steps(TreeOp::insert(ROOT, 0))
}

fn inside(step: impl Into<NodeRef>, op: StepOp) -> StepOp {
    StepOp::Steps(TreeOp::update(step, Box::new(op)))
}

fn title(text: &str) -> StepOp {
    StepOp::Title(TextOp::insert(0, text))
}

fn change_inside(step: NodeId, change: StepChange) -> StepChange {
    StepChange::Steps(TreeChange::Updated(step, Box::new(change)))
}

/// Replica 0, after one message that adds a step with this title.
fn card(text: &str) -> Card {
    let mut ada = replica(0);
    let _ = ada.update_all([add_step(), inside(NodeRef::New(0), title(text))]).unwrap();
    ada
}

fn first(step: &Step) -> NodeId {
    step.steps.child_at(ROOT, 0).unwrap()
}

#[test]
fn structs_that_differ_only_in_an_inner_struct_are_told_apart() {
    let [drain, same, flush] = ["drain", "drain", "flush"].map(card);
    assert!(drain.state().equivalent(same.state()));
    assert!(!drain.state().equivalent(flush.state()));

    let [drain, flush]: [&Step; 2] = [drain.state(), flush.state()];
    assert_ne!(drain, flush);
    assert_ne!(digest_of(drain), digest_of(flush));
    let hasher = RandomState::new();
    assert_ne!(hasher.hash_one(drain), hasher.hash_one(flush));
}

#[test]
fn a_difference_reaches_an_inner_struct() {
    let mut ada = card("drain");
    let before = Step::clone(ada.state());
    let step = first(&before);
    let _ = ada.update(inside(step, title("re"))).unwrap();

    let mut changes = Vec::new();
    before.diff(ada.state(), &mut |_, change| changes.push(change));
    assert_eq!(changes, [change_inside(step, StepChange::Title(TextChange::Inserted(0, "re".into())))]);
}

#[test]
fn a_deletion_in_an_inner_struct_reports_what_it_deleted_and_the_update_that_it_dropped() {
    let [mut ada, mut ben]: [Card; 2] = [0, 1].map(replica);
    hear(&mut ben, &ada.update_all([add_step(), inside(NodeRef::New(0), add_step())]).unwrap());
    let step = first(ada.state());
    let substep = first(ada.state().steps.get(step).unwrap());
    drop(ada.take_changes());

    let removal = ada.update(inside(step, StepOp::Steps(TreeOp::delete(substep)))).unwrap();
    let update = ben.update(inside(step, inside(substep, title("drain")))).unwrap();
    hear(&mut ada, &update);

    let [change, content] =
        [TreeChange::Deleted(substep), TreeChange::Inserted { node: substep, parent: ROOT, position: 0 }]
            .map(|change| change_inside(step, StepChange::Steps(change)));
    let expected = [
        Detail::Deleted { change, contents: vec![content] },
        Detail::Dropped { update: update.id(), operation: 0, removal: removal.id() },
    ];
    assert_eq!(Vec::from_iter(ada.take_changes().map(|changed| changed.change)), expected);
}

#[test]
fn a_watched_replica_refuses_an_invalid_message() {
    let [mut ada, mut ben]: [Card; 2] = [0, 1].map(replica);
    hear(&mut ben, &ada.update(title("drain")).unwrap());

    // A twin of Ada updates a step that Ada never added.
    for count in [1, 2] {
        let mut twin = card("drain");
        let forged = twin.update_all(vec![inside(first(twin.state()), title("re")); count]).unwrap();
        assert_eq!(ben.admit(&forged).err(), Some(Invalid::MissingElement.into()));
    }
}

#[test]
fn a_watched_state_is_invalid_if_an_inner_struct_holds_a_message_that_it_does_not_claim() {
    let [mut ada, mut ben]: [Card; 2] = [0, 1].map(replica);
    hear(&mut ben, &ada.update(add_step()).unwrap());
    let _ = ben.update(inside(first(ben.state()), title("drain"))).unwrap();
    assert_eq!(ben.state().validate_state(ben.clock().seen()), Ok(()));
    assert_eq!(ben.state().validate_state(ada.clock().seen()), Err(Invalid::UnseenMessage));
}

/// A replica whose one inner folder is named "logs", and that folder's id.
fn logs() -> (Replica<Folder>, NodeId) {
    let mut ada = replica::<Folder>(0);
    let name = Box::new(FolderOp::Name(TextOp::insert(0, "logs")));
    let _ = ada
        .update_all([TreeOp::insert(ROOT, 0), TreeOp::update(NodeRef::New(0), name)].map(FolderOp::Folders))
        .unwrap();
    let folder = ada.state().folders.child_at(ROOT, 0).unwrap();
    (ada, folder)
}

#[test]
fn the_changes_of_a_watched_part_of_an_inner_struct_can_be_taken() {
    let (mut ada, folder) = logs();
    let changes = ada.take_changes_of(|top| Some(&top.folders.get(folder)?.name)).unwrap();
    assert_eq!(format!("{changes:?}"), "Changes { is_complete: true, .. }");
    assert!(changes.map(|changed| changed.change).eq([TextChange::Inserted(0, "logs".into())]));
}

#[test]
fn a_wrapper_prints_as_what_it_wraps() {
    let (ada, folder) = logs();
    let folders = &ada.state().folders;
    let printed = r#"Folder { name: "logs", folders: [] }"#;
    assert_eq!(format!("{:?}", folders.get(folder).unwrap()), printed);
    assert_eq!(format!("{folders:?}"), format!("[(0, {folder}, {printed})]"));
}
