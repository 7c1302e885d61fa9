//! Drivers on a network that loses nothing. Each `step`, with any save and its frames, and each `receive` is one measured
//! call.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::prelude::*;
use causeproof::schedule::{
    AnyMember, Driver, DriverError, Durable, Handlers, Life, Outbox, Schedule, Settings, Slot, Timing, Turn, Volatile,
    Writes,
};
use causeproof::types::{Counter, CounterOp};

use crate::measured;

const ROUNDS: usize = 100;
/// So many rounds are agreed before any is measured.
const WARM_UP: usize = 5;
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

type Member<S, D> = Driver<Counter, S, AnyMember<<S as Schedule>::Group>, D>;

/// Whether a driver saves.
trait Manner: Sized {
    const NAME: &str;

    /// Returns the step's frames, and the length of its save.
    fn step<'a, S: Schedule>(
        driver: &'a mut Member<S, Self>,
        now: u64,
        buffer: &'a mut [u8],
    ) -> (Outbox<'a, Counter, S>, usize)
    where
        AddOne: Handlers<Counter, S, AnyMember<S::Group>>;
}

impl Manner for Volatile {
    const NAME: &str = "";

    fn step<'a, S: Schedule>(
        driver: &'a mut Member<S, Self>,
        now: u64,
        buffer: &'a mut [u8],
    ) -> (Outbox<'a, Counter, S>, usize)
    where
        AddOne: Handlers<Counter, S, AnyMember<S::Group>>,
    {
        (driver.step(now, &mut AddOne, buffer).unwrap(), 0)
    }
}

impl Manner for Durable {
    const NAME: &str = ", with saves";

    fn step<'a, S: Schedule>(
        driver: &'a mut Member<S, Self>,
        now: u64,
        buffer: &'a mut [u8],
    ) -> (Outbox<'a, Counter, S>, usize)
    where
        AddOne: Handlers<Counter, S, AnyMember<S::Group>>,
    {
        let mut saved = 0;
        let save = |save: &[u8]| {
            saved = save.len();
            Ok::<(), DriverError>(())
        };
        (driver.step(now, &mut AddOne, buffer).unwrap().save_with(save).unwrap(), saved)
    }
}

pub(crate) fn run() {
    for replaces in [false, true] {
        rounds::<OfThree, Volatile>(3, replaces);
        rounds::<OfSeven, Volatile>(7, replaces);
    }
    rounds::<OfThree, Durable>(3, false);
    rounds::<OfSeven, Durable>(7, false);
}

/// Runs until the last member has had so many agreed rounds. If it `replaces`, that one loses all half-way.
fn rounds<S: Schedule, D: Manner>(members: u64, mut replaces: bool)
where
    AddOne: Handlers<Counter, S, AnyMember<S::Group>>,
{
    let replacement = if replaces { ", and one is replaced" } else { "" };
    let label = format!("driver	{members}{}{replacement}	{}", D::NAME, ROUNDS as u64 * members);
    let start = |id: u64, boots| {
        let role = AnyMember::new(ReplicaId::new(id)).unwrap();
        Member::<S, D>::start(Settings::new(DocumentId::DEFAULT, role, Life::of_boot(&id.to_le_bytes(), boots), TIMING))
    };
    let mut drivers = Vec::from_iter((0..members).map(|id| start(id, 1)));
    let mut buffer = vec![0; 1 << 14];
    let mut sent = Vec::with_capacity(1 << 16);
    let mut frames = Vec::with_capacity(256);
    let mut agreed = 0;
    let last = drivers.len() - 1;
    for now in 0..100_000 {
        let is_warm = agreed >= WARM_UP;
        let call = |work: &mut dyn FnMut()| if is_warm { measured(work) } else { work() };
        for at in 0..drivers.len() {
            if drivers[at].wake_at() > now {
                continue;
            }
            let mut saved = 0;
            call(&mut || {
                let (mut outbox, save_len) = D::step(&mut drivers[at], now, &mut buffer);
                saved = save_len;
                while let Some((to, frame)) = outbox.next_frame().unwrap() {
                    frames.push((to, sent.len()..sent.len() + frame.len()));
                    sent.extend_from_slice(frame);
                }
                agreed += usize::from(at == last && outbox.agreed().is_some());
            });
            if is_warm {
                println!("{label}	step	{}	{saved}", sent.len());
            }
            let sender = drivers[at].id();
            for (to, range) in frames.drain(..) {
                for other in drivers.iter_mut().filter(|other| to.map_or(other.id() != sender, |to| to == other.id())) {
                    call(&mut || other.receive(now, &sent[range.clone()], &mut buffer).unwrap());
                    if is_warm {
                        println!("{label}	receive	0	0");
                    }
                }
            }
            sent.clear();
        }
        if agreed == WARM_UP + ROUNDS {
            return;
        }
        if replaces && agreed == ROUNDS / 2 {
            replaces = false;
            drivers[last] = start(members - 1, 2);
        }
    }
    panic!("only {agreed} rounds were agreed");
}
