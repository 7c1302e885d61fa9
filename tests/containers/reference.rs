//! What the types mean. A read is computed afresh from all the events of a history, and nothing is ever dropped.

use std::collections::BTreeSet;

pub(crate) type Counts = [u64; 3];
/// A time and an author.
type Id = (u64, usize);

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A type that `tests/laws` has the reference for.
    Other,
    Peak,
    Text,
    /// A ring log, with its room.
    Ring(usize),
    /// The bounds, and among how many members the first rights are divided.
    Bounded([Option<i64>; 2], i64),
    /// Each of these has a quota.
    Scaled(usize),
    Reset(usize),
    Map(usize, Box<Shape>),
    Items(usize, Box<Shape>),
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Other(u64),
    Add(i64),
    Multiply(i64),
    Give(usize, i64),
    Claim(usize),
    Recover(usize),
    Type(usize, String),
    Erase(usize, usize),
    Append(u8),
    At(u8, Box<Op>),
    Remove(u8),
    Insert(usize),
    Move(usize, usize),
    Edit(usize, Box<Op>),
    Delete(usize),
}

/// An operation with all that its author decided for it.
#[derive(Clone, Debug)]
pub(crate) enum Act {
    Plain(Op),
    /// The account, the time, and for a recovery the rights taken.
    Claim(usize, u64, Option<[i64; 2]>),
    Type(Vec<(Id, Option<Id>, char)>),
    Erase(Vec<Id>),
    Append(Id, u8),
    At(u8, Box<Act>),
    Place {
        item: Id,
        id: Id,
        anchor: Option<Id>,
    },
    Edit(Id, Box<Act>),
    Delete(Id),
}

/// Where an operation stands. The counts include its own message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub(crate) author: usize,
    pub(crate) counts: Counts,
    pub(crate) index: usize,
}

pub(crate) type Event<'a> = (Stamp, &'a Act);

#[derive(Debug, PartialEq)]
pub(crate) enum Objection {
    OutOfBounds(usize, usize),
    Full(usize),
    /// What the author has, and each member that has most, if that is more.
    NoRights(i64, Vec<usize>),
    Claimed(usize),
    NotClaimed,
    NotStable,
}

/// An author, the latest stamp that it has of each member, and whether it writes under a key that may have been removed.
pub(crate) struct Author(pub(crate) usize, pub(crate) [Counts; 3], pub(crate) bool);

/// The step between the times at which the lists under such a key start.
const REFILL: u64 = 1 << 24;

impl Stamp {
    pub(crate) fn is_in(&self, counts: &Counts) -> bool {
        counts[self.author] >= self.counts[self.author]
    }

    fn follows(&self, other: &Self) -> bool {
        if self.counts == other.counts { self.index > other.index } else { other.is_in(&self.counts) }
    }
}

impl Author {
    fn is_stable(&self, stamp: &Stamp) -> bool {
        self.1.iter().all(|counts| stamp.is_in(counts))
    }

    /// The time of its next element in a list that has had these.
    fn next_time(&self, mut ids: impl Iterator<Item = Id> + Clone) -> u64 {
        let time = ids.clone().map(|id| id.0).max().unwrap_or(0);
        let is_late = self.2 && (time == 0 || time > REFILL) && ids.all(|id| id.1 != self.0);
        1 + if is_late { time.max(REFILL * self.1[self.0].iter().sum::<u64>()) } else { time }
    }
}

macro_rules! select {
    ($events:expr, $pattern:pat $(if $guard:expr)? => $result:expr) => {
        $events.iter().filter_map(|event| match event {
            $pattern $(if $guard)? => Some($result),
            _ => None,
        })
    };
}

/// Walks the tree of anchors, greater children first.
fn walk<X: Copy>(places: &[(Id, Option<Id>, X)], anchor: Option<Id>) -> Vec<(Id, X)> {
    let mut children: Vec<_> = places.iter().filter(|place| place.1 == anchor).collect();
    children.sort_by_key(|place| place.0);
    children.iter().rev().flat_map(|(id, _, x)| [vec![(*id, *x)], walk(places, Some(*id))].concat()).collect()
}

