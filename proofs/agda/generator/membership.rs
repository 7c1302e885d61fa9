//! Nodes that welcome and retire each other: which messages each takes, and when a retirement is final.
//!
//! A node is offered only messages whose past it has applied, and its inbox holds at most one early message meanwhile.
//! So the order in which it applies messages is fixed.

use std::error::Error;

use causeproof::clock::{DocumentId, MessageId, Open, ReplicaId, VectorClock};
use causeproof::node::{Node, NodeError};
use causeproof::replica::{Identity, Replica};
use causeproof::types::{Counter, CounterOp};
use fastrand::Rng;

use self::Cue::{CatchesUp, Gets, GetsBeside, Retires, Starts, Welcomes, Writes};
use crate::agda::{File, Transcript, shown};

/// The nodes of a random execution, and how many of them found the document.
const NODES: usize = 5;
const FOUNDERS: usize = 4;

const EVENTS: usize = 45;

/// An answer that so many executions never give is one that the library cannot give.
const MOST_EXECUTIONS: usize = 2000;

/// A random execution is kept only if some answer starts with each of these.
const ANSWERS: [&str; 4] = ["vouched", "unvouched", "shut out", "started"];

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, String> {
    let transcripts = transcripts(rng).map_err(|cause| format!("an execution of nodes failed: {cause}"))?;
    Ok(vec![File { name: "Membership", models: "Membership", transcripts }])
}

fn transcripts(rng: &mut Rng) -> Result<Vec<Transcript>, Box<dyn Error>> {
    let mut transcripts = Vec::new();
    for format in [Format::WholeStamps, Format::WholeStamps, Format::Changes, Format::Changes] {
        transcripts.push(random(rng, format)?);
    }
    for (nodes, founders, script) in scripts() {
        let mut group = Group::new(nodes, founders, Format::Changes)?;
        for cue in script {
            group.follow(cue)?;
        }
        transcripts.push(group.finish());
    }
    Ok(transcripts)
}

fn random(rng: &mut Rng, format: Format) -> Result<Transcript, Box<dyn Error>> {
    for _ in 0..MOST_EXECUTIONS {
        let mut group = Group::new(NODES, FOUNDERS, format)?;
        for _ in 0..EVENTS {
            group.random_event(rng)?;
        }
        let has = |kind: &&str| group.steps.iter().any(|(_, answer)| answer.starts_with(kind));
        let retirements = group.steps.iter().filter(|(action, _)| action.starts_with("dismisses")).count();
        if retirements > 1 && ANSWERS.iter().all(has) {
            return Ok(group.finish());
        }
    }
    Err("none has every kind of answer".into())
}

/// Cases too rare to be left to chance, each with its number of nodes and of founders.
fn scripts() -> [(usize, usize, Vec<Cue>); 4] {
    // Nodes 0 and 1 retire node 3 at once. Node 2 acknowledges one retirement, which is not enough, and then the other.
    let mut twice = vec![Retires(0, 3), Retires(1, 3), Writes(3), Gets(2, 0), Writes(2), Gets(1, 0), Writes(1)];
    twice.extend([Gets(0, 1), Gets(0, 3), Gets(0, 4), Writes(0), Gets(0, 2), Gets(2, 1), Writes(2)]);
    twice.extend([Gets(0, 6), Gets(0, 2)]);

    // Node 1 vouches for the first message of node 2, and nobody for the second.
    let mut late = vec![Writes(2), Writes(2), Retires(0, 2), Gets(1, 0), Gets(1, 2), Writes(1), GetsBeside(0, 0, 1)];
    late.extend([GetsBeside(0, 0, 3), Gets(0, 1), Writes(0), Gets(0, 1), CatchesUp(1)]);

    // Node 3 is welcomed after the retirement of node 2, and cannot vouch until its first message has been applied.
    let mut newcomer = vec![Writes(2), Retires(0, 2), Welcomes(0, 3), Gets(1, 0), Gets(1, 1), Gets(1, 2), Writes(1)];
    newcomer.extend([Starts(3, 1), Writes(3), GetsBeside(0, 0, 4), GetsBeside(0, 0, 3), CatchesUp(0), Writes(0)]);

    // Node 0 retires 5, 4, 3, 2 and 1. Each but 5 has missed the retirement before its own, and node 6 has missed only
    // the last. That one holds back 2, 3 and 4. A node follows the chain no further, so the retirement of 5 is final.
    let mut chain = Vec::new();
    for retired in [5, 4, 3] {
        chain.extend([Retires(0, retired), CatchesUp(retired - 2), Writes(retired - 2), CatchesUp(0)]);
    }
    chain.extend([Retires(0, 2), CatchesUp(6), Writes(6), Retires(0, 1), CatchesUp(0)]);
    chain.extend([CatchesUp(6), Writes(6), CatchesUp(0)]);

    [(4, 4, twice), (3, 3, late), (4, 3, newcomer), (7, 7, chain)]
}

