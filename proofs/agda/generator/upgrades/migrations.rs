//! Revocable and irrevocable migrations, with rival beginnings, takeovers and finishes.

use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::types::{Counter, CounterOp, List, ListOp};
use causeproof::upgrade::{Draft, MigrateFrom, Migrated, MigrationKind, MigrationOp, Revocable, RevocableOp, Stage};
use fastrand::Rng;

use super::fleet::Cue::{CatchesUp, Gets, Writes};
use super::fleet::{Cue, Drawn, Program, Programs};
use super::{counter_op, list_op};
use crate::agda::{Transcript, shown};

compose! {
    struct Basket { items: List<u8> as Items, total: Counter as Total }
    enum BasketOp;
    enum BasketEffect;
}

/// The migration fails for a list of this length or more, as `of-list` does in `Replay/Upgrades.agda`.
const TOO_LONG: usize = 5;

impl MigrateFrom<List<u8>> for Basket {
    fn migrate(old: &List<u8>, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        if old.len() >= TOO_LONG {
            return Err(UpdateError::Overflow);
        }
        new.update(BasketOp::Total(CounterOp::Add(old.iter().copied().map(i64::from).sum())))?;
        new.keep(|basket| &basket.items, old)
    }
}

impl MigrateFrom<Counter> for Basket {
    fn migrate(old: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        let total = i64::try_from(old.value()).map_err(|_| UpdateError::Overflow)?;
        new.update(BasketOp::Total(CounterOp::Add(total)))
    }
}

pub(super) fn transcripts(rng: &mut Rng) -> Result<Vec<Transcript>, String> {
    let mut transcripts = revocable().transcripts(rng)?;
    transcripts.extend(irrevocable().transcripts(rng)?);
    transcripts.extend(unnumbered().transcripts(rng)?);
    Ok(transcripts)
}

type RevocableStep = RevocableOp<ListOp<u8>, BasketOp, 2>;

fn revocable() -> Programs<List<u8>, Migrated<List<u8>, Basket, 2, Revocable>> {
    let later = Program {
        draw: |rng, state: &Migrated<List<u8>, Basket, 2, Revocable>| match (state.stage(), rng.u8(..12)) {
            (Stage::Old(_), 0..4) | (_, 0) => begin(),
            (Stage::Frozen(old), 1) | (Stage::Old(old), _) => on_old(list_op(rng, old)),
            (Stage::Frozen(_), 2..4) => call_off(),
            (Stage::Frozen(_), 4) | (Stage::New(_), 1) => take_over(),
            (Stage::Frozen(_), _) | (Stage::New(_), 2) => finish(),
            (Stage::New(new), _) => {
                let (op, modelled) = basket_op(rng, new);
                (RevocableOp::New(op), modelled)
            }
        },
        read: |state| read_migrated(state, |old| shown(old)),
    };
    Programs { scripts: revocable_scripts(), ..Programs::migrating("Revocable", list_program(), later) }
}

fn irrevocable() -> Programs<List<u8>, Migrated<List<u8>, Basket, 2>> {
    let later = Program {
        draw: |rng, state: &Migrated<List<u8>, Basket, 2>| irrevocable_op(rng, state.stage(), "begin", list_op),
        read: |state| read_migrated(state, |old| shown(old)),
    };
    Programs { scripts: vec![rival_finishes("begin")], ..Programs::migrating("Irrevocable", list_program(), later) }
}

/// A counter has no ids, so this migration begins without a ballot.
fn unnumbered() -> Programs<Counter, Migrated<Counter, Basket, 2>> {
    const BEGIN: &str = "begin-unnumbered";
    let earlier = Program { draw: |rng, _| counter_op(rng), read: |old: &Counter| old.value().to_string() };
    let later = Program {
        draw: |rng, state: &Migrated<Counter, Basket, 2>| {
            irrevocable_op(rng, state.stage(), BEGIN, |rng, _| counter_op(rng))
        },
        read: |state| read_migrated(state, |old| old.value().to_string()),
    };
    Programs { scripts: vec![rival_finishes(BEGIN)], ..Programs::migrating("Unnumbered", earlier, later) }
}

