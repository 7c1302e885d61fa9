//! Every data type that the library ships, with the operations and bounds on which it is checked.

use std::fmt::Debug;
use std::hash::Hash;

use causeproof::check::{Checker, Error, Fairness, Network, OpBased, Protocol, Report, StateBased};
use causeproof::clock::{Declared, Group, Open, ReplicaId, VectorClock};
use causeproof::crdt::{Crdt, Lattice};
use causeproof::replica::Message;
use causeproof::types::lattice::{
    AddWinsSet, ClockOp, GCounter, GSet, GSetOp, LatticeMap, LatticeMapOp, PnCounter, TwoPhaseSet,
};
use causeproof::types::*;
use causeproof::{compose, group, product};

group!(pub(crate) Pair { Ada, Ben });
group!(pub(crate) Trio { First, Second, Third });

compose! {
    #[derive(PartialEq, Eq, Hash)]
    struct Panel {
        mode: LwwRegister<u8> as Mode,
        alarms: OrSet<u8> as Alarms,
    }
    enum PanelOp;
    #[derive(Eq, Hash)]
    enum PanelEffect;
}

product! {
    #[derive(Eq, Hash)]
    struct Status {
        mode: lattice::LwwRegister<u8> as Mode,
        cycles: GCounter as Cycles,
    }
    enum StatusOp;
}

/// Replicas, and updates by each.
pub(crate) type Bounds = (usize, usize);

pub(crate) struct Row {
    pub(crate) name: &'static str,
    /// Checked on every network.
    pub(crate) bounds: &'static [Bounds],
    /// Checked behind `admit` on the reliable causal network only.
    pub(crate) deeper: &'static [Bounds],
    pub(crate) run: Box<Run>,
}

/// The flag asks for the bare form.
pub(crate) type Run = dyn Fn(Network, Bounds, bool) -> Result<Report, Error> + Sync;

const PAIR_AND_TRIO: &[Bounds] = &[(2, 2), (3, 1)];
pub(crate) const PAIR: &[Bounds] = &[(2, 2)];

/// Rows for a declared group `$group`, which has as many members as there are replicas: with one missing, nothing
/// would be stable. `$one` is storage with a quota of 1.
macro_rules! declared {
    ($group:ident, $one:ident => $rows:expr) => {{
        let pairs = {
            type $group = Pair;
            type $one = Fixed<Pair, 1>;
            $rows
        };
        let trios = {
            type $group = Trio;
            type $one = Fixed<Trio, 1>;
            $rows
        };
        pairs.into_iter().zip(trios).map(|(pair, trio)| pair.or(trio)).collect()
    }};
}
pub(crate) use declared;

impl Row {
    pub(crate) fn or(self, trio: Self) -> Self {
        let run = move |network, bounds: Bounds, bare| [&self.run, &trio.run][bounds.0 - 2](network, bounds, bare);
        Self { run: Box::new(run), ..self }
    }
}

pub(crate) fn growable() -> Vec<Row> {
    let alarms = || [SetOp::Add(0), SetOp::Remove(0)].map(PanelOp::Alarms);
    vec![
        open("Counter", |id, _: &Counter| vec![add(id)]),
        open("GrowOnlyCounter", |id, _: &GrowOnlyCounter| vec![GrowOnlyOp::Add(1 + id.get())]),
        open("LwwRegister", |id, _: &LwwRegister<u8>| writes(id)),
        open("MvRegister", |id, _: &MvRegister<u8>| writes(id)),
        open("OrSet", |_, _: &OrSet<u8>| vec![SetOp::Add(0), SetOp::Remove(0)]),
        open("LwwMap", |id, _: &LwwMap<u8, u8>| puts(id)),
        open("List", edits::<Growable>),
        open("Text", keystrokes),
        open("Map<_, NestedCounter>", |id, _: &Map<u8, NestedCounter>| two_keys(id, add(id))),
        open("Map<_, NestedRegister>", |id, _: &Map<u8, NestedRegister<u8>>| two_keys(id, write(id))),
        open("Map<_, MvRegister>", |id, _: &Map<u8, MvRegister<u8>>| two_keys(id, write(id))),
        open("Map<_, OrSet>", |_, _: &Map<u8, OrSet<u8>>| keyed([SetOp::Add(0), SetOp::Remove(0)])),
        open("Map<_, Map<_, NestedCounter>>", |id, _: &Map<u8, Map<u8, NestedCounter>>| keyed(keyed([add(id)]))),
        row("compose!", PAIR_AND_TRIO, &[], move || {
            OpBased::<Panel>::checker_with(move |id, _| [&alarms()[..], &[PanelOp::Mode(write(id))]].concat())
        }),
    ]
}

