//! What the fuzz targets do with their input, which is a list of steps.
//!
//! A step takes an honest frame, edits it, and makes its checksums right again, so even a short input gets deep into a
//! decoder. Nothing may panic, a refusal must change nothing, and what is accepted must leave a state that can be saved,
//! opened and built on.

use std::sync::LazyLock;

use causeproof::clock::{Open, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Latest, Message, Replica};

use crate::forge::{DOCUMENT, HEADER, Known, SAVE, SNAPSHOT, Tight, Trio, content, encode, salt, seal};
use crate::samples::{Compact, History, Nested, Roomy, Sample};

/// Feeds messages, snapshots and saves to a replica.
pub(crate) fn replica(input: &[u8]) {
    static HISTORIES: LazyLock<[History; 3]> =
        LazyLock::new(|| [History::of::<Roomy, Trio>(), History::of::<Roomy, Open>(), History::of::<Compact, Tight>()]);
    let input = &mut Input(input);
    match input.below(3) {
        0 => drive_replica::<Roomy, Trio>(&HISTORIES[0], input, Replica::compact),
        1 => drive_replica::<Roomy, Open>(&HISTORIES[1], input, |_| ()),
        _ => drive_replica::<Compact, Tight>(&HISTORIES[2], input, Replica::compact),
    }
}

/// As [`replica`], for the containers, the bounded counter and a semidirect product.
pub(crate) fn containers(input: &[u8]) {
    static HISTORY: LazyLock<History> = LazyLock::new(History::of::<Nested, Tight>);
    drive_replica::<Nested, Tight>(&HISTORY, &mut Input(input), Replica::compact);
}

/// Feeds messages, sync frames, snapshots and saves to a node, and syncs it with honest ones.
pub(crate) fn node(input: &[u8]) {
    static TRAFFIC: LazyLock<Traffic> = LazyLock::new(|| Traffic::record::<Roomy>(false));
    drive_node::<Roomy>(&TRAFFIC, &mut Input(input));
}

pub(crate) fn drive_node<T: Sample>(traffic: &Traffic, input: &mut Input<'_>) {
    let resume = |save: &[u8]| Node::<T>::resume(save, DOCUMENT, Latest::vouch());
    let mut at = input.below(traffic.frames.len());
    let mut node = resume(&traffic.saves[at]).unwrap();
    while !input.0.is_empty() {
        let before = node.save().unwrap();
        let refused = match input.below(16) {
            0..6 => {
                let frame = traffic.edit(&traffic.frames[at], input);
                at = (at + input.below(3)) % traffic.frames.len();
                node.receive(&frame).is_err()
            }
            6 | 7 => resume(&traffic.edit(&before, input)).map(|resumed| node = resumed).is_err(),
            8 => {
                let snapshot = traffic.edit(&node.snapshot().unwrap(), input);
                Node::from_snapshot(&snapshot, DOCUMENT, Open::identity(3)).map(|new| node = new).is_err()
            }
            // A node compacts before it says that something is not stable.
            9 => node
                .update_all(input.pick(&T::script()))
                .is_err_and(|error| !matches!(error, NodeError::Update(UpdateError::NotStable { .. }))),
            10 => node.acknowledge().is_err(),
            11 => node.retire(ReplicaId::new(input.below(5) as u64)).is_err(),
            12 => node.welcome(ReplicaId::new(input.below(5) as u64)).is_err(),
            13 => {
                node.compact();
                node.trim_log(input.below(256));
                false
            }
            _ => {
                sync(&mut node, &mut resume(input.pick::<Vec<u8>>(&traffic.saves)).unwrap(), &mut |_, _| ());
                false
            }
        };
        let after = node.save().unwrap();
        if refused && after != before {
            let earlier = resume(&before).unwrap();
            assert!(
                node.forks().count() > earlier.forks().count(),
                "a refusal changes nothing, unless it is of a fork"
            );
            assert_eq!(node.replica().snapshot(), earlier.replica().snapshot());
        }
        assert_eq!(resume(&after).expect("a node's own save opens").save().unwrap(), after);
        drop((node.missing(), node.handed_back()));
    }
}

