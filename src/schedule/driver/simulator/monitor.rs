//! Reads every frame that is sent, and holds the members to one story and to the limits on their load.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::format;
use std::vec::Vec;

use super::super::frames::{Format, HEADER, Heartbeat, Kind, read_header};
use super::super::members::{Each, Members, ids};
use super::super::membership::{PhaseCode, View};
use super::super::ring::kept;
use super::Broken;
use super::failure::Breach;
use crate::clock::{Declared, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::wire::frame::CHECKSUM;
use crate::wire::message::{PLACE, unmarked};
use crate::wire::reader::Reader;
use crate::wire::{DecodeError, MAX_DEPTH};

/// How many heartbeats a member may send at once: its deepest overdraft, the next, and one that the link held up.
const HEARTBEAT_BURST: u64 = 13;

pub(super) struct Monitor<T, G: Declared> {
    /// By cluster and epoch. One line of views means that no two groups have excluded each other.
    views: BTreeMap<(u32, u32), View<G>>,
    /// By cluster, author, the epoch of the author's admission, and number.
    messages: BTreeMap<(u32, ReplicaId, u32, u64), Vec<u8>>,
    /// By cluster and round: the digest and, if it is known, the state.
    whole_rounds: BTreeMap<(u32, u64), (u64, Option<T>)>,
    senders: Each<G, Sender<G>>,
}

struct Sender<G: Declared> {
    latest: Option<Heartbeat<G>>,
    heartbeats: Meter,
    resent: Meter,
    snapshots: Meter,
}

/// What one frame is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Traffic {
    Message,
    Resent,
    Heartbeat,
    Snapshot,
    Vote,
}

/// Counts frames against a limit of `burst + t / interval` in any time `t`.
#[derive(Default)]
struct Meter {
    paid_until: u128,
}

impl<T: Crdt, G: Declared> Monitor<T, G> {
    pub(super) fn new() -> Self {
        let senders = Each::from_fn(Sender::new);
        Self { views: BTreeMap::new(), messages: BTreeMap::new(), whole_rounds: BTreeMap::new(), senders }
    }

    /// A member has started again, and so has its budgets afresh.
    pub(super) fn note_start(&mut self, member: ReplicaId) {
        self.senders.set(member, Sender::new());
    }

    pub(super) fn latest_heartbeat(&self, member: ReplicaId) -> Option<&Heartbeat<G>> {
        self.senders.get(member)?.latest.as_ref()
    }

    /// Checks a frame that a member sends, to all or `to_one`.
    pub(super) fn see(&mut self, from: ReplicaId, frame: &[u8], to_one: bool) -> Result<Traffic, Breach> {
        let unreadable = |error| (Broken::Refusal, format!("{from} sent a frame that cannot be read: {error}"));
        let content = frame.get(HEADER..frame.len().saturating_sub(CHECKSUM)).unwrap_or_default();
        let mut reader = Reader::new(content, MAX_DEPTH);
        let format = Format::of(frame.get(1).copied().unwrap_or(0)).map_err(unreadable)?;
        match frame.first().copied().and_then(Kind::of) {
            Some(Kind::Message) => {
                let key = self.key_of(&mut reader, format).map_err(unreadable)?;
                if *self.messages.entry(key).or_insert_with(|| frame.to_vec()) != frame {
                    return Err((
                        Broken::Agreement,
                        format!("there are two versions of message {} of {}", key.3, key.1),
                    ));
                }
                Ok(if to_one { Traffic::Resent } else { Traffic::Message })
            }
            Some(Kind::Heartbeat) => {
                let heartbeat = Heartbeat::<G>::read(&mut reader, format).map_err(unreadable)?;
                self.see_view(&heartbeat.view)?;
                if let Some(sender) = self.senders.get_mut(from) {
                    sender.latest = Some(heartbeat);
                }
                Ok(Traffic::Heartbeat)
            }
            Some(Kind::Snapshot) => Ok(Traffic::Snapshot),
            Some(Kind::Vote) => Ok(Traffic::Vote),
            Some(Kind::Piece | Kind::Ask | Kind::Save) | None => Err(unreadable(DecodeError::OtherKind)),
        }
    }

    /// Checks a frame against its sender's limits, at the sender's own time.
    pub(super) fn meter(&mut self, from: ReplicaId, traffic: Traffic, time: u64, step: u64) -> Result<(), Breach> {
        let Some(sender) = self.senders.get_mut(from) else { return Ok(()) };
        let all_kept = kept::<G>() * G::NAMES.len() as u64;
        let (is_within, what) = match traffic {
            Traffic::Message | Traffic::Vote => return Ok(()),
            Traffic::Heartbeat => (sender.heartbeats.count(time, 1, step, HEARTBEAT_BURST), "heartbeats"),
            Traffic::Resent => (sender.resent.count(time, all_kept, step, 2 * all_kept), "messages again"),
            Traffic::Snapshot => (sender.snapshots.count(time, 1, 2 * step, 1), "snapshots"),
        };
        if is_within { Ok(()) } else { Err((Broken::BoundedLoad, format!("{from} sends too many {what}"))) }
    }

