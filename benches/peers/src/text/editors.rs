//! Each library as a text editor, used as its own documentation and benchmarks use it.

use std::collections::HashMap;
use std::hint::black_box;

use automerge::transaction::Transactable;
use automerge::{ActorId, AutoCommit, ObjId, ObjType, ROOT, ReadDoc, TextEncoding};
use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::{Text, TextOp};
use diamond_types::list::ListCRDT;
use diamond_types::list::encoding::{ENCODE_FULL, ENCODE_PATCH};
use jumprope::JumpRope;
use loro::{ExportMode, LoroDoc, LoroText};
use serde::{Deserialize, Serialize};
use yrs::updates::decoder::Decode;
use yrs::{GetString, ReadTxn, Text as _, Transact};

use super::Edit;
use crate::measure::{patiently, timed};

pub(super) trait Editor: Sized + 'static {
    const NAME: &str;

    fn new(id: u64) -> Self;
    fn edit(&mut self, edit: Edit<'_>);
    /// Makes a message of the edits so far, where an edit does not.
    fn commit(&mut self) {}
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8>;
    fn receive(&mut self, frame: &[u8]);
    fn text(&mut self) -> String;
    fn save(&mut self) -> Vec<u8>;
    fn load(bytes: &[u8]) -> Self;

    fn can_make(_edits: &[Edit<'_>]) -> bool {
        true
    }

    /// The seconds that a new replica takes to receive the frames and read its text, and that text.
    fn receive_in_any_order<'a>(frames: impl Iterator<Item = &'a Vec<u8>>) -> Option<(f64, String)> {
        let mut editor = Self::new(2);
        let (cost, text) = timed(|| patiently(frames, |frame| editor.receive(frame)).map(|()| editor.text()));
        Some((cost, text?))
    }
}

pub(super) struct Ours(Replica<Text>);

impl Ours {
    #[inline]
    fn update(&mut self, edit: Edit<'_>) -> Message<Text> {
        self.0.update(op_of(edit)).unwrap()
    }
}

#[inline]
fn op_of(edit: Edit<'_>) -> TextOp {
    match edit {
        Edit::Insert(at, text) => TextOp::insert(at, text),
        Edit::Delete(at, count) => TextOp::delete(at, count),
    }
}

/// A node in format 2, whose fellow members acknowledge nothing.
pub(super) struct OurNode(pub(super) Node<Text>);

impl OurNode {
    pub(super) fn of(id: ReplicaId, founders: &[ReplicaId]) -> Self {
        let node = Node::create(DocumentId::DEFAULT, Identity::assume_unused(id), founders);
        Self(node)
    }
}

impl Editor for OurNode {
    const NAME: &str = "causeproof";

    fn new(id: u64) -> Self {
        Self::of(ReplicaId::new(id), &[1, 2].map(ReplicaId::new))
    }
    fn edit(&mut self, edit: Edit<'_>) {
        black_box(&self.edit_to_frame(edit));
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        self.0.update(op_of(edit)).unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.0.receive(frame).unwrap();
    }
    fn text(&mut self) -> String {
        self.0.state().to_string()
    }
    fn save(&mut self) -> Vec<u8> {
        self.0.save().unwrap()
    }
    fn load(bytes: &[u8]) -> Self {
        Self(Node::resume(bytes, DocumentId::DEFAULT, Latest::vouch()).unwrap())
    }
}

impl Editor for Ours {
    const NAME: &str = "causeproof";

    fn new(id: u64) -> Self {
        Self(crate::counter::replica(id))
    }
    fn edit(&mut self, edit: Edit<'_>) {
        black_box(&self.update(edit));
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        self.update(edit).to_bytes().unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.0.admit(&Message::decode(frame, DocumentId::DEFAULT).unwrap()).unwrap().apply();
    }
    fn text(&mut self) -> String {
        self.0.state().to_string()
    }
    fn save(&mut self) -> Vec<u8> {
        self.0.compressed_snapshot().unwrap()
    }
    fn load(bytes: &[u8]) -> Self {
        Self(Replica::from_snapshot(bytes, DocumentId::DEFAULT, Identity::assume_unused(ReplicaId::new(2))).unwrap())
    }

