//! Transport: which frames go out and in which order, and the messages that wait for their turn.
//!
//! Each member keeps the last `kept` messages of every author, and passes them on to whoever asks. A member that is
//! further behind takes a snapshot, and applies its own kept messages to that.
//!
//! **Why two members can always mend each other.** They could not if each were more than `kept` ahead of the other. So
//! an author writes a message only if it [has room](Transport::blockers): if the one that this pushes out is saved by a
//! quorum, or by all who remain. Any two quorums share a member, so of any two members one can take the other's snapshot.

mod early;
mod heartbeats;
mod pieces;
mod repair;
#[cfg(all(test, feature = "alloc"))]
mod tests;

pub(super) use early::Early;
pub(super) use heartbeats::Urgency;
pub(super) use pieces::{PIECE, PieceHead, Pieces, transfer_bytes};

use self::heartbeats::Heartbeats;
use self::repair::Repair;
use super::frames::Heartbeat;
use super::ledger::{Entry, Ledger, OBSERVER};
use super::members::{Each, Members};
use super::ring::{can_supply, kept};
use super::timer::{Ticks, Timer, earlier};
use crate::clock::{Declared, MessageId, ReplicaId, VectorClock};
use crate::crdt::Crdt;
use crate::membership::Roll;

/// The large field comes last, as in the machine.
#[repr(C)]
pub(super) struct Transport<T: Crdt, G: Declared> {
    /// Messages that a remaining member has saved. Those of an excluded member are applied only if they are here.
    vouched: VectorClock<G>,
    /// How many own messages each peer has saved, by a heartbeat that showed nothing that this member lacked.
    confirmed: Each<G, u64>,
    /// How many own messages have been broadcast.
    sent: u64,
    /// Whether this member has learnt of messages that it lacks, since it last asked.
    is_behind: bool,
    heartbeats: Heartbeats,
    repair: Repair<G>,
    early: Early<T, G>,
}

/// The next frame to send.
pub(super) enum Outgoing<'a, T: Crdt, G: Declared> {
    Heartbeat {
        asks: bool,
    },
    Own(&'a Entry<T, G>),
    /// Any message, for one peer or for the observers.
    Again(ReplicaId, &'a Entry<T, G>),
}

impl<T: Crdt, G: Declared> Transport<T, G> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            early: Early::new(),
            vouched: VectorClock::new(),
            confirmed: Each::default(),
            sent: 0,
            is_behind: false,
            heartbeats: Heartbeats::default(),
            repair: Repair::new(),
        }
    }

    /// Goes on with a ledger in which this member has written so many messages, all of which count as sent.
    pub(super) fn start_at(&mut self, written: u64) {
        self.sent = written;
        self.confirmed = Each::default();
    }

    /// Notes a new view, in which these members' seats have changed.
    pub(super) fn learn(&mut self, changed: Members, is_running: bool) {
        for member in changed.iter() {
            self.confirmed.set(member, 0);
        }
        if !is_running {
            self.early.clear();
        }
        // Whoever vouched may be excluded now.
        self.vouched = VectorClock::new();
        self.repair.forget_peers();
        self.heartbeats.note_progress();
    }

    /// The members that keep this one from writing its next message. There are none if it has room.
    pub(super) fn blockers(&self, ledger: &Ledger<T, G>) -> Members {
        let oldest = ledger.written().saturating_add(1).saturating_sub(kept::<G>());
        let roster = ledger.roster();
        let remaining = ledger.view().remaining();
        // The row of a newcomer is assumed. That is sound only if whoever gave it its snapshot is waited for too.
        let with_known_row = if roster.retiring().is_empty() { remaining } else { roster.holders() };
        let shown = with_known_row & Members::of_group::<G>(|member| ledger.shown(member, ledger.own()) >= oldest);
        let savers = remaining & (shown | self.confirmed.those(|count| *count >= oldest)).with(ledger.own());
        if (savers & roster.holders()).is_quorum::<G>() { Members::NONE } else { remaining - savers }
    }

    #[cfg(all(test, feature = "std"))]
    pub(super) fn confirmed(&self, member: ReplicaId) -> u64 {
        self.confirmed.of(member)
    }
}

