//! The driver's state, and its membership. It is compiled once for all the roles and handlers of a data type.

use serde::{Deserialize, Serialize};

use super::election::Election;
use super::ledger::{Entry, Ledger, Window};
use super::view::{Change, Each, LifeId, View, each, majority, members};
use super::{DriverError, Timing};
use crate::clock::{Declared, DocumentId, Limits, ReplicaId, Tag, VectorClock};
use crate::crdt::Crdt;
use crate::schedule::plan::Plan;

pub(super) type Operations<T, G> = <<G as Declared>::Buffers as Limits>::Operations<<T as Crdt>::Op>;

pub(super) struct Machine<T: Crdt, G: Declared> {
    pub(super) plan: &'static [Plan],
    /// Of the schedule and the length of a window, which all members must share.
    pub(super) tie: u32,
    pub(super) timing: Timing,

    // These are saved.
    pub(super) life: LifeId,
    pub(super) phase: Phase,
    /// While it is not running, only the view is kept up to date.
    pub(super) ledger: Ledger<T, G>,
    pub(super) election: Election<G>,
    pub(super) round: Round,
    /// The operations of each own message in the window, in case they have to be handed back.
    pub(super) own_ops: Window<G, Operations<T, G>>,

    /// Whether any of the above has changed since the last save.
    pub(super) is_dirty: bool,
    /// Early messages, of any authors and in no order.
    pub(super) held: Window<G, Entry<T, G>>,
    pub(super) peers: Each<G, Peer<G>>,
    /// Messages that a remaining member has saved. Those of an excluded member are applied only if they are here.
    pub(super) vouched: VectorClock<G>,
    /// While blank, the life of the first member that it last heard to be blank too.
    pub(super) echo: LifeId,
    /// How many own messages have been broadcast.
    pub(super) sent: u64,
    /// A status is to be sent, and whether it asks for an answer.
    pub(super) status_due: Option<bool>,
    /// Whether a peer's status has shown messages that this member lacks, since it last asked.
    pub(super) is_behind: bool,
    pub(super) times: Times,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Phase {
    /// Its life is in no view that it knows.
    Blank,
    /// It has been admitted, and waits for a snapshot.
    Joining,
    Running,
    /// It has been excluded, and waits to hear how many of its messages count.
    Leaving,
    Excluded {
        counted: u64,
    },
    /// It asks to be admitted again.
    Rejoining,
    /// Another life has its seat.
    Replaced,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Round {
    /// No applied message has a later one. The first round is 1.
    pub(super) number: u64,
    pub(super) is_over: bool,
    /// False once it has given up its remaining slots of this round.
    pub(super) writes: bool,
    /// How many more rounds must start, with its admission known to a majority, before it may fill a slot.
    pub(super) probation: u8,
}

#[derive(Default)]
pub(super) struct Times {
    /// `None` until the caller has first given the time.
    pub(super) latest: Option<u64>,
    pub(super) round_start: u64,
    pub(super) next_round: u64,
    /// When the round began, or last brought something.
    pub(super) progress: u64,
    /// The latest round of a peer, if it is later than this member's, and when that was first heard.
    pub(super) ahead: Option<(u64, u64)>,
    pub(super) next_ask: u64,
    pub(super) next_answer: u64,
    /// The latest ballot, and when it was first heard.
    pub(super) ballot: (u32, u64),
}

pub(super) struct Peer<G: Declared> {
    pub(super) heard_at: u64,
    /// How many own messages it has saved, by a status that showed nothing that this member lacked.
    pub(super) confirmed: u64,
    /// The life in which it has asked, in this epoch, to be admitted. While blank, one that echoes this member's.
    pub(super) request: Option<LifeId>,
    pub(super) wish: Wish,
    pub(super) owed: Owed<G>,
    pub(super) next_snapshot: u64,
}

/// Whether the application has asked for a peer's exclusion.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wish {
    No,
    WhileSilent,
    Always,
}

pub(super) enum Owed<G: Declared> {
    Nothing,
    MessagesAfter(VectorClock<G>),
    Snapshot,
}

impl<T: Crdt, G: Declared> Machine<T, G> {
    #[inline(always)]
    pub(super) fn new(document: DocumentId, own: ReplicaId, plan: &'static [Plan], tag: Tag, timing: Timing) -> Self {
        let peer =
            || Peer { heard_at: 0, confirmed: 0, request: None, wish: Wish::No, owed: Owed::Nothing, next_snapshot: 0 };
        Self {
            plan,
            tie: tag.with_number(Window::<G, ()>::LEN).get() as u32,
            timing,
            life: LifeId::default(),
            phase: Phase::Blank,
            ledger: Ledger::new(document, own, View::new(0)),
            election: Election::new(),
            round: Round { number: 0, is_over: true, writes: false, probation: 0 },
            own_ops: Window::new(),
            is_dirty: true,
            held: Window::new(),
            peers: each::<G, _>(peer),
            vouched: VectorClock::new(),
            echo: LifeId::default(),
            sent: 0,
            status_due: None,
            is_behind: false,
            times: Times::default(),
        }
    }