    /// Through a node, which also logs and hashes every message.
    fn receive_in_any_order<'a>(frames: impl Iterator<Item = &'a Vec<u8>>) -> Option<(f64, String)> {
        let identity = Identity::assume_unused(ReplicaId::new(2));
        let mut node = Node::<Text>::create(DocumentId::DEFAULT, identity, &[ReplicaId::new(1)]);
        let (cost, text) =
            timed(|| patiently(frames, |frame| drop(node.receive(frame).unwrap())).map(|()| node.state().to_string()));
        Some((cost, text?))
    }
}

/// Its log of operations is its messages. It keeps no deleted text.
pub(super) struct Diamond(pub(super) ListCRDT, u32);

impl Editor for Diamond {
    const NAME: &str = "diamond-types";

    fn new(id: u64) -> Self {
        let mut list = ListCRDT::new();
        let agent = list.get_or_create_agent_id(&id.to_string());
        Self(list, agent)
    }
    fn edit(&mut self, edit: Edit<'_>) {
        match edit {
            Edit::Insert(at, text) => self.0.insert(self.1, at, text),
            Edit::Delete(at, count) => self.0.delete_without_content(self.1, at..at + count),
        };
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        let before = self.0.oplog.local_version();
        self.edit(edit);
        self.0.oplog.encode_from(ENCODE_PATCH, &before)
    }
    fn receive(&mut self, frame: &[u8]) {
        self.0.merge_data_and_ff(frame).unwrap();
    }
    fn text(&mut self) -> String {
        self.0.branch.content().to_string()
    }
    fn save(&mut self) -> Vec<u8> {
        self.0.oplog.encode(ENCODE_FULL)
    }
    fn load(bytes: &[u8]) -> Self {
        let mut list = ListCRDT::load_from(bytes).unwrap();
        let agent = list.get_or_create_agent_id("2");
        Self(list, agent)
    }
}

/// It holds no text, so a rope does, and the text of an early insertion waits beside it.
pub(super) struct Cola(cola::Replica, JumpRope, HashMap<cola::Text, String>);

#[derive(Serialize, Deserialize)]
enum ColaMessage<'a> {
    Insert(cola::Insertion, &'a str),
    Delete(cola::Deletion),
}

impl Cola {
    #[inline]
    fn update<'a>(&mut self, edit: Edit<'a>) -> ColaMessage<'a> {
        edit.apply_to(&mut self.1);
        match edit {
            Edit::Insert(at, text) => ColaMessage::Insert(self.0.inserted(at, text.chars().count()), text),
            Edit::Delete(at, count) => ColaMessage::Delete(self.0.deleted(at..at + count)),
        }
    }
}

impl Editor for Cola {
    const NAME: &str = "cola";

    fn new(id: u64) -> Self {
        let first = cola::Replica::new(1, 0);
        Self(if id == 1 { first } else { first.fork(id) }, JumpRope::new(), HashMap::new())
    }
    fn edit(&mut self, edit: Edit<'_>) {
        black_box(&self.update(edit));
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        postcard::to_stdvec(&self.update(edit)).unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        match postcard::from_bytes(frame).unwrap() {
            ColaMessage::Insert(insertion, text) => match self.0.integrate_insertion(&insertion) {
                Some(at) => self.1.insert(at, text),
                None => drop(self.2.insert(insertion.text().clone(), text.into())),
            },
            ColaMessage::Delete(deletion) => {
                self.0.integrate_deletion(&deletion).into_iter().rev().for_each(|range| self.1.remove(range));
            }
        }
    }
    /// Its backlog is drained only here, which is the cheapest way to use it.
    fn text(&mut self) -> String {
        for (text, at) in self.0.backlogged_insertions() {
            self.1.insert(at, &self.2.remove(&text).unwrap());
        }
        self.0
            .backlogged_deletions()
            .flat_map(|ranges| ranges.into_iter().rev())
            .for_each(|range| self.1.remove(range));
        self.1.to_string()
    }
    fn save(&mut self) -> Vec<u8> {
        let text = self.text();
        postcard::to_stdvec(&(self.0.encode().as_bytes(), text)).unwrap()
    }
    fn load(bytes: &[u8]) -> Self {
        let (replica, text): (&[u8], &str) = postcard::from_bytes(bytes).unwrap();
        let replica = cola::Replica::decode(2, &cola::EncodedReplica::from_bytes(replica)).unwrap();
        Self(replica, text.into(), HashMap::new())
    }
}

pub(super) struct Loro(LoroText, pub(super) LoroDoc);

impl Editor for Loro {
    const NAME: &str = "loro";