/// These are the types that have metadata to drop.
pub(crate) fn compacting() -> Vec<Row> {
    declared!(G, _One => [
        tidy::<_, G>("LwwMap", |id, _: &LwwMap<u8, u8>| puts(id)),
        tidy::<_, G>("List", ends::<Growable>),
        tidy::<_, G>("Text", keystrokes),
    ])
}

/// A quota of one entry fills at once, so that most executions depend on freeing it.
pub(crate) fn fixed() -> Vec<Row> {
    declared!(G, One => [
        tidy::<MvRegister<u8, One>, G>("MvRegister", |id, _| vec![write(id)]),
        tidy::<OrSet<u8, One>, G>("OrSet", |_, _| vec![SetOp::Add(0), SetOp::Add(1), SetOp::Remove(0)]),
        tidy::<LwwMap<u8, u8, One>, G>("LwwMap", |id, _| puts(id)),
        tidy::<_, G>("List", edits::<One>),
        tidy::<_, G>("List; quota 2", ends::<Fixed<G, 2>>),
        tidy::<Map<u8, NestedCounter<One>, One>, G>("Map<_, NestedCounter>", |id, _| two_keys(id, add(id))),
        tidy::<Map<u8, NestedRegister<u8, One>, One>, G>("Map<_, NestedRegister>", |id, _| two_keys(id, write(id))),
        tidy::<Map<u8, OrSet<u8, One>, One>, G>("Map<_, OrSet>", |id, _| two_keys(id, SetOp::Add(0))),
    ])
}

/// Each operation of these messages depends on the one before.
pub(crate) fn batched() -> Vec<Row> {
    let edit = [ListOp::Insert(0, 7), ListOp::InsertAll(1, vec![8, 9]), ListOp::Delete(0, 2)];
    let retype = [TextOp::insert(0, "x"), TextOp::insert(1, "yz"), TextOp::delete(0, 2)];
    let count = |key, amount| MapOp::Update(key, CounterOp::Add(amount));
    let recount = [count(0, 5), count(1, 3), MapOp::Remove(0), count(0, 7)];
    let readd = [SetOp::Add(0), SetOp::Remove(0), SetOp::Add(1)];
    let reput = [LwwMapOp::Put(0, 7), LwwMapOp::Remove(0)];
    declared!(G, One => [
        batch::<_, G>("List", ends::<Growable>, &edit),
        batch::<_, G>("Text", keystrokes, &retype),
        batch::<Map<u8, NestedCounter>, G>("Map<_, NestedCounter>", |id, _| keyed([add(id)]), &recount),
        batch::<OrSet<u8, One>, G>("OrSet; fixed", |_, _| vec![SetOp::Add(0), SetOp::Remove(1)], &readd),
        batch::<LwwMap<u8, u8, One>, G>("LwwMap; fixed", |id, _| puts(id), &reput),
        batch::<_, G>("List; fixed, with skips", edits::<One>, &[]),
    ])
}