pub(crate) fn letters(events: &[Event<'_>]) -> Vec<(Id, char)> {
    let typed: Vec<_> = select!(events, (_, Act::Type(run)) => run).flatten().copied().collect();
    let erased: Vec<_> = select!(events, (_, Act::Erase(ids)) => ids).flatten().collect();
    walk(&typed, None).into_iter().filter(|(id, _)| !erased.contains(&id)).collect()
}

/// The place of each item, and the item.
pub(crate) fn items(events: &[Event<'_>]) -> Vec<(Id, Id)> {
    let places: Vec<_> = select!(events, (_, Act::Place { item, id, anchor }) => (*id, *anchor, *item)).collect();
    let deleted: Vec<_> = select!(events, (_, Act::Delete(item)) => *item).collect();
    let stands = |(id, item): &(Id, Id)| !deleted.contains(item) && places.iter().all(|p| p.2 != *item || p.0 <= *id);
    walk(&places, None).into_iter().filter(stands).collect()
}

pub(crate) fn under_item<'a>(events: &[Event<'a>], item: Id) -> Vec<Event<'a>> {
    select!(events, (stamp, Act::Edit(of, act)) if *of == item => (*stamp, &**act)).collect()
}

fn removals(events: &[Event<'_>], key: u8) -> Vec<Stamp> {
    select!(events, (stamp, Act::Plain(Op::Remove(of))) if *of == key => *stamp).collect()
}

pub(crate) fn under_key<'a>(events: &[Event<'a>], key: u8) -> Vec<Event<'a>> {
    let removals = removals(events, key);
    let counts = |stamp: &Stamp| removals.iter().all(|removal| stamp.follows(removal));
    select!(events, (stamp, Act::At(of, act)) if *of == key && counts(stamp) => (*stamp, &**act)).collect()
}

