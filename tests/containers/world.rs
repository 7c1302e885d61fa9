//! One random history of one field, lived by three peers and by the reference.

use std::collections::BTreeMap;

use causeproof::crdt::{Crdt, Observe, Plain, UpdateError};
use fastrand::Rng;

use crate::mirror::{Mirrored, json};
use crate::peers::Peer;
use crate::reference::{
    Act, Author, Counts, Event, Objection, Op, Shape, Stamp, items, letters, under_item, under_key,
};
use crate::subjects::{Document, id};

/// How often the histories have met each case.
pub(crate) type Tally = BTreeMap<&'static str, usize>;

pub(crate) struct World<'a, P: Peer> {
    field: &'static str,
    shape: &'a Shape,
    random: Rng,
    tally: &'a mut Tally,
    peers: [P; 3],
    mirrors: [<P::Data as Mirrored>::Mirror; 3],
    log: Vec<(Stamp, Act)>,
    /// Each member's messages.
    sent: [Vec<(Counts, Vec<u8>)>; 3],
}

/// An operation that is mostly possible after these events. With none, it guesses.
pub(crate) fn choose(shape: &Shape, events: Option<&[Event<'_>]>, random: &mut Rng) -> Op {
    let (roll, amount, member, slip) = (random.u8(..100), random.i64(-6..7), random.usize(..3), random.u8(..25) == 0);
    let place = |random: &mut Rng, end: usize| if slip { end } else { random.usize(..end.max(1)) };
    match shape {
        Shape::Other => Op::Other(random.u64(..)),
        Shape::Peak => Op::Add(random.i64(..1_000).rem_euclid(1_000)),
        Shape::Ring(_) => Op::Append(random.u8(..)),
        Shape::Text => match events.map_or(0, |events| letters(events).len()) {
            len if roll < 35 && len > 0 => {
                let at = place(random, len);
                Op::Erase(at, random.usize(1..4).min(len + usize::from(slip) - at))
            }
            len => {
                let text =
                    (0..random.usize(1..4)).map(|_| random.choice(['a', 'b', 'é', 'ぁ', '🌀']).unwrap()).collect();
                Op::Type(place(random, len + 1), text)
            }
        },
        Shape::Bounded(..) if roll < 6 => Op::Claim(member),
        Shape::Bounded(..) if roll < 40 => Op::Recover(member),
        Shape::Bounded(..) if roll < 55 => Op::Give(member, amount / 2),
        Shape::Scaled(_) if roll < 40 => Op::Multiply([2, -1, 3, -2, -1, 0][random.usize(..6)]),
        Shape::Reset(_) if roll < 35 => Op::Multiply(0),
        Shape::Bounded(..) | Shape::Scaled(_) | Shape::Reset(_) => Op::Add(amount),
        Shape::Map(_, value) => match random.u8(..3).min(random.u8(..4)) {
            key if roll < 12 => Op::Remove(key),
            key => Op::At(key, Box::new(choose(value, events.map(|all| under_key(all, key)).as_deref(), random))),
        },
        Shape::Items(_, value) => {
            let items = events.map(items);
            let len = items.as_ref().map_or_else(|| random.usize(..3), Vec::len);
            let (at, edits) = (place(random, len), if matches!(**value, Shape::Peak) { 30 } else { 65 });
            let own = events.zip(items).and_then(|(all, items)| Some(under_item(all, items.get(at)?.1)));
            match random.u8(..10) {
                _ if len == 0 => Op::Insert(place(random, 1)),
                _ if roll < edits => Op::Edit(at, Box::new(choose(value, own.as_deref(), random))),
                0..3 => Op::Insert(place(random, len + 1)),
                3..5 => Op::Delete(at),
                _ => Op::Move(random.usize(..len), at),
            }
        }
    }
}

impl<'a, P: Peer> World<'a, P> {
    pub(crate) fn new(field: &'static str, shape: &'a Shape, seed: u64, tally: &'a mut Tally) -> Self {
        let (peers, mirrors) = ([0, 1, 2].map(P::start), [(); 3].map(|()| P::Data::blank()));
        Self {
            field,
            shape,
            random: Rng::with_seed(seed),
            tally,
            peers,
            mirrors,
            log: vec![],
            sent: Default::default(),
        }
    }

    pub(crate) fn run(&mut self) {
        // Some histories are mostly offline, and in others most messages soon become stable.
        let writes = self.random.u8(25..60);
        for _ in 0..80 {
            let (member, other) = (self.random.usize(..3), self.random.usize(1..3));
            let other = (member + other) % 3;
            match self.random.u8(..100) {
                roll if roll < writes => self.update(member, [1, 1, 1, 2, 3, 5, 0][usize::from(roll % 7)]),
                0..72 => self.deliver(member, 1 + other),
                72..80 => self.deliver(member, usize::MAX),
                80..88 => self.peers[member].tidy(),
                88..91 => self.restart(member),
                91..93 => self.compare(member, other),
                93..98 => self.adopt(member, if member == 0 { other } else { 0 }),
                _ => self.settle(),
            }
            self.check(member);
        }
        // So many operations are checked in another way.
        let count = if self.random.u8(..8) == 0 { 70 } else { 1 };
        self.update(0, count);
        self.settle();
        for member in 0..3 {
            self.peers[member].tidy();
            self.restart(member);
            self.check(member);
            assert!(self.peers[member].state().equivalent(self.peers[(member + 1) % 3].state()));
        }
    }

    fn count(&mut self, case: &'static str) {
        *self.tally.entry(case).or_default() += 1;
    }

    fn events(&self, counts: &Counts) -> Vec<Event<'_>> {
        self.log.iter().filter(|(stamp, _)| stamp.is_in(counts)).map(|(stamp, act)| (*stamp, act)).collect()
    }

    /// Writes a message. It is refused exactly when the reference objects, and then changes nothing.
    fn update(&mut self, author: usize, count: usize) {
        let (mut counts, start) = (self.peers[author].counts(), self.log.len());
        let mut latest = [0, 1, 2].map(|of| self.sent[of][..counts[of] as usize].last().map_or([0; 3], |sent| sent.0));
        counts[author] += 1;
        latest[author] = counts;
        let (mut ops, mut objection, mut random) = (Vec::new(), None, self.random.fork());
        for _ in 0..if count > 64 { 300 } else { count } {
            let events = self.events(&counts);
            let op = choose(self.shape, Some(&events), &mut random);
            match self.shape.prepare(&events, &op, &Author(author, latest, false)) {
                Err(_) if count > 64 => continue,
                Err(found) => objection = Some(found),
                Ok(act) => self.log.push((Stamp { author, counts, index: ops.len() }, act)),
            }
            ops.push(op);
            if objection.is_some() || ops.len() == count {
                break;
            }
        }
        let before = json(self.peers[author].state());
        match self.peers[author].write(ops.iter().map(|op| P::Data::op(self.field, op)).collect()) {
            Ok(frame) => {
                assert_eq!(objection, None, "{ops:?} is accepted");
                self.sent[author].push((counts, frame));
                self.follow(author, Some(author));
                if format!("{ops:?}").contains("Recover") {
                    self.count("recovered");
                }
            }
            Err(error) => {
                let is_unforeseen =
                    matches!(self.shape, Shape::Other) || P::IS_OPEN && matches!(error, UpdateError::NotStable { .. });
                let case = objection.as_ref().and_then(|objection| explanation(error, objection, ops.len()));
                assert!(is_unforeseen || case.is_some(), "{ops:?} meets {error:?}, and not {objection:?}");
                assert!(json(self.peers[author].state()) == before && self.peers[author].changes().next().is_none());
                self.log.truncate(start);
                self.count(case.unwrap_or("unforeseen"));
            }
        }
    }

    /// Delivers up to `count` messages, in a random causal order.
    fn deliver(&mut self, to: usize, count: usize) {
        for _ in 0..count {
            let (held, first) = (self.peers[to].counts(), self.random.usize(..3));
            let next = |author: usize| {
                let (counts, frame) = self.sent[author].get(held[author] as usize)?;
                (0..3).all(|by| by == author || counts[by] <= held[by]).then_some((author, frame))
            };
            let Some((author, frame)) = (first..first + 3).find_map(|author| next(author % 3)) else { return };
            self.peers[to].take(frame);
            self.follow(to, Some(author));
        }
    }

    /// Everyone gets every message, and says so.
    fn settle(&mut self) {
        (0..3).for_each(|member| self.deliver(member, usize::MAX));
        (0..3).for_each(|member| self.update(member, 0));
        (0..3).for_each(|member| self.deliver(member, usize::MAX));
    }

    fn restart(&mut self, member: usize) {
        let (bytes, peer) = (self.peers[member].bytes(), &mut self.peers[member]);
        let mut twin = P::reopen(&bytes);
        assert!(twin.state().equivalent(peer.state()) && twin.bytes() == bytes && twin.changes().next().is_none());
        *peer = twin;
    }

    /// The difference of any two states leads from one read to the other.
    fn compare(&mut self, member: usize, other: usize) {
        let (mut mirror, later) = (self.mirrors[member].clone(), self.peers[other].state());
        self.peers[member].state().diff(later, &mut |_, change| P::Data::follow(&mut mirror, change));
        assert_eq!(json(&mirror), json(&later.plain()));
        let is_alike = json(&mirror) == json(&self.mirrors[member]);
        assert!(
            is_alike
                || !later.equivalent(self.peers[member].state()) && later.eval() != self.peers[member].state().eval()
        );
    }

    fn adopt(&mut self, member: usize, other: usize) {
        let [peer, source] = self.peers.get_disjoint_mut([member, other]).unwrap();
        peer.adopt(source);
        self.follow(member, None);
        self.follow(other, None);
    }

    fn follow(&mut self, member: usize, author: Option<usize>) {
        for changed in self.peers[member].changes() {
            assert!(author.is_none_or(|author| changed.author == Some(id(author))));
            self.count(if changed.author.is_some() { "changes" } else { "changes by snapshot" });
            P::Data::follow(&mut self.mirrors[member], changed.change);
        }
    }

    fn check(&self, member: usize) {
        let read = json(&self.peers[member].state().plain());
        assert_eq!(json(&self.mirrors[member]), read, "the changes give the read");
        if !matches!(self.shape, Shape::Other) {
            let expected =
                format!("\"{}\":{},", self.field, self.shape.read(&self.events(&self.peers[member].counts())));
            assert!(read.contains(&expected), "{read} lacks {expected}");
        }
    }
}

/// The name of the case, if the error is the one that the objection calls for.
fn explanation(error: UpdateError, objection: &Objection, ops: usize) -> Option<&'static str> {
    let (case, fits) = match (error, objection) {
        (UpdateError::OutOfBounds { position, len }, _) => {
            ("outside", *objection == Objection::OutOfBounds(position, len))
        }
        // An operation can be wrong in two ways, and a container and its value can both be full.
        (UpdateError::QuotaFull { awaiting: None, .. }, _) => ("full", true),
        (UpdateError::QuotaFull { .. }, _) => ("awaited", true),
        (UpdateError::NoRights { has, richest }, Objection::NoRights(held, members)) => {
            let is_richest = richest.map_or(members.is_empty(), |one| members.iter().any(|member| id(*member) == one));
            // The gifts of a refused message are not made, so they make nobody richer.
            ("no rights", has == *held as u64 && (is_richest || ops > 1))
        }
        (UpdateError::Claimed { by }, Objection::Claimed(member)) => ("claimed", by == id(*member)),
        (UpdateError::NotClaimed, Objection::NotClaimed) => ("not claimed", true),
        (UpdateError::NotStable { .. }, Objection::NotStable) => ("not stable", true),
        _ => return None,
    };
    fits.then_some(case)
}
