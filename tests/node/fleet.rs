//! Some nodes with their disks, and the three rules that they must keep from any state.
//!
//! 1. Members that hold the same messages read the same, and each update counts once or is handed back.
//! 2. Between two members, syncs started by either one alone carry everything both ways, or give a typed error.
//! 3. A retirement becomes final once the remaining members have acknowledged it.
//!
//! Reads are compared with a reference that shares no code with the library.

use std::collections::BTreeSet;
use std::rc::Rc;

use causeproof::clock::{Group, MessageId, Open, ReplicaId, VectorClock};
use causeproof::node::{Limits, Node, NodeError, Standing};

use crate::model::{Event, Model, Op, Stamp};
use crate::subjects::Subject;
use crate::support::{DOCUMENT, id, identity, restarted};

/// More than any run has.
const MAX_NODES: usize = 8;

/// A broken rule.
pub(crate) type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($why:tt)+) => {
        if !$holds {
            return Err(format!($($why)+));
        }
    };
}

pub(crate) struct Written {
    pub(crate) id: MessageId,
    pub(crate) frame: Vec<u8>,
    ops: Vec<Op>,
    events: Vec<Event>,
}

/// A node's place is its id.
pub(crate) struct Fleet<T: Subject, G: Group = Open> {
    pub(crate) nodes: Vec<Node<T, G>>,
    pub(crate) disks: Vec<Vec<u8>>,
    /// In the order of writing.
    pub(crate) written: Vec<Written>,
    limits: Limits,
    retirements: usize,
    welcomes: Vec<ReplicaId>,
    trimmers: BTreeSet<usize>,
}

/// An error, the node that gave it, and the sender of the frame.
pub(crate) type Report = (NodeError, usize, usize);

impl<T: Subject, G: Group> Fleet<T, G> {
    pub(crate) fn new(nodes: impl IntoIterator<Item = Node<T, G>>, limits: Limits) -> Self {
        let (started, disks, written, trimmers) = Default::default();
        let mut fleet = Self { nodes: started, disks, written, limits, retirements: 0, welcomes: Vec::new(), trimmers };
        nodes.into_iter().for_each(|node| fleet.start(node));
        fleet
    }

    pub(crate) fn start(&mut self, mut node: Node<T, G>) {
        *node.limits_mut() = self.limits;
        self.disks.push(node.save().unwrap());
        self.nodes.push(node);
    }

    pub(crate) fn save(&mut self, at: usize) {
        self.disks[at] = self.nodes[at].save().unwrap();
    }

    pub(crate) fn restart(&mut self, at: usize) {
        self.nodes[at] = restarted(&self.disks[at]);
        *self.nodes[at].limits_mut() = self.limits;
    }

    pub(crate) fn trim(&mut self, at: usize, bytes: usize) {
        self.nodes[at].trim_log(bytes);
        self.trimmers.insert(at);
        self.save(at);
    }

    /// The reference, with these messages.
    pub(crate) fn model(&self, clock: &VectorClock<G>) -> Model {
        let mut model = T::model();
        self.written
            .iter()
            .filter(|one| clock.contains(one.id))
            .flat_map(|one| &one.events)
            .for_each(|e| model.apply(e));
        model
    }

    /// Makes an update of the operations that `choose` gives, each on the state after the one before.
    pub(crate) fn update(&mut self, at: usize, count: usize, mut choose: impl FnMut(&Model) -> Op) -> bool {
        let clock = self.nodes[at].replica().clock();
        let counts = (0..MAX_NODES).map(|other| clock.get(id(other as u64)) + u64::from(other == at)).collect();
        let (stamp, mut model) = (Rc::new(Stamp { author: at, counts }), self.model(clock));
        let (mut ops, mut events) = (Vec::new(), Vec::new());
        for _ in 0..count {
            ops.push(choose(&model));
            let Ok(event) = model.prepare(ops.last().unwrap(), &stamp) else { return false };
            model.apply(&event);
            events.push(event);
        }
        match self.nodes[at].update_all(ops.iter().map(T::op).collect::<Vec<_>>()) {
            Ok(frame) => self.wrote(at, frame, ops, events),
            Err(NodeError::Update(_) | NodeError::Retired) => false,
            Err(other) => panic!("{other}"),
        }
    }

