//! Random executions of each state-based type that has a proof.

use std::error::Error;

use causeproof::clock::DocumentId;
use causeproof::crdt::Lattice;
use causeproof::replica::StateReplica;
use causeproof::types::lattice::{GCounter, GSet, GSetOp, PnCounter, TwoPhaseSet};
use causeproof::types::{CounterOp, GrowOnlyOp, SetOp};
use fastrand::Rng;

use crate::agda::{DOMAIN, File, Transcript, shown};
use crate::op_based::{Cast, OpenFour};

/// Many short executions, because these sets soon hold all that they ever will.
const EXECUTIONS: usize = 8;
const STEPS: usize = 24;

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, Box<dyn Error>> {
    // Amounts are small, because the model takes a maximum in unary.
    let grow = |rng: &mut Rng| {
        let amount = rng.u64(..10);
        (GrowOnlyOp::Add(amount), amount.to_string())
    };
    let add = |rng: &mut Rng| match rng.i64(-9..10) {
        amount @ 0.. => (CounterOp::Add(amount), format!("give {amount}")),
        amount => (CounterOp::Add(amount), format!("take {}", -amount)),
    };
    let insert = |rng: &mut Rng| {
        let element = rng.u8(..DOMAIN);
        (GSetOp::Add(element), element.to_string())
    };
    let change = |rng: &mut Rng| match (rng.u8(..4), rng.u8(..DOMAIN)) {
        (0, element) => (SetOp::Remove(element), format!("take {element}")),
        (_, element) => (SetOp::Add(element), format!("give {element}")),
    };
    Ok(vec![
        file("GCounter", rng, grow, |counter: &GCounter| counter.value().to_string())?,
        file("PnCounter", rng, add, |counter: &PnCounter| counter.value().to_string())?,
        file("GSet", rng, insert, |set: &GSet<u8>| shown(set))?,
        file("TwoPhaseSet", rng, change, |set: &TwoPhaseSet<u8>| shown(set))?,
    ])
}

fn file<L: Lattice>(
    name: &'static str,
    rng: &mut Rng,
    draw: fn(&mut Rng) -> (L::Op, String),
    read: fn(&L) -> String,
) -> Result<File, Box<dyn Error>> {
    let mut transcripts = Vec::new();
    for _ in 0..EXECUTIONS {
        let start = |identity| StateReplica::<L>::new(DocumentId::DEFAULT, identity);
        let mut replicas: Vec<_> = OpenFour::identities().into_iter().map(start).collect();
        let (mut published, mut steps) = (Vec::new(), Vec::new());
        for _ in 0..STEPS {
            let at = rng.usize(..replicas.len());
            let replica = &mut replicas[at];
            let action = if published.is_empty() || rng.u8(..5) < 2 {
                let (op, modelled) = draw(rng);
                replica.update(op).map_err(|cause| format!("{name} refused `{modelled}`: {cause}"))?;
                format!("change {at} ({modelled})")
            } else {
                let age = rng.usize(..published.len().min(8));
                let state = &published[published.len() - 1 - age];
                replica.merge(state).map_err(|cause| format!("{name} refused an honest state: {cause}"))?;
                format!("merge {at} {age}")
            };
            steps.push((action, read(replica.state())));
            published.push(replica.shared().clone());
        }
        transcripts.push(Transcript { model: format!("{name} {}", replicas.len()), steps });
    }
    Ok(File { name, models: "Instances", transcripts })
}
