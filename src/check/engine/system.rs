//! The four layers put together: the states of the whole system, and its steps.

use std::boxed::Box;
use std::sync::OnceLock;
use std::vec::Vec;

use super::code::Code;
use super::interner::Interner;
use super::memo::Memo;
use super::settings::MAX_REPLICAS;
use super::{Id, Meter, NONE, Settings};
use crate::check::{ActionId, Kind, Step};

/// A state of the system is a slice that holds, for each replica in turn, the numbers of its
/// [`Local`] and of its inbox.
pub(super) struct System<'a> {
    pub(super) code: &'a dyn Code,
    pub(super) settings: &'a Settings,
    pub(super) meter: &'a Meter,
    locals: Interner<'a, Local, OnceLock<Moves>>,
    /// Each history is the number of its earlier part, and its last action. This is the `doset` of Ji et al., and their
    /// record of sent updates.
    histories: Interner<'a, (Id, Action)>,
    letters: Interner<'a, Letter>,
    packets: Interner<'a, Packet>,
    /// Packets in the order of their action ids, which no race between threads can change.
    inboxes: Interner<'a, Vec<Id>>,
    /// Each list holds the fields of an [`Outcomes`], in their order.
    outcomes: Interner<'a, Vec<Id>>,
    /// The list in `outcomes` for a protocol state, an action id and the steps that the bounds allow.
    outcomes_of: Memo<'a>,
    /// The protocol state after a protocol state applies a message.
    applied: Memo<'a>,
    /// The results of [`deliver`](Self::deliver).
    delivered: Memo<'a>,
    /// The results of [`toggle`](Self::toggle).
    toggled: Memo<'a>,
}

/// One entry of a replica's history.
#[derive(PartialEq, Eq, Hash)]
enum Action {
    Update,
    Send { carried: Updates },
}

/// A set of updates. Replica `r`'s `n`th is bit `r * settings.updates + n`.
pub(super) type Updates = u64;

/// For each replica, how many of its messages are known. It stays zero unless the network is causal.
type Clock = [u8; MAX_REPLICAS];

/// All that the four layers hold for one replica, except its inbox.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Local {
    pub(super) replica: u8,
    pub(super) state: Id,
    pub(super) updates: u8,
    pub(super) sends: u8,
    pub(super) seen: Updates,
    unsent: Updates,
    history: Id,
    clock: Clock,
    /// The letter last delivered. The networks of Ji et al. keep it, so that a repeat is a step even when the protocol
    /// ignores the repeat.
    last: Id,
}

impl Local {
    pub(super) fn next_action(&self) -> ActionId {
        ActionId { replica: self.replica.into(), number: usize::from(self.updates + self.sends) }
    }
}

/// A message of the protocol, and the id of the send that made it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Letter {
    pub(super) id: ActionId,
    pub(super) message: Id,
}

/// A letter, with what the network and specification layers attach to it.
#[derive(PartialEq, Eq, Hash)]
struct Packet {
    letter: Id,
    stamp: Clock,
    carries: Updates,
}

/// The steps that need no message, each as the next [`Local`] or [`NONE`].
pub(super) struct Moves {
    updates: Box<[Id]>,
    /// How many updates the bounds cut off.
    beyond_bounds: u32,
    pub(super) send: Id,
    packet: Id,
    pub(super) compact: Id,
}

impl<'a> System<'a> {
    pub(super) fn new(code: &'a dyn Code, settings: &'a Settings, meter: &'a Meter) -> Self {
        Self {
            code,
            settings,
            meter,
            locals: Interner::new(meter),
            histories: Interner::new(meter),
            letters: Interner::new(meter),
            packets: Interner::new(meter),
            inboxes: Interner::new(meter),
            outcomes: Interner::new(meter),
            outcomes_of: Memo::new(meter),
            applied: Memo::new(meter),
            delivered: Memo::new(meter),
            toggled: Memo::new(meter),
        }
    }