/// One event, at the node that is named first. Messages are numbered from 0, in the order of their writing.
#[derive(Clone, Copy)]
enum Cue {
    Writes(usize),
    Welcomes(usize, usize),
    Retires(usize, usize),
    /// From a snapshot of the other node.
    Starts(usize, usize),
    Gets(usize, usize),
    /// The second message arrives first, and is early.
    GetsBeside(usize, usize, usize),
    CatchesUp(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    WholeStamps,
    /// A message lists only the counts that have changed since its author's last.
    Changes,
}

struct Sent {
    id: MessageId,
    past: VectorClock<Open>,
    frame: Vec<u8>,
}

struct Group {
    model: String,
    format: Format,
    /// `None` until a newcomer has started.
    nodes: Vec<Option<Node<Counter>>>,
    sent: Vec<Sent>,
    /// No member's stamp shows this clock. So a node awaits it from all whose retirement is not final.
    unheard_of: VectorClock<Open>,
    steps: Vec<(String, String)>,
}

impl Group {
    fn new(nodes: usize, founders: usize, format: Format) -> Result<Self, Box<dyn Error>> {
        let ids: Vec<_> = (0..founders).map(id_of).collect();
        let found = match format {
            Format::WholeStamps => Node::found,
            Format::Changes => Node::create,
        };
        let start = |at| (at < founders).then(|| found(DocumentId::DEFAULT, Identity::assume_unused(id_of(at)), &ids));
        let mut stranger = Replica::<Counter>::new(DocumentId::DEFAULT, Identity::assume_unused(id_of(nodes)));
        let _unsent = stranger.skip()?;
        Ok(Self {
            model: format!("Nodes {nodes} {founders}"),
            format,
            nodes: (0..nodes).map(start).collect(),
            sent: Vec::new(),
            unheard_of: stranger.clock().clone(),
            steps: Vec::new(),
        })
    }

    fn finish(self) -> Transcript {
        Transcript { model: self.model, steps: self.steps }
    }

    fn random_event(&mut self, rng: &mut Rng) -> Result<(), Box<dyn Error>> {
        let at = rng.usize(..NODES);
        let other = rng.usize(..NODES);
        let knows = |sponsor: &Node<Counter>| sponsor.members().any(|member| member == id_of(at));
        let Some(node) = &self.nodes[at] else {
            let Some(sponsor) = &self.nodes[other] else { return Ok(()) };
            // Where a first message lists only changes, it depends on which of two welcomes its author started from.
            let is_welcomed = self.steps.iter().any(|(action, _)| action.starts_with("admits"));
            return match (knows(sponsor), is_welcomed && self.format == Format::Changes) {
                (true, _) => self.follow(Starts(at, other)),
                (false, false) => self.follow(Welcomes(other, at)),
                (false, true) => Ok(()),
            };
        };
        let is_ready = |message: &usize| self.is_ready(node, *message);
        let next = rng.choice((0..self.sent.len()).filter(is_ready).collect::<Vec<_>>());
        match (rng.u8(..20), next) {
            (0..2, _) => self.follow(Retires(at, other)),
            (2..5, Some(message)) => self.follow(Gets(at, message)),
            (5..13, _) => self.follow(CatchesUp(at)),
            _ => self.follow(Writes(at)),
        }
    }

    fn follow(&mut self, cue: Cue) -> Result<(), Box<dyn Error>> {
        let format = self.format;
        match cue {
            Writes(at) => self.write(at, format!("writes {at}"), |node| match node.update(CounterOp::Add(1)) {
                // A retiring node can only acknowledge. In the other format that message leaves out part of its past.
                Err(NodeError::Retired) if format == Format::WholeStamps => {
                    node.acknowledge()?.ok_or(NodeError::Retired)
                }
                outcome => outcome,
            }),
            Welcomes(at, newcomer) => {
                self.write(at, format!("admits {at} {newcomer}"), |node| node.welcome(id_of(newcomer)))
            }
            Retires(at, member) => {
                self.write(at, format!("dismisses {at} {member}"), |node| node.retire(id_of(member)))
            }
            Starts(at, sponsor) => {
                let snapshot = self.node(sponsor)?.snapshot()?;
                let identity = Identity::assume_unused(id_of(at));
                self.nodes[at] = Some(Node::from_snapshot(&snapshot, DocumentId::DEFAULT, identity)?);
                self.record(at, format!("starts-from {at} {sponsor}"), "started")
            }
            Gets(at, message) => self.offer(at, message, None),
            GetsBeside(at, message, early) => self.offer(at, message, Some(early)),
            CatchesUp(at) => self.catch_up(at),
        }
    }