    pub(crate) fn acknowledge(&mut self, at: usize) -> bool {
        self.nodes[at].acknowledge().unwrap().is_some_and(|frame| self.wrote(at, frame, Vec::new(), Vec::new()))
    }

    /// Saves before sending, as a user must.
    fn wrote(&mut self, at: usize, frame: Vec<u8>, ops: Vec<Op>, events: Vec<Event>) -> bool {
        self.save(at);
        let node = &self.nodes[at];
        self.written.push(Written {
            id: MessageId::new(node.id(), node.replica().clock().get(node.id())),
            frame,
            ops,
            events,
        });
        true
    }

    /// Gives a node a frame. Returns its reply, and adds its errors, each of which must have a cause in this run.
    pub(crate) fn receive(
        &mut self,
        (from, to): (usize, usize),
        frame: &[u8],
        reports: &mut Vec<Report>,
    ) -> Result<Option<Vec<u8>>, String> {
        let (reply, errors) = match self.nodes[to].receive(frame) {
            Ok(receipt) => (receipt.reply, receipt.refused),
            Err(error) => (None, vec![error]),
        };
        for error in errors {
            let has_cause = match error {
                NodeError::InboxFull(_) => true,
                NodeError::ShutOut(_) | NodeError::Unvouched(_) | NodeError::Unheard(_) => self.retirements >= 1,
                NodeError::OtherWelcome(newcomer) => {
                    self.retirements >= 1 && self.welcomes.iter().filter(|id| **id == newcomer).count() >= 2
                }
                NodeError::Schism(_) | NodeError::NoMemberLeft => self.retirements >= 2,
                NodeError::Unmergeable(_) => self.trimmers.len() >= 2,
                _ => false,
            };
            require!(has_cause, "node {to} refuses a frame of node {from}: {error}");
            reports.push((error, to, from));
        }
        Ok(reply)
    }

    /// A sync of which every frame after the first `frames` is lost.
    pub(crate) fn sync(&mut self, mut from: usize, mut to: usize, frames: usize) -> Result<Vec<Report>, String> {
        let (mut next, mut reports) = (Some(self.nodes[from].summary().unwrap()), Vec::new());
        for sent in 0..frames {
            let Some(frame) = next else { break };
            require!(sent < 2_000, "a sync between nodes {from} and {to} does not end");
            next = self.receive((from, to), &frame, &mut reports)?;
            (from, to) = (to, from);
        }
        reports.retain(|(error, ..)| !matches!(error, NodeError::InboxFull(_)));
        Ok(reports)
    }

    fn holds(&self, at: usize, message: MessageId) -> bool {
        self.nodes[at].replica().clock().contains(message)
    }

    pub(crate) fn are_fellows(&self, a: usize, b: usize) -> bool {
        let counts = |at: usize, other: usize| self.nodes[at].members().any(|member| member == id(other as u64));
        [a, b].iter().all(|at| self.nodes[*at].standing() == Standing::Member) && counts(a, b) && counts(b, a)
    }

    /// Rule 2, with syncs that only `a` starts. Nothing else reaches either node, not even an acknowledgement.
    pub(crate) fn check_pair(&mut self, a: usize, b: usize) -> Verdict {
        for round in 0..4 {
            if !self.sync(a, b, usize::MAX)?.is_empty() || !self.are_fellows(a, b) {
                return Ok(());
            }
            // A snapshot is taken whole or not at all, so it may have to wait for an acknowledgement.
            let mut own = self.written.iter().filter(|one| [a, b].contains(&(one.id.author().get() as usize)));
            let left =
                own.find(|one| self.holds(a, one.id) != self.holds(b, one.id)).filter(|_| self.trimmers.is_empty());
            require!(left.is_none(), "a sync that node {a} starts with node {b} leaves {}", left.unwrap().id);
            let mut updates = self.written.iter().filter(|one| !one.ops.is_empty());
            let left = updates.find(|one| self.holds(a, one.id) != self.holds(b, one.id)).map(|one| one.id);
            if !(self.acknowledge(a) | self.acknowledge(b)) && left.is_none() {
                return self.check_reads();
            }
            require!(round < 3 || left.is_none(), "syncs that node {a} starts with node {b} leave {}", left.unwrap());
        }
        self.check_reads()
    }