/// What comes in.
impl<T: Crdt, G: Declared> Transport<T, G> {
    /// Keeps a message until its turn. If there is no room for it, this member will ask for it again.
    pub(super) fn hold(&mut self, entry: Entry<T, G>, clock: &VectorClock<G>) {
        let id = entry.message.id;
        let is_near = id.number().saturating_sub(clock.get(id.author())) <= kept::<G>();
        if !is_near || !self.early.insert(entry) {
            self.is_behind = true;
        }
    }

    /// An early message that passes a test.
    pub(super) fn find_early(&self, test: &dyn Fn(&Entry<T, G>) -> bool) -> Option<&Entry<T, G>> {
        self.early.find(test)
    }

    pub(super) fn take_early(&mut self, id: MessageId) -> Option<Entry<T, G>> {
        self.early.take(id)
    }

    pub(super) fn is_vouched(&self, id: MessageId) -> bool {
        self.vouched.contains(id)
    }

    pub(super) fn is_behind(&self) -> bool {
        self.is_behind
    }

    pub(super) fn note_behind(&mut self) {
        self.is_behind = true;
    }

    /// Takes what a running peer's heartbeat says that it holds. That is saved, so it is as good as a stamp.
    pub(super) fn note_saved(&mut self, heartbeat: &Heartbeat<G>, ledger: &Ledger<T, G>) {
        let is_same_stay = |member| heartbeat.view.seat(member).joined == ledger.view().seat(member).joined;
        for (author, count) in heartbeat.clock.iter() {
            if is_same_stay(author) && ledger.can_vouch(heartbeat.from, author) {
                self.vouched.record(MessageId::new(author, count));
            }
        }
        let lacks_some = ledger.clock().first_lacking(&heartbeat.clock).is_some();
        self.is_behind |= lacks_some;
        if !lacks_some && is_same_stay(ledger.own()) {
            let confirmed = self.confirmed.of(heartbeat.from).max(heartbeat.clock.get(ledger.own()));
            self.confirmed.set(heartbeat.from, confirmed);
        }
    }

    /// Takes the ask of a running peer at `clock`. The `givers` are those that could send it a snapshot.
    pub(super) fn serve(
        &mut self,
        peer: ReplicaId,
        clock: &VectorClock<G>,
        givers: Members,
        ledger: &Ledger<T, G>,
        timer: &Timer,
    ) {
        // An ask from before a message of its sender is a late one, and is not worth a snapshot.
        let is_latest = clock.get(peer) >= ledger.clock().get(peer);
        if clock.first_lacking(ledger.clock()).is_none() {
            self.repair.drop_reply(peer);
        } else if can_supply(ledger.clock(), clock) {
            self.repair.offer_messages(peer, clock, timer);
        } else if is_latest && can_supply(clock, ledger.clock()) {
            self.repair.offer_snapshot(peer, ledger.own(), givers, timer);
        }
    }

    /// Takes the ask of a newcomer, which needs a snapshot.
    pub(super) fn serve_newcomer(&mut self, peer: ReplicaId, givers: Members, ledger: &Ledger<T, G>, timer: &Timer) {
        if ledger.can_start(peer) {
            self.repair.offer_snapshot(peer, ledger.own(), givers, timer);
        }
    }

    /// Takes the ask of an observer that is at `clock`, or that needs a snapshot. One giver answers, as `turn` decides.
    pub(super) fn serve_observer(
        &mut self,
        clock: Option<&VectorClock<G>>,
        (givers, turn): (Members, usize),
        ledger: &Ledger<T, G>,
        timer: &Timer,
    ) {
        let giver = turn.checked_rem(givers.len()).and_then(|place| givers.iter().nth(place));
        match clock {
            None => self.repair.offer_snapshot(OBSERVER, ledger.own(), givers, timer),
            Some(clock) if giver == Some(ledger.own()) => self.repair.offer_messages(OBSERVER, clock, timer),
            Some(_) => {}
        }
    }