fn revocable_scripts() -> Vec<Vec<Cue<RevocableStep>>> {
    let insert = |value| on_old((ListOp::Insert(0, value), format!("insert 0 {value}")));
    let acknowledges = |at| [CatchesUp(at), Writes(at, Vec::new())];

    // Replica 1 takes over while replica 0 finishes. It can then neither call off nor finish.
    let mut overtaken = vec![Writes(0, vec![begin()]), Writes(2, vec![insert(7)])];
    overtaken.extend([1, 2].into_iter().flat_map(acknowledges));
    overtaken.extend([CatchesUp(0), Writes(1, vec![take_over()]), Writes(0, vec![finish()]), Gets(2, 4)]);
    overtaken.extend([Writes(2, Vec::new()), Gets(1, 3), Gets(1, 6), Writes(1, vec![call_off()])]);
    overtaken.push(Writes(1, vec![finish()]));

    // Replica 1 takes over while replica 0 calls off and updates. The takeover wins, and converts that update.
    let mut taken_over = vec![Writes(0, vec![begin()]), CatchesUp(1), Writes(1, vec![take_over()])];
    taken_over.push(Writes(0, vec![call_off(), insert(3)]));
    taken_over.extend([0, 2].into_iter().flat_map(acknowledges));
    taken_over.extend([CatchesUp(1), Writes(0, vec![finish()]), Writes(1, vec![finish()])]);

    // Of two beginnings that of replica 0 counts, until replica 2 has called its own off and begun anew.
    let mut rivals = vec![Writes(0, vec![begin()]), Writes(2, vec![begin()]), CatchesUp(1)];
    rivals.extend([Writes(2, vec![call_off(), insert(4)]), CatchesUp(1), Writes(2, vec![begin()])]);
    rivals.extend([0, 1].into_iter().flat_map(acknowledges));
    rivals.extend([CatchesUp(2), Writes(0, vec![call_off()]), Writes(2, vec![finish()])]);

    // The function fails, so replica 1, which has taken over, calls off once all have acknowledged that.
    let mut failed = vec![Writes(0, vec![insert(1); TOO_LONG]), Writes(0, vec![begin()]), CatchesUp(1)];
    failed.extend([Writes(1, vec![take_over()]), Writes(1, vec![call_off()])]);
    failed.extend([0, 2].into_iter().flat_map(acknowledges));
    failed.extend([CatchesUp(1), Writes(1, vec![finish()]), Writes(1, vec![call_off(), insert(2)])]);

    vec![overtaken, taken_over, rivals, failed]
}

/// Two replicas begin at once, and two finish at once.
fn rival_finishes<O>(begin: &str) -> Vec<Cue<MigrationOp<O, BasketOp, 2>>> {
    let begins = |at| Writes(at, vec![(MigrationOp::Begin, begin.into())]);
    let finishes = |at| {
        let add = MigrationOp::New(BasketOp::Total(CounterOp::Add(1)));
        Writes(at, vec![(MigrationOp::Finish, "finish".into()), (add, "new (inj₂ (pos 1))".into())])
    };
    let mut script = vec![begins(2), begins(1)];
    script.extend((0..3).flat_map(|at| [CatchesUp(at), Writes(at, Vec::new())]));
    script.extend([CatchesUp(0), CatchesUp(1), finishes(0), finishes(1)]);
    script
}

fn begin() -> Drawn<RevocableStep> {
    (RevocableOp::Begin, "begin".into())
}

fn call_off() -> Drawn<RevocableStep> {
    (RevocableOp::CallOff, "call-off".into())
}

fn take_over() -> Drawn<RevocableStep> {
    (RevocableOp::TakeOver, "take-over".into())
}

fn finish() -> Drawn<RevocableStep> {
    (RevocableOp::Finish, "finish".into())
}

fn on_old((op, modelled): Drawn<ListOp<u8>>) -> Drawn<RevocableStep> {
    (RevocableOp::Old(op), format!("old ({modelled})"))
}

fn irrevocable_op<O: Crdt>(
    rng: &mut Rng,
    stage: Stage<&O, &Basket>,
    begin: &str,
    old_op: fn(&mut Rng, &O) -> Drawn<O::Op>,
) -> Drawn<MigrationOp<O::Op, BasketOp, 2>> {
    match (stage, rng.u8(..12)) {
        (Stage::Old(_), 0..4) | (_, 0) => (MigrationOp::Begin, begin.into()),
        (Stage::Frozen(old), 1) | (Stage::Old(old), _) => {
            let (op, modelled) = old_op(rng, old);
            (MigrationOp::Old(op), format!("old ({modelled})"))
        }
        (Stage::Frozen(_), _) | (Stage::New(_), 1) => (MigrationOp::Finish, "finish".into()),
        (Stage::New(new), _) => {
            let (op, modelled) = basket_op(rng, new);
            (MigrationOp::New(op), modelled)
        }
    }
}

fn read_migrated<O, K: MigrationKind>(state: &Migrated<O, Basket, 2, K>, read_old: fn(&O) -> String) -> String {
    match state.stage() {
        Stage::Old(old) => format!("old {}", read_old(old)),
        Stage::Frozen(old) => format!("frozen by {:?} {}", state.begun_by().map(|by| by.get()), read_old(old)),
        Stage::New(new) => format!("new {} {}", shown(&new.items), new.total.value()),
    }
}

fn list_program() -> Program<List<u8>> {
    Program { draw: list_op, read: |list| shown(list) }
}

fn basket_op(rng: &mut Rng, basket: &Basket) -> Drawn<BasketOp> {
    if rng.bool() {
        let (op, modelled) = counter_op(rng);
        (BasketOp::Total(op), format!("new (inj₂ {modelled})"))
    } else {
        let (op, modelled) = list_op(rng, &basket.items);
        (BasketOp::Items(op), format!("new (inj₁ ({modelled}))"))
    }
}