    pub(super) fn initial(&self) -> Vec<Id> {
        let replicas = self.settings.replicas;
        let local = |replica| Local {
            replica: replica as u8,
            state: self.code.initial(replica, replicas),
            updates: 0,
            sends: 0,
            seen: 0,
            unsent: 0,
            history: NONE,
            clock: Clock::default(),
            last: NONE,
        };
        let empty = self.inboxes.intern(Vec::new());
        (0..replicas).flat_map(|replica| [self.locals.intern(local(replica)), empty]).collect()
    }

    /// Visits each step from `state` and where it leads, in an order that is the same on every
    /// run. Returns how many more steps the bounds cut off.
    pub(super) fn successors(&self, state: &[Id], visit: &mut dyn FnMut(Step, &[Id])) -> u64 {
        let mut buffer = [NONE; 2 * MAX_REPLICAS];
        let next = &mut buffer[..state.len()];
        let mut beyond_bounds = 0;
        for replica in 0..self.settings.replicas {
            let at = 2 * replica;
            let local = state[at];
            let inbox = state[at + 1];
            let moves = self.moves(local);
            beyond_bounds += u64::from(moves.beyond_bounds);
            next.copy_from_slice(state);
            for (op, &updated) in moves.updates.iter().enumerate() {
                if updated != NONE {
                    next[at] = updated;
                    visit(Step::Update { replica, op }, next);
                }
            }
            if moves.compact != NONE {
                next[at] = moves.compact;
                visit(Step::Compact { replica }, next);
            }
            for &packet in self.inbox(inbox) {
                next[at] = self.deliver(local, packet);
                if next[at] != NONE {
                    if self.settings.network.is_reliable() {
                        next[at + 1] = self.toggle(inbox, packet);
                    }
                    visit(Step::Deliver { replica, message: self.letter(packet).id }, next);
                }
            }
            if moves.send != NONE {
                next[at] = moves.send;
                next[at + 1] = inbox;
                for other in (0..self.settings.replicas).filter(|&other| other != replica) {
                    next[2 * other + 1] = self.toggle(state[2 * other + 1], moves.packet);
                }
                visit(Step::Send { replica }, next);
            }
        }
        beyond_bounds
    }

    pub(super) fn local(&self, local: Id) -> &Local {
        self.locals.get(local)
    }

    pub(super) fn inbox(&self, inbox: Id) -> &[Id] {
        self.inboxes.get(inbox)
    }

    pub(super) fn letter(&self, packet: Id) -> &Letter {
        self.letters.get(self.packets.get(packet).letter)
    }

    /// Returns the updates that a packet makes visible.
    pub(super) fn carried(&self, packet: Id) -> Updates {
        self.packets.get(packet).carries
    }

    /// Returns the letter that `local` sends next. The replica must be able to send.
    pub(super) fn next_letter(&self, local: Id) -> &Letter {
        self.letter(self.moves(local).packet)
    }

    pub(super) fn moves(&self, local: Id) -> &Moves {
        let (local, moves) = self.locals.entry(local);
        moves.get_or_init(|| self.find_moves(local))
    }

    /// Returns the [`Local`] after a delivery, or [`NONE`] if the network or the protocol holds the packet back.
    pub(super) fn deliver(&self, local: Id, packet: Id) -> Id {
        self.delivered.get([local, packet, 0], || {
            let mut local = *self.local(local);
            let packet = self.packets.get(packet);
            let Letter { id, message } = *self.letters.get(packet.letter);
            let sender = id.replica;
            // The sender's entry may be one ahead, for this very message. A repeat passes too, but
            // a reliable network has none left to offer.
            let known = |r: usize| local.clock[r] + u8::from(r == sender);
            if (0..self.settings.replicas).any(|r| packet.stamp[r] > known(r)) {
                return NONE;
            }
            let state = local.state;
            local.state = self.applied.get([state, message, 0], || self.code.deliver(state, message));
            local.clock[sender] = local.clock[sender].max(packet.stamp[sender]);
            local.seen |= packet.carries;
            local.last = packet.letter;
            self.intern_if_taken(local)
        })
    }

