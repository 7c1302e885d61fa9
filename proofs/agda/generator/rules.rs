//! Executions of a guarded set of commanders, by lock and by schedule.

use causeproof::clock::{DocumentId, MessageId, ReplicaId};
use causeproof::crdt::UpdateError;
use causeproof::prelude::*;
use causeproof::replica::{Message, Refusal, Replica};
use causeproof::types::{ByLock, BySchedule, Guarded, LockOp, OrSet, Precondition, Rule, SetOp};
use fastrand::Rng;

use crate::agda::{File, Transcript, list, shown};
use crate::op_based::Cast;

/// As in `Rules/Command.agda`.
struct OneCommander;

impl Rule<OrSet<u8>> for OneCommander {
    const NAME: &'static str = "at most one is in command";
    const PRECONDITION: Option<Precondition<OrSet<u8>>> =
        Some(|commanders, op| !matches!(op, SetOp::Remove(other) if !commanders.contains(other)));

    fn holds(commanders: &OrSet<u8>) -> bool {
        commanders.len() <= 1
    }

    fn is_ordered(op: &SetOp<u8>) -> bool {
        matches!(op, SetOp::Add(_))
    }
}

type Locked = Guarded<OrSet<u8>, OneCommander, ByLock>;
type Scheduled = Guarded<OrSet<u8>, OneCommander, BySchedule>;

group!(Trio { Left, Centre, Right });
group!(Pair { Ada, Ben });
schedule! {
    Helm for Pair {
        Ada writes Take;
        Ben writes Yield;
        Ben writes Seize after Take;
        Ada writes Leave;
    }
    ordered { Take, Seize }
}

/// What the executions by lock must reach between them: each refusal, and each way to act.
const LOCK_CASES: [&str; 10] = [
    "not holder",
    "claimed",
    "not claimed",
    "not stable",
    "breaks rule",
    "ordered update",
    "pass",
    "recovery",
    "rival claim",
    "act beside a claim",
];

/// A case that so many executions never reach is one that the library cannot reach.
const MOST_EXECUTIONS: usize = 200;

pub(crate) fn all(rng: &mut Rng) -> Result<Vec<File>, Box<dyn std::error::Error>> {
    let mut executions = (0..MOST_EXECUTIONS).map(|_| LockExecution::random(rng));
    let mut kept: Vec<_> = executions.by_ref().take(2).collect();
    for case in LOCK_CASES {
        let reaches = |execution: &LockExecution| execution.reached.contains(&case);
        if !kept.iter().any(reaches) {
            kept.push(executions.find(reaches).ok_or_else(|| format!("no execution by lock has the case `{case}`"))?);
        }
    }
    let mut transcripts: Vec<_> =
        kept.into_iter().map(|execution| Transcript { model: "ByLock 2".into(), steps: execution.steps }).collect();
    transcripts.push(by_schedule(rng)?);
    transcripts.push(crate::turns::transcript(rng)?);
    Ok(vec![File { name: "Rules", models: "Rules", transcripts }])
}

struct LockExecution {
    replicas: Vec<Replica<Locked, Trio>>,
    sent: Vec<Message<Locked, Trio>>,
    steps: Vec<(String, String)>,
    reached: Vec<&'static str>,
}

impl LockExecution {
    fn random(rng: &mut Rng) -> Self {
        let replicas = Trio::identities().into_iter().map(|id| Replica::new(DocumentId::DEFAULT, id)).collect();
        let mut execution = Self { replicas, sent: Vec::new(), steps: Vec::new(), reached: Vec::new() };
        (0..80).for_each(|_| execution.random_event(rng));
        (0..execution.replicas.len()).for_each(|at| execution.catch_up(at));
        execution
    }

    fn random_event(&mut self, rng: &mut Rng) {
        let at = rng.usize(..self.replicas.len());
        match (rng.u8(..10), rng.choice(self.sent.len().saturating_sub(4)..self.sent.len())) {
            (0..2, Some(message)) => self.offer(at, message),
            (2..5, _) => self.catch_up(at),
            _ => {
                let count = [0, 1, 1, 1, 1, 1, 2, 3][rng.usize(..8)];
                let ops = (0..count).map(|_| lock_op(rng, &self.replicas[at])).collect();
                self.write(at, ops);
            }
        }
        // The model never compacts, so any answer that this changes is a difference.
        if rng.bool() {
            self.replicas[at].compact();
        }
    }

