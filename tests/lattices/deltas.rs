//! Deltas in place of whole states.

use causeproof::clock::{DocumentId, ReplicaId, VectorClock};
use causeproof::crdt::{DeltaLattice, Invalid, ValueError};
use causeproof::product;
use causeproof::replica::{DeltaLink, Identity, Latest, MergeError, Merged, SharedDelta, SharedState, StateReplica};
use causeproof::types::lattice::*;
use causeproof::types::{GrowOnlyOp, RegisterOp, SetOp};
use causeproof::upgrade::AddedLattice;
use causeproof::wire::{DecodeError, EncodeError};
use fastrand::Rng;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::catalogue::{Subject, Tight, Trio, in_arrays, on_heap};
use crate::execution::{DOCUMENT, Step, World, for_executions, trio};

trait Sendable: DeltaLattice<Delta: Serialize + DeserializeOwned> {}

impl<L: DeltaLattice<Delta: Serialize + DeserializeOwned>> Sendable for L {}

/// One replica, with its link to another.
struct End<L> {
    replica: StateReplica<L>,
    link: DeltaLink<L>,
}

impl<L: Sendable> End<L> {
    fn new(id: u64) -> Self {
        Self {
            replica: StateReplica::new(DOCUMENT, Identity::assume_unused(ReplicaId::new(id))),
            link: DeltaLink::new(),
        }
    }

    fn frame(&mut self) -> Vec<u8> {
        self.link.delta(&self.replica).unwrap().to_bytes().unwrap()
    }

    fn take(&mut self, frame: &[u8]) -> Result<Merged, MergeError> {
        self.link.merge(&mut self.replica, &SharedDelta::decode(frame, DOCUMENT).unwrap())
    }

    /// Sends a frame each way, and returns their lengths.
    fn exchange(&mut self, other: &mut Self) -> [usize; 2] {
        let there = self.frame();
        other.take(&there).unwrap();
        let back = other.frame();
        self.take(&back).unwrap();
        [there.len(), back.len()]
    }
}

fn a_delta_stands_for_its_state<L: Subject + DeltaLattice>() {
    for_executions(6, |steps| {
        let states = World::<L>::after(steps).states;
        for base in states.iter().step_by(3) {
            let above = || states.iter().filter(|state| base.clock() <= state.clock()).map(SharedState::state);
            for sent in above().step_by(2) {
                let delta = sent.delta_since(base.state());
                above().step_by(3).for_each(|held| assert_eq!(held.join_delta(&delta), held.join(sent)));
            }
        }
    });
}

#[test]
fn joining_a_delta_is_joining_its_state_wherever_its_base_is_held() {
    a_delta_stands_for_its_state::<GSet<u8, Tight>>();
    a_delta_stands_for_its_state::<TwoPhaseSet<u8>>();
    a_delta_stands_for_its_state::<AddWinsSet<u8>>();
    a_delta_stands_for_its_state::<VectorClock>();
    a_delta_stands_for_its_state::<on_heap::Plant>();
    a_delta_stands_for_its_state::<in_arrays::Plant>();
}

/// Three replicas, each with a link to each other, over a network that loses, repeats and reorders.
struct Mesh<L: Sendable> {
    replicas: [StateReplica<L, Trio>; 3],
    /// Each replica's save from after its latest update. What it has merged since then, a restart takes away.
    saves: [Vec<u8>; 3],
    links: [[DeltaLink<L, Trio>; 3]; 3],
    in_flight: Vec<InFlight<L>>,
    outcomes: Vec<Merged>,
}

/// The sender, the receiver, the frame, and the sender's whole state.
type InFlight<L> = (usize, usize, Vec<u8>, SharedState<L, Trio>);

impl<L: Subject + Sendable> Mesh<L> {
    fn new() -> Self {
        let replicas = trio();
        let saves = replicas.each_ref().map(|replica| replica.save().unwrap());
        Self { replicas, saves, links: Default::default(), in_flight: Vec::new(), outcomes: Vec::new() }
    }

    fn send(&mut self, from: usize, to: usize) {
        let frame = self.links[from][to].delta(&self.replicas[from]).unwrap().to_bytes().unwrap();
        self.in_flight.push((from, to, frame, self.replicas[from].shared().clone()));
    }

    fn deliver(&mut self, at: usize) {
        let (from, to, frame, whole) = &self.in_flight[at];
        let replica = &mut self.replicas[*to];
        let before = replica.shared().clone();
        let merged = self.links[*to][*from].merge(replica, &SharedDelta::decode(frame, DOCUMENT).unwrap()).unwrap();
        if merged != Merged::Early {
            assert_eq!(before.state().join(whole.state()).as_ref(), Ok(replica.state()));
        }
        assert_eq!(merged == Merged::New, *replica.shared() != before);
        self.outcomes.push(merged);
    }

