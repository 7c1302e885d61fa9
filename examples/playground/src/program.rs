//! Writes a history as a typed round, and marks each line that would not compile.

use serde::Serialize;

use crate::NAMES;
use crate::link::Id;
use crate::operation::{Kind, Op};
use crate::run::{Action, Event, Fault, Run};

#[derive(Serialize)]
pub(crate) struct Line {
    code: String,
    /// What the compiler says about this line. The browser has no compiler, so a test holds these words to rustc's.
    error: Option<String>,
}

/// Writes the program for a run that had the token. Without its marked lines it compiles, and its assertions hold.
pub(crate) fn of(run: &Run) -> Vec<Line> {
    let (imports, data_type) = match run.kind() {
        Kind::Counter => ("Counter, CounterOp", "Counter"),
        Kind::Register => ("MvRegister, RegisterOp", "MvRegister<String>"),
        Kind::Set => ("OrSet, SetOp", "OrSet<String>"),
        Kind::Text => ("Text, TextOp", "Text"),
    };
    let head = format!(
        "use causeproof::prelude::*;\n\
         use causeproof::types::{{{imports}}};\n\n\
         group!(Team {{ Ada, Ben, Cy }});\n\n\
         fn main() -> Result<(), causeproof::Error> {{\n    \
             Team::replicas::<{data_type}>().round(|(ada, ben, cy)| {{"
    );
    let mut lines = Vec::from_iter(head.lines().map(Line::plain));
    lines.extend(run.events().iter().map(|event| step(run, event)));
    if !run.events().is_empty() {
        lines.push(Line::plain(""));
    }
    for (a, b) in [(0, 1), (1, 2), (0, 2)] {
        if run.clock(a) == run.clock(b) {
            lines.push(Line::in_round(&format!("converged(&{}, &{});", handle(a), handle(b))));
        }
    }
    lines.extend((0..NAMES.len()).map(|replica| Line::in_round(&assertion(run, replica))));
    lines.extend([Line::in_round("Ok(())"), Line::plain("    })"), Line::plain("}")]);
    lines
}

impl Line {
    fn plain(code: &str) -> Self {
        Self { code: code.to_owned(), error: None }
    }

    fn in_round(code: &str) -> Self {
        Self::plain(&format!("        {code}"))
    }
}

fn step(run: &Run, event: &Event) -> Line {
    let handle = handle(event.replica);
    let message = event.message.label().to_lowercase();
    match &event.action {
        Action::Write { op, .. } => {
            let offers = |later: &Event| later.message == event.message && matches!(later.action, Action::Offer { .. });
            let unused = if run.events().iter().any(offers) { "" } else { "_" };
            Line::in_round(&format!("let ({handle}, {unused}{message}) = {handle}.update({})?;", expression(op)))
        }
        Action::Offer { fault, .. } => Line {
            error: fault.as_ref().map(|fault| compiler_error(event.replica, event.message, fault)),
            ..Line::in_round(&format!("let {handle} = {handle}.apply(&{message}, prove());"))
        },
        Action::Drop => Line::in_round(&format!("// The network drops {message} on its way to {handle}.")),
    }
}

fn expression(op: &Op) -> String {
    match op {
        Op::Count(amount) => format!("CounterOp::Add({amount})"),
        Op::Write(value) => format!("RegisterOp::Write({value:?}.into())"),
        Op::Add(element) => format!("SetOp::Add({element:?}.into())"),
        Op::Remove(element) => format!("SetOp::Remove({element:?}.into())"),
        Op::Insert { position, text } => format!("TextOp::insert({position}, {text:?})"),
        Op::Delete { position, count } => format!("TextOp::delete({position}, {count})"),
    }
}

fn compiler_error(replica: usize, message: Id, fault: &Fault) -> String {
    let replica = NAMES[replica];
    let author = NAMES[message.author];
    match fault {
        Fault::Own => format!("`{replica}` wrote this message itself, and applied it then"),
        Fault::Repeat => format!("`{replica}` has already applied this message from `{author}`"),
        Fault::Early(missing) if missing.iter().any(|id| id.author == message.author) => {
            format!("`{replica}` has not yet applied an earlier message from `{author}`")
        }
        Fault::Early(missing) => {
            let third = NAMES[missing[0].author];
            format!("`{replica}` lacks a message from `{third}` that `{author}` had seen when it wrote this one")
        }
    }
}

fn assertion(run: &Run, replica: usize) -> String {
    let handle = handle(replica);
    let read = run.read(replica);
    match run.kind() {
        Kind::Counter => format!("assert_eq!({handle}.read(), {});", read.concat()),
        Kind::Text => format!("assert_eq!({handle}.state(), {:?});", read.concat()),
        Kind::Register | Kind::Set if read.is_empty() => format!("assert!({handle}.state().is_empty());"),
        Kind::Register | Kind::Set => format!("assert!({handle}.read().eq({read:?}));"),
    }
}

fn handle(replica: usize) -> String {
    NAMES[replica].to_lowercase()
}