    fn write(&mut self, at: usize, ops: Vec<LockOp<SetOp<u8>>>) {
        let action = format!("write {at} {}", list(ops.iter().map(modelled_lock_op)));
        let answer = match self.replicas[at].update_all(&ops) {
            Ok(message) => {
                let acts: Vec<_> = ops.iter().filter_map(act).collect();
                // A claim that another member has written, and this one lacks.
                let is_claimant = |other: &Replica<Locked, Trio>| other.state().lock().claimant() == Some(other.id());
                if !acts.is_empty() && !acts.contains(&"recovery") && self.replicas.iter().any(is_claimant) {
                    self.reached.push("act beside a claim");
                }
                self.reached.extend(acts);
                let past = shown(self.replicas.iter().map(|member| message.past().get(member.id())));
                self.sent.push(message);
                format!("having seen {past}")
            }
            Err(error) => {
                self.reached.push(match error {
                    UpdateError::NotHolder { .. } => "not holder",
                    UpdateError::LockClaimed { .. } => "claimed",
                    UpdateError::NotClaimed => "not claimed",
                    UpdateError::NotStable { .. } => "not stable",
                    UpdateError::BreaksRule(_) => "breaks rule",
                    cause => return self.steps.push((action, format!("failed: {cause}"))),
                });
                "refused".into()
            }
        };
        self.steps.push((action, answer));
        self.read(at);
    }

    fn catch_up(&mut self, at: usize) {
        for message in 0..self.sent.len() {
            let id = self.sent[message].id();
            if self.replicas[at].clock().get(id.author()) < id.number() {
                self.offer(at, message);
            }
        }
    }

    fn offer(&mut self, at: usize, message: usize) {
        let message = &self.sent[message];
        let replica = &mut self.replicas[at];
        let own_claim = replica.state().lock().claimant() == Some(replica.id());
        let is_concurrent = message.past().get(replica.id()) < replica.clock().get(replica.id());
        let answer = match replica.admit(message).map(|proof| proof.apply()) {
            Ok(()) => "accepted".into(),
            Err(Refusal::Duplicate(_)) => "duplicate".into(),
            Err(Refusal::Early { .. }) => "early".into(),
            Err(cause) => format!("failed: {cause}"),
        };
        if own_claim && is_concurrent && replica.state().lock().claimant() != Some(replica.id()) {
            self.reached.push("rival claim");
        }
        self.steps.push((get(at, message.id()), answer));
        self.read(at);
    }

    fn read(&mut self, at: usize) {
        let state = self.replicas[at].state();
        let holder = state.lock().holder().map(ReplicaId::get);
        let claimant = state.lock().claimant().map(ReplicaId::get);
        let mut waiting: Vec<_> = state.lock().waiting().map(ReplicaId::get).collect();
        waiting.sort_unstable();
        self.steps.push((format!("read {at}"), format!("{} {holder:?} {claimant:?} {waiting:?}", shown(state.iter()))));
    }
}

/// Mostly an operation that has a chance at this replica.
fn lock_op(rng: &mut Rng, replica: &Replica<Locked, Trio>) -> LockOp<SetOp<u8>> {
    let lock = replica.state().lock();
    let update = LockOp::Update(set_op(rng));
    let pass = LockOp::Pass(ReplicaId::new(rng.u64(..3)));
    let choices = match (lock.claimant(), lock.holder()) {
        _ if rng.u8(..4) == 0 => vec![update, pass, LockOp::Take, LockOp::Claim, LockOp::Recover],
        (Some(claimant), _) if claimant == replica.id() => vec![LockOp::Recover],
        (None, None) if replica.id() == Left::ID => vec![LockOp::Take],
        (None, Some(holder)) if holder == replica.id() => vec![update, update, update, pass],
        _ => vec![LockOp::Ask, LockOp::Ask, update],
    };
    choices[rng.usize(..choices.len())]
}