fn keys(events: &[Event<'_>]) -> BTreeSet<u8> {
    select!(events, (_, Act::At(key, _) | Act::Plain(Op::Remove(key))) => *key).collect()
}

/// The rights of each member to subtract and to add.
fn rights(events: &[Event<'_>], bounds: [Option<i64>; 2], sharers: i64) -> [[i64; 2]; 3] {
    let share =
        |member: i64| bounds.map(|bound| (0..bound.unwrap_or(0).abs()).filter(|n| n % sharers == member).count());
    let mut rights = [0, 1, 2].map(|member| share(member).map(|count| count as i64));
    for (Stamp { author, .. }, act) in events {
        let mut shift = |member: usize, by: [i64; 2]| (0..2).for_each(|side| rights[member][side] += by[side]);
        let (from, to, moved) = match act {
            Act::Plain(Op::Give(to, amount)) => (*author, *to, [-*amount.min(&0), *amount.max(&0)]),
            Act::Claim(of, _, Some(taken)) => (*of, *author, *taken),
            Act::Plain(Op::Add(amount)) => {
                shift(*author, [*amount, -*amount]);
                continue;
            }
            _ => continue,
        };
        shift(from, moved.map(|amount| -amount));
        shift(to, moved);
    }
    rights.map(|held| [0, 1].map(|side| bounds[side].map_or(0, |_| held[side])))
}

fn standing_claim(events: &[Event<'_>], account: usize) -> Option<Stamp> {
    let claims = select!(events, (stamp, Act::Claim(of, time, taken)) if *of == account => (*time, *stamp, *taken));
    claims.max_by_key(|(time, stamp, _)| (*time, stamp.author)).filter(|claim| claim.2.is_none()).map(|claim| claim.1)
}

impl Shape {
    /// The read, in JSON.
    pub(crate) fn read(&self, events: &[Event<'_>]) -> String {
        let adds = select!(events, (stamp, Act::Plain(Op::Add(amount))) => (stamp, i128::from(*amount)));
        let factors = select!(events, (stamp, Act::Plain(Op::Multiply(by))) => (stamp, i128::from(*by)));
        match self {
            Self::Other => unreachable!("it has no reference here"),
            Self::Peak => adds.map(|(_, amount)| amount).fold(0, i128::max).to_string(),
            Self::Text => format!("\"{}\"", String::from_iter(letters(events).iter().map(|(_, letter)| letter))),
            Self::Ring(room) => {
                let all: BTreeSet<_> = select!(events, (_, Act::Append(id, event)) => (id, event)).collect();
                let newest = all.iter().skip(all.len().saturating_sub(*room));
                format!("[{}]", Vec::from_iter(newest.map(|(_, event)| event.to_string())).join(","))
            }
            Self::Bounded([lower, upper], _) => {
                let sum = adds.map(|(_, amount)| amount as i64).sum();
                assert!(lower.is_none_or(|lower| lower <= sum) && upper.is_none_or(|upper| sum <= upper));
                sum.to_string()
            }
            // An amount is multiplied by every factor that its author had not seen. A reset is the factor 0.
            Self::Scaled(_) | Self::Reset(_) => {
                let unseen =
                    |add: Stamp| factors.clone().filter(move |(stamp, _)| !add.follows(stamp)).map(|(_, by)| by);
                adds.map(|(stamp, amount)| amount * unseen(*stamp).product::<i128>()).sum::<i128>().to_string()
            }
            Self::Map(_, value) => {
                let present =
                    keys(events).into_iter().map(|key| (key, under_key(events, key))).filter(|e| !e.1.is_empty());
                format!(
                    "{{{}}}",
                    Vec::from_iter(present.map(|(k, own)| format!("\"{k}\":{}", value.read(&own)))).join(",")
                )
            }
            Self::Items(_, value) => {
                let reads = items(events).into_iter().map(|(_, item)| value.read(&under_item(events, item)));
                format!("[{}]", Vec::from_iter(reads).join(","))
            }
        }
    }

    pub(crate) fn prepare(&self, events: &[Event<'_>], op: &Op, by: &Author) -> Result<Act, Objection> {
        let within =
            |position, end, len| if position < end { Ok(()) } else { Err(Objection::OutOfBounds(position, len)) };
        let fits = |held: usize, quota: &usize| if held < *quota { Ok(()) } else { Err(Objection::Full(*quota)) };
        let plain = Act::Plain(op.clone());
        match (self, op) {
            (Self::Text, Op::Type(position, text)) => {
                let letters = letters(events);
                within(*position, letters.len() + 1, letters.len())?;
                let time = by.next_time(select!(events, (_, Act::Type(run)) => run).flatten().map(|letter| letter.0));
                let mut anchor = letters[..*position].last().map(|(id, _)| *id);
                let run = (time..).zip(text.chars());
                Ok(Act::Type(run.map(|(time, letter)| ((time, by.0), anchor.replace((time, by.0)), letter)).collect()))
            }
            (Self::Text, Op::Erase(position, count)) => {
                let letters = letters(events);
                within(position + count, letters.len() + 1, letters.len())?;
                Ok(Act::Erase(letters[*position..][..*count].iter().map(|(id, _)| *id).collect()))
            }
            (Self::Ring(_), Op::Append(event)) => {
                let time = select!(events, (_, Act::Append((time, _), _)) => *time).max().unwrap_or(0);
                Ok(Act::Append((time + 1, by.0), *event))
            }
            (Self::Bounded(bounds, sharers), Op::Add(amount) | Op::Give(_, amount)) => {
                let side = usize::from(*amount > 0);
                let (held, cost) =
                    (rights(events, *bounds, *sharers).map(|own| own[side]), bounds[side].map(|_| amount.abs()));
                let is_richest =
                    |member: &usize| held[*member] > held[by.0] && held.iter().all(|other| *other <= held[*member]);
                match standing_claim(events, by.0) {
                    Some(claim) if cost > Some(0) => Err(Objection::Claimed(claim.author)),
                    _ if cost > Some(held[by.0]) => {
                        Err(Objection::NoRights(held[by.0], (0..3).filter(is_richest).collect()))
                    }
                    _ => Ok(plain),
                }
            }
            (Self::Bounded(bounds, sharers), Op::Claim(of) | Op::Recover(of)) => {
                let time = 1 + select!(events, (_, Act::Claim(_, time, _)) => *time).max().unwrap_or(0);
                match (op, standing_claim(events, *of)) {
                    (Op::Claim(_), _) => Ok(Act::Claim(*of, time, None)),
                    (_, None) => Err(Objection::NotClaimed),
                    (_, Some(claim)) if claim.author != by.0 => Err(Objection::Claimed(claim.author)),
                    (_, Some(claim)) if !by.is_stable(&claim) => Err(Objection::NotStable),
                    _ => Ok(Act::Claim(*of, time, Some(rights(events, *bounds, *sharers)[*of]))),
                }
            }
            (Self::Scaled(quota) | Self::Reset(quota), Op::Multiply(_)) => {
                let own = select!(events, (stamp, Act::Plain(Op::Multiply(_))) if stamp.author == by.0 => stamp);
                fits(own.filter(|stamp| !by.is_stable(stamp)).count(), quota).map(|()| plain)
            }
            (Self::Map(quota, value), Op::At(key, _) | Op::Remove(key)) => {
                let mut removed = select!(events, (_, Act::Plain(Op::Remove(of))) => of);
                let inner = Author(by.0, by.1, by.2 || removed.any(|of| of >= key || *quota < usize::MAX));
                let act = match op {
                    Op::At(_, op) => Act::At(*key, Box::new(value.prepare(&under_key(events, *key), op, &inner)?)),
                    _ => plain,
                };
                let holds = |key: &u8| {
                    let removals = removals(events, *key);
                    let stands = |own: &Stamp| !by.is_stable(own) && !removals.iter().any(|other| other.follows(own));
                    under_key(events, *key).iter().any(|(stamp, _)| stamp.author == by.0)
                        || removals.iter().any(|removal| removal.author == by.0 && stands(removal))
                };
                fits(keys(events).iter().filter(|other| *other != key && holds(other)).count(), quota).map(|()| act)
            }
            (Self::Items(quota, value), Op::Insert(at) | Op::Move(at, _) | Op::Edit(at, _) | Op::Delete(at)) => {
                let mut items = items(events);
                let (len, places) =
                    (items.len(), select!(events, (stamp, Act::Place { item, id, .. }) => (stamp, *item, *id)));
                within(*at, len + usize::from(matches!(op, Op::Insert(_))), len)?;
                let id = (by.next_time(places.clone().map(|(.., id)| id)), by.0);
                let (item, gap) = match op {
                    Op::Edit(_, op) => {
                        let inner = Author(by.0, by.1, by.2 && items[*at].1.0 > REFILL);
                        let act = value.prepare(&under_item(events, items[*at].1), op, &inner)?;
                        return Ok(Act::Edit(items[*at].1, Box::new(act)));
                    }
                    Op::Delete(_) => return Ok(Act::Delete(items[*at].1)),
                    Op::Move(_, to) => within(*to, len, len).map(|()| (items[*at].1, to + usize::from(at < to)))?,
                    _ => (id, *at),
                };
                let is_free = |item: Id, id: Id| {
                    let own = places.clone().filter(|place| place.1 == item);
                    let deletions = select!(events, (stamp, Act::Delete(of)) if *of == item => stamp);
                    let is_gone = deletions.min_by_key(|stamp| stamp.author).is_some_and(|stamp| by.is_stable(stamp));
                    own.clone().any(|(stamp, _, other)| other > id && by.is_stable(stamp))
                        || is_gone && own.max_by_key(|place| place.2).is_some_and(|place| by.is_stable(place.0))
                };
                fits(places.clone().filter(|(_, item, id)| id.1 == by.0 && !is_free(*item, *id)).count(), quota)?;
                items.truncate(gap);
                Ok(Act::Place { item, id, anchor: items.last().map(|(place, _)| *place) })
            }
            _ => Ok(plain),
        }
    }
}
