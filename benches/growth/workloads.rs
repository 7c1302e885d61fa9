//! The workloads. "Received" is decoding, admitting and applying each frame at one more replica.

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::node::Node;
use causeproof::replica::{Identity, Message, Replica};
use causeproof::types::*;
use causeproof::wire::Portable;

use crate::{Cost, measured};

const DOCUMENT: DocumentId = DocumentId::DEFAULT;

/// How many messages an author writes before the next takes over.
const TURN: usize = 50;

pub(crate) fn counter(size: usize, replicas: usize) -> Cost {
    received::<Counter>(&in_turns::<Counter>(replicas, (0..size).map(|_| CounterOp::Add(1))))
}

pub(crate) fn set(size: usize, replicas: usize) -> Cost {
    let op = |at: usize| if at % 3 == 2 { SetOp::Remove(random(at / 2)) } else { SetOp::Add(random(at)) };
    received::<OrSet<u64>>(&in_turns::<OrSet<u64>>(replicas, (0..size).map(op)))
}

pub(crate) fn typing_made(size: usize, _: usize) -> Cost {
    let ops: Vec<_> = keystrokes(size).collect();
    measured(|| written(ops.iter().cloned()))
}

pub(crate) fn typing(size: usize, replicas: usize) -> Cost {
    received::<Text>(&in_turns::<Text>(replicas, keystrokes(size)))
}

pub(crate) fn typing_loaded(size: usize, _: usize) -> Cost {
    let snapshot = written(keystrokes(size)).snapshot().unwrap();
    measured(|| Replica::<Text>::from_snapshot(&snapshot, DOCUMENT, identity(1)).unwrap())
}

pub(crate) fn reversed(size: usize, replicas: usize) -> Cost {
    let frames = in_turns::<Text>(replicas, keystrokes(size));
    let authors: Vec<_> = (0..replicas).map(|id| identity(id).id()).collect();
    measured(|| {
        let mut node = Node::<Text>::create(DOCUMENT, identity(replicas), &authors);
        node.limits_mut().inbox_bytes = usize::MAX;
        let applied: u64 = frames.iter().rev().map(|frame| node.receive(frame).unwrap().applied).sum();
        assert_eq!(applied, size as u64);
        node
    })
}

pub(crate) fn front(size: usize, replicas: usize) -> Cost {
    received::<Text>(&in_turns::<Text>(replicas, (0..size).map(|_| TextOp::insert(0, "x"))))
}

/// No author hears another, and each inserts at the start, so each insertion has to pass those of the others.
pub(crate) fn one_place(size: usize, replicas: usize) -> Cost {
    let of_author = |id| {
        let mut author = replica::<Text>(id);
        (0..size / replicas).map(move |_| author.update(TextOp::insert(0, "x")).unwrap().to_bytes().unwrap())
    };
    received::<Text>(&(0..replicas).rev().flat_map(of_author).collect::<Vec<_>>())
}

pub(crate) fn paste(size: usize, _: usize) -> Cost {
    let ops = [TextOp::insert(0, &"pâté à 5 €".repeat(10 * size)), TextOp::delete(size, 50 * size)];
    received::<Text>(&in_turns::<Text>(1, ops.into_iter()))
}

pub(crate) fn batch(size: usize, _: usize) -> Cost {
    let message = replica::<Text>(0).update_all(keystrokes(size).collect::<Vec<_>>()).unwrap();
    received::<Text>(&[message.to_bytes().unwrap()])
}

pub(crate) fn set_cycles(size: usize, _: usize) -> Cost {
    cycles::<OrSet<u64>>(size, |_| [SetOp::Add(7), SetOp::Remove(7)])
}

pub(crate) fn map_cycles(size: usize, _: usize) -> Cost {
    cycles::<LwwMap<u64, u64>>(size, |at| [LwwMapOp::Put(random(at), 1), LwwMapOp::Remove(random(at))])
}

pub(crate) fn text_cycles(size: usize, _: usize) -> Cost {
    cycles::<Text>(size, |_| [TextOp::insert(0, "x"), TextOp::delete(0, 1)])
}

