//! A state nests faster than the operations that build it, and what those may build can still be saved.

use std::cell::Cell;

use causeproof::clock::Tag;
use causeproof::crdt::{Context, Crdt, Delivery, Invalid, UpdateError, ValueError};
use causeproof::node::store::Store;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Identity, Replica};
use causeproof::schedule::{AnyMember, Driver, Slot, Timing, Turn, Writes};
use causeproof::types::{SetOp, lattice};
use causeproof::wire::{DecodeError, MAX_DEPTH};
use serde::{Deserialize, Serialize};

use crate::{Ada, DOCUMENT, Pair, founders, identity, restarted};

/// A box that may hold another. It takes ten levels of its state for each level of an effect.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Steep(Option<Box<Layers<Layers<Steep>>>>);

type Layers<T> = Layer<Layer<Layer<Layer<T>>>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Layer<T>(T);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum SteepOp {
    Fill,
    Empty,
    Inside(Box<SteepOp>),
}

thread_local! {
    /// How many effects have been applied, to a replica's state or to a copy.
    static APPLIED: Cell<usize> = const { Cell::new(0) };
}

impl Steep {
    fn apply(&mut self, op: &SteepOp) {
        fn layers<T>(inner: T) -> Layers<T> {
            Layer(Layer(Layer(Layer(inner))))
        }
        match (op, &mut self.0) {
            (SteepOp::Fill, None) => self.0 = Some(Box::new(layers(layers(Self(None))))),
            (SteepOp::Empty, _) => self.0 = None,
            (SteepOp::Inside(op), Some(inner)) => inner.0.0.0.0.0.0.0.0.apply(op),
            _ => {}
        }
    }
}

impl Crdt for Steep {
    type Op = SteepOp;
    type Effect = SteepOp;
    /// How many boxes are filled.
    type View<'a> = usize;
    const TAG: Tag = Tag::named("steep");
    const INDEPENDENT: bool = true;

    fn initial() -> Self {
        Self(None)
    }
    fn prepare(&self, op: SteepOp, _: Context<'_>) -> Result<SteepOp, UpdateError> {
        Ok(op)
    }
    fn effect(&mut self, op: &SteepOp, _: Delivery<'_>) {
        APPLIED.set(APPLIED.get() + 1);
        self.apply(op);
    }
    fn eval(&self) -> usize {
        self.0.as_ref().map_or(0, |inner| inner.0.0.0.0.0.0.0.0.eval() + 1)
    }
}

/// Fills the box that is under `depth` others.
fn fill_under(depth: usize) -> SteepOp {
    (0..depth).fold(SteepOp::Fill, |op, _| SteepOp::Inside(Box::new(op)))
}

const TOO_DEEP: NodeError = NodeError::Unsendable(DecodeError::TooDeep);

/// With one more box, the state would have over 368 levels.
const DEEPEST: usize = 36;

#[test]
fn a_node_refuses_the_nesting_that_it_could_not_save_and_goes_on() {
    let [mut ada, mut ben] = founders::<Steep>();
    ada.raise_format();
    for depth in 0..DEEPEST {
        ben.receive(&ada.update(fill_under(depth)).unwrap()).unwrap();
    }
    let before = ada.save().unwrap();
    assert_eq!(ada.update(fill_under(DEEPEST)), Err(TOO_DEEP));
    assert_eq!(ada.save().unwrap(), before);
    assert_eq!(restarted(&ben).update(fill_under(DEEPEST)), Err(TOO_DEEP));

    ben.receive(&ada.update(fill_under(DEEPEST - 1)).unwrap()).unwrap();
    ada.welcome(identity(2).id()).unwrap();
    let cy = Node::<Steep>::from_snapshot(&ada.snapshot().unwrap(), DOCUMENT, identity(2)).unwrap();
    assert_eq!([restarted(&ada).read(), restarted(&ben).read(), cy.read()], [DEEPEST; 3]);
}

#[test]
fn a_batch_is_refused_whole_even_if_it_takes_the_nesting_away_again() {
    let [mut ada, _] = founders::<Steep>();
    let mut ops: Vec<_> = (0..=DEEPEST).map(fill_under).collect();
    assert_eq!(ada.update_all(&ops), Err(TOO_DEEP));
    ops.push(SteepOp::Empty);
    assert_eq!(ada.update_all(&ops), Err(TOO_DEEP));
    assert_eq!(ada.read(), 0);
    ada.update_all(&ops[..DEEPEST]).unwrap();
    assert_eq!(ada.update(fill_under(DEEPEST)), Err(TOO_DEEP));
}