    fn find_moves(&self, local: &Local) -> Moves {
        let may_send = usize::from(local.sends) < self.settings.sends();
        let may_update = may_send && usize::from(local.updates) < self.settings.updates;
        let Outcomes { sent, compacted, beyond_bounds, updated } = self.outcomes(local, may_send, may_update);
        let [send, packet] = self.send(local, sent);
        self.meter.add(size_of_val(updated));
        Moves {
            updates: updated.iter().map(|&state| self.update(local, state)).collect(),
            beyond_bounds,
            send,
            packet,
            compact: self.intern_if_taken(Local { state: compacted, ..*local }),
        }
    }

    /// Runs the protocol's own steps on the state of `local`. The results are remembered, because many locals share a
    /// protocol state and the protocol's code is the slow part.
    fn outcomes(&self, local: &Local, may_send: bool, may_update: bool) -> Outcomes<'_> {
        let state = local.state;
        let id = local.next_action();
        let context = [local.replica, id.number as u8, may_send.into(), may_update.into()];
        let list = self.outcomes_of.get([state, Id::from_le_bytes(context), 0], || {
            let [sent, message] = if may_send { self.code.send(state, id) } else { [NONE; 2] };
            let beyond_bounds = if may_update { 0 } else { self.code.op_count(state) as u32 };
            let mut list = std::vec![sent, message, self.code.compact(state), beyond_bounds];
            if may_update {
                list.extend(self.code.updates(state, id));
            }
            self.outcomes.intern(list)
        });
        let list = self.outcomes.get(list);
        Outcomes { sent: [list[0], list[1]], compacted: list[2], beyond_bounds: list[3], updated: &list[4..] }
    }

    /// Returns the [`Local`] after an update that leads to the protocol state `state`.
    fn update(&self, local: &Local, state: Id) -> Id {
        let first = usize::from(local.replica) * self.settings.updates;
        let update = 1 << (first + usize::from(local.updates));
        self.intern_if_taken(Local {
            state,
            updates: local.updates + 1,
            seen: local.seen | update,
            unsent: local.unsent | update,
            history: self.histories.intern((local.history, Action::Update)),
            ..*local
        })
    }

    /// Returns the [`Local`] after a send, and the packet that is sent.
    fn send(&self, local: &Local, [state, message]: [Id; 2]) -> [Id; 2] {
        if state == NONE {
            return [NONE; 2];
        }
        let carries = match self.settings.kind {
            Kind::OpBased => local.unsent,
            Kind::StateBased => local.seen,
        };
        let mut clock = local.clock;
        if self.settings.network.is_causal() {
            clock[usize::from(local.replica)] += 1;
        }
        let letter = self.letters.intern(Letter { id: local.next_action(), message });
        let history = self.histories.intern((local.history, Action::Send { carried: carries }));
        let next = Local { state, sends: local.sends + 1, unsent: 0, history, clock, ..*local };
        [self.locals.intern(next), self.packets.intern(Packet { letter, stamp: clock, carries })]
    }

    /// Returns the inbox with `packet` taken out if it is there, and put in if it is not.
    fn toggle(&self, inbox: Id, packet: Id) -> Id {
        self.toggled.get([inbox, packet, 0], || {
            let mut packets = self.inbox(inbox).to_vec();
            let id = self.letter(packet).id;
            match packets.binary_search_by_key(&id, |&other| self.letter(other).id) {
                Ok(at) => {
                    packets.remove(at);
                }
                Err(at) => packets.insert(at, packet),
            }
            self.inboxes.intern(packets)
        })
    }

    /// Returns the number of `local`, or [`NONE`] if the protocol did not take the step that leads to it.
    fn intern_if_taken(&self, local: Local) -> Id {
        if local.state == NONE { NONE } else { self.locals.intern(local) }
    }
}

/// The protocol states that one protocol state leads to, by the steps that need no message.
struct Outcomes<'a> {
    /// The next state and the message.
    sent: [Id; 2],
    compacted: Id,
    beyond_bounds: u32,
    updated: &'a [Id],
}