    /// Has the messages after `clock` sent unasked. What is meant for `OBSERVER` goes to all.
    pub(super) fn pass_on(&mut self, peer: ReplicaId, clock: VectorClock<G>) {
        self.repair.pass_on(peer, clock);
    }

    pub(super) fn note_workers(&mut self, workers: Members) {
        self.repair.note_workers(workers);
    }
}

/// What goes out.
impl<T: Crdt, G: Declared> Transport<T, G> {
    /// Has a heartbeat sent once the budget allows.
    pub(super) fn request_heartbeat(&mut self, urgency: Urgency, asks: bool) {
        self.heartbeats.request(urgency, asks);
    }

    /// When this member may next ask for what it lacks.
    pub(super) fn next_ask(&self, timer: &Timer) -> Ticks {
        self.heartbeats.next_ask(timer)
    }

    pub(super) fn ask(&mut self, timer: &Timer) {
        self.heartbeats.ask(timer);
        self.is_behind = false;
    }

    /// This member has got something that it lacked, so its next ask need not wait long.
    pub(super) fn note_progress(&mut self) {
        self.heartbeats.note_progress();
    }

    /// Decides which heartbeat this step may send.
    pub(super) fn release(&mut self, timer: &Timer) {
        self.heartbeats.release(timer);
    }

    /// When a frame that is held back by a limit may go. One that the application has not taken calls for no step.
    pub(super) fn wake_at(&self, timer: &Timer) -> Option<Ticks> {
        let snapshot = self.repair.snapshot_at(timer).filter(|time| *time > timer.now());
        earlier(self.heartbeats.wake_at(timer), snapshot)
    }

    /// Whether a frame is about to be sent that depends on this member's state. To pass on a message promises nothing.
    pub(super) fn promises(&self, ledger: &Ledger<T, G>, timer: &Timer) -> bool {
        let has_snapshot = self.repair.snapshot_at(timer).is_some_and(|time| time <= timer.now());
        self.heartbeats.ready().is_some() || self.has_unsent(ledger) || has_snapshot
    }

    /// The next frame. News goes first, since messages of a new epoch wait for its view. Slots go before any repair.
    pub(super) fn next<'a>(&mut self, ledger: &'a Ledger<T, G>, timer: &Timer) -> Option<Outgoing<'a, T, G>> {
        let has_news = self.heartbeats.ready().is_some_and(|due| due.urgency == Urgency::News);
        while !has_news && self.sent < ledger.written() {
            self.sent = self.sent.saturating_add(1);
            if let Some(entry) = ledger.entry(MessageId::new(ledger.own(), self.sent)) {
                return Some(Outgoing::Own(entry));
            }
        }
        if let Some(due) = self.heartbeats.take() {
            return Some(Outgoing::Heartbeat { asks: due.asks });
        }
        while let Some((peer, clock)) = self.repair.next_asker() {
            if let Some(entry) = ledger.next_after(clock) {
                clock.record(entry.message.id);
                if self.repair.spend(timer) {
                    return Some(Outgoing::Again(peer, entry));
                }
            }
            self.repair.drop_reply(peer);
        }
        None
    }

    /// Whether a message of this member's has yet to be sent for the first time.
    pub(super) fn has_unsent(&self, ledger: &Ledger<T, G>) -> bool {
        self.sent < ledger.written()
    }

    /// The peer that gets a snapshot now. Snapshots go after all other frames.
    pub(super) fn take_snapshot(&mut self, timer: &Timer) -> Option<ReplicaId> {
        self.repair.take_snapshot(timer)
    }

    pub(super) fn snapshot_askers(&self) -> Members {
        self.repair.snapshot_askers()
    }
}
