//! Finds and explains the faults of some published and some careless CRDTs.
//!
//! ```text
//! cargo run --example broken_crdts                    # every case
//! cargo run --example broken_crdts -- blog --mermaid  # one, with its sequence diagrams
//! ```
//!
//! `examples/playground/build` writes the page that its links open.

mod cases;

use std::io::{self, Write};
use std::process::ExitCode;

use cases::{CASES, Case};

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args_os().skip(1).map(|arg| arg.to_string_lossy().into_owned()).collect();
    let (options, names): (Vec<_>, Vec<_>) = args.iter().map(String::as_str).partition(|arg| arg.starts_with('-'));
    let known = CASES.map(|case| case.name);
    let usage = format!("usage: broken_crdts [CASE]... [--mermaid]\nThe cases are {}.", known.join(", "));
    if options.contains(&"--help") || options.contains(&"-h") {
        println!("{usage}");
        return ExitCode::SUCCESS;
    }
    let unknown_option = options.iter().find(|option| **option != "--mermaid");
    if let Some(unknown) = unknown_option.or(names.iter().find(|name| !known.contains(name))) {
        eprintln!("broken_crdts: there is no case or option `{unknown}`\n\n{usage}");
        return ExitCode::from(2);
    }
    let mut chosen = CASES.iter().filter(|case| names.is_empty() || names.contains(&case.name));
    match chosen.try_for_each(|case| explain(case, !options.is_empty(), &mut io::stdout())) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("broken_crdts: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn explain(case: &Case, diagrams: bool, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "== {}: {}\n\n{}\n", case.name, case.title, case.story)?;
    let mut found = false;
    for result in (case.checks)() {
        match result {
            Ok(report) => writeln!(out, "{report}\n")?,
            Err(error) => {
                let counterexample = error.counterexample().ok_or_else(|| io::Error::other(error.clone()))?;
                found = true;
                writeln!(out, "{counterexample}\n")?;
                if let Some(link) = counterexample.playground_link() {
                    writeln!(out, "In the playground: target/playground/index.html{link}\n")?;
                }
                if diagrams {
                    writeln!(out, "```mermaid\n{}```\n", counterexample.to_mermaid())?;
                }
            }
        }
    }
    if !found {
        return Err(io::Error::other(format!("no fault was found in `{}`", case.name)));
    }
    writeln!(out, "The cure: {}\n", case.cure)
}
