//! Reads and writes a link's fragment. The README gives the grammar.

use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::NAMES;
use crate::operation::{Kind, Op};

/// These keep the page quick, and its diagram legible.
const MAX_STEPS: usize = 200;
const MAX_CHARACTERS: usize = 80;

/// A history, and how to run it.
pub(crate) struct Link {
    pub(crate) steps: Vec<Step>,
    pub(crate) kind: Option<Kind>,
    pub(crate) has_token: bool,
}

#[derive(Clone)]
pub(crate) enum Step {
    /// With no `op`, the page chooses one.
    Update {
        replica: usize,
        op: Option<Op>,
    },
    Offer {
        replica: usize,
        message: Id,
    },
    Drop {
        replica: usize,
        message: Id,
    },
}

/// A message's name. Each author numbers its messages from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Id {
    pub(crate) author: usize,
    pub(crate) number: usize,
}

impl Link {
    /// Reads a fragment, without its `#`. The error is a sentence for the reader.
    pub(crate) fn parse(fragment: &str) -> Result<Self, String> {
        let mut link = Self { steps: Vec::new(), kind: None, has_token: true };
        for setting in fragment.split('&').filter(|setting| !setting.is_empty()) {
            match setting.split_once('=') {
                Some(("history", steps)) => link.steps = parse_steps(steps)?,
                Some(("type", "counter")) => link.kind = Some(Kind::Counter),
                Some(("type", "register")) => link.kind = Some(Kind::Register),
                Some(("type", "set")) => link.kind = Some(Kind::Set),
                Some(("type", "text")) => link.kind = Some(Kind::Text),
                Some(("type", other)) => return Err(format!("“{other}” is not counter, register, set or text.")),
                Some(("token", "on")) => link.has_token = true,
                Some(("token", "off")) => link.has_token = false,
                Some(("token", other)) => return Err(format!("The token is on or off, and not “{other}”.")),
                _ => return Err(format!("“{setting}” does not start with history=, type= or token=.")),
            }
        }
        Ok(link)
    }
}

impl Id {
    /// The name that the page shows, such as `A1` for Ada's first message.
    pub(crate) fn label(self) -> String {
        format!("{}{}", &NAMES[self.author][..1], self.number)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.author, self.number)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let encode = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
        match self {
            Self::Offer { replica, message } => write!(f, "d{replica}:{message}"),
            Self::Drop { replica, message } => write!(f, "x{replica}:{message}"),
            Self::Update { replica, op } => match op {
                None => write!(f, "u{replica}"),
                Some(Op::Count(amount)) => write!(f, "u{replica}:count:{amount}"),
                Some(Op::Write(value)) => write!(f, "u{replica}:write:{}", encode(value)),
                Some(Op::Add(element)) => write!(f, "u{replica}:add:{}", encode(element)),
                Some(Op::Remove(element)) => write!(f, "u{replica}:remove:{}", encode(element)),
                Some(Op::Insert { position, text }) => write!(f, "u{replica}:insert:{position}:{}", encode(text)),
                Some(Op::Delete { position, count }) => write!(f, "u{replica}:delete:{position}:{count}"),
            },
        }
    }
}

fn parse_steps(steps: &str) -> Result<Vec<Step>, String> {
    let steps = Vec::from_iter(steps.split_terminator(','));
    if steps.len() > MAX_STEPS {
        return Err(format!("A history has at most {MAX_STEPS} steps."));
    }
    let parse = |(index, step): (usize, &str)| {
        parse_step(step).map_err(|cause| format!("Step {}, “{step}”, cannot be read: {cause}.", index + 1))
    };
    steps.into_iter().enumerate().map(parse).collect()
}

fn parse_step(step: &str) -> Result<Step, String> {
    let expected = "a step looks like u0, d1:0.1 or x1:0.1";
    let (verb, rest) = step.split_at_checked(1).ok_or(expected)?;
    let parts = Vec::from_iter(rest.split(':'));
    Ok(match (verb, &parts[..]) {
        ("u", [at]) => Step::Update { replica: parse_replica(at)?, op: None },
        ("u", [at, op @ ..]) => Step::Update { replica: parse_replica(at)?, op: Some(parse_op(op)?) },
        ("d", [at, message]) => Step::Offer { replica: parse_replica(at)?, message: parse_id(message)? },
        ("x", [at, message]) => Step::Drop { replica: parse_replica(at)?, message: parse_id(message)? },
        _ => return Err(expected.into()),
    })
}

fn parse_op(parts: &[&str]) -> Result<Op, String> {
    Ok(match parts {
        ["count", amount] => Op::Count(amount.parse().map_err(|_| "an amount is a whole number of up to 64 bits")?),
        ["write", value] => Op::Write(parse_text(value)?),
        ["add", element] => Op::Add(parse_text(element)?),
        ["remove", element] => Op::Remove(parse_text(element)?),
        ["insert", position, text] => Op::Insert { position: parse_number(position)?, text: parse_text(text)? },
        ["delete", position, count] => Op::Delete { position: parse_number(position)?, count: parse_number(count)? },
        _ => return Err("an update is count:N, write:TEXT, add:TEXT, remove:TEXT, insert:N:TEXT or delete:N:N".into()),
    })
}

fn parse_id(id: &str) -> Result<Id, String> {
    let (author, number) = id.split_once('.').ok_or("a message is an author and a number, such as 0.1")?;
    Ok(Id { author: parse_replica(author)?, number: parse_number(number)? })
}

fn parse_replica(replica: &str) -> Result<usize, String> {
    match replica.parse() {
        Ok(replica) if replica < NAMES.len() => Ok(replica),
        _ => Err("a replica is 0, 1 or 2".into()),
    }
}

fn parse_number(number: &str) -> Result<usize, String> {
    number.parse().map_err(|_| format!("“{number}” is not a number from 0 to {}", usize::MAX))
}

fn parse_text(text: &str) -> Result<String, String> {
    let text = percent_decode_str(text).decode_utf8().map_err(|_| "the text is not UTF-8")?;
    if !(1..=MAX_CHARACTERS).contains(&text.chars().count()) || text.contains(char::is_control) {
        return Err(format!("a text has 1 to {MAX_CHARACTERS} characters, and no control character"));
    }
    Ok(text.into_owned())
}