    pub(super) fn own(&self) -> ReplicaId {
        self.ledger.replica.id()
    }

    pub(super) fn clock(&self) -> &VectorClock<G> {
        self.ledger.replica.clock()
    }

    pub(super) fn now(&self) -> u64 {
        self.times.latest.unwrap_or(0)
    }

    /// Takes the caller's time. One that goes back counts as standing still.
    pub(super) fn set_time(&mut self, now: u64) -> Result<(), DriverError> {
        if self.times.latest.is_none() {
            self.peers.as_mut().iter_mut().for_each(|peer| peer.heard_at = now);
            self.times =
                Times { round_start: now, next_round: now, progress: now, ballot: (0, now), ..Times::default() };
        }
        self.times.latest = self.times.latest.max(Some(now));
        if self.ledger.replica.is_poisoned() { Err(DriverError::Poisoned) } else { Ok(()) }
    }

    pub(super) fn peer(&mut self, member: ReplicaId) -> Option<&mut Peer<G>> {
        self.peers.as_mut().get_mut(member.index())
    }

    pub(super) fn is_silent(&self, member: ReplicaId) -> bool {
        let is_silent = |peer: &Peer<G>| self.now().saturating_sub(peer.heard_at) >= self.timing.silence;
        member != self.own() && self.peers.as_ref().get(member.index()).is_some_and(is_silent)
    }

    pub(super) fn note_heard(&mut self, member: ReplicaId) {
        let now = self.now();
        if let Some(peer) = self.peer(member) {
            peer.heard_at = now;
            peer.wish = if peer.wish == Wish::Always { Wish::Always } else { Wish::No };
        }
    }

    /// Has a status sent, with no wait.
    pub(super) fn announce(&mut self) {
        self.status_due.get_or_insert(false);
    }

    pub(super) fn enter(&mut self, phase: Phase) {
        if self.phase != phase {
            (self.phase, self.is_dirty, self.status_due) = (phase, true, Some(true));
        }
    }

    /// A majority should remain and hold the state, so that one more fault cannot take it away. But a member that is dead
    /// is no help with that, and holds back every exclusion before its own. This one then holds the state.
    pub(super) fn may_exclude(&self, member: ReplicaId, is_dead: bool) -> bool {
        let holders = self.ledger.view.remaining().filter(|other| *other != member && self.ledger.has_started(*other));
        self.ledger.view.remains(member) && (is_dead || holders.count() >= majority::<G>())
    }

    /// The change that this member would have next.
    pub(super) fn wish(&self) -> Option<Change> {
        let peers = || members::<G>().zip(self.peers.as_ref()).filter(|_| self.phase == Phase::Running);
        let is_unwanted = |(member, peer): &(ReplicaId, &Peer<G>)| {
            let has_restarted = peer.request.is_some();
            (has_restarted || peer.wish != Wish::No)
                && self.may_exclude(*member, has_restarted || self.is_silent(*member))
        };
        let admission = || {
            let mut outside = peers().filter(|(member, _)| !self.ledger.view.remains(*member));
            let change = outside.find_map(|(member, peer)| Some(Change::Admit(member.get() as u8, peer.request?)));
            change.filter(|_| self.ledger.retiring().next().is_none())
        };
        peers().find(is_unwanted).map(|(member, _)| Change::Exclude(member.get() as u8)).or_else(admission)
    }