pub(crate) fn drive_replica<T: Sample, G: Known>(
    history: &History,
    input: &mut Input<'_>,
    compact: fn(&mut Replica<T, G>),
) {
    let resume = |save: &[u8]| Replica::<T, G>::resume(save, DOCUMENT, Latest::vouch());
    let mut at = input.below(history.messages.len());
    let snapshot = seal(&input.edit(content(&history.snapshots[at]), HEADER), 0);
    if let Ok(started) = Replica::<T, G>::from_snapshot(&snapshot, DOCUMENT, G::identity(2)) {
        assert_eq!(started.snapshot().unwrap(), snapshot, "a state has one snapshot");
    }
    let mut replica = resume(&history.saves[at]).unwrap();
    while !input.0.is_empty() {
        let before = replica.save().unwrap();
        let accepted = match input.below(8) {
            0..4 => {
                let frame = seal(&input.edit(content(&history.messages[at]), 0), salt::<T, G>());
                at = (at + input.below(3)) % history.messages.len();
                Message::<T, G>::decode(&frame, DOCUMENT).is_ok_and(|message| {
                    assert_eq!(message.to_bytes().unwrap(), frame, "a message has one frame");
                    // A decoded message may keep its frame, but a copy through serde does not.
                    let copy: Message<T, G> = postcard::from_bytes(&encode(&message)).unwrap();
                    assert_eq!(copy.to_bytes().unwrap(), frame, "a message has one frame");
                    replica.admit(&message).map(|token| token.apply()).is_ok()
                })
            }
            4 | 5 => {
                let save = seal(&input.edit(content(&before), HEADER), 0);
                resume(&save).map(|resumed| replica = resumed).is_ok()
            }
            6 => {
                let mut peer = resume(&under_another_id(&replica)).expect("a snapshot opens at another member");
                replica.update_all(input.pick(&T::script())).is_ok_and(|message| {
                    let message = Message::decode(&message.to_bytes().unwrap(), DOCUMENT).unwrap();
                    peer.admit(&message).expect("an update is valid on the state that it was made on").apply();
                    assert!(peer.state().equivalent(replica.state()));
                    true
                })
            }
            _ => {
                let state = replica.state().clone();
                compact(&mut replica);
                assert!(replica.state().equivalent(&state));
                true
            }
        };
        let after = replica.save().unwrap();
        assert!(accepted || after == before, "a refusal changes nothing");
        assert!(resume(&after).expect("a replica's own save opens").state().equivalent(replica.state()));
    }
}

/// A save of the same state and history at the next member.
fn under_another_id<T: Sample, G: Known>(replica: &Replica<T, G>) -> Vec<u8> {
    let (id, nothing) = ((replica.id().get() % 3 + 1) % 3, causeproof::clock::VectorClock::<G>::new());
    let private = encode(&(id, &nothing, &nothing, 0_u8));
    let mut save = [content(&replica.snapshot().unwrap()), &private].concat();
    // The first byte also says whether there is a mark.
    save[0] += SAVE - SNAPSHOT;
    seal(&save, 0)
}

/// Runs a sync to its end, and shows `watch` each frame with the node that is about to receive it.
fn sync<'a, T: Sample>(mut from: &'a mut Node<T>, mut to: &'a mut Node<T>, watch: &mut dyn FnMut(&Node<T>, &[u8])) {
    let mut frame = from.summary().unwrap();
    for _ in 0..200 {
        watch(to, &frame);
        let Some(reply) = to.receive(&frame).ok().and_then(|receipt| receipt.reply) else { return };
        (frame, from, to) = (reply, to, from);
    }
    panic!("a sync does not end");
}

/// The frames among nodes that update, join, retire and trim their logs, each with the save of its receiver.
#[derive(Default)]
pub(crate) struct Traffic {
    frames: Vec<Vec<u8>>,
    saves: Vec<Vec<u8>>,
    /// The frames that others hold inside them: messages first, and then snapshots.
    inner: Vec<Vec<u8>>,
}