    pub(crate) fn check_reads(&self) -> Verdict {
        for node in &self.nodes {
            let (read, expected) = (node.state().inspect(), self.model(node.replica().clock()).read());
            require!(read == expected, "{} reads {read:?}, and the reference {expected:?}", node.id());
        }
        Ok(())
    }

    /// Acknowledges and syncs until nothing changes. Of each pair only the lower starts, or only the higher. Returns
    /// the errors that last.
    pub(crate) fn heal(&mut self, lower_starts: bool) -> Result<Vec<Report>, String> {
        for _ in 0..40 {
            let view = |fleet: &Self| -> Vec<_> {
                fleet.nodes.iter().map(|node| (node.replica().clock().clone(), node.standing())).collect()
            };
            let (before, mut reports) = (view(self), Vec::new());
            for a in 0..self.nodes.len() {
                self.acknowledge(a);
                for b in (0..self.nodes.len()).filter(|b| *b != a && (a < *b) == lower_starts) {
                    reports.extend(self.sync(a, b, usize::MAX)?);
                }
            }
            if view(self) == before {
                return Ok(reports);
            }
        }
        Err("the nodes never fall silent".into())
    }

    /// Rules 1 and 3, of nodes that have been healed, and have these lasting errors.
    pub(crate) fn check_end(
        &mut self,
        reports: &[Report],
        handed_back: impl Fn(&Node<T, G>) -> Option<Vec<Vec<T::Op>>>,
    ) -> Verdict
    where
        T::Op: PartialEq,
    {
        self.nodes.iter_mut().for_each(Node::compact);
        self.check_reads()?;
        let reported = |is_it: fn(&NodeError) -> bool| reports.iter().any(|(error, ..)| is_it(error));
        if reported(|error| matches!(error, NodeError::Unmergeable(_))) {
            return Ok(());
        }
        let all = 0..self.nodes.len();
        let members: Vec<_> = all.clone().filter(|at| self.nodes[*at].standing() == Standing::Member).collect();
        let mut sides = BTreeSet::new();
        for at in members.iter().copied() {
            let node = &self.nodes[at];
            let side: Vec<_> = node.members().map(|member| member.get() as usize).collect();
            let is_across = |other: usize| {
                let pair = |by, peer| [(at, other), (other, at)].contains(&(by, peer));
                reports.iter().any(|(error, by, peer)| matches!(error, NodeError::Schism(_)) && pair(*by, *peer))
            };
            // A newcomer that both sides of a schism have welcomed holds one of them back until it is retired there.
            if side.iter().copied().any(is_across) {
                continue;
            }
            for other in side.iter().map(|other| &self.nodes[*other]) {
                let agrees = other.standing() == Standing::Member && other.members().eq(node.members());
                require!(
                    agrees && other.replica().clock() == node.replica().clock(),
                    "{} is unlike {}",
                    node.id(),
                    other.id()
                );
            }
            let stable = node.stable();
            let mut updates = self.written.iter().filter(|one| !one.ops.is_empty() && self.holds(at, one.id));
            require!(updates.all(|one| stable.contains(one.id)), "an update never becomes stable at node {at}");
            let mut awaited = node.awaited(node.replica().clock());
            require!(awaited.all(|id| side.contains(&(id.get() as usize))), "a retirement is not final at node {at}");
            let waiting: Vec<_> = node.waiting().collect();
            require!(waiting.is_empty(), "{waiting:?} stay in the inbox of node {at}");
            sides.insert(side);
        }
        let is_schism = reported(|error| matches!(error, NodeError::Schism(_)));
        require!(sides.len() < 2 || is_schism, "there are two documents, and nothing says so");
        for at in all.filter(|at| !members.contains(at)) {
            let Some(handed_back) = handed_back(&self.nodes[at]) else {
                let is_told = |(error, by, _): &Report| *by == at || *error == NodeError::Schism(id(at as u64));
                require!(reports.iter().any(is_told), "node {at} is retiring for ever, with no error");
                continue;
            };
            let own = || self.written.iter().filter(|one| one.id.author() == id(at as u64) && !one.ops.is_empty());
            let lost = |member: &usize| -> Vec<Vec<_>> {
                own()
                    .filter(|one| !self.holds(*member, one.id))
                    .map(|one| one.ops.iter().map(T::op).collect())
                    .collect()
            };
            // In a schism, it has had its answer from one of the sides.
            let fits = members.is_empty() || members.iter().any(|member| lost(member) == handed_back);
            require!(
                fits,
                "node {at} is handed back {} updates, which are not those that were lost",
                handed_back.len()
            );
        }
        Ok(())
    }
}

