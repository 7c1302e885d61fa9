//! The calls that give a token or a witness.

#![allow(deprecated, reason = "a round with no schedule is released, so it is tested")]

use core::ptr;

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Delivery, Invalid, UpdateError};
use causeproof::prelude::*;
use causeproof::replica::{Refusal, Relation, RuntimeProof};
use causeproof::wire::ReceiveError;
use serde::{Deserialize, Serialize};

use crate::input::Fields;
use crate::saves::saves;
use crate::{Ada, Ben, Message, Output, Replica, Trio};

saves!(Probe: start_probe, resume_probe, save_probe);
entry!(admit(Replica<Probe>) = run_admit);
entry!(admit_pair(Replica<Probe>) = run_admit_pair);
entry!(compare(()) = run_compare);
entry!(receive(Replica<Probe>) = run_receive);
entry!(receive_concurrent(Replica<Probe>) = run_receive_concurrent);

/// A data type that refuses odd effects. It holds the number of effects applied, the last, and the one before.
#[derive(Clone, Serialize, Deserialize)]
struct Probe([u64; 3]);

impl Crdt for Probe {
    type Op = u64;
    type Effect = u64;
    type View<'a> = [u64; 3];
    const TAG: Tag = Tag::named("probe");

    fn initial() -> Self {
        Self([0; 3])
    }

    fn prepare(&self, op: u64, _: Context<'_>) -> Result<u64, UpdateError> {
        Ok(op)
    }

    fn effect(&mut self, effect: &u64, _: Delivery<'_>) {
        let [count, last, _] = self.0;
        self.0 = [count.wrapping_add(1), *effect, last];
    }

    fn eval(&self) -> [u64; 3] {
        self.0
    }

    fn validate(&self, effect: &u64, _: Context<'_>) -> Result<(), Invalid> {
        if effect.is_multiple_of(2) { Ok(()) } else { Err(Invalid::Inconsistent) }
    }
}

/// The first word of a report. The prover has the same list.
enum Answer {
    Token = 1,
    Duplicate,
    Early,
    Fork,
    OtherDocument,
    Invalid,
    Before,
    After,
    Same,
    Concurrent,
    Unexpected,
    Undecodable,
    Other,
}

fn run_admit(replica: &mut Replica<Probe>, input: &mut Fields<'_>, output: &mut Output) {
    let message: Message<Probe> = input.read();
    settle(replica.admit(&message), input, output);
}

fn run_admit_pair(replica: &mut Replica<Probe>, input: &mut Fields<'_>, output: &mut Output) {
    let (first, second): (Message<Probe>, Message<Probe>) = (input.read(), input.read());
    match first.compare(&second) {
        Ok(Relation::Concurrent(witness)) => settle(replica.admit_pair(witness), input, output),
        _ => output.report([Answer::Other as u64]),
    }
}

fn run_compare((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    let (first, second): (Message<Probe>, Message<Probe>) = (input.read(), input.read());
    match first.compare(&second) {
        Ok(Relation::Before) => output.report([Answer::Before as u64]),
        Ok(Relation::After) => output.report([Answer::After as u64]),
        Ok(Relation::Same) => output.report([Answer::Same as u64]),
        Ok(Relation::Concurrent(witness)) => {
            let (one, other) = witness.messages();
            output.report([Answer::Concurrent as u64, (ptr::eq(one, &first) && ptr::eq(other, &second)).into()]);
        }
        Err(refusal) => report_refusal(refusal, output),
    }
}

/// Ben starts a round by receiving Ada's first message.
fn run_receive(replica: &mut Replica<Probe>, input: &mut Fields<'_>, output: &mut Output) {
    let round = replica.round(Ben, |ben| {
        let received = ben.receive::<message!(Ada saw {})>(input.bytes(), prove());
        Ok(received.inspect_err(|refused| report_unreceived(refused.error, output))?.0)
    });
    report_round(round.is_ok(), output);
}

/// Ben starts a round with a message of his own, and then receives Ada's, which has not seen it.
fn run_receive_concurrent(replica: &mut Replica<Probe>, input: &mut Fields<'_>, output: &mut Output) {
    let round = replica.round(Ben, |ben| {
        let received = ben.skip()?.0.receive::<message!(Ada saw {})>(input.bytes(), prove());
        Ok(received.inspect_err(|refused| report_unreceived(refused.error, output))?.0)
    });
    report_round(round.is_ok(), output);
}

/// Reports the verdict, and spends the token or drops it, as the next field says.
fn settle(verdict: Result<RuntimeProof<'_, Probe, Trio>, Refusal>, input: &mut Fields<'_>, output: &mut Output) {
    match verdict {
        Ok(token) => {
            output.report([Answer::Token as u64]);
            if input.read::<u8>() != 0 {
                token.apply();
            }
        }
        Err(refusal) => report_refusal(refusal, output),
    }
}

fn report_round(finished: bool, output: &mut Output) {
    if finished {
        output.report([Answer::Token as u64]);
    }
}

fn report_unreceived(error: ReceiveError, output: &mut Output) {
    match error {
        ReceiveError::Late(id) => report_refusal(Refusal::Duplicate(id), output),
        ReceiveError::Refused(refusal) => report_refusal(refusal, output),
        ReceiveError::Unexpected { .. } => output.report([Answer::Unexpected as u64]),
        ReceiveError::Decode(_) => output.report([Answer::Undecodable as u64]),
        _ => output.report([Answer::Other as u64]),
    }
}

fn report_refusal(refusal: Refusal, output: &mut Output) {
    match refusal {
        Refusal::Duplicate(id) => output.report([Answer::Duplicate as u64, id.author().get(), id.number()]),
        Refusal::Early { message: id, missing } => {
            let (awaited, first, last) = (missing.author().get(), missing.first().number(), missing.last().number());
            output.report([Answer::Early as u64, id.author().get(), id.number(), awaited, first, last]);
        }
        Refusal::Fork(_) => output.report([Answer::Fork as u64]),
        Refusal::OtherDocument(_) => output.report([Answer::OtherDocument as u64]),
        Refusal::Invalid(_) => output.report([Answer::Invalid as u64]),
        _ => output.report([Answer::Other as u64]),
    }
}