fn act(op: &LockOp<SetOp<u8>>) -> Option<&'static str> {
    match op {
        LockOp::Update(SetOp::Add(_)) => Some("ordered update"),
        LockOp::Pass(_) => Some("pass"),
        LockOp::Recover => Some("recovery"),
        _ => None,
    }
}

fn set_op(rng: &mut Rng) -> SetOp<u8> {
    let commander = rng.u8(..2);
    if rng.u8(..3) == 0 { SetOp::Remove(commander) } else { SetOp::Add(commander) }
}

fn modelled_set_op(op: &SetOp<u8>) -> String {
    match op {
        SetOp::Add(commander) => format!("(add {commander})"),
        SetOp::Remove(commander) => format!("(remove {commander})"),
    }
}

fn modelled_lock_op(op: &LockOp<SetOp<u8>>) -> String {
    match op {
        LockOp::Update(update) => format!("update {}", modelled_set_op(update)),
        LockOp::Take => "locking take".into(),
        LockOp::Ask => "ask".into(),
        LockOp::Pass(to) => format!("pass-to {}", to.get()),
        LockOp::Claim => "locking claim".into(),
        LockOp::Recover => "locking recover".into(),
    }
}

/// The model numbers an author's messages from 0.
fn get(at: usize, id: MessageId) -> String {
    format!("get {at} {} {}", id.author().get(), id.number() - 1)
}

/// Rounds of `follow`, in which each slot is tried with random operations, and is left empty if they are refused.
fn by_schedule(rng: &mut Rng) -> Result<Transcript, causeproof::Error> {
    let mut replicas =
        Pair::identities().into_iter().map(|id| Replica::<Scheduled, Pair>::new(DocumentId::DEFAULT, id));
    let mut ada = replicas.next().expect("a pair has two members");
    let mut ben = replicas.next().expect("a pair has two members");
    let mut steps = Vec::new();

    // Each slot has types of its own, so these are macros.
    macro_rules! fill {
        ($member:ident, $slot:ident, $method:ident, $tag:literal, $message:ident) => {
            let at = $member.replica().id().get();
            let past = format!("having seen {}", shown([Ada::ID, Ben::ID].map(|id| $member.replica().clock().get(id))));
            let ops: Vec<_> = (0..rng.usize(1..3)).map(|_| set_op(rng)).collect();
            let action =
                format!("write {at} {}", list(ops.iter().map(|op| format!("{} {}", $tag, modelled_set_op(op)))));
            let ($member, $message) = match $member.$method($slot, ops) {
                Ok(written) => {
                    steps.push((action, past));
                    written
                }
                Err(refused) => {
                    steps.extend([(action, "refused".into()), (format!("write {at} []"), past)]);
                    refused.handle.skip($slot)?
                }
            };
            steps.push((format!("read {at}"), shown($member.state().iter())));
        };
    }
    macro_rules! receive {
        ($member:ident, $slot:ident, $message:ident) => {
            let at = $member.replica().id().get() as usize;
            let ($member, _) = $member.receive($slot, &$message.to_bytes()?, prove())?;
            steps.push((get(at, $message.id()), "accepted".into()));
            steps.push((format!("read {at}"), shown($member.state().iter())));
        };
    }

    for _ in 0..10 {
        ada.follow(Helm, Ada, |ada| {
            let mut ended = None;
            ben.follow(Helm, Ben, |ben| {
                fill!(ada, Take, write_in_order, "in-order", take);
                fill!(ben, Yield, write_all, "anywhere", yielded);
                receive!(ben, Take, take);
                fill!(ben, Seize, write_in_order, "in-order", seize);
                fill!(ada, Leave, write_all, "anywhere", leave);
                receive!(ada, Yield, yielded);
                receive!(ada, Seize, seize);
                receive!(ben, Leave, leave);
                ended = Some(ada);
                Ok(ben)
            })?;
            Ok(ended.expect("the round has been run"))
        })?;
    }
    Ok(Transcript { model: "BySchedule 2".into(), steps })
}
