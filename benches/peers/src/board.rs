//! Seeded edits of the board of `examples/board`. One member makes each and sends it, another applies it, and both
//! report what changed.

#[path = "../../../examples/board/board.rs"]
#[expect(clippy::module_inception, reason = "it is the example's file")]
mod board;

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use automerge::transaction::Transactable;
use automerge::{ActorId, AutoCommit, ObjId, ObjType, ROOT, ReadDoc, ScalarValue};
use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::Identity;
use causeproof::types::{BoundedOp, Item, ItemOp, RegisterOp, SetOp, TextOp, Watched};
use loro::{ExportMode, LoroDoc, LoroMap, LoroText, Subscription};

use self::board::{Board, BoardOp, CardOp};
use crate::measure::{Entrant, numbers, patiently, race, timed};
use crate::report::{Report, Unit};

const STEPS: usize = 3_000;
const COLUMNS: [&str; 3] = ["todo", "doing", "done"];
const LABELS: [&str; 4] = ["bug", "idea", "urgent", "later"];

/// The first number is the position of a card.
#[derive(Clone, Copy)]
enum Step {
    Add(usize),
    Move(usize, usize),
    Delete(usize),
    Type(usize, usize, &'static str),
    Column(usize, &'static str),
    /// Whether the label is added or removed.
    Label(usize, &'static str, bool),
    /// The amount added, and the sum.
    Budget(usize, i64, i64),
}

/// A card's title, column, sorted labels and budget.
type Read = (String, String, Vec<String>, i64);

trait Member {
    const NAME: &str;

    fn new(id: u64) -> Self;
    fn write(&mut self, step: Step) -> Vec<u8>;
    fn receive(&mut self, frame: &[u8]);
    /// Takes the reported changes, and says whether there were any.
    fn has_changed(&mut self) -> bool;
    fn cards(&self) -> Vec<Read>;
}

pub(crate) fn run(report: &mut Report) -> Result<(), String> {
    let (steps, cards) = workload();
    report.case("board", "seeded edits", Unit::Each(STEPS), || {
        race(15, &(STEPS, cards), vec![entrant::<Ours>(&steps), entrant::<Loro>(&steps), entrant::<Automerge>(&steps)])
    })
}

/// The result is the number of steps that both members reported, and the receiver's cards.
fn entrant<M: Member>(steps: &[Step]) -> Entrant<'_, (usize, Vec<Read>)> {
    let run = move || {
        let (mut author, mut receiver, mut reported) = (M::new(1), M::new(2), 0);
        let (cost, done) = timed(|| {
            patiently(steps, |step| {
                receiver.receive(&author.write(*step));
                reported += usize::from(author.has_changed() & receiver.has_changed());
            })
        });
        done.map(|()| (cost, (reported, receiver.cards())))
    };
    (M::NAME, Box::new(run))
}

/// Steps that each change something, and the cards that they leave.
fn workload() -> (Vec<Step>, Vec<Read>) {
    let mut cards = Vec::<Read>::new();
    let step = |number: u64| {
        let (len, dice) = (cards.len(), (number >> 40) as usize);
        let at = (number >> 16) as usize % len.max(1);
        match number % 100 {
            kind if kind < 8 || len < 3 => {
                cards.insert(at, (String::new(), COLUMNS[0].into(), Vec::new(), 0));
                Step::Add(at)
            }
            ..18 => {
                let (card, to) = (cards.remove(at), (at + 1 + dice % (len - 1)) % len);
                cards.insert(to, card);
                Step::Move(at, to)
            }
            18..21 => {
                cards.remove(at);
                Step::Delete(at)
            }
            21..31 => {
                let column = COLUMNS.into_iter().filter(|column| *column != cards[at].1).nth(dice % 2).unwrap();
                cards[at].1 = column.into();
                Step::Column(at, column)
            }
            31..41 => {
                let (labels, label) = (&mut cards[at].2, LABELS[dice % 4]);
                let found = labels.binary_search(&label.into());
                match found {
                    Ok(place) => drop(labels.remove(place)),
                    Err(place) => labels.insert(place, label.into()),
                }
                Step::Label(at, label, found.is_err())
            }
            41..48 => {
                let amount = if cards[at].3 >= 50 { -30 } else { 100 };
                cards[at].3 += amount;
                Step::Budget(at, amount, cards[at].3)
            }
            _ => {
                let (end, letter) = (cards[at].0.len(), &"etaoin shrdlu"[dice % 13..][..1]);
                cards[at].0.push_str(letter);
                Step::Type(at, end, letter)
            }
        }
    };
    (numbers().take(STEPS).map(step).collect(), cards)
}

struct Ours(Node<Watched<Board>>);

impl Member for Ours {
    const NAME: &str = "causeproof";

    fn new(id: u64) -> Self {
        let identity = Identity::assume_unused(ReplicaId::new(id));
        let node = Node::create(DocumentId::DEFAULT, identity, &[1, 2].map(ReplicaId::new));
        Self(node)
    }
    fn write(&mut self, step: Step) -> Vec<u8> {
        let edit = |at, op| BoardOp::Cards(ItemOp::Update(Item::At(at), op));
        let column = |at, column: &str| edit(at, CardOp::Column(RegisterOp::Write(column.into())));
        let op = match step {
            Step::Add(at) => {
                return self.0.update_all([BoardOp::Cards(ItemOp::Insert(at)), column(at, COLUMNS[0])]).unwrap();
            }
            Step::Move(at, to) => BoardOp::Cards(ItemOp::Move(Item::At(at), to)),
            Step::Delete(at) => BoardOp::Cards(ItemOp::Delete(Item::At(at))),
            Step::Type(at, position, text) => edit(at, CardOp::Title(TextOp::insert(position, text))),
            Step::Column(at, key) => column(at, key),
            Step::Label(at, label, true) => edit(at, CardOp::Labels(SetOp::Add(label.into()))),
            Step::Label(at, label, false) => edit(at, CardOp::Labels(SetOp::Remove(label.into()))),
            Step::Budget(at, amount, _) => edit(at, CardOp::Budget(BoundedOp::Add(amount))),
        };
        self.0.update(op).unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.0.receive(frame).unwrap();
    }
    fn has_changed(&mut self) -> bool {
        self.0.take_changes().map(black_box).count() > 0
    }
    fn cards(&self) -> Vec<Read> {
        let read = |card: &board::Card| {
            let (column, labels) = (card.column.get().unwrap().clone(), card.labels.iter().cloned().collect());
            (card.title.to_string(), column, labels, causeproof::crdt::Crdt::eval(&card.budget) as i64)
        };
        self.0.state().cards.values().map(read).collect()
    }
}

/// A movable list of maps. It has no bounded counter, so the budget is a plain value.
struct Loro {
    doc: LoroDoc,
    has_changed: Arc<AtomicBool>,
    _subscription: Subscription,
}

impl Loro {
    fn card(&self, at: usize) -> LoroMap {
        self.doc.get_movable_list("cards").get(at).unwrap().into_container().unwrap().into_map().unwrap()
    }
    fn title(&self, at: usize) -> LoroText {
        self.card(at).get("title").unwrap().into_container().unwrap().into_text().unwrap()
    }
    fn labels(&self, at: usize) -> LoroMap {
        self.card(at).get("labels").unwrap().into_container().unwrap().into_map().unwrap()
    }
}

impl Member for Loro {
    const NAME: &str = "loro";

    fn new(id: u64) -> Self {
        let (doc, has_changed) = (LoroDoc::new(), Arc::new(AtomicBool::new(false)));
        doc.set_peer_id(id).unwrap();
        let flag = Arc::clone(&has_changed);
        let _subscription = doc.subscribe_root(Arc::new(move |event| flag.store(!event.events.is_empty(), Relaxed)));
        Self { doc, has_changed, _subscription }
    }
    fn write(&mut self, step: Step) -> Vec<u8> {
        let (before, cards) = (self.doc.oplog_vv(), self.doc.get_movable_list("cards"));
        match step {
            Step::Add(at) => {
                let card = cards.insert_container(at, LoroMap::new()).unwrap();
                card.insert_container("title", LoroText::new()).unwrap();
                card.insert_container("labels", LoroMap::new()).unwrap();
                card.insert("column", COLUMNS[0]).and_then(|()| card.insert("budget", 0))
            }
            Step::Move(at, to) => cards.mov(at, to),
            Step::Delete(at) => cards.delete(at, 1),
            Step::Type(at, position, text) => self.title(at).insert(position, text),
            Step::Column(at, key) => self.card(at).insert("column", key),
            Step::Label(at, label, true) => self.labels(at).insert(label, true),
            Step::Label(at, label, false) => self.labels(at).delete(label),
            Step::Budget(at, _, sum) => self.card(at).insert("budget", sum),
        }
        .unwrap();
        self.doc.commit();
        self.doc.export(ExportMode::updates(&before)).unwrap()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.doc.import(frame).unwrap();
    }
    fn has_changed(&mut self) -> bool {
        self.has_changed.swap(false, Relaxed)
    }
    fn cards(&self) -> Vec<Read> {
        let read = |at| {
            let value = |key| self.card(at).get(key).unwrap().into_value().unwrap();
            let mut labels: Vec<_> = self.labels(at).keys().map(|label| label.to_string()).collect();
            labels.sort();
            let (column, budget) = (value("column").into_string().unwrap(), value("budget").into_i64().unwrap());
            (self.title(at).to_string(), column.to_string(), labels, budget)
        };
        (0..self.doc.get_movable_list("cards").len()).map(read).collect()
    }
}

/// Its lists have no move, so the cards are in a map, and a list has their keys. Its counter has no bound.
struct Automerge {
    doc: AutoCommit,
    cards: ObjId,
    order: ObjId,
    made: usize,
}

impl Automerge {
    fn key(&self, at: usize) -> String {
        self.doc.get(&self.order, at).unwrap().unwrap().0.into_string().unwrap()
    }
    fn part(&self, of: &ObjId, key: &str) -> ObjId {
        self.doc.get(of, key).unwrap().unwrap().1
    }
    fn card(&self, at: usize) -> ObjId {
        self.part(&self.cards, &self.key(at))
    }
}

impl Member for Automerge {
    const NAME: &str = "automerge";

    fn new(id: u64) -> Self {
        // Every replica makes the same first change, and so has the same objects.
        let mut doc = AutoCommit::new().with_actor(ActorId::from([0]));
        let cards = doc.put_object(ROOT, "cards", ObjType::Map).unwrap();
        let order = doc.put_object(ROOT, "order", ObjType::List).unwrap();
        doc.set_actor(ActorId::from(id.to_le_bytes())).update_diff_cursor();
        Self { doc, cards, order, made: 0 }
    }
    fn write(&mut self, step: Step) -> Vec<u8> {
        match step {
            Step::Add(at) => {
                self.made += 1;
                let card = self.doc.put_object(&self.cards, self.made.to_string(), ObjType::Map).unwrap();
                self.doc.put_object(&card, "title", ObjType::Text).unwrap();
                self.doc.put_object(&card, "labels", ObjType::Map).unwrap();
                self.doc.put(&card, "column", COLUMNS[0]).unwrap();
                self.doc.put(&card, "budget", ScalarValue::counter(0)).unwrap();
                self.doc.insert(&self.order, at, self.made.to_string())
            }
            Step::Move(at, to) => {
                let key = self.key(at);
                self.doc.delete(&self.order, at).and_then(|()| self.doc.insert(&self.order, to, key))
            }
            Step::Delete(at) => {
                let key = self.key(at);
                self.doc.delete(&self.order, at).and_then(|()| self.doc.delete(&self.cards, key))
            }
            Step::Type(at, position, text) => {
                self.doc.splice_text(self.part(&self.card(at), "title"), position, 0, text)
            }
            Step::Column(at, key) => self.doc.put(self.card(at), "column", key),
            Step::Label(at, label, true) => self.doc.put(self.part(&self.card(at), "labels"), label, true),
            Step::Label(at, label, false) => self.doc.delete(self.part(&self.card(at), "labels"), label),
            Step::Budget(at, amount, _) => self.doc.increment(self.card(at), "budget", amount),
        }
        .unwrap();
        self.doc.get_last_local_change().unwrap().raw_bytes().to_vec()
    }
    fn receive(&mut self, frame: &[u8]) {
        self.doc.apply_changes([automerge::Change::try_from(frame).unwrap()]).unwrap();
    }
    fn has_changed(&mut self) -> bool {
        !self.doc.diff_incremental().is_empty()
    }
    fn cards(&self) -> Vec<Read> {
        let read = |at| {
            let card = self.card(at);
            let value = |key| self.doc.get(&card, key).unwrap().unwrap().0;
            let title = self.doc.text(self.part(&card, "title")).unwrap();
            let labels = self.doc.keys(self.part(&card, "labels")).collect();
            (title, value("column").into_string().unwrap(), labels, value("budget").as_i64().unwrap())
        };
        (0..self.doc.length(&self.order)).map(read).collect()
    }
}