    fn new(id: u64) -> Self {
        let doc = LoroDoc::new();
        doc.set_peer_id(id).unwrap();
        Self(doc.get_text("text"), doc)
    }
    fn edit(&mut self, edit: Edit<'_>) {
        match edit {
            Edit::Insert(at, text) => self.0.insert(at, text).unwrap(),
            Edit::Delete(at, count) => self.0.delete(at, count).unwrap(),
        }
    }
    fn commit(&mut self) {
        self.1.commit();
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        let before = self.1.oplog_vv();
        self.edit(edit);
        self.1.export(ExportMode::updates(&before)).unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.1.import(frame).unwrap();
    }
    fn text(&mut self) -> String {
        self.0.to_string()
    }
    fn save(&mut self) -> Vec<u8> {
        self.1.export(ExportMode::Snapshot).unwrap()
    }
    fn load(bytes: &[u8]) -> Self {
        let doc = LoroDoc::from_snapshot(bytes).unwrap();
        Self(doc.get_text("text"), doc)
    }
}

/// Each edit is a transaction.
pub(super) struct Yrs(yrs::TextRef, pub(super) yrs::Doc);

impl Yrs {
    fn update(&mut self, edit: Edit<'_>) -> yrs::TransactionMut<'_> {
        let mut transaction = self.1.transact_mut();
        match edit {
            Edit::Insert(at, text) => self.0.insert(&mut transaction, at as u32, text),
            Edit::Delete(at, count) => self.0.remove_range(&mut transaction, at as u32, count as u32),
        }
        transaction
    }
}

impl Editor for Yrs {
    const NAME: &str = "yrs";

    fn new(id: u64) -> Self {
        let options = yrs::Options::with_client_id(yrs::ClientID::new(id));
        let doc = yrs::Doc::with_options(yrs::Options { offset_kind: yrs::OffsetKind::Utf16, ..options });
        Self(doc.get_or_insert_text("text"), doc)
    }
    fn edit(&mut self, edit: Edit<'_>) {
        self.update(edit);
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        self.update(edit).encode_update_v1()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.1.transact_mut().apply_update(yrs::Update::decode_v1(frame).unwrap()).unwrap();
    }
    fn text(&mut self) -> String {
        self.0.get_string(&self.1.transact())
    }
    fn save(&mut self) -> Vec<u8> {
        self.1.transact().encode_state_as_update_v2(&yrs::StateVector::default())
    }
    fn load(bytes: &[u8]) -> Self {
        let loaded = Self::new(2);
        loaded.1.transact_mut().apply_update(yrs::Update::decode_v2(bytes).unwrap()).unwrap();
        loaded
    }
    /// Its positions count UTF-16 units.
    fn can_make(edits: &[Edit<'_>]) -> bool {
        edits.iter().all(|edit| !matches!(edit, Edit::Insert(_, text) if text.chars().any(|c| c.len_utf16() > 1)))
    }
}

pub(super) struct Automerge(pub(super) AutoCommit, ObjId);

impl Editor for Automerge {
    const NAME: &str = "automerge";

    fn new(id: u64) -> Self {
        // Every replica makes the same first change, and so has the same text object.
        let mut doc = AutoCommit::new_with_encoding(TextEncoding::UnicodeCodePoint).with_actor(ActorId::from([0]));
        let text = doc.put_object(ROOT, "text", ObjType::Text).unwrap();
        Self(doc.with_actor(ActorId::from(id.to_le_bytes())), text)
    }
    fn edit(&mut self, edit: Edit<'_>) {
        match edit {
            Edit::Insert(at, text) => self.0.splice_text(&self.1, at, 0, text).unwrap(),
            Edit::Delete(at, count) => self.0.splice_text(&self.1, at, count as isize, "").unwrap(),
        }
    }
    fn commit(&mut self) {
        self.0.commit();
    }
    fn edit_to_frame(&mut self, edit: Edit<'_>) -> Vec<u8> {
        self.edit(edit);
        self.0.get_last_local_change().unwrap().raw_bytes().to_vec()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.0.apply_changes([automerge::Change::try_from(frame).unwrap()]).unwrap();
    }
    fn text(&mut self) -> String {
        self.0.text(&self.1).unwrap()
    }
    fn save(&mut self) -> Vec<u8> {
        self.0.save()
    }
    fn load(bytes: &[u8]) -> Self {
        let doc = AutoCommit::load(bytes).unwrap();
        let (_, text) = doc.get(ROOT, "text").unwrap().unwrap();
        Self(doc, text)
    }
}