    fn step(&mut self, random: &mut Rng) {
        let own = random.usize(..3);
        match random.u8(..20) {
            0..6 if self.replicas[own].update(L::op(random.u32(..))).is_ok() => {
                self.saves[own] = self.replicas[own].save().unwrap();
            }
            6..12 => self.send(own, (own + random.usize(1..3)) % 3),
            12..19 if !self.in_flight.is_empty() => {
                let len = self.in_flight.len();
                self.deliver(random.usize(len.saturating_sub(4)..len));
            }
            19 => {
                self.replicas[own] = StateReplica::resume(&self.saves[own], DOCUMENT, Latest::vouch()).unwrap();
                if random.bool() {
                    self.links[own] = Default::default();
                }
            }
            _ => {}
        }
    }
}

fn converges_over_a_bad_network<L: Subject + Sendable>() {
    let mut outcomes = Vec::new();
    for seed in 0..6 {
        let (mut mesh, mut random) = (Mesh::<L>::new(), Rng::with_seed(seed));
        (0..200).for_each(|_| mesh.step(&mut random));
        // The first and the last replica hear of each other only through the second.
        for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 1)].repeat(5) {
            mesh.send(from, to);
            mesh.deliver(mesh.in_flight.len() - 1);
        }
        let [ada, ben, cy] = &mesh.replicas;
        assert!(ada.shared() == ben.shared() && ben.shared() == cy.shared(), "seed {seed}");
        assert!(mesh.links[0][1].is_acknowledged(ada) && mesh.links[2][1].is_acknowledged(cy), "seed {seed}");
        outcomes.extend(mesh.outcomes);
    }
    assert!([Merged::New, Merged::Known, Merged::Early].iter().all(|merged| outcomes.contains(merged)));
}

#[test]
fn replicas_converge_though_deltas_are_lost_repeated_and_reordered_and_replicas_restart() {
    converges_over_a_bad_network::<on_heap::Plant>();
    converges_over_a_bad_network::<in_arrays::Plant>();
}

type Shelves = LatticeMap<u16, AddWinsSet<u16>>;

fn add(shelf: u16, part: u16) -> LatticeMapOp<u16, SetOp<u16>> {
    LatticeMapOp::Update(shelf, SetOp::Add(part))
}

/// Ada and Ben both hold 20 shelves of 20 parts, and each knows that.
fn stocked() -> [End<Shelves>; 2] {
    let [mut ada, mut ben] = [0, 1].map(End::<Shelves>::new);
    (0..400).for_each(|part| ada.replica.update(add(part % 20, part)).unwrap());
    let [whole, reply] = ada.exchange(&mut ben);
    assert!(whole > 1_500 && reply < 60, "the state is not sent back: {whole}, {reply}");
    [ada, ben]
}

#[test]
fn a_small_change_to_a_large_state_is_a_small_frame() {
    let [mut ada, mut ben] = stocked();
    for op in [add(3, 999), add(50, 1), LatticeMapOp::Update(3, SetOp::Remove(3))] {
        ada.replica.update(op).unwrap();
        assert!(!ada.link.is_acknowledged(&ada.replica));
        assert!(ada.exchange(&mut ben).iter().all(|len| *len < 70));
        assert!(ada.link.is_acknowledged(&ada.replica) && ada.replica.shared() == ben.replica.shared());
    }
}

#[test]
fn frames_stay_small_while_both_keep_updating_and_every_frame_is_late() {
    let mut ends = stocked();
    let mut in_flight = std::collections::VecDeque::new();
    for tick in 0..100 {
        let own = usize::from(tick % 2);
        ends[own].replica.update(add(tick % 20, 1_000 + tick)).unwrap();
        let frame = ends[own].frame();
        assert!(frame.len() < 320, "{} bytes at {tick}", frame.len());
        in_flight.push_back((1 - own, frame));
        if tick >= 4 {
            let (to, frame) = in_flight.pop_front().unwrap();
            assert_eq!(ends[to].take(&frame), Ok(Merged::New));
        }
    }
}

#[test]
fn a_peer_that_has_lost_its_state_is_sent_the_whole_but_a_late_frame_costs_nothing() {
    let late = End::<Shelves>::new(1).frame();
    let [mut ada, _] = stocked();
    assert_eq!(ada.take(&late), Ok(Merged::Known));
    let small = ada.frame();
    assert!(small.len() < 60);

    let mut ben = End::<Shelves>::new(1);
    assert_eq!(ben.take(&small), Ok(Merged::Early));
    assert!(ben.replica.state().is_empty());
    ben.exchange(&mut ada);
    assert_eq!(ada.replica.shared(), ben.replica.shared());
}

