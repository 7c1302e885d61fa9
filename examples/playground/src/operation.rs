//! The four data types, and what a reader can do to them.

use std::fmt;

use serde::Serialize;

use crate::NAMES;

/// The data type that the replicas hold.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Counter,
    /// A multi-value register. A last-writer-wins register would converge without the token, and so show nothing.
    Register,
    Set,
    Text,
}

/// An update. Positions and counts are in characters.
#[derive(Clone)]
pub(crate) enum Op {
    Count(i64),
    Write(String),
    Add(String),
    Remove(String),
    Insert { position: usize, text: String },
    Delete { position: usize, count: usize },
}

/// What a replica reads: the values of a register, the elements of a set, or else one number or one text.
pub(crate) type Read = Vec<String>;

impl Kind {
    /// Chooses an update whose loss, repeat or late arrival shows in the reads. `replica` has made `made` updates.
    pub(crate) fn instructive_op(self, replica: usize, made: usize, read: &Read) -> Op {
        let word = |words: [&str; 6]| words[(replica + NAMES.len() * made) % words.len()].to_owned();
        match self {
            // Each digit of a read then counts the messages of one author.
            Self::Counter => Op::Count([1, 10, 100][replica]),
            Self::Register => Op::Write(word(["red", "green", "blue", "amber", "violet", "grey"])),
            Self::Set => match read.first() {
                Some(element) => Op::Remove(element.clone()),
                None => Op::Add(word(["milk", "eggs", "tea", "rice", "jam", "salt"])),
            },
            Self::Text => {
                let text = word(["one ", "red ", "big ", "fox ", "hen ", "cat "]);
                Op::Insert { position: length(read), text }
            }
        }
    }

    /// Writes a read on one line.
    pub(crate) fn show(self, read: &Read) -> String {
        match self {
            Self::Counter => read.concat(),
            Self::Register | Self::Set => format!("{{{}}}", read.join(", ")),
            Self::Text => format!("“{}”", read.concat()),
        }
    }
}

impl Op {
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Count(_) => Kind::Counter,
            Self::Write(_) => Kind::Register,
            Self::Add(_) | Self::Remove(_) => Kind::Set,
            Self::Insert { .. } | Self::Delete { .. } => Kind::Text,
        }
    }

    /// Keeps an edit within the text that its author reads, which may be shorter once the switch is turned.
    pub(crate) fn within(&self, read: &Read) -> Self {
        let mut op = self.clone();
        if let Self::Insert { position, .. } | Self::Delete { position, .. } = &mut op {
            *position = length(read).min(*position);
        }
        if let Self::Delete { position, count } = &mut op {
            *count = (length(read) - *position).min(*count);
        }
        op
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(amount) => write!(f, "add {amount}"),
            Self::Write(value) => write!(f, "write {value}"),
            Self::Add(element) => write!(f, "add {element}"),
            Self::Remove(element) => write!(f, "remove {element}"),
            Self::Insert { position, text } => write!(f, "insert “{text}” at {position}"),
            Self::Delete { position, count } => write!(f, "delete {count} at {position}"),
        }
    }
}

fn length(read: &Read) -> usize {
    read.concat().chars().count()
}