#[test]
fn a_path_is_tried_on_a_copy_only_once_and_a_shallow_one_never() {
    let [mut ada, _] = founders::<Steep>();
    let mut times_applied = |depth| {
        APPLIED.set(0);
        ada.update(fill_under(depth)).unwrap();
        APPLIED.get()
    };
    let first: Vec<_> = (0..18).map(&mut times_applied).collect();
    assert_eq!((first[15], first[16], first[17], times_applied(17)), (1, 2, 2, 1));
}

#[test]
fn a_node_refuses_a_message_after_which_it_could_not_be_saved() {
    // A bare replica measures nothing, and nor does a node of an earlier release.
    let mut ada = Replica::<Steep>::new(DOCUMENT, identity(0));
    let [_, mut ben] = founders::<Steep>();
    let refusal = (0..MAX_DEPTH).find_map(|depth| {
        let frame = ada.update(fill_under(depth)).unwrap().to_bytes().unwrap();
        ben.receive(&frame).err()
    });
    let words = "it nests the state too deeply to be saved";
    assert!(matches!(refusal, Some(NodeError::Invalid(_, Invalid::Other(cause))) if cause == words));
    assert_eq!(restarted(&ben).read(), DEEPEST + 2);

    // Ben's state is deeper than he would have made it. He can still edit it there, but not deepen it.
    ben.update(fill_under(DEEPEST + 1)).unwrap();
    assert_eq!(ben.update(fill_under(DEEPEST + 2)), Err(TOO_DEEP));
}

#[test]
fn a_store_refuses_it_too_and_opens_again() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("ada");
    let [ada, _] = founders::<Steep>();
    let mut store = Store::create(&path, ada).unwrap();
    store.update_all((0..DEEPEST).map(fill_under).collect::<Vec<_>>()).unwrap();
    assert!(store.update(fill_under(DEEPEST)).is_err());
    store.compact().unwrap();
    drop(store);
    assert_eq!(Store::<Steep>::open(&path, DOCUMENT).unwrap().node().read(), DEEPEST);
}

causeproof::schedule!(Dig for Pair { Ada writes Deeper; });

/// Nests one box more in each round, and keeps the refusal.
#[derive(Default)]
struct Digging {
    depth: usize,
    refusal: Option<UpdateError>,
}

impl<X: Slot<Schedule = Dig>> Writes<X, Steep> for Digging {
    fn write(&mut self, turn: Turn<'_, Steep, Dig>) {
        match turn.update(fill_under(self.depth)) {
            Ok(_) => self.depth += 1,
            Err(refused) => self.refusal = Some(refused.error),
        }
    }
}

#[test]
fn a_driver_refuses_it_too() {
    let start = |id| {
        let (role, identity) = (AnyMember::new(id).unwrap(), Identity::first_start_of(id).unwrap());
        Driver::<Steep, Dig, _>::first_start(DOCUMENT, role, identity, Timing::new(2, 1)).unwrap().volatile()
    };
    let mut drivers = [0, 1].map(|at| start(identity(at).id()));
    let (mut work, buffer) = (Digging::default(), &mut vec![0; 1 << 16]);
    for (now, at) in (0..2_000).flat_map(|now| [(now, 0), (now, 1)]) {
        let mut frames = Vec::new();
        let mut outbox = drivers[at].step(now, &mut work, buffer).unwrap();
        while let Some((_, frame)) = outbox.next_frame().unwrap() {
            frames.push(frame.to_vec());
        }
        for frame in frames {
            drivers[1 - at].receive(now, &frame, buffer).unwrap();
        }
        if work.refusal.is_some() {
            break;
        }
    }
    assert_eq!((work.refusal, drivers[0].read()), (Some(ValueError::TooDeep.into()), DEEPEST));
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<Chain>),
}
causeproof::value!(Chain = "chain");

#[test]
fn a_lattice_has_room_around_the_deepest_value() {
    use causeproof::replica::{Latest, StateReplica};
    type Shelves = lattice::LatticeMap<u8, lattice::AddWinsSet<Chain>>;
    let deepest = (1..MAX_DEPTH).fold(Chain::End, |inner, _| Chain::Link(Box::new(inner)));
    assert_eq!(causeproof::wire::check_value(&deepest), Ok(()));
    assert_eq!(causeproof::wire::check_value(&Chain::Link(Box::new(deepest.clone()))), Err(ValueError::TooDeep));

    let mut ada = StateReplica::<Shelves>::new(DOCUMENT, identity(0));
    ada.update(lattice::LatticeMapOp::Update(1, SetOp::Add(deepest))).unwrap();
    let resumed = StateReplica::<Shelves>::resume(&ada.save().unwrap(), DOCUMENT, Latest::vouch()).unwrap();
    assert_eq!(resumed.state(), ada.state());
}
