//! Runs the example `course` as a learner and a lecturer would.

#![cfg(feature = "std")]

mod exercises;
mod learner;
mod marking;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use serde_json::Value;
use tempfile::TempDir;

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    let output =
        cargo.args(["build", "--example=course", "--message-format=json"]).current_dir(root()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let reports = String::from_utf8(output.stdout).unwrap();
    let mut reports = reports.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    reports.find_map(|report| report["executable"].as_str().map(PathBuf::from)).unwrap()
});

/// The exit codes of `course check`.
const RIGHT: i32 = 0;
const WRONG: i32 = 1;
const TROUBLE: i32 = 2;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Runs the course in a directory. Returns its exit code, and what it has printed.
fn course(directory: &Path, arguments: &[&str]) -> (i32, String) {
    let output = Command::new(&*PROGRAM).args(arguments).current_dir(directory).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Checks a program, in a directory outside the checkout.
fn check(number: usize, program: impl AsRef<[u8]>) -> (i32, String) {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("handed in.rs"), program).unwrap();
    course(directory.path(), &["check", &number.to_string(), "handed in.rs"])
}

/// Checks a program that must be wrong, and returns what the course says of it.
fn refuse(number: usize, program: &str) -> String {
    let (code, output) = check(number, program);
    assert_eq!(code, WRONG, "exercise {number}:\n{program}\n{output}");
    output
}

fn solution(number: usize) -> String {
    let (code, program) = course(root(), &["solution", &number.to_string()]);
    assert_eq!(code, 0, "{program}");
    program
}

/// The solution, with one piece of its text replaced.
fn altered(number: usize, old: &str, new: &str) -> String {
    let program = solution(number);
    assert!(program.contains(old), "the solution of exercise {number} lacks `{old}`");
    program.replacen(old, new, 1)
}