impl Traffic {
    /// In format 2 the nodes also compact, and the first snapshot goes in several pieces. Some write twice in a row,
    /// since the second frame then has a reader of its own.
    pub(crate) fn record<T: Sample>(is_raised: bool) -> Self {
        let founders = [0, 1, 2].map(ReplicaId::new);
        let [mut ada, mut ben, mut cy] = [0, 1, 2].map(|id| Node::found(DOCUMENT, Open::identity(id), &founders));
        [&mut ada, &mut ben, &mut cy].into_iter().filter(|_| is_raised).for_each(Node::raise_format);
        let (mut traffic, mut inner) = (Self::default(), Vec::new());
        let watch = &mut |node: &Node<T>, frame: &[u8]| {
            traffic.saves.push(node.save().unwrap());
            traffic.frames.push(frame.to_vec());
        };
        for (turn, ops) in T::script().into_iter().enumerate() {
            let (author, reader) = if turn % 2 == 0 { (&mut ada, &mut ben) } else { (&mut ben, &mut ada) };
            if is_raised {
                author.compact();
                author.limits_mut().batch_bytes = if turn < 7 { 200 } else { 4_000 };
            }
            let change = match turn {
                3 => author.welcome(ReplicaId::new(3)).ok(),
                6 => author.retire(ReplicaId::new(3)).ok(),
                9 => author.retire(ReplicaId::new(2)).ok(),
                _ => None,
            };
            let update = author.update_all(ops).unwrap();
            let sequel = (is_raised && turn % 4 == 1).then(|| author.update_all(&T::script()[1]).unwrap());
            for frame in change.into_iter().chain([update]).chain(sequel) {
                watch(reader, &frame);
                reader.receive(&frame).unwrap();
                inner.push(frame);
            }
            if turn % 3 == 1 {
                inner.extend((0..=u8::from(is_raised)).map(|_| cy.update_all(&T::script()[1]).unwrap()));
                ada.trim_log(if turn == 4 || is_raised && turn == 10 { 40 } else { usize::MAX });
                inner.push(ada.snapshot().unwrap());
                sync(&mut cy, &mut ada, watch);
                sync(&mut ben, &mut ada, watch);
            }
        }
        sync(&mut cy, &mut ada, watch);
        inner.sort_by_key(|frame| frame[0] < 64);
        Self { inner, ..traffic }
    }

    fn edit(&self, frame: &[u8], input: &mut Input<'_>) -> Vec<u8> {
        let mut edited = input.edit(content(frame), if frame[0] < 64 { HEADER } else { 0 });
        // The frames inside stay where they were only if the length does.
        if frame[0] < 64 && edited.len() == content(frame).len() && edited != content(frame) {
            for inner in &self.inner {
                if let Some(start) = content(frame).windows(inner.len()).position(|window| window == inner) {
                    let part = &mut edited[start..start + inner.len()];
                    part.copy_from_slice(&seal(content(part), salt_of(inner)));
                }
            }
        }
        seal(&edited, salt_of(frame))
    }
}

/// What an honest frame's checksum is salted with.
pub(crate) fn salt_of(frame: &[u8]) -> u32 {
    let sum = |frame: &[u8]| u32::from_le_bytes(*frame.last_chunk().unwrap());
    sum(frame) ^ sum(&seal(content(frame), 0))
}

/// Choices, which are all 0 once the bytes run out.
pub(crate) struct Input<'a>(pub(crate) &'a [u8]);

impl Input<'_> {
    pub(crate) fn below(&mut self, limit: usize) -> usize {
        let mut byte = || usize::from(self.0.split_off_first().copied().unwrap_or(0));
        (if limit > 256 { byte() << 8 | byte() } else { byte() }) % limit
    }

    pub(crate) fn pick<'x, X>(&mut self, items: &'x [X]) -> &'x X {
        &items[self.below(items.len())]
    }

    /// Edits the bytes after the first `fixed`.
    pub(crate) fn edit(&mut self, bytes: &[u8], fixed: usize) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..*self.pick(&[0, 1, 1, 1, 1, 2, 3, 8]) {
            let at = fixed + self.below(bytes.len() - fixed + 1);
            let (old, rest) = (bytes.get(at).copied().unwrap_or(0), &bytes[at..]);
            let (len, new) = match self.below(8) {
                0 => (1, vec![old.wrapping_add(1)]),
                1 => (1, vec![old.wrapping_sub(1)]),
                2 => (1, vec![self.below(8) as u8]),
                3 => (1, vec![self.below(256) as u8]),
                4 => (0, (0..=self.below(8)).map(|_| self.below(256) as u8).collect()),
                5 => (1 + self.below(8), Vec::new()),
                6 => (0, rest[..rest.len().min(1 + self.below(16))].to_vec()),
                _ => {
                    let varint = 1 + rest.iter().take_while(|byte| **byte >= 128).count();
                    (varint, encode(&(1_u128 << self.below(128)).wrapping_add_signed(self.below(5) as i128 - 2)))
                }
            };
            bytes.splice(at..bytes.len().min(at + len), new);
        }
        bytes
    }
}
