//! Runs causeproof and its peers on the same work, interleaved, and prints the ratios.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml -- TRACE_DIR [--json] [--plot FILE] [--only PREFIX]`

mod board;
mod counter;
mod measure;
#[path = "../../instructions/quickstart.rs"]
mod quickstart;
mod report;
mod set;
mod text;
#[path = "../../../examples/replay/trace.rs"]
mod trace;
mod typed;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use report::Report;
use trace::Trace;

const USAGE: &str = "usage: peers TRACE_DIR [--json] [--plot FILE] [--only PREFIX]";

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("peers: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), String> {
    let (mut folder, mut plot, mut report) = (None, None, Report::default());
    let mut arguments = env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--json" => report.json = true,
            "--plot" => plot = Some(arguments.next().ok_or(USAGE)?),
            "--only" => report.only = arguments.next().ok_or(USAGE)?,
            _ if folder.is_none() && !argument.starts_with("--") => folder = Some(PathBuf::from(argument)),
            _ => return Err(USAGE.into()),
        }
    }
    let traces = traces_in(&folder.ok_or(USAGE)?)?;
    let (concurrent, sequential): (Vec<_>, Vec<_>) = traces.into_iter().partition(|(_, trace)| trace.concurrent);

    typed::run(&mut report)?;
    counter::run(&mut report)?;
    set::run(&mut report)?;
    for (name, trace) in &sequential {
        text::run(&mut report, name, trace)?;
    }
    for (name, trace) in &concurrent {
        text::run_concurrent(&mut report, name, trace)?;
    }
    text::run_reverse(&mut report, &sequential)?;
    board::run(&mut report)?;
    text::members::run(&mut report)?;
    plot.map_or(Ok(()), |path| fs::write(&path, report.plot()).map_err(|error| format!("{path}: {error}")))
}

/// Each trace in the folder, by name.
fn traces_in(folder: &Path) -> Result<Vec<(String, Trace)>, String> {
    let unreadable = |error| format!("{}: {error}", folder.display());
    let mut traces = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(name) = file.strip_suffix(".json.gz").or(file.strip_suffix(".json")) else { continue };
        let trace = Trace::load(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        traces.push((name.to_owned(), trace));
    }
    traces.sort_by(|(a, _), (b, _)| a.cmp(b));
    if traces.is_empty() { Err(format!("{} holds no trace", folder.display())) } else { Ok(traces) }
}