pub(crate) fn lattices() -> Vec<Row> {
    let fields = |id, status: &Status| match status.mode.get() {
        None => vec![StatusOp::Mode(write(id))],
        Some(_) => vec![StatusOp::Cycles(GrowOnlyOp::Add(1))],
    };
    vec![
        lattice::<GCounter, Open>("GCounter", |id, _| vec![GrowOnlyOp::Add(1 + id.get())]),
        lattice::<PnCounter, Open>("PnCounter", |id, _| vec![add(id)]),
        lattice::<lattice::LwwRegister<u8>, Open>("LwwRegister", |id, _| vec![write(id)]),
        lattice::<GSet<u8>, Open>("GSet", |id, set| next_element(id, set.len())),
        lattice::<TwoPhaseSet<u8>, Open>("TwoPhaseSet", |id, _| toggles(id)),
        lattice::<AddWinsSet<u8>, Open>("AddWinsSet", |_, set| flip(set.contains(&0))),
        lattice::<LatticeMap<u8, PnCounter>, Open>("LatticeMap<_, PnCounter>", |id, map| next_key(id, map.len())),
        lattice::<VectorClock, Open>("VectorClock", |_, _| vec![ClockOp::Tick]),
        lattice::<Status, Open>("product!", fields),
    ]
}

pub(crate) fn fixed_lattices() -> Vec<Row> {
    declared!(G, One => [
        lattice::<GCounter<One>, G>("GCounter", |id, _| vec![GrowOnlyOp::Add(1 + id.get())]),
        lattice::<PnCounter<One>, G>("PnCounter", |id, _| vec![add(id)]),
        lattice::<GSet<u8, One>, G>("GSet", |id, set| next_element(id, set.len())),
        lattice::<TwoPhaseSet<u8, One>, G>("TwoPhaseSet", |id, _| toggles(id)),
        lattice::<AddWinsSet<u8, One>, G>("AddWinsSet", |id, set| {
            if id.get() == 0 { toggles(id) } else { flip(set.contains(&0)) }
        }),
        lattice::<LatticeMap<u8, PnCounter<One>, One>, G>("LatticeMap<_, PnCounter>", |id, _| either_key(id)),
        lattice::<VectorClock<G>, G>("VectorClock", |_, _| vec![ClockOp::Tick]),
    ])
}

fn next_element(id: ReplicaId, len: usize) -> Vec<GSetOp<u8>> {
    vec![GSetOp::Add((id.get() as usize * len) as u8)]
}

fn next_key(id: ReplicaId, len: usize) -> Vec<LatticeMapOp<u8, CounterOp>> {
    vec![LatticeMapOp::Update((id.get() as usize * len) as u8, add(id))]
}

/// Each replica but the first shares that one's key or spends its quota on its own, so the map can fill up.
fn either_key(id: ReplicaId) -> Vec<LatticeMapOp<u8, CounterOp>> {
    let own = (id.get() > 0).then_some(id.get() as u8);
    [0].into_iter().chain(own).map(|key| LatticeMapOp::Update(key, add(id))).collect()
}

/// The first replica adds either of two elements, and the others remove one.
fn toggles(id: ReplicaId) -> Vec<SetOp<u8>> {
    if id.get() == 0 { vec![SetOp::Add(0), SetOp::Add(1)] } else { vec![SetOp::Remove(0)] }
}

fn flip(present: bool) -> Vec<SetOp<u8>> {
    vec![if present { SetOp::Remove(0) } else { SetOp::Add(0) }]
}

pub(crate) fn add(id: ReplicaId) -> CounterOp {
    CounterOp::Add([1, -10, 100][id.get() as usize])
}

fn write(id: ReplicaId) -> RegisterOp<u8> {
    RegisterOp::Write(id.get() as u8)
}

fn writes(id: ReplicaId) -> Vec<RegisterOp<u8>> {
    vec![write(id), RegisterOp::Write(9)]
}

fn puts(id: ReplicaId) -> Vec<LwwMapOp<u8, u8>> {
    let own = id.get() as u8;
    vec![LwwMapOp::Put(own % 2, own), LwwMapOp::Remove(0)]
}

/// Every insertion and deletion.
fn edits<S: Storage>(id: ReplicaId, list: &List<u8, S>) -> Vec<<List<u8, S> as Crdt>::Op> {
    let inserts = (0..=list.len()).map(|at| ListOp::Insert(at, unused(id, list)));
    inserts.chain((0..list.len()).map(|at| ListOp::Delete(at, 1))).collect()
}