pub(crate) fn items(size: usize, replicas: usize) -> Cost {
    // Every five operations add one item.
    let op = |at: usize| {
        let place = |seed| random(seed) as usize % (at / 5 + 1);
        match at % 5 {
            0 | 1 => ItemOp::Insert(place(at)),
            2 => ItemOp::Update(Item::At(place(at)), CounterOp::Add(1)),
            3 => ItemOp::Move(Item::At(place(at)), place(at + 1)),
            _ => ItemOp::Delete(Item::At(place(at))),
        }
    };
    received::<ItemList<Counter>>(&in_turns::<ItemList<Counter>>(replicas, (0..size).map(op)))
}

/// The tree has two levels: a few folders, and ever more nodes that move between them.
pub(crate) fn tree(size: usize, _: usize) -> Cost {
    const FOLDERS: usize = 8;
    let mut author = replica::<Tree<Counter>>(0);
    let mut frames = Vec::new();
    for at in 0..size {
        let tree = author.state();
        let folder = |seed| tree.child_at(NodeId::ROOT, random(seed) as usize % FOLDERS).unwrap();
        let place = |folder| random(at + 2) as usize % tree.child_count(folder).max(1);
        let op = if at < FOLDERS {
            TreeOp::insert(NodeId::ROOT, at)
        } else {
            let (from, to) = (folder(at), folder(at + 1));
            match (at % 5, tree.child_at(from, place(from))) {
                (2, Some(node)) => TreeOp::update(node, CounterOp::Add(1)),
                (3, Some(node)) => TreeOp::move_to(node, to, place(to)),
                (4, Some(node)) => TreeOp::delete(node),
                _ => TreeOp::insert(to, place(to)),
            }
        };
        frames.push(author.update(op).unwrap().to_bytes().unwrap());
    }
    received::<Tree<Counter>>(&frames)
}

pub(crate) fn remove_wins_map(size: usize, replicas: usize) -> Cost {
    type Sums = RemoveWinsMap<u64, Counter>;
    let op = |at: usize| match at % 3 {
        2 => MapOp::Remove(random(at / 2)),
        _ => MapOp::Update(random(at), CounterOp::Add(1)),
    };
    received::<Sums>(&in_turns::<Sums>(replicas, (0..size).map(op)))
}

pub(crate) fn bounded_counter(size: usize, replicas: usize) -> Cost {
    type Stock = BoundedCounter<AtLeast<0>>;
    let op = |at: usize| match at % TURN % 3 {
        0 => BoundedOp::Add(3),
        1 => BoundedOp::Add(-1),
        _ => BoundedOp::Give(identity((at / TURN + 1) % replicas).id(), -1),
    };
    received::<Stock>(&in_turns::<Stock>(replicas, (0..size).map(op)))
}

pub(crate) fn semidirect(size: usize, replicas: usize) -> Cost {
    type Number = Semidirect<AddAndMultiply>;
    let op = |at: usize| if at.is_multiple_of(2) { NumberOp::Add(1) } else { NumberOp::Multiply(-1) };
    received::<Number>(&in_turns::<Number>(replicas, (0..size).map(op)))
}

pub(crate) fn item_cycles(size: usize, _: usize) -> Cost {
    cycles::<ItemList<Counter>>(size, |_| [ItemOp::Insert(0), ItemOp::Delete(Item::At(0))])
}

pub(crate) fn remove_wins_cycles(size: usize, _: usize) -> Cost {
    let ops = |at| [MapOp::Update(random(at), CounterOp::Add(1)), MapOp::Remove(random(at))];
    cycles::<RemoveWinsMap<u64, Counter>>(size, ops)
}

pub(crate) fn semidirect_cycles(size: usize, _: usize) -> Cost {
    cycles::<Semidirect<AddAndMultiply>>(size, |_| [NumberOp::Add(1), NumberOp::Multiply(-1)])
}