    /// When to outbid the latest ballot. Members wait unlike times, which grow, so that one gets to finish.
    pub(super) fn next_ballot(&self) -> u64 {
        let steps = (2 + self.own().get() % 16).saturating_mul(self.election.attempts().min(16).into());
        self.times.ballot.1.saturating_add(steps.saturating_mul(self.timing.step))
    }

    /// Takes this member's part in the election.
    pub(super) fn elect(&mut self) {
        let (own, wish) = (self.own(), self.wish());
        if !matches!(self.phase, Phase::Blank | Phase::Replaced) {
            let is_new = |machine: &Self| machine.times.ballot.0 != machine.election.latest_ballot();
            let proposes = wish.is_some() && !is_new(self) && self.now() >= self.next_ballot();
            if proposes {
                self.election.propose(own);
            }
            if is_new(self) {
                self.times.ballot = (self.election.latest_ballot(), self.now());
            }
            if self.election.vote(own, wish) || proposes {
                self.is_dirty = true;
                self.announce();
            }
        }
        if let Some(change) = self.election.decision() {
            self.learn(&self.ledger.view.after(change));
        }
    }

    /// Takes a later view of its run or, while blank, any view.
    pub(super) fn learn(&mut self, view: &View<G>) {
        let (seat, now) = (view.seat(self.own()), self.now());
        for (member, peer) in members::<G>().zip(self.peers.as_mut()) {
            (peer.request, peer.owed) = (None, Owed::Nothing);
            if view.seat(member) != self.ledger.view.seat(member) {
                (peer.heard_at, peer.confirmed, peer.wish) = (now, 0, Wish::No);
            }
        }
        self.enter(match (self.phase, seat.excluded == 0) {
            (Phase::Blank, _) if seat.life != self.life => Phase::Blank,
            _ if seat.life != self.life => Phase::Replaced,
            (Phase::Blank, true) if seat.joined == 0 => Phase::Running,
            (Phase::Blank | Phase::Rejoining, true) => Phase::Joining,
            (Phase::Blank | Phase::Joining, false) => Phase::Rejoining,
            (Phase::Running, false) => Phase::Leaving,
            (phase, _) => phase,
        });
        if self.phase == Phase::Running {
            self.ledger.learn(view);
        } else {
            self.ledger.view = view.clone();
            self.held.clear();
        }
        // Whoever vouched may be excluded now.
        (self.election, self.vouched, self.times.ballot) = (Election::new(), VectorClock::new(), (0, now));
        self.is_dirty = true;
        self.announce();
    }

    /// Goes on from a save, or stays blank.
    pub(super) fn load(&mut self, save: &[u8]) -> Result<(), DriverError>
    where
        T: crate::wire::Portable,
    {
        if self.phase != Phase::Blank || self.times.latest.is_some() {
            return Err(DriverError::InUse);
        }
        let (life, round) = (self.life, self.round);
        let paused = self.ledger.replica.pause();
        let outcome = self.resume(save);
        if outcome.is_err() {
            self.own_ops.clear();
            self.ledger.clear();
            (self.life, self.round, self.phase, self.election) = (life, round, Phase::Blank, Election::new());
        }
        (self.sent, self.is_dirty, self.is_behind) = (self.clock().get(self.own()), outcome.is_err(), true);
        self.ledger.replica.unpause(paused);
        outcome
    }

    /// The first member founds a run once it is blank and all the others have told it that they are too.
    pub(super) fn found(&mut self) {
        if self.phase != Phase::Blank || self.own().get() != 0 {
            return;
        }
        let (mut view, mut run) = (View::<G>::new(0), Tag::named("run"));
        for (at, (seat, peer)) in view.seats.as_mut().iter_mut().zip(self.peers.as_ref()).enumerate() {
            let Some(life) = (if at == 0 { Some(self.life) } else { peer.request }) else { return };
            (seat.life, run) = (life, run.with_number(u64::from_be_bytes(life)));
        }
        // The run of `first_start` is 1.
        view.run = run.get() as u32 | 2;
        self.learn(&view);
    }
}
