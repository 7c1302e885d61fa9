//! A struct that holds itself.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::crdt::{Plain, UpdateError, ValueError};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Message, Replica};
use causeproof::types::changes::{ItemChange, MapChange, TextChange};
use causeproof::types::*;
use serde_json::json;

group!(Pair { Ada, Ben });

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Step {
        title: Text as Title,
        steps: ItemList<Recursive<Step>> as Steps,
        variants: RemoveWinsMap<u8, Recursive<Step>> as Variants,
    }
    enum StepOp;
    enum StepEffect;
    enum StepChange;
}

const DOCUMENT: DocumentId = DocumentId::DEFAULT;
const TOO_DEEP: UpdateError = UpdateError::Unsendable(ValueError::TooDeep);

type Card = Replica<Watched<Step>, Pair>;

fn pair() -> [Card; 2] {
    [0, 1].map(|id| Replica::new(DOCUMENT, Identity::first_start_of(ReplicaId::new(id)).unwrap()))
}

fn send(from: &mut Card, ops: Vec<StepOp>, to: &mut Card) {
    let frame = from.update_all(ops).unwrap().to_bytes().unwrap();
    to.admit(&Message::decode(&frame, DOCUMENT).unwrap()).unwrap().apply();
}

fn in_steps(levels: usize, op: StepOp) -> StepOp {
    (0..levels).fold(op, |op, _| StepOp::Steps(ItemOp::Update(0.into(), Box::new(op))))
}

fn in_variants(levels: usize, op: StepOp) -> StepOp {
    (0..levels).fold(op, |op, _| StepOp::Variants(MapOp::Update(7, Box::new(op))))
}

fn title(text: &str) -> StepOp {
    StepOp::Title(TextOp::insert(0, text))
}

#[test]
fn an_inner_struct_is_watched_compacted_and_written_plainly() {
    let [mut ada, mut ben] = pair();
    let inner = |op| in_steps(1, in_variants(1, op));
    send(&mut ada, vec![StepOp::Steps(ItemOp::Insert(0)), inner(title("Do not drain"))], &mut ben);
    send(&mut ada, vec![inner(StepOp::Title(TextOp::delete(0, 7)))], &mut ben);

    let change = StepChange::Variants(MapChange::Updated(7, Box::new(StepChange::Title(TextChange::Deleted(0, 7)))));
    let change = StepChange::Steps(ItemChange::Updated(0, ben.state().steps.id_at(0).unwrap(), Box::new(change)));
    assert_eq!(ben.take_changes().last().map(|changed| changed.change), Some(change));

    let before = ben.snapshot().unwrap().len();
    ben.compact();
    assert!(ben.snapshot().unwrap().len() < before && ben.state().equivalent(ada.state()));

    let variant = json!({ "title": "drain", "steps": [], "variants": {} });
    let step = json!({ "title": "", "steps": [], "variants": { "7": variant } });
    assert_eq!(json!(ben.state().plain()), json!({ "title": "", "steps": [step], "variants": {} }));
}

#[test]
fn the_deepest_struct_is_sent_and_saved_and_a_deeper_one_is_refused() {
    let [mut ada, mut ben] = pair();
    let chain = (0..=MAX_RECURSION).map(|level| in_steps(level, StepOp::Steps(ItemOp::Insert(0))));
    send(&mut ada, chain.collect(), &mut ben);
    send(&mut ben, vec![in_steps(MAX_RECURSION, title("a")), in_variants(MAX_RECURSION, title("b"))], &mut ada);
    let save = ada.save().unwrap();
    assert!(**Card::resume(&save, DOCUMENT, Latest::vouch()).unwrap().state() == **ben.state());

    for op in [
        in_steps(MAX_RECURSION + 1, title("c")),
        in_variants(MAX_RECURSION + 1, title("c")),
        in_variants(500, title("c")),
    ] {
        assert_eq!(ada.update(op.clone()).err(), Some(TOO_DEEP));
        assert_eq!(ada.update_all([title("d"), op]).err(), Some(TOO_DEEP));
    }
    assert_eq!(ada.save().unwrap(), save);
}
