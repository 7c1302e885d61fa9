//! All that the page shows of a link, in words. `page/view.d.ts` gives these types to the page.

use serde::Serialize;

use crate::link::{Id, Link, Step};
use crate::operation::{Kind, Read};
use crate::program::{self, Line};
use crate::run::{Action, Clock, Event, Fault, Run};
use crate::{NAMES, checked, unchecked};

#[derive(Serialize)]
pub(crate) struct View {
    kind: Kind,
    token: bool,
    /// The history as a link has it, with the operation of each update.
    steps: Vec<String>,
    events: Vec<EventView>,
    replicas: [ReplicaView; NAMES.len()],
    verdict: Verdict,
    program: Vec<Line>,
}

#[derive(Serialize)]
struct EventView {
    replica: usize,
    outcome: Outcome,
    /// The message, as a link names it and as the page does.
    id: String,
    label: String,
    /// The operation, if this event writes the message.
    op: Option<String>,
    clock: Clock,
    read: String,
    sentence: String,
    /// Why the message has no token.
    why: Option<String>,
    /// What `admit` returned.
    refusal: Option<String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Outcome {
    Written,
    Applied,
    Refused,
    /// Applied, though the library would have refused it.
    Forced,
    Dropped,
}

#[derive(Serialize)]
struct ReplicaView {
    name: &'static str,
    read: Read,
    clock: Clock,
    /// The other replicas' messages, in the order of their writing.
    inbox: Vec<Mail>,
}

#[derive(Serialize)]
struct Mail {
    /// The index of the event that wrote the message.
    origin: usize,
    state: MailState,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum MailState {
    Waiting,
    Dropped,
    Applied,
}

#[derive(Serialize)]
struct Verdict {
    state: Agreement,
    sentence: String,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Agreement {
    Ready,
    Pending,
    Converged,
    Diverged,
}

impl View {
    /// Runs a link. The error is a sentence for the reader.
    pub(crate) fn of(link: &Link) -> Result<Self, String> {
        let kind = link.kind.unwrap_or_else(|| instructive_kind(&link.steps));
        let replicas = if link.has_token { checked::replicas(kind) } else { unchecked::replicas(kind) };
        let run = Run::new(kind, replicas, &link.steps)?;
        // A typed program has the token, however the switch stands.
        let typed = Run::new(kind, checked::replicas(kind), run.steps())?;
        Ok(Self {
            kind,
            token: link.has_token,
            steps: run.steps().iter().map(Step::to_string).collect(),
            events: run.events().iter().map(|event| EventView::of(kind, event)).collect(),
            replicas: std::array::from_fn(|replica| ReplicaView::of(&run, replica)),
            verdict: Verdict::of(&run),
            program: program::of(&typed),
        })
    }
}

impl EventView {
    fn of(kind: Kind, event: &Event) -> Self {
        let name = NAMES[event.replica];
        let label = event.message.label();
        let read = kind.show(&event.read);
        let (outcome, sentence) = match &event.action {
            Action::Write { op, .. } => (Outcome::Written, format!("{name} writes {label} ({op}), and reads {read}.")),
            Action::Offer { refusal: Some(_), .. } => (Outcome::Refused, format!("{name} refuses {label}.")),
            Action::Offer { fault: Some(_), .. } => {
                (Outcome::Forced, format!("{name} applies {label} with no token, and reads {read}."))
            }
            Action::Offer { .. } => (Outcome::Applied, format!("{name} applies {label}, and reads {read}.")),
            Action::Drop => (Outcome::Dropped, format!("The network drops {label} on its way to {name}.")),
        };
        let mut view = Self {
            replica: event.replica,
            outcome,
            id: event.message.to_string(),
            label,
            op: None,
            clock: event.clock,
            read,
            sentence,
            why: None,
            refusal: None,
        };
        match &event.action {
            Action::Write { op, .. } => view.op = Some(op.to_string()),
            Action::Offer { fault, refusal } => {
                view.why = fault.as_ref().map(|fault| explain(name, event.message, fault));
                view.refusal = refusal.map(|refusal| refusal.to_string());
            }
            Action::Drop => {}
        }
        view
    }
}

impl ReplicaView {
    fn of(run: &Run, replica: usize) -> Self {
        let mut inbox = Vec::new();
        for (origin, event) in run.events().iter().enumerate() {
            if matches!(event.action, Action::Write { .. }) && event.replica != replica {
                let latest = run.events().iter().rfind(|it| it.replica == replica && it.message == event.message);
                let state = match latest {
                    _ if run.applied(replica).contains(&event.message) => MailState::Applied,
                    Some(Event { action: Action::Drop, .. }) => MailState::Dropped,
                    _ => MailState::Waiting,
                };
                inbox.push(Mail { origin, state });
            }
        }
        Self { name: NAMES[replica], read: run.read(replica), clock: run.clock(replica), inbox }
    }
}

impl Verdict {
    /// Decides strong eventual consistency: replicas that have applied the same messages must read the same.
    fn of(run: &Run) -> Self {
        let read = |replica| run.kind().show(&run.read(replica));
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            if run.applied(a) == run.applied(b) && run.read(a) != run.read(b) {
                let [first, second] = [NAMES[a], NAMES[b]];
                let reads = format!("{first} reads {} and {second} reads {}", read(a), read(b));
                let sentence = format!("{first} and {second} have applied the same messages, but {reads}.");
                return Self { state: Agreement::Diverged, sentence };
            }
        }
        if run.events().is_empty() {
            Self { state: Agreement::Ready, sentence: "Make an update at any replica, or try a story.".into() }
        } else if run.applied(0) == run.applied(1) && run.applied(1) == run.applied(2) {
            let sentence = format!("All three have applied every message, and read {}.", read(0));
            Self { state: Agreement::Converged, sentence }
        } else {
            let sentence = "The replicas hold different messages, so their reads may differ for now.".into();
            Self { state: Agreement::Pending, sentence }
        }
    }
}

/// Chooses a data type for a link that names none. An early message harms a set, and a repeat harms a counter.
fn instructive_kind(steps: &[Step]) -> Kind {
    for step in steps {
        if let Step::Update { op: Some(op), .. } = step {
            return op.kind();
        }
    }
    let is_early = |event: &Event| matches!(event.action, Action::Offer { fault: Some(Fault::Early(_)), .. });
    match Run::new(Kind::Counter, unchecked::replicas(Kind::Counter), steps) {
        Ok(run) if run.events().iter().any(is_early) => Kind::Set,
        _ => Kind::Counter,
    }
}

/// Says which half of the token's claim is false, where `H` is the history of the replica called `name`.
fn explain(name: &str, message: Id, fault: &Fault) -> String {
    let label = message.label();
    match fault {
        Fault::Own => format!("{name} wrote {label}, and applied it then. A token needs m ∉ H."),
        Fault::Repeat => format!("{name} had already applied {label}. A token needs m ∉ H."),
        Fault::Early(missing) => {
            let author = NAMES[message.author];
            let missing = Vec::from_iter(missing.iter().map(|id| id.label())).join(", ");
            format!("{author} wrote {label} after {missing}, which {name} lacks. A token needs past(m) ⊆ H.")
        }
    }
}
