//! Transcripts, and their Agda text. The notation is that of `proofs/agda/Replay.agda`.

use std::fmt::{self, Debug, Display};

/// Keys, set elements and MV values are below this. It is `domain` in `Replay/Instances.agda`.
pub(crate) const DOMAIN: u8 = 5;

/// The transcripts of one Rust type.
pub(crate) struct File {
    pub(crate) name: &'static str,
    /// The module of `Replay` that holds their models.
    pub(crate) models: &'static str,
    pub(crate) transcripts: Vec<Transcript>,
}

/// What the library was asked, and what it answered.
pub(crate) struct Transcript {
    /// The model that must answer alike, with its arguments.
    pub(crate) model: String,
    pub(crate) steps: Vec<(String, String)>,
}

impl Display for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{{-# OPTIONS --safe #-}}\nmodule Generated.Executions.{} where\n", self.name)?;
        writeln!(f, "open import Replay.Notation\nimport Replay.{}", self.models)?;
        for group in self.transcripts.chunk_by(|a, b| a.model == b.model) {
            writeln!(f, "\nmodule _ where\n  open Replay.{}.{}", self.models, group[0].model)?;
            for transcript in group {
                writeln!(f, "\n  _ : replay (")?;
                for (number, (action, answer)) in (1..).zip(&transcript.steps) {
                    writeln!(f, "    {action} ⇒ {answer:?} ▹ -- {number}")?;
                }
                writeln!(f, "    end) ≡ agreed\n  _ = refl")?;
            }
        }
        Ok(())
    }
}

pub(crate) fn list(items: impl IntoIterator<Item: Display>) -> String {
    let items: String = items.into_iter().map(|item| format!("{item} ∷ ")).collect();
    if items.is_empty() { "[]".into() } else { format!("({items}[])") }
}

/// A read of several items, as `Replay/Show.agda` writes a list.
pub(crate) fn shown(items: impl IntoIterator<Item: Debug>) -> String {
    format!("{:?}", Vec::from_iter(items))
}

pub(crate) fn integer(value: impl Into<i128>) -> String {
    match value.into() {
        value @ 0.. => format!("(pos {value})"),
        value => format!("(negsuc {})", -1 - value),
    }
}

pub(crate) fn maybe(value: Option<impl Display>) -> String {
    value.map_or("nothing".into(), |value| format!("(just {value})"))
}
