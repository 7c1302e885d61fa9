//! The mutants, as cargo-mutants lists them.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::scratch::output;

const MODULES: [&str; 10] =
    ["clock", "history", "crdt", "types", "membership", "replica", "wire", "upgrade", "node", "schedule"];

/// Which mutants to build.
#[derive(Default)]
pub struct Selection {
    /// If there is none, all of `MODULES`.
    pub modules: Vec<String>,
    /// Files with any of these in their paths are left out.
    pub except: Vec<String>,
    /// The most mutants of each module.
    pub sample: Option<usize>,
    pub seed: u64,
}

/// A source file and its mutants.
pub struct Source {
    pub path: String,
    pub text: String,
    pub mutants: Vec<Mutant>,
}

pub struct Mutant {
    /// The name that cargo-mutants prints, with line and column.
    pub name: String,
    /// The file, the mutation, the function and an ordinal: a name that outlives edits elsewhere in the file.
    pub key: String,
    pub genre: Genre,
    pub bytes: Range<usize>,
    pub replacement: String,
    /// The lines of the function, or of the mutation if it is in none.
    pub lines: RangeInclusive<usize>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum Genre {
    FnValue,
    BinaryOperator,
    UnaryOperator,
    MatchArm,
    MatchArmGuard,
    StructField,
}

#[derive(Deserialize)]
struct Listed {
    name: String,
    file: String,
    function: Option<Function>,
    span: Span,
    replacement: String,
    genre: Genre,
}

#[derive(Deserialize)]
struct Function {
    span: Span,
}

#[derive(Clone, Copy, Deserialize)]
struct Span {
    start: Place,
    end: Place,
}

/// Both count from 1, and a column counts characters.
#[derive(Clone, Copy, Deserialize)]
struct Place {
    line: usize,
    column: usize,
}

pub fn sources(root: &Path, selection: &Selection) -> Result<Vec<Source>> {
    let modules = if selection.modules.is_empty() { &MODULES.map(String::from)[..] } else { &selection.modules };
    let mut command = Command::new("cargo");
    command.current_dir(root).args(["mutants", "--list", "--json"]);
    for module in modules {
        command.args([format!("--file=src/{module}/**"), format!("--file=src/{module}.rs")]);
    }
    let mut files = BTreeMap::<String, Vec<Listed>>::new();
    for listed in serde_json::from_str::<Vec<Listed>>(&output(&mut command)?)? {
        files.entry(listed.file.clone()).or_default().push(listed);
    }
    // Its tests need a server.
    files.retain(|path, _| !path.starts_with("src/node/nats/"));
    files.retain(|path, _| !selection.except.iter().any(|text| path.contains(text)));
    let read = files.into_iter().map(|(path, listed)| Source::read(root, path, listed));
    let mut sources = read.collect::<Result<Vec<_>>>()?;
    for module in modules {
        let of_module = sources.iter().filter(|source| source.module() == module);
        let mut ranks: Vec<_> =
            of_module.flat_map(|source| &source.mutants).map(|one| one.rank(selection.seed)).collect();
        ensure!(!ranks.is_empty(), "there is no mutant in `{module}`");
        eprintln!("{module} has {} mutants", ranks.len());
        ranks.sort_unstable();
        if let Some(first_left_out) = selection.sample.and_then(|size| ranks.get(size)) {
            for source in sources.iter_mut().filter(|source| source.module() == module) {
                source.mutants.retain(|one| one.rank(selection.seed) < *first_left_out);
            }
        }
    }
    Ok(sources)
}

impl Mutant {
    /// Its place in a random order, which is the same with every compiler and outlives edits elsewhere.
    fn rank(&self, seed: u64) -> u64 {
        self.key
            .bytes()
            .fold(seed, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29))
    }
}

impl Source {
    pub fn module(&self) -> &str {
        self.path.split(['/', '.']).nth(1).unwrap_or_default()
    }

    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.text.hash(&mut hasher);
        hasher.finish()
    }

    /// The text in `bytes`, with a mutation made in it as cargo-mutants makes it.
    pub fn mutated(&self, bytes: &Range<usize>, mutant: &Mutant) -> String {
        let (before, after) = (&self.text[bytes.start..mutant.bytes.start], &self.text[mutant.bytes.end..bytes.end]);
        format!("{before}{} {after}", mutant.replacement)
    }

    fn read(root: &Path, path: String, listed: Vec<Listed>) -> Result<Self> {
        let text = fs::read_to_string(root.join(&path))?;
        let offset = |Place { line, column }| {
            let start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
            start + text[start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>()
        };
        let mut seen = BTreeMap::<String, usize>::new();
        let mut mutants = Vec::new();
        // cargo-mutants takes unit tests for the library's code if they also depend on a feature.
        let library = text.lines().take_while(|line| *line != "mod tests {").count();
        let listed = listed.into_iter().filter(|one| one.span.start.line <= library);
        for Listed { name, function, span, replacement, genre, .. } in listed {
            let change = name.split_once(": ").map_or(&*name, |(_, change)| change);
            let ordinal = seen.entry(change.to_owned()).and_modify(|count| *count += 1).or_insert(1);
            let key = format!("{path}: {change} #{ordinal}");
            let around = function.map_or(span, |one| one.span);
            let (bytes, lines) = (offset(span.start)..offset(span.end), around.start.line..=around.end.line);
            mutants.push(Mutant { name, key, genre, bytes, replacement, lines });
        }
        Ok(Self { path, text, mutants })
    }
}