impl<T: Subject> Fleet<T> {
    pub(crate) fn welcome(&mut self, by: usize, newcomer: usize) -> bool {
        self.welcomes.push(id(newcomer as u64));
        self.nodes[by].welcome(id(newcomer as u64)).is_ok_and(|frame| self.wrote(by, frame, Vec::new(), Vec::new()))
    }

    /// Starts the next node from the snapshot of any that has its join, a retired one too.
    pub(crate) fn start_from(&mut self, at: usize) -> bool {
        let node =
            Node::from_snapshot(&self.nodes[at].snapshot().unwrap(), DOCUMENT, identity(self.nodes.len() as u64));
        node.map(|node| self.start(node)).is_ok()
    }

    pub(crate) fn retire(&mut self, by: usize, whom: usize) -> bool {
        let Ok(frame) = self.nodes[by].retire(id(whom as u64)) else { return false };
        self.retirements += 1;
        self.wrote(by, frame, Vec::new(), Vec::new())
    }

    /// The last node to be retired has no peer whose frames could bring an error, so its newcomer is started.
    fn start_heir(&mut self) -> bool {
        let running: Vec<_> =
            (0..self.nodes.len()).filter(|at| self.nodes[*at].standing() != Standing::Retired).collect();
        matches!(running[..], [last] if self.nodes[last].standing() == Standing::Retiring && self.start_from(last))
    }

    /// Heals, and checks the end. As an operator would, it retires a member that never started or that an error names.
    pub(crate) fn finish(&mut self, lower_starts: bool) -> Result<Vec<Report>, String>
    where
        T::Op: PartialEq,
    {
        loop {
            let reports = self.heal(lower_starts)?;
            let is_named = |error: &NodeError| matches!(error, NodeError::ShutOut(_) | NodeError::Unvouched(_));
            let named = reports.iter().filter(|(error, ..)| is_named(error)).map(|(_, by, peer)| (*by, *peer));
            let is_absent = |member: &ReplicaId| {
                self.nodes.get(member.get() as usize).is_none_or(|node| node.standing() == Standing::Retired)
            };
            let absent = self.nodes.iter().enumerate();
            let absent = absent.filter_map(|(by, node)| Some((by, node.members().find(is_absent)?.get() as usize)));
            let to_retire: Vec<_> = named.chain(absent).collect();
            if !to_retire.into_iter().any(|(by, whom)| self.retire(by, whom)) && !self.start_heir() {
                let all = self.nodes.iter().map(describe).collect::<Vec<_>>().join("\n");
                let verdict = self.check_end(&reports, Node::handed_back);
                return verdict.map_err(|why| format!("{why}\n{all}\n{reports:?}")).map(|()| reports);
            }
        }
    }
}

fn describe<T: Subject, G: Group>(node: &Node<T, G>) -> String {
    let (members, clock) = (node.members().collect::<Vec<_>>(), node.replica().clock());
    format!("{} is {:?} among {members:?} with {clock:?}", node.id(), node.standing())
}