/// What two lasting members do while others each join, type one character and retire. They compact every 100.
///
/// A visitor's own work is left out: its snapshot holds the text so far, and so grows with every visitor before it.
pub(crate) fn turnover(visitors: usize, _: usize) -> Cost {
    let founders = || [0, 1].map(|id| Node::<Text>::create(DOCUMENT, identity(id), &[identity(1 - id).id()]));
    let host = |edit_of: &mut dyn FnMut(&Node<Text>, usize) -> Vec<u8>| {
        let [mut server, mut laptop] = founders();
        for visitor in 2..2 + visitors {
            let (join, edit) = (server.welcome(identity(visitor).id()).unwrap(), edit_of(&server, visitor));
            server.receive(&edit).unwrap();
            for frame in [join, edit, server.retire(identity(visitor).id()).unwrap()] {
                assert_eq!(laptop.receive(&frame).unwrap().applied, 1);
            }
            server.receive(&laptop.acknowledge().unwrap().unwrap()).unwrap();
            if visitor % 100 == 0 {
                [&mut server, &mut laptop].into_iter().for_each(Node::compact);
            }
        }
        [server, laptop]
    };
    let mut edits = Vec::new();
    host(&mut |server, id| {
        let mut visitor = Node::<Text>::from_snapshot(&server.snapshot().unwrap(), DOCUMENT, identity(id)).unwrap();
        edits.push(visitor.update(TextOp::insert(0, "x")).unwrap());
        edits[id - 2].clone()
    });
    measured(|| host(&mut |_, id| edits[id - 2].clone()))
}

/// One node adds and the other removes. Both compact after every 1,000 cycles.
fn cycles<T: Portable>(size: usize, ops: impl Fn(usize) -> [T::Op; 2]) -> Cost {
    measured(|| {
        let [mut a, mut b] = [0, 1].map(|id| Node::<T>::create(DOCUMENT, identity(id), &[identity(1 - id).id()]));
        for at in 0..size {
            let [add, remove] = ops(at);
            b.receive(&a.update(add).unwrap()).unwrap();
            a.receive(&b.update(remove).unwrap()).unwrap();
            if at % 1_000 == 499 {
                a.compact();
                b.compact();
            }
        }
        [a, b]
    })
}

fn received<T: Portable>(frames: &[Vec<u8>]) -> Cost {
    measured(|| {
        let mut receiver = replica::<T>(1_000);
        frames.iter().for_each(|frame| receiver.admit(&Message::decode(frame, DOCUMENT).unwrap()).unwrap().apply());
        receiver
    })
}

/// The frames of authors who take turns, each having heard everything.
fn in_turns<T: Portable>(replicas: usize, ops: impl Iterator<Item = T::Op>) -> Vec<Vec<u8>> {
    let mut authors: Vec<_> = (0..replicas).map(|id| (replica::<T>(id), 0)).collect();
    let mut messages = Vec::<Message<T>>::new();
    for (at, op) in ops.enumerate() {
        let (author, heard) = &mut authors[at / TURN % replicas];
        messages[*heard..].iter().for_each(|message| author.admit(message).unwrap().apply());
        messages.push(author.update(op).unwrap());
        *heard = messages.len();
    }
    messages.iter().map(|message| message.to_bytes().unwrap()).collect()
}

fn written(ops: impl Iterator<Item = TextOp>) -> Replica<Text> {
    let mut author = replica(0);
    ops.for_each(|op| drop(author.update(op).unwrap()));
    author
}

/// Keystrokes at a cursor, one in five a backspace, with a jump after every 30 or so.
fn keystrokes(count: usize) -> impl Iterator<Item = TextOp> {
    let (mut len, mut cursor) = (0, 0);
    (0..count).map(random).map(move |number| {
        if number.is_multiple_of(30) {
            cursor = (number >> 32) as usize % (len + 1);
        }
        if cursor > 0 && (number >> 8).is_multiple_of(5) {
            (len, cursor) = (len - 1, cursor - 1);
            return TextOp::delete(cursor, 1);
        }
        (len, cursor) = (len + 1, cursor + 1);
        TextOp::insert(cursor - 1, "x")
    })
}

fn random(seed: usize) -> u64 {
    causeproof::clock::Tag::named("growth").with_number(seed as u64).get()
}

fn identity(id: usize) -> Identity {
    Identity::assume_unused(ReplicaId::new(id as u64))
}

fn replica<T: Portable>(id: usize) -> Replica<T> {
    Replica::new(DOCUMENT, identity(id))
}