    fn node(&self, at: usize) -> Result<&Node<Counter>, &'static str> {
        self.nodes[at].as_ref().ok_or("the node has not started")
    }

    /// Whether the node lacks the message, and has applied its past.
    fn is_ready(&self, node: &Node<Counter>, message: usize) -> bool {
        let Sent { id, past, .. } = &self.sent[message];
        let clock = node.replica().clock();
        !clock.contains(*id) && past.iter().all(|(author, count)| clock.get(author) >= count)
    }

    /// A request that the node refuses is no step.
    fn write(
        &mut self,
        at: usize,
        action: String,
        request: impl FnOnce(&mut Node<Counter>) -> Result<Vec<u8>, NodeError>,
    ) -> Result<(), Box<dyn Error>> {
        let node = self.nodes[at].as_mut().ok_or("the node has not started")?;
        let past = node.replica().clock().clone();
        match request(node) {
            Ok(frame) => {
                let id = MessageId::new(node.id(), past.get(node.id()) + 1);
                self.sent.push(Sent { id, past, frame });
                self.record(at, action, "wrote")
            }
            Err(NodeError::Retired | NodeError::NotAMember(_) | NodeError::LastMember | NodeError::IdInUse(_)) => {
                Ok(())
            }
            Err(cause) => Err(cause.into()),
        }
    }

    /// Offers each message that is ready. A retiring member's comes beside one that depends on it, if there is one.
    fn catch_up(&mut self, at: usize) -> Result<(), Box<dyn Error>> {
        for message in 0..self.sent.len() {
            let node = self.node(at)?;
            if !self.is_ready(node, message) {
                continue;
            }
            let id = self.sent[message].id;
            let remains = |author| node.members().any(|member| member == author);
            // The first such message of an author lists the count in either format.
            let witness = self.sent.iter().position(|later| later.past.contains(id) && remains(later.id.author()));
            self.offer(at, message, if remains(id.author()) { None } else { witness })?;
        }
        Ok(())
    }

    fn offer(&mut self, at: usize, message: usize, early: Option<usize>) -> Result<(), Box<dyn Error>> {
        let node = self.nodes[at].as_mut().ok_or("the node has not started")?;
        let sent = |place: usize| self.sent.get(place).ok_or("a script names a message that was not written");
        let Sent { id, frame, .. } = sent(message)?;
        let mut action = format!("gets {at} {}", name(*id));
        if let Some(early) = early.map(sent).transpose()? {
            match node.receive(&early.frame) {
                Ok(receipt) if receipt.waiting == 1 => {
                    action = format!("gets-beside {at} {} {}", name(*id), name(early.id));
                }
                Err(NodeError::ShutOut(_)) => {}
                outcome => return Err(format!("an early message did not wait: {outcome:?}").into()),
            }
        }
        let remains = node.members().any(|member| member == id.author());
        let outcome = match node.receive(frame) {
            Ok(receipt) if receipt.waiting > 0 => "unvouched",
            Ok(receipt) if receipt.applied == 0 => "duplicate",
            Ok(_) if remains => "taken",
            Ok(_) => "vouched",
            Err(NodeError::ShutOut(_)) => "shut out",
            Err(cause) => return Err(cause.into()),
        };
        node.clear_inbox();
        self.record(at, action, outcome)
    }

    fn record(&mut self, at: usize, action: String, outcome: &str) -> Result<(), Box<dyn Error>> {
        let node = self.node(at)?;
        let counts = shown((0..self.nodes.len()).map(|author| node.replica().clock().get(id_of(author))));
        let remaining = shown(node.members().map(ReplicaId::get));
        let retiring = node.awaited(&self.unheard_of).filter(|id| !node.members().any(|member| member == *id));
        let retiring = shown(retiring.map(ReplicaId::get));
        self.steps.push((action, format!("{outcome} {counts}, remaining {remaining}, retiring {retiring}")));
        Ok(())
    }
}

fn id_of(at: usize) -> ReplicaId {
    ReplicaId::new(at as u64)
}

/// The model numbers an author's messages from 0.
fn name(id: MessageId) -> String {
    format!("{} {}", id.author().get(), id.number() - 1)
}
