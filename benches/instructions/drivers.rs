//! Drivers that save, on a network that loses nothing. Each `step`, with its save and frames, and each `receive` is one
//! measured call.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::replica::Identity;
use causeproof::schedule::{
    AnyMember, Driver, DriverError, Handlers, Life, RoundEnd, Schedule, Slot, Timing, Turn, Writes,
};
use causeproof::types::{Counter, CounterOp};

use crate::measured;

const ROUNDS: usize = 100;
const TIMING: Timing = Timing::new(10, 8);

group!(Three { A0, A1, A2 }, kept = 3, operations = 1);
schedule!(OfThree for Three { A0 writes A; A1 writes B; A2 writes C after A, B; });
group!(Seven { B0, B1, B2, B3, B4, B5, B6 }, kept = 3, operations = 1);
schedule! {
    OfSeven for Seven {
        B0 writes P; B1 writes Q; B2 writes R; B3 writes S; B4 writes T; B5 writes U;
        B6 writes V after P, Q, R, S, T, U;
    }
}

struct AddOne;

impl<X: Slot> Writes<X, Counter> for AddOne {
    fn write(&mut self, turn: Turn<'_, Counter, X::Schedule>) {
        assert!(turn.update(CounterOp::Add(1)).is_ok());
    }
}

pub(crate) fn run() {
    for replaces in [false, true] {
        rounds::<OfThree>(3, replaces);
        rounds::<OfSeven>(7, replaces);
    }
}

/// Runs until the last member has ended so many whole rounds. If it `replaces`, that one loses all half-way.
fn rounds<Plan: Schedule>(members: u64, mut replaces: bool)
where
    AddOne: Handlers<Counter, Plan, AnyMember<Plan::Group>>,
{
    let label = format!(
        "driver\t{members}{}\t{}",
        if replaces { ", and one is replaced" } else { "" },
        ROUNDS as u64 * members
    );
    let role = |id| AnyMember::new(ReplicaId::new(id)).unwrap();
    let start = |id| {
        let identity = Identity::first_start_of(ReplicaId::new(id)).unwrap();
        Driver::<Counter, Plan, _>::first_start(DocumentId::DEFAULT, role(id), identity, TIMING).unwrap()
    };
    let (mut drivers, mut whole): (Vec<_>, _) = ((0..members).map(start).collect(), 0);
    let (mut buffer, mut sent, mut frames) = (vec![0; 1 << 14], Vec::with_capacity(1 << 16), Vec::with_capacity(256));
    let last = drivers.len() - 1;
    for now in 0..100_000 {
        for at in 0..drivers.len() {
            if drivers[at].wake_at() > now {
                continue;
            }
            let mut saved = 0;
            measured(&mut || {
                let save = |save: &[u8]| {
                    saved = save.len();
                    Ok::<(), DriverError>(())
                };
                let mut outbox = drivers[at].step(now, &mut AddOne, &mut buffer).unwrap().save_with(save).unwrap();
                while let Some((to, frame)) = outbox.next_frame().unwrap() {
                    frames.push((to, sent.len()..sent.len() + frame.len()));
                    sent.extend_from_slice(frame);
                }
                whole += usize::from(at == last && matches!(outbox.ended(), Some(RoundEnd::Whole(_))));
            });
            println!("{label}\tstep\t{}\t{saved}", sent.len());
            let sender = drivers[at].id();
            for (to, range) in frames.drain(..) {
                for other in drivers.iter_mut().filter(|other| to.map_or(other.id() != sender, |to| to == other.id())) {
                    measured(&mut || other.receive(now, &sent[range.clone()], &mut buffer).unwrap());
                    println!("{label}\treceive\t0\t0");
                }
            }
            sent.clear();
        }
        if whole == ROUNDS {
            return;
        } else if whole == ROUNDS / 2 && std::mem::take(&mut replaces) {
            drivers[last] = Driver::blank(DocumentId::DEFAULT, role(members - 1), Life::assume_new(2), TIMING);
        }
    }
    panic!("only {whole} rounds were whole");
}