#[test]
fn a_link_that_is_given_another_document_forgets_the_first() {
    let [mut ada, _] = stocked();
    let other = DocumentId::named("other");
    let mut replica = StateReplica::<Shelves>::new(other, Identity::assume_unused(ReplicaId::new(0)));
    (0..400).for_each(|part| replica.update(add(0, part)).unwrap());
    assert!(!ada.link.is_acknowledged(&replica));
    let delta = ada.link.delta(&replica).unwrap();
    assert_eq!(Ok(&delta), DeltaLink::new().delta(&replica).as_ref());
    assert_eq!(ada.link.merge(&mut ada.replica, &delta), Err(MergeError::OtherDocument(other)));
}

#[test]
fn an_id_that_is_used_twice_is_found() {
    let [mut ada, mut ben] = stocked();
    let mut twin = End::<Shelves>::new(0);
    assert_eq!(twin.take(&ben.frame()), Err(MergeError::Fork(ReplicaId::new(0))));
    twin.replica.update(add(77, 1)).unwrap();
    assert_eq!(ben.take(&twin.frame()), Err(MergeError::Fork(ReplicaId::new(0))));
    assert_eq!((ben.take(&ada.frame()), ben.replica.shared()), (Ok(Merged::Known), ada.replica.shared()));
}

fn with_checksum(content: &[u8]) -> Vec<u8> {
    [content, &crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(content).to_le_bytes()].concat()
}

/// Ben after some updates of each member, and Ada's delta after some more.
fn sample<L: Subject + Sendable>() -> (StateReplica<L, Trio>, Vec<u8>) {
    let updates =
        [1, 22, 47, 58, 76, 131].into_iter().zip(0..).map(|(seed, at)| Step::Update { replica: at % 3, seed });
    let mut world = World::<L>::after(&Vec::from_iter(updates));
    world.settle();
    let [mut ada, mut ben, _] = world.replicas;
    let mut link = DeltaLink::new();
    link.merge(&mut ada, &DeltaLink::new().delta(&ben).unwrap()).unwrap();
    for seed in [0, 5, 22, 30, 52, 102, 196] {
        let _may_be_full = (ada.update(L::op(seed)), ben.update(L::op(seed + 1)));
    }
    (ben, link.delta(&ada).unwrap().to_bytes().unwrap())
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_leaves_a_valid_replica() {
    type Plant = in_arrays::Plant;
    let (ben, frame) = sample::<Plant>();
    let (save, content) = (ben.save().unwrap(), &frame[..frame.len() - 4]);
    let mut refusals = Vec::new();
    for (at, byte) in (34..content.len()).flat_map(|at| [0, 1, 2, 3, 9, 127].map(|byte| (at, byte))) {
        let mut damaged = content.to_vec();
        damaged[at] = byte;
        let Ok(delta) = SharedDelta::decode(&with_checksum(&damaged), DOCUMENT) else { continue };
        let mut replica = StateReplica::<Plant, Trio>::resume(&save, DOCUMENT, Latest::vouch()).unwrap();
        if let Err(error) = DeltaLink::new().merge(&mut replica, &delta) {
            assert_eq!(replica.shared(), ben.shared());
            refusals.push(error);
        }
        assert!(SharedState::<Plant, Trio>::decode(&replica.shared().to_bytes().unwrap(), DOCUMENT).is_ok());
    }
    assert!(refusals.contains(&MergeError::Invalid(Invalid::Inconsistent)));
}

#[test]
fn a_delta_and_a_state_are_not_taken_for_each_other() {
    let mut ada = End::<Shelves>::new(0);
    assert_eq!(SharedState::<Shelves>::decode(&ada.frame(), DOCUMENT), Err(DecodeError::OtherKind));
    let state = ada.replica.shared().to_bytes().unwrap();
    assert_eq!(SharedDelta::<Shelves>::decode(&state, DOCUMENT), Err(DecodeError::OtherKind));
}

#[test]
fn a_value_that_would_arrive_as_another_is_not_encoded() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        #[serde(skip)]
        is_selected: bool,
    }
    causeproof::value!(Row = "row");

    let mut ada = End::<LwwRegister<Row>>::new(0);
    ada.replica.update(RegisterOp::Write(Row { is_selected: true })).unwrap();
    assert_eq!(ada.link.delta(&ada.replica).unwrap().to_bytes(), Err(EncodeError::Unsendable(ValueError::Changed)));
}

product! {
    struct Pump { starts: GCounter as Starts }
    enum PumpOp;
}

product! {
    struct LaterPump { starts: GCounter as Starts, faults: AddedLattice<GSet<u8>, 2> as Faults }
    enum LaterPumpOp;
}

