//! Writes seeded executions of the library as Agda files, each claiming that the proved model gives the same answers.
//! `proofs/agda/check` runs this and has Agda check the claims.
//!
//! `cargo test --test agda_executions -- DIRECTORY [SEED]`

mod agda;
mod compaction;
mod containers;
mod instances;
mod maps;
mod membership;
mod op_based;
mod readings;
mod rules;
mod schedules;
mod state_based;
mod tree;
mod turns;
mod typed;
mod upgrades;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use fastrand::Rng;

const USAGE: &str = "usage: agda_executions DIRECTORY [SEED]";

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!("{cause}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let (directory, seed) = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [directory] if !directory.starts_with('-') => (directory.clone(), 1),
        [directory, seed] => (directory.clone(), seed.parse().map_err(|_| format!("`{seed}` is no number; {USAGE}"))?),
        _ => return Err(USAGE.into()),
    };
    fs::create_dir_all(&directory).map_err(|cause| format!("cannot create {directory}: {cause}"))?;

    let mut rng = Rng::with_seed(seed);
    let mut files = instances::all(&mut rng)?;
    files.extend(state_based::all(&mut rng)?);
    files.extend(maps::all(&mut rng)?);
    files.extend(containers::all(&mut rng)?);
    files.extend(readings::all(&mut rng)?);
    files.extend(tree::all(&mut rng)?);
    files.extend(rules::all(&mut rng)?);
    files.extend(compaction::all(&mut rng)?);
    files.extend(upgrades::all(&mut rng)?);
    files.extend(membership::all(&mut rng)?);
    files.extend([typed::file(), schedules::file()]);

    for file in &files {
        let path = Path::new(&directory).join(file.name).with_extension("agda");
        fs::write(&path, file.to_string()).map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
    }
    let transcripts = || files.iter().flat_map(|file| &file.transcripts);
    let steps: usize = transcripts().map(|transcript| transcript.steps.len()).sum();
    let leaves = if cfg!(causeproof_tiny_leaves) { ", with tiny leaves" } else { "" };
    println!("Wrote {} transcripts with {steps} steps in all, from seed {seed}{leaves}.", transcripts().count());
    Ok(())
}
