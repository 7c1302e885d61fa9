//! The model checker.

use std::time::Duration;

use causeproof::check::{
    ActionId, Checker, Counterexample, Error, Fairness, Kind, Limit, Network, Observed, OpBased, Property, Protocol,
    Report, StateBased, Stats, Step,
};
use causeproof::clock::ReplicaId;
use causeproof::types::lattice::GCounter;
use causeproof::types::{Counter, CounterOp, GrowOnlyOp};

use crate::{Pair, variants};

/// The least that the trait asks: a flag that any replica can raise.
struct Flag;

impl Protocol for Flag {
    type State = bool;
    type Op = ();
    type Message = bool;
    type Read = bool;
    const KIND: Kind = Kind::StateBased;

    fn initial(&self, _replica: usize, _replicas: usize) -> bool {
        false
    }
    fn ops(&self, _: &bool) -> Vec<()> {
        vec![()]
    }
    fn update(&self, _: &bool, _: ActionId, (): &()) -> Option<bool> {
        Some(true)
    }
    fn send(&self, state: &bool, _: ActionId) -> Option<(bool, bool)> {
        Some((*state, *state))
    }
    fn deliver(&self, state: &bool, message: &bool) -> Option<bool> {
        Some(state | message)
    }
    fn read(&self, state: &bool) -> bool {
        *state
    }
}

/// Calls every method of a protocol, as a wrapper would.
fn once_around<P: Protocol>(protocol: &P) -> Option<(Kind, P::Read)> {
    let id = ActionId { replica: 0, number: 0 };
    let start: P::State = protocol.initial(0, 1);
    let op: P::Op = protocol.ops(&start).pop()?;
    let (_, message): (_, P::Message) = protocol.send(&protocol.update(&start, id, &op)?, id)?;
    let verdict: Result<(), String> = protocol.check_law(Property::NoPanic, &start, &[&message]);
    assert!(verdict.is_ok() && protocol.laws().is_empty() && protocol.compact(&start).is_none());
    Some((P::KIND, protocol.read(&protocol.deliver(&start, &message)?)))
}

#[test]
fn a_protocol_is_checked_with_every_setting() -> Result<(), Error> {
    assert_eq!(once_around(&Flag), Some((Kind::StateBased, true)));
    let checker: Checker<Flag> = Checker::new(Flag)
        .network(Network::Reliable)
        .fairness(Fairness::EachMessage)
        .replicas(2)
        .updates(1)
        .sends(1)
        .invariant("raised", |all: &[Observed<'_, bool>]| all.iter().all(|r| *r.state == (r.made + r.seen > 0_usize)))
        .only([Property::Named("raised"), Property::EventualVisibility])
        .skip(Property::EventualVisibility)
        .threads(1)
        .time_limit(Duration::from_secs(600))
        .memory_limit(usize::MAX)
        .progress(Duration::from_secs(600), |_: &Stats| ());

    let Report { properties, stats, .. } = checker.run()?;
    assert_eq!(properties, vec![Property::Named("raised"), Property::NoPanic]);
    let Stats { generated, distinct, diameter, bytes, elapsed, .. } = stats;
    let _: (u64, usize, Duration) = (generated, bytes, elapsed);
    assert!(distinct > 1_u64 && diameter > 1_usize);
    assert_eq!(checker.replay(&[Step::Update { replica: 0, op: 0 }])?, vec![true, false]);
    Ok(())
}

#[test]
fn the_librarys_traits_are_checked() -> Result<(), Error> {
    let ops = |_: ReplicaId, _: &Counter| vec![CounterOp::Add(1)];
    OpBased::<Counter, Pair>::checker_with(ops).batch([]).compacting().updates(1).run()?;
    let ops = |_: ReplicaId, _: &GCounter| vec![GrowOnlyOp::Add(1)];
    StateBased::<GCounter>::checker_with(ops).bare().updates(1).run()?;
    let reads = StateBased::<GCounter>::checker([GrowOnlyOp::Add(1)]).replay(&[])?;
    assert_eq!(reads[0].value(), 0);

    let error =
        OpBased::<Counter, Pair>::checker([CounterOp::Add(1)]).bare().network(Network::Basic).run().unwrap_err();
    let found: &Counterexample = error.counterexample().unwrap();
    let (steps, cycle, words, diagram): (&[Step], &[Step], &str, String) =
        (found.steps(), found.cycle(), found.explanation(), found.to_mermaid());
    assert_eq!((found.property(), steps.len(), cycle), (Property::StrongEventualConsistency, 4, &[][..]));
    assert!(found.to_string().ends_with(words) && diagram.starts_with("sequenceDiagram"));
    let _: Option<String> = found.playground_link();
    Ok(())
}

const _: fn(Error) = |error| match error {
    Error::Violated(found) => drop::<Box<Counterexample>>(found),
    Error::Unfinished { limit, stats, .. } => _ = (limit as Limit, stats as Stats),
    Error::Settings { rule, .. } => _ = rule as &'static str,
    Error::ImpossibleStep { index, step, .. } => _ = (index + 1_usize, step as Step),
    Error::NoUpdates => {}
    _ => {}
};

const _: fn(Network) = |(Network::Basic | Network::Reliable | Network::Causal | Network::ReliableCausal)| ();
const _: [Network; 4] = Network::ALL;

#[test]
fn settings_and_findings_have_their_variants() {
    variants!(Kind { OpBased, StateBased });
    variants!(Fairness { EachReplica, EachMessage });
    variants!(Limit { Time(Duration::ZERO), Memory(1_usize), States });
    variants!(Step {
        Update { replica: 0_usize, op: 0_usize }, Send { replica: 0_usize }, Compact { replica: 0_usize },
        Deliver { replica: 0_usize, message: ActionId { replica: 1_usize, number: 0_usize } },
    });
    variants!(Property {
        StrongEventualConsistency, EventualVisibility, StartsWithItsIdentity, KeepsItsIdentity, PreparedMessageApplies,
        ConcurrentMessagesCommute, StatesAreValid, CompactionIsInvisible, MergeIsTotal, MergeIsIdempotent,
        MergeIsCommutative, MergeIsAssociative, UpdatesMoveUp, NoPanic, Named("name"),
    });
}

const _: fn(&Counter, &mut std::fmt::Formatter<'_>) -> std::fmt::Result = causeproof::crdt::Crdt::fmt_read;
const _: fn(&GCounter, &mut std::fmt::Formatter<'_>) -> std::fmt::Result = causeproof::crdt::Lattice::fmt_read;