/// Few enough for the deeper search, yet a tombstone can have a child and a later sibling.
fn ends<S: Storage>(id: ReplicaId, list: &List<u8, S>) -> Vec<<List<u8, S> as Crdt>::Op> {
    vec![ListOp::Insert(if id.get() == 0 { 0 } else { list.len() }, unused(id, list)), ListOp::Delete(0, 1)]
}

/// No two elements of a list are equal, so a change of order shows.
fn unused<S: Storage>(id: ReplicaId, list: &List<u8, S>) -> u8 {
    (10 * id.get() as u8..).find(|value| !list.contains(value)).unwrap()
}

/// Runs of two characters, of different widths in UTF-8, which other edits split.
fn keystrokes(id: ReplicaId, text: &Text) -> Vec<TextOp> {
    let run = ["aé", "€b", "c𝄞"][id.get() as usize];
    let mut ops = vec![TextOp::insert(text.len().min(1), run)];
    ops.extend((text.len() >= 2).then(|| TextOp::delete(0, 2)));
    ops
}

fn keyed<O>(ops: impl IntoIterator<Item = O>) -> Vec<MapOp<u8, O>> {
    ops.into_iter().map(|op| MapOp::Update(0, op)).chain([MapOp::Remove(0)]).collect()
}

/// The first replica has a second key, for which its quota has room only once the first is removed.
pub(crate) fn two_keys<O: Clone>(id: ReplicaId, op: O) -> Vec<MapOp<u8, O>> {
    let second = (id.get() == 0).then(|| MapOp::Update(1, op.clone()));
    keyed([op]).into_iter().chain(second).collect()
}

pub(crate) trait Checked:
    Crdt<Op: Debug + Send + Sync, Effect: Eq + Hash + Send + Sync> + Eq + Hash + Send + Sync
{
}

impl<T: Crdt<Op: Debug + Send + Sync, Effect: Eq + Hash + Send + Sync> + Eq + Hash + Send + Sync> Checked for T {}

pub(crate) type Ops<T> = fn(ReplicaId, &T) -> Vec<<T as Crdt>::Op>;

fn open<T: Checked>(name: &'static str, ops: Ops<T>) -> Row {
    row(name, PAIR_AND_TRIO, &[], move || OpBased::<T, Open>::checker_with(ops))
}

pub(crate) fn tidy<T: Checked, G: Declared>(name: &'static str, ops: Ops<T>) -> Row
where
    Message<T, G>: Send + Sync,
{
    row(name, PAIR, &[(2, 3), (3, 1)], move || OpBased::<T, G>::checker_with(ops).compacting())
}

/// The operations of `together` are one more update.
pub(crate) fn batch<T: Checked, G: Declared>(name: &'static str, ops: Ops<T>, together: &[T::Op]) -> Row
where
    Message<T, G>: Send + Sync,
{
    let together = together.to_vec();
    row(name, PAIR, &[(3, 1)], move || OpBased::<T, G>::checker_with(ops).compacting().batch(together.clone()))
}

fn row<T: Checked, G: Group>(
    name: &'static str,
    bounds: &'static [Bounds],
    deeper: &'static [Bounds],
    checker: impl Fn() -> Checker<OpBased<T, G>> + Sync + 'static,
) -> Row
where
    Message<T, G>: Send + Sync,
{
    let run = move |network, bounds, bare| run(if bare { checker().bare() } else { checker() }, network, bounds);
    Row { name, bounds, deeper, run: Box::new(run) }
}

fn lattice<L, G: Group>(name: &'static str, ops: fn(ReplicaId, &L) -> Vec<L::Op>) -> Row
where
    L: Lattice<Op: Debug + Send + Sync> + Debug + Eq + Hash + Send + Sync,
{
    let checker = move || StateBased::<L, G>::checker_with(ops);
    let run = move |network, bounds, bare| run(if bare { checker().bare() } else { checker() }, network, bounds);
    Row { name, bounds: PAIR_AND_TRIO, deeper: &[], run: Box::new(run) }
}

pub(crate) fn run<P: Protocol>(
    checker: Checker<P>,
    network: Network,
    (replicas, updates): Bounds,
) -> Result<Report, Error> {
    checker.network(network).fairness(Fairness::EachMessage).replicas(replicas).updates(updates).run()
}
