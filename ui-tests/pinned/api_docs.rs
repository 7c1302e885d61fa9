//! Each refused program in the API docs gives the error that it quotes.
//!
//! Rustdoc passes a `compile_fail` example on any error. So each one has a comment such as `// error[E0277]: WORDS`,
//! and here the compiler's first error for the example must start with those words.

use std::fs;
use std::ops::Range;
use std::path::Path;

use super::is_exact;
use crate::outside::{self, root};
use crate::reasons::unqualified;

/// An example that must not compile, without its comment marks.
struct Example {
    place: String,
    /// What follows the three backticks.
    fence: String,
    code: Vec<String>,
}

fn collect_examples(path: &Path, examples: &mut Vec<Example>) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            collect_examples(&entry.unwrap().path(), examples);
        }
    } else if path.extension().is_some_and(|end| end == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let mut lines = text.lines().map(|line| line.trim_start().trim_start_matches("///").trim_start()).zip(1..);
        while let Some((fence, number)) = lines.find(|(line, _)| line.starts_with("```compile_fail")) {
            let code = lines.by_ref().map(|(line, _)| line).take_while(|line| *line != "```");
            let code = code.map(|line| line.trim_start_matches("# ").to_owned()).collect();
            examples.push(Example { place: format!("{}:{number}", path.display()), fence: fence.into(), code });
        }
    }
}

/// One program in which each example is a function, and the numbers of each example's lines in it.
fn program(examples: &[Example]) -> (String, Vec<Range<usize>>) {
    let mut lines = vec!["#![allow(unused)] fn main() {}".to_owned()];
    let mut ranges = Vec::new();
    for (at, example) in examples.iter().enumerate() {
        lines.push(format!("fn example{at}() -> Result<(), causeproof::Error> {{"));
        let first = lines.len() + 1;
        lines.extend(example.code.iter().filter(|line| !line.starts_with("Ok::<")).cloned());
        ranges.push(first..lines.len() + 1);
        lines.push("Ok(()) }".into());
    }
    (lines.join("\n"), ranges)
}

/// The line and the words of each error, from the compiler's short format: `FILE:LINE:COLUMN: error[CODE]: WORDS`.
///
/// A constant of the library fails in the library's own file, and a note then gives the line that uses it.
fn errors(reports: &str) -> Vec<(usize, String)> {
    let mut errors = Vec::new();
    let mut latest = "";
    for (place, words) in reports.lines().filter_map(|report| report.split_once(": ")) {
        if words.starts_with("error") {
            latest = words;
        } else if words != "note: erroneous constant encountered" {
            continue;
        }
        if let Some((_, line_and_column)) = place.split_once("main.rs:") {
            let (line, _) = line_and_column.split_once(':').unwrap();
            errors.push((line.parse().unwrap(), unqualified(latest)));
        }
    }
    errors
}

#[test]
fn each_refused_example_gives_the_error_that_it_quotes() {
    let mut examples = Vec::new();
    collect_examples(&root().join("src"), &mut examples);
    assert!(!examples.is_empty());
    let (source, ranges) = program(&examples);
    let file = outside::directory("refused").unwrap().join("main.rs");
    fs::write(&file, source).unwrap();
    let output = outside::cargo("check", "refused", &file).unwrap().arg("--message-format=short").output().unwrap();
    let errors = errors(&String::from_utf8_lossy(&output.stderr));

    let is_exact = is_exact();
    let mut faults = Vec::new();
    for (Example { place, fence, code }, range) in examples.iter().zip(ranges) {
        let quote = code.iter().find_map(|line| line.strip_prefix("// ").filter(|line| line.starts_with("error")));
        let quote = quote.unwrap_or_else(|| panic!("{place} quotes no error"));
        let head = match fence.split_once(',') {
            Some((_, error_code)) => format!("error[{error_code}]"),
            None => "error:".into(),
        };
        // Other compilers have other words, so only the code is compared.
        let expected = if is_exact { unqualified(quote) } else { head.clone() };
        let first = errors.iter().find(|(line, _)| range.contains(line));
        if !quote.starts_with(&head) || !first.is_some_and(|(_, words)| words.starts_with(&expected)) {
            faults.push(format!("{place} is marked {head} and quotes {quote}, but gives {first:?}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
