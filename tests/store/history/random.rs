//! Random sessions, in which the history must agree with what each member read at the time.

use causeproof::clock::{ReplicaId, VectorClock};
use causeproof::node::Node;
use causeproof::node::store::{EntryKind, Store, StoreError};
use causeproof::replica::Identity;
use causeproof::types::changes::TextChange;
use causeproof::types::{Text, TextOp};
use fastrand::Rng;

use super::{all, keeping};
use crate::{DOCUMENT, founder, sync};

/// A clock that some member had, and its text then.
type Sighting = (VectorClock, String);

fn sighting(node: &Node<Text>) -> Sighting {
    (node.replica().clock().clone(), node.state().to_string())
}

fn edit(node: &Node<Text>, random: &mut Rng) -> TextOp {
    let len = node.state().len();
    if len > 0 && random.u8(..3) == 0 {
        TextOp::delete(random.usize(..len), 1)
    } else {
        TextOp::insert(random.usize(..=len), &random.alphabetic().to_string())
    }
}

fn sync_nodes(a: &mut Node<Text>, b: &mut Node<Text>) {
    let mut frame = Some(a.summary().unwrap());
    while let Some(reply) = frame.and_then(|frame| b.receive(&frame).unwrap().reply) {
        frame = a.receive(&reply).unwrap().reply;
    }
}

/// Runs a store and its peers, with joins, a retirement, late frames, compactions and restarts. If `trims`, one peer
/// drops its log, so that the store may need a snapshot.
fn session(seed: u64, trims: bool) -> (tempfile::TempDir, Store<Text>, Vec<Sighting>) {
    let mut random = Rng::with_seed(seed);
    let (directory, mut store) = keeping(founder::<Text>(1, &[2, 3]));
    let mut peers = vec![founder::<Text>(2, &[1, 3]), founder(3, &[1, 2])];
    let (mut in_flight, mut sightings) = (Vec::new(), Vec::new());
    for step in 0..80 {
        let at = random.usize(..peers.len());
        match random.u8(..12) {
            _ if step == 10 => peers.iter_mut().for_each(Node::raise_format),
            _ if step == 25 || step == 40 => {
                let newcomer = ReplicaId::new(step);
                in_flight.push(peers[at].welcome(newcomer).unwrap());
                let snapshot = peers[at].snapshot().unwrap();
                peers.push(Node::from_snapshot(&snapshot, DOCUMENT, Identity::assume_unused(newcomer)).unwrap());
            }
            _ if step == 55 => {
                let mut leaving = peers.remove(1);
                sync_nodes(&mut peers[0], &mut leaving);
                in_flight.push(peers[0].retire(leaving.id()).unwrap());
            }
            0..=3 => {
                let op = edit(&peers[at], &mut random);
                in_flight.push(peers[at].update(op).unwrap());
            }
            4 => drop(store.update(edit(store.node(), &mut random)).unwrap()),
            5 => {
                random.shuffle(&mut in_flight);
                store.receive_each(in_flight.drain(in_flight.len() / 3..)).unwrap();
            }
            6 => {
                store.acknowledge().unwrap();
                sync(&mut store, &mut peers[at]);
            }
            7 | 8 if at > 0 => {
                let [first, other] = peers.get_disjoint_mut([0, at]).unwrap();
                sync_nodes(first, other);
            }
            9 => {
                in_flight.extend(peers[at].acknowledge().unwrap());
                peers[at].compact();
            }
            10 if trims => peers[0].trim_log(0),
            10 => store.compact().unwrap(),
            _ => {
                drop(store);
                store = Store::open(directory.path().join("node.redb"), DOCUMENT).unwrap();
            }
        }
        sightings.extend([sighting(store.node()), sighting(&peers[at.min(peers.len() - 1)])]);
    }
    for peer in &mut peers {
        sync(&mut store, peer);
    }
    (directory, store, sightings)
}

#[test]
fn the_history_accounts_for_each_message_once_and_gives_what_each_member_read() {
    let (mut gaps, mut refused, mut rebuilt) = (0, 0, 0);
    for seed in 0..6 {
        let trims = seed % 2 == 1;
        let (_directory, store, mut sightings) = session(seed, trims);
        let history = store.history().unwrap();

        let (mut clock, mut text) = (VectorClock::new(), String::new());
        for entry in all(history.changes()) {
            if let Some(id) = entry.id {
                assert_eq!(clock.tick(id.author()), Some(id), "seed {seed}");
            } else {
                assert_eq!((entry.kind, trims, &entry.past), (EntryKind::Gap, true, &clock), "seed {seed}");
                clock = entry.clock.clone();
                gaps += 1;
            }
            assert_eq!(entry.clock, clock, "seed {seed}");
            for changed in entry.changes {
                match changed.change {
                    TextChange::Inserted(at, inserted) => text.insert_str(at, &inserted),
                    TextChange::Deleted(at, len) => text.replace_range(at..at + len, ""),
                }
            }
        }
        assert_eq!((clock, text), sighting(store.node()), "seed {seed}");

        sightings.dedup();
        for (clock, text) in sightings {
            match history.at(&clock) {
                Ok(state) => {
                    assert_eq!(state.to_string(), text, "seed {seed}");
                    rebuilt += 1;
                }
                Err(StoreError::NotKept(_)) if trims => refused += 1,
                Err(error) => panic!("seed {seed}: {error}"),
            }
        }
    }
    println!("{rebuilt} states rebuilt, and {refused} refused for {gaps} gaps");
    assert!(gaps > 0 && refused > 0 && rebuilt > 2 * refused);
}