    /// Checks that a member ends a round whole as all others did.
    pub(super) fn see_whole(
        &mut self,
        member: ReplicaId,
        (cluster, round): (u32, u64),
        digest: u64,
        state: Option<&T>,
    ) -> Result<(), Breach> {
        let (first_digest, first_state) = self.whole_rounds.entry((cluster, round)).or_insert((digest, None));
        let reads_alike = state.is_none_or(|state| first_state.get_or_insert_with(|| state.clone()).equivalent(state));
        if *first_digest == digest && reads_alike {
            return Ok(());
        }
        Err((
            Broken::Agreement,
            format!("{member} ended round {round} whole, and another member did with another state"),
        ))
    }

    /// The cluster that a member last said that it was in, unless it is blank.
    pub(super) fn cluster_of(&self, member: ReplicaId) -> Option<u32> {
        self.latest_heartbeat(member)
            .filter(|latest| latest.phase != PhaseCode::Blank)
            .map(|latest| latest.view.cluster)
    }

    /// The members whose latest heartbeat said that they run.
    pub(super) fn running(&self) -> Members {
        self.senders.those(|sender| sender.latest.as_ref().is_some_and(|latest| latest.phase == PhaseCode::Running))
    }

    /// Whether these members could go on by themselves: in some latest view they have a quorum of the votes, one of them
    /// holds the state, and those that are new have the witnesses that they need.
    pub(super) fn could_go_on(&self, healthy: Members) -> bool {
        let heartbeats = || healthy.iter().filter_map(|member| self.latest_heartbeat(member));
        heartbeats().any(|holder| {
            let cluster = holder.view.cluster;
            let Some((_, view)) = self.views.range((cluster, 0)..=(cluster, u32::MAX)).next_back() else {
                return false;
            };
            let is_seated = |one: &&Heartbeat<G>| one.incarnation == view.seat(one.from).incarnation;
            let voters: Members = heartbeats().filter(is_seated).map(|one| one.from).collect();
            let experienced: Members = heartbeats()
                .filter(is_seated)
                .filter(|one| one.round > 0 || view.seat(one.from).joined == 0)
                .map(|one| one.from)
                .collect();
            let holds = holder.phase == PhaseCode::Running && holder.view.seat(holder.from) == view.seat(holder.from);
            holds && voters.is_quorum::<G>() && experienced.is_quorum::<G>()
        })
    }

    fn see_view(&mut self, view: &View<G>) -> Result<(), Breach> {
        match self.views.entry((view.cluster, view.epoch)) {
            Entry::Vacant(place) => drop(place.insert(view.clone())),
            Entry::Occupied(first) if first.get().seats.values() == view.seats.values() => {}
            Entry::Occupied(_) => {
                return Err((Broken::OneGroup, format!("there are two views of epoch {}", view.epoch)));
            }
        }
        Ok(())
    }

    /// What names the message in a frame. Numbers are used again only after an author's readmission.
    fn key_of(&self, reader: &mut Reader<'_>, format: Format) -> Result<(u32, ReplicaId, u32, u64), DecodeError> {
        let cluster = reader.read()?;
        let header = read_header(reader, format)?;
        let (_, message) = unmarked(reader.raw(reader.len())?);
        let (first, past): (u8, VectorClock<G>) = Reader::new(message, MAX_DEPTH).read()?;
        let author = ids::<G>().nth((first & PLACE).into()).ok_or(DecodeError::Malformed)?;
        let view = self.views.range((cluster, 0)..=(cluster, header.epoch)).next_back();
        let joined = view.map_or(0, |(_, view)| view.seat(author).joined);
        Ok((cluster, author, joined, past.get(author) + 1))
    }
}

impl<G: Declared> Sender<G> {
    fn new() -> Self {
        Self { latest: None, heartbeats: Meter::default(), resent: Meter::default(), snapshots: Meter::default() }
    }
}

impl Meter {
    /// Counts one frame of a kind that may come `frames` times in `ticks`. Returns false if it is over the limit.
    fn count(&mut self, time: u64, frames: u64, ticks: u64, burst: u64) -> bool {
        let now = u128::from(time) * u128::from(frames);
        self.paid_until = self.paid_until.max(now) + u128::from(ticks);
        self.paid_until <= now + u128::from(burst) * u128::from(ticks)
    }
}
