//! What the data types mean, written for clarity: plain vectors of events, and nothing dropped for being stable.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::naive_list::{Edit, NaiveList};

/// An operation on any type.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    Add(i64),
    Write(u32),
    Include(u32),
    Put(u32, u32),
    Remove(u32),
    /// An operation under a map's key, or on a struct's field.
    At(u32, Box<Op>),
    Insert(usize, Vec<u32>),
    Delete(usize, usize),
}

/// A read of any type.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Read {
    Number(i128),
    Values(Vec<u32>),
    Entries(Vec<(u32, Read)>),
}

/// A message's author, and how many messages of each member it had, this one included.
#[derive(Debug)]
pub(crate) struct Stamp {
    pub(crate) author: usize,
    pub(crate) counts: Vec<u64>,
}

/// An operation with all that its author decided for it.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub(crate) stamp: Rc<Stamp>,
    op: Op,
    time: u64,
    edit: Option<Edit>,
}

/// Why an update must be refused.
#[derive(Debug, PartialEq)]
pub(crate) enum Objection {
    OutOfBounds {
        position: usize,
        len: usize,
    },
    Scattered(usize),
    /// The quota, and each member whose acknowledgement is missing for some removal that holds space.
    Full(usize, BTreeSet<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Register {
    Lww,
    Multi,
    Nested,
    /// The last write of each author, as in `Readings`.
    PerAuthor,
}

#[derive(Clone, Debug)]
pub(crate) enum Model {
    Counter { signed: bool, adds: Vec<Event> },
    Register { kind: Register, writes: Vec<Event> },
    Set { quota: Option<usize>, adds: BTreeMap<u32, Vec<Event>> },
    LwwMap { quota: Option<usize>, time: u64, writes: BTreeMap<u32, Vec<Event>> },
    Map { quota: Option<usize>, empty: Box<Model>, values: BTreeMap<u32, Model> },
    List(NaiveList),
    Struct(Vec<Model>),
}

impl Stamp {
    pub(crate) fn number(&self) -> u64 {
        self.counts[self.author]
    }

    pub(crate) fn has_seen(&self, other: &Self) -> bool {
        self.counts[other.author] >= other.number()
    }

    /// The members whose latest known stamps do not show this message.
    pub(crate) fn awaited(&self, latest: &[Option<Rc<Self>>]) -> BTreeSet<usize> {
        (0..latest.len()).filter(|member| !latest[*member].as_ref().is_some_and(|by| by.has_seen(self))).collect()
    }
}

impl Model {
    pub(crate) fn prepare(&self, op: &Op, stamp: &Rc<Stamp>) -> Result<Event, Objection> {
        let (time, edit) = self.decide(op)?;
        Ok(Event { stamp: stamp.clone(), op: op.clone(), time, edit })
    }

    pub(crate) fn apply(&mut self, event: &Event) {
        let unseen = |other: &Event| !event.stamp.has_seen(&other.stamp);
        match (self, &event.op) {
            (Self::Counter { adds: events, .. } | Self::Register { writes: events, .. }, _) => {
                events.push(event.clone());
            }
            (Self::Set { adds, .. }, Op::Include(key)) => adds.entry(*key).or_default().push(event.clone()),
            (Self::Set { adds, .. }, Op::Remove(key)) => adds.entry(*key).or_default().retain(unseen),
            (Self::LwwMap { time, writes, .. }, Op::Put(key, _) | Op::Remove(key)) => {
                *time = event.time.max(*time);
                writes.entry(*key).or_default().push(event.clone());
            }
            (Self::Map { empty, values, .. }, Op::At(key, op)) => {
                let value = values.entry(*key).or_insert_with(|| (**empty).clone());
                value.apply(&Event { op: (**op).clone(), ..event.clone() });
            }
            (Self::Map { values, .. }, Op::Remove(key)) => {
                values.get_mut(key).into_iter().for_each(|v| v.keep(&unseen))
            }
            (Self::Struct(fields), Op::At(field, op)) => {
                fields[*field as usize].apply(&Event { op: (**op).clone(), ..event.clone() });
            }
            (Self::List(list), _) => list.apply(event.edit.as_ref().unwrap(), &event.stamp),
            (model, op) => panic!("{op:?} is not for {model:?}"),
        }
    }

    pub(crate) fn read(&self) -> Read {
        let value = |event: &Event| match event.op {
            Op::Write(value) | Op::Put(_, value) => Some(value),
            _ => None,
        };
        match self {
            Self::Counter { adds, .. } => {
                Read::Number(adds.iter().map(|add| if let Op::Add(amount) = add.op { amount.into() } else { 0 }).sum())
            }
            Self::Register { kind: Register::Multi, writes } => {
                let by_author: BTreeMap<_, _> = unseen(writes).map(|write| (write.stamp.author, write)).collect();
                Read::Values(by_author.into_values().filter_map(value).collect())
            }
            Self::Register { kind: Register::PerAuthor, writes } => {
                let by_author: BTreeMap<_, _> = writes.iter().map(|write| (write.stamp.author, write)).collect();
                Read::Values(by_author.into_values().filter_map(value).collect())
            }
            Self::Register { .. } => Read::Values(self.winning_write().and_then(value).into_iter().collect()),
            Self::Set { adds, .. } => {
                Read::Values(adds.iter().filter(|(_, adds)| !adds.is_empty()).map(|(key, _)| *key).collect())
            }
            Self::LwwMap { writes, .. } => {
                let entry = |(key, writes): (&u32, &Vec<_>)| Some((*key, Read::Number(value(winner(writes)?)?.into())));
                Read::Entries(writes.iter().filter_map(entry).collect())
            }
            Self::Map { values, .. } => {
                let present = values.iter().filter(|(_, value)| !value.authors().is_empty());
                Read::Entries(present.map(|(key, value)| (*key, value.read())).collect())
            }
            Self::List(list) => Read::Values(list.read()),
            Self::Struct(fields) => Read::Entries((0..).zip(fields.iter().map(Self::read)).collect()),
        }
    }

    /// Checks that `author` is within every quota, given the latest stamp that it knows of each member.
    pub(crate) fn check_quotas(&self, author: usize, latest: &[Option<Rc<Stamp>>]) -> Result<(), Objection> {
        // Each entry is the removal that will free it, if there is one.
        let (quota, entries): (_, Vec<Option<&Stamp>>) = match self {
            Self::Set { quota: Some(quota), adds } => {
                let own = adds.values().flat_map(|adds| unseen(adds)).filter(|add| add.stamp.author == author);
                (*quota, own.map(|_| None).collect())
            }
            Self::LwwMap { quota: Some(quota), writes, .. } => {
                let own = writes.values().filter_map(winner).filter(|write| write.stamp.author == author);
                (*quota, own.map(|write| matches!(write.op, Op::Remove(_)).then_some(&*write.stamp)).collect())
            }
            Self::Map { quota, values, .. } => {
                values.values().try_for_each(|value| value.check_quotas(author, latest))?;
                let own = values.values().filter(|value| value.authors().contains(&author));
                (quota.unwrap_or(usize::MAX), own.map(|_| None).collect())
            }
            Self::List(list) => (list.longest_insertion(), list.entries_of(author)),
            Self::Struct(fields) => return fields.iter().try_for_each(|field| field.check_quotas(author, latest)),
            _ => return Ok(()),
        };
        let removals = entries.iter().flatten();
        if entries.len() - removals.clone().filter(|removal| removal.awaited(latest).is_empty()).count() <= quota {
            return Ok(());
        }
        let sent = removals.filter(|removal| !removal.has_seen(latest[author].as_ref().unwrap()));
        Err(Objection::Full(quota, sent.flat_map(|removal| removal.awaited(latest)).collect()))
    }

    fn decide(&self, op: &Op) -> Result<(u64, Option<Edit>), Objection> {
        match (self, op) {
            (Self::Register { .. }, _) => Ok((1 + self.winning_write().map_or(0, |write| write.time), None)),
            (Self::LwwMap { time, .. }, _) => Ok((1 + time, None)),
            (Self::Map { empty, values, .. }, Op::At(key, op)) => values.get(key).unwrap_or(empty).decide(op),
            (Self::Struct(fields), Op::At(field, op)) => fields[*field as usize].decide(op),
            (Self::List(list), _) => Ok((0, Some(list.prepare(op)?))),
            _ => Ok((0, None)),
        }
    }

    fn winning_write(&self) -> Option<&Event> {
        match self {
            Self::Register { kind: Register::Lww, writes } => winner(writes),
            Self::Register { writes, .. } => winner(unseen(writes)),
            _ => None,
        }
    }

    /// Undoes every other update.
    fn keep(&mut self, stays: &dyn Fn(&Event) -> bool) {
        match self {
            Self::Counter { adds: events, .. } | Self::Register { writes: events, .. } => events.retain(stays),
            Self::Set { adds, .. } => adds.values_mut().for_each(|adds| adds.retain(stays)),
            Self::Map { values, .. } => values.values_mut().for_each(|value| value.keep(stays)),
            Self::Struct(fields) => fields.iter_mut().for_each(|field| field.keep(stays)),
            Self::LwwMap { .. } | Self::List(_) => panic!("{self:?} cannot be removed"),
        }
    }

    /// Who has an entry in a value of a map.
    fn authors(&self) -> BTreeSet<usize> {
        let author = |event: &Event| event.stamp.author;
        match self {
            Self::Counter { adds, .. } => adds.iter().map(author).collect(),
            Self::Register { kind: Register::PerAuthor, writes } => writes.iter().map(author).collect(),
            Self::Register { writes, .. } => unseen(writes).map(author).collect(),
            Self::Set { adds, .. } => adds.values().flat_map(|adds| unseen(adds)).map(author).collect(),
            Self::Map { values, .. } => values.values().flat_map(Self::authors).collect(),
            Self::Struct(fields) => fields.iter().flat_map(Self::authors).collect(),
            Self::LwwMap { .. } | Self::List(_) => panic!("{self:?} cannot be removed"),
        }
    }
}

/// The events that no other has seen. They were applied in causal order, so only a later one could have.
fn unseen(events: &[Event]) -> impl Iterator<Item = &Event> {
    let is_seen = |at: usize| events[at + 1..].iter().any(|later| later.stamp.has_seen(&events[at].stamp));
    (0..events.len()).filter(move |at| !is_seen(*at)).map(|at| &events[at])
}

fn winner<'a>(writes: impl IntoIterator<Item = &'a Event>) -> Option<&'a Event> {
    writes.into_iter().max_by_key(|write| (write.time, write.stamp.author))
}
