//! The parts of `.ci/evidence` that read and write text. `docs/evidence.md` describes the folder that they make.

mod bugs;
mod claims;
mod coverage;
mod items;
mod log;
mod materials;
mod report;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

fn main() -> ExitCode {
    let arguments = Vec::from_iter(env::args().skip(1));
    let faults = match Vec::from_iter(arguments.iter().map(String::as_str)).as_slice() {
        ["plant", copy, names @ ..] => bugs::plant(Path::new(copy), names),
        ["coverage", folder] => coverage::write(Path::new(folder)),
        ["materials", folder] => materials::write(Path::new(folder)),
        ["report", folder] => report::write(Path::new(folder)),
        _ => vec!["Run `.ci/evidence`, which calls this program.".to_owned()],
    };
    for fault in &faults {
        eprintln!("{fault}");
    }
    if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The text of a file of the repository, or nothing if there is no such file.
fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap_or_default()
}

/// The files with this ending that are at a path of the repository or below it, in order.
fn files(path: &str, ending: &str) -> Vec<String> {
    let Ok(entries) = fs::read_dir(root().join(path)) else {
        let is_wanted = path.ends_with(ending) && root().join(path).exists();
        return Vec::from_iter(is_wanted.then(|| path.to_owned()));
    };
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.retain(|name| !["target", "_build", "Generated"].contains(&name.as_str()));
    names.sort();
    names.iter().flat_map(|name| files(&format!("{path}/{name}"), ending)).collect()
}

/// The pieces of Markdown that stand between backticks.
fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}
