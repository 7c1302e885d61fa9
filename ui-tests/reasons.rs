//! Where whole texts cannot be compared, each program must still be rejected for the reason that is pinned.
//!
//! A reason is an error's code and its line in the program, with its words if they are the library's own.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::outside::{cargo_of, root};

/// The features beyond the default ones, and whether each is on.
pub(crate) const FEATURES: [(&str, bool); 5] = [
    ("json", cfg!(feature = "json")),
    ("defmt", cfg!(feature = "defmt")),
    ("getrandom", cfg!(feature = "getrandom")),
    ("store", cfg!(feature = "store")),
    ("nats", cfg!(feature = "nats")),
];

/// The one program outside `fields` whose fault is in a field.
const UNCONVERTED: &str = "upgraded_without_a_conversion.rs";

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Reason {
    code: String,
    line: Option<u32>,
    words: String,
}

/// The reasons in a compiler's text about `program`.
fn reasons(text: &str, program: &Path) -> BTreeSet<Reason> {
    let name = format!("{}:", program.file_name().unwrap().to_str().unwrap());
    let errors = text.split("\nerror").map(|error| error.trim_start_matches("error"));
    let reason = |error: &str| {
        let mut lines = error.lines();
        let (code, words) = lines.next()?.split_once(": ")?;
        let line = lines.next()?.split_once(&name).and_then(|(_, place)| place.split(':').next()?.parse().ok());
        // The compiler words all else, and each version shortens the names of types in its own way.
        let is_ours = code == "[E0277]" && !words.starts_with("the trait bound") && !words.contains('<');
        Some(Reason { code: code.into(), line, words: if is_ours { unqualified(words) } else { String::new() } })
    };
    errors.filter_map(reason).collect()
}

/// A compiler prints a type's path if any crate in the build has another type of that name.
pub(crate) fn unqualified(words: &str) -> String {
    let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let pieces = words.split_inclusive("::");
    pieces.map(|piece| piece.strip_suffix("::").map_or(piece, |path| path.trim_end_matches(is_name))).collect()
}

pub(crate) fn check(programs: &[PathBuf]) {
    let named = Vec::from_iter(programs.iter().enumerate().map(|(at, path)| (format!("case{at}"), path.clone())));
    let features = Vec::from_iter(FEATURES.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| *name));
    let mut cargo = cargo_of("causeproof", &features, "check", "reasons", &named).unwrap();
    let output = cargo.args(["--bins", "--keep-going", "--message-format=json"]).output().unwrap();
    let reports = String::from_utf8(output.stdout).unwrap();
    let reports = Vec::from_iter(reports.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));

    let mut faults = Vec::new();
    for (name, program) in &named {
        let own = reports.iter().filter(|report| report["target"]["name"] == **name);
        let errors = own.map(|report| &report["message"]).filter(|message| message["level"] == "error");
        let text = String::from_iter(errors.filter_map(|error| error["rendered"].as_str()));
        let pinned = reasons(&fs::read_to_string(program.with_extension("stderr")).unwrap(), program);
        let found = reasons(&text, program);
        // Some compilers add errors that follow from these, and some stop at the first wrong field.
        let is_field = program.parent().unwrap().ends_with("fields") || program.ends_with(UNCONVERTED);
        // After the first error of a mistake, the compilers differ in which others follow from it.
        let is_mistake = program.parent().unwrap().ends_with("mistakes");
        if pinned.is_disjoint(&found) || !(is_field || is_mistake || pinned.is_subset(&found)) {
            let (lost, new) = (Vec::from_iter(pinned.difference(&found)), Vec::from_iter(found.difference(&pinned)));
            faults.push(format!("{:?} lacks {lost:?}, and has {new:?}", program.strip_prefix(root()).unwrap()));
        }
    }
    assert!(faults.is_empty(), "{}\n{}", faults.join("\n"), String::from_utf8_lossy(&output.stderr));
}