#[test]
fn an_earlier_version_reads_deltas_until_the_added_field_is_used() {
    let (mut old, mut new, mut newer) = (End::<Pump>::new(0), End::<LaterPump>::new(1), End::<LaterPump>::new(2));
    old.replica.update(PumpOp::Starts(GrowOnlyOp::Add(1))).unwrap();
    new.replica.update(LaterPumpOp::Starts(GrowOnlyOp::Add(2))).unwrap();
    assert_eq!([new.take(&old.frame()), old.take(&new.frame())], [Ok(Merged::New); 2]);
    assert_eq!((old.replica.state().starts.value(), new.replica.state().starts.value()), (3, 3));

    new.replica.update(LaterPumpOp::Faults(GSetOp::Add(4))).unwrap();
    assert!(SharedDelta::<Pump>::decode(&new.frame(), DOCUMENT).is_err());
    newer.exchange(&mut new);
    newer.exchange(&mut new);
    assert_eq!(newer.replica.shared(), new.replica.shared());
}

#[test]
fn the_bytes_of_a_delta_never_change() {
    let hex = |frame: Vec<u8>| frame.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let frames = [sample::<on_heap::Plant>().1, sample::<TwoPhaseSet<u8>>().1, sample::<VectorClock>().1];
    assert_eq!(frames.map(hex), FROZEN);

    let [mut ada, mut ben] = [4, 9].map(End::<Shelves>::new);
    for op in [add(8, 5), add(8, 6)] {
        ada.replica.update(op).unwrap();
    }
    ada.exchange(&mut ben);
    for op in [LatticeMapOp::Update(8, SetOp::Remove(5)), add(8, 7)] {
        ada.replica.update(op).unwrap();
    }
    let (clock, base, lacks_base, key_and_owner) = ([1, 4, 4], [1, 4, 2], [0], [1, 8, 4]);
    let (adds, seen, since, removed) = ([1, 7, 4, 3], [1, 4, 3], [1, 4, 2], [1, 4, 1]);
    let payload = [&clock[..], &base, &lacks_base, &key_and_owner, &adds, &seen, &since, &removed].concat();
    let frame = ada.frame();
    assert_eq!(frame[34..frame.len() - 4], payload);
}

const FROZEN: [&str; 3] = [
    "0f032c0735bea3eddd3a115bcdc906379184000000000000000000000000000000070902020202020001010000000000010101010001000105010102000000000000cec36f44",
    "0f039910eeb743fe833c115bcdc906379184000000000000000000000000000000070902020202020002000001020001df2d2db3",
    "0f03633fee0676452292115bcdc9063791840000000000000000000000000000000709020202020200010009a2773d2e",
];

fn unhex(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn frozen_deltas_are_merged() {
    fn read_after<L: Subject + Sendable>(hex: &str) -> String {
        let (mut ben, _) = sample::<L>();
        let delta = SharedDelta::decode(&unhex(hex), DOCUMENT).unwrap();
        assert_eq!(DeltaLink::new().merge(&mut ben, &delta), Ok(Merged::New));
        format!("{:?}", ben.read())
    }
    let reads = [
        read_after::<on_heap::Plant>(FROZEN[0]),
        read_after::<TwoPhaseSet<u8>>(FROZEN[1]),
        read_after::<VectorClock>(FROZEN[2]),
    ];
    let units = "{0: (None, ({}, ())), 1: (Some(0), ({}, ())), 4: (Some(1), ({}, ())), 5: (Some(0), ({}, ()))}";
    let plant = format!("((Some(0), ({{}}, ())), (0, ({units}, ())))");
    assert_eq!(reads, [&plant, "{1, 3, 7}", "{r0: 9, r1: 9, r2: 2}"]);
}

#[test]
fn a_delta_with_a_version_mark_from_a_sender_that_lacked_a_base_is_frozen() {
    const FRAME: &str =
        "2f032923efc14eef9868ac08811fe14bacca0000000000000000000000000000000702433c801801020100010001010402701ffb2a";
    let [mut ada, mut ben, mut cy] = [0, 1, 2].map(End::<LaterPump>::new);
    ada.replica.update(LaterPumpOp::Starts(GrowOnlyOp::Add(2))).unwrap();
    ada.exchange(&mut ben);
    ada.replica.update(LaterPumpOp::Starts(GrowOnlyOp::Add(3))).unwrap();
    // This delta is for Ben, whose state Cy lacks.
    assert_eq!(cy.take(&ada.frame()), Ok(Merged::Early));
    cy.replica.update(LaterPumpOp::Faults(GSetOp::Add(4))).unwrap();
    assert_eq!(cy.frame(), unhex(FRAME));

    assert_eq!(ada.take(&unhex(FRAME)), Ok(Merged::New));
    assert!(ada.replica.state().faults.contains(&4));
    assert_eq!((cy.take(&ada.frame()), cy.replica.state().starts.value()), (Ok(Merged::New), 5));
}

#[test]
fn a_new_link_prints_that_nothing_is_acknowledged() {
    assert_eq!(format!("{:?}", DeltaLink::<GCounter>::new()), "DeltaLink { acknowledged: None, .. }");
}
