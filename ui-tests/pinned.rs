//! Programs that must not compile, with the compiler's words pinned beside them.

mod advice;
mod api_docs;

use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs};

use crate::outside::root;
use crate::reasons::{self, FEATURES};

/// The compiler whose words are pinned.
const PINNED: &str = "rustc 1.95.";

/// Whether whole texts are compared. Other compilers have other words, and features add impls that the notes list.
fn is_exact() -> bool {
    let version = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into())).arg("--version").output();
    FEATURES.iter().all(|(_, is_on)| !is_on) && version.unwrap().stdout.starts_with(PINNED.as_bytes())
}

/// Compiles every case, once. Whatever reads a `.stderr` file calls this first, so that it reads a checked one.
pub(crate) fn check() {
    static PASSED: OnceLock<bool> = OnceLock::new();
    let compile = || {
        if !is_exact() {
            return reasons::check(&programs());
        }
        // With no case that must pass, trybuild checks them all in one run of Cargo.
        let cases = trybuild::TestCases::new();
        for program in programs() {
            cases.compile_fail(program.strip_prefix(root()).unwrap());
        }
    };
    let passed = PASSED.get_or_init(|| std::panic::catch_unwind(compile).is_ok());
    assert!(passed, "a program compiles, or the compiler's words have changed");
}

/// The entries of a directory under `ui-tests`, in order.
pub(crate) fn entries(directory: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join("ui-tests").join(directory)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn programs() -> Vec<PathBuf> {
    let lessons = entries("lessons").into_iter().map(|lesson| lesson.join("rejected.rs"));
    let attempts = ["soundness", "fields", "upgrades", "mistakes"].into_iter().flat_map(entries);
    lessons.chain(attempts.filter(|path| path.extension().is_some_and(|end| end == "rs"))).collect()
}

fn pinned_words() -> Vec<(PathBuf, String)> {
    check();
    let paths = programs().into_iter().map(|program| program.with_extension("stderr"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_bad_program_is_rejected_in_the_pinned_words() {
    check();
}

/// The compiler quotes the standard library only if `rust-src` is installed, and a dependency by its version.
#[test]
fn pinned_words_quote_nothing_outside_this_crate() {
    for (path, words) in pinned_words() {
        let places = words.lines().filter_map(|line| {
            let line = line.trim_start();
            line.strip_prefix("--> ").or_else(|| line.strip_prefix("::: "))
        });
        for place in places {
            assert!(place.starts_with("ui-tests/") || place.starts_with("src/"), "{path:?} quotes {place}");
        }
        for machine in ["$RUST", "$CARGO", "$DIR", "$WORKSPACE", "long-type", root().to_str().unwrap()] {
            assert!(!words.contains(machine), "{path:?} holds {machine}");
        }
    }
}

/// Otherwise a renamed item or a typing mistake, once pinned, would pass for a guarantee.
#[test]
fn no_program_is_rejected_for_an_unknown_name_or_a_warning() {
    for (path, words) in pinned_words() {
        // These two programs leave out an argument on purpose.
        let words =
            if path.to_str().unwrap().contains("without_a_token") { words.replace("[E0061]", "") } else { words };
        for accident in ["[E0405]", "[E0412]", "[E0425]", "[E0432]", "[E0433]", "[E0061]", "[E0107]", "warning:"] {
            assert!(!words.contains(accident), "{path:?} holds {accident}");
        }
    }
}

#[test]
fn a_wrong_field_gives_at_most_three_errors_that_each_name_the_type_and_the_fix() {
    for (path, words) in pinned_words().iter().filter(|(path, _)| path.parent().unwrap().ends_with("fields")) {
        let errors = Vec::from_iter(words.lines().filter(|line| line.starts_with("error")));
        assert!((1..=3).contains(&errors.len()), "{path:?}");
        for error in errors {
            assert!(
                error.starts_with("error[E0277]: `")
                    && [": add ", ": use ", ": put ", ": derive "].iter().any(|fix| error.contains(fix))
            );
        }
    }
}

#[test]
fn the_readme_quotes_the_error_of_the_first_lesson() {
    let (_, words) = &pinned_words()[0];
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    assert!(readme.lines().any(|line| Some(line) == words.lines().next()));
}

#[test]
fn the_manuals_table_quotes_errors_that_are_pinned() {
    let (words, manual) = (pinned_words(), fs::read_to_string(root().join("src/manual/errors.md")).unwrap());
    let quotes =
        Vec::from_iter(manual.lines().filter_map(|row| Some(row.strip_prefix("| `` ")?.split_once(" `` |")?.0)));
    assert!(!quotes.is_empty());
    for quote in quotes {
        assert!(words.iter().any(|(_, words)| words.contains(quote)), "no program gives {quote}");
    }
}
