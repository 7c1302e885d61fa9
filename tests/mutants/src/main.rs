//! Tests the mutants that cargo-mutants lists, from one build that holds them all. See `docs/mutants.md`.

mod compile;
mod list;
mod record;
mod schemata;
mod scratch;
mod sites;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};

use crate::compile::Compiler;
use crate::list::{Selection, Source};
use crate::record::{Record, Verdict};
use crate::schemata::site_id;
use crate::scratch::{Built, Scratch};
use crate::sites::Site;
use crate::trial::Trials;

const USAGE: &str = "usage: causeproof-mutants SCRATCH [OPTIONS] [-- TARGETS]

  SCRATCH           a directory outside the repository, for the builds and the record
  --module NAME     build only the mutants of this module of the library; may be repeated
  --except TEXT     leave out the files with TEXT in their paths; may be repeated
  --sample COUNT    build only so many of each module's mutants, drawn at random
  --seed NUMBER     draw another sample
  --only TEXT       try only the mutants with TEXT in their names; may be repeated
  --skip TEXT       leave out the tests with TEXT in their names; may be repeated
  --within SECONDS  leave out the tests that take more processor time, rounded up
  --budget SECONDS  give up on a mutant after tests of so much time; the next run goes on with it
  --again           try mutants again even if their files have not changed
  TARGETS           arguments of `cargo test` that choose the tests";

const TARGETS: &str = "--features=store,json --lib --test=laws --test=lattices --test=rounds --test=wire --test=node \
    --test=schedules --test=values --test=check --test=store --test=upgrade --test=containers --test=compatibility \
    --test=parts --test=readings --test=votes --test=checkpoints --test=simulation --test=bus --test=flash \
    --test=types";

struct Options {
    scratch: PathBuf,
    selection: Selection,
    only: Vec<String>,
    skip: Vec<String>,
    within: f64,
    budget: f64,
    again: bool,
    targets: Vec<String>,
}

impl Options {
    fn parse() -> Result<Self> {
        let mut arguments = std::env::args().skip(1);
        let scratch = std::path::absolute(arguments.next().filter(|path| !path.starts_with('-')).context(USAGE)?)?;
        let targets = TARGETS.split(' ').map(String::from).collect();
        let (selection, only, skip) = Default::default();
        let [within, budget] = [f64::INFINITY; 2];
        let mut options = Self { scratch, selection, only, skip, within, budget, again: false, targets };
        while let Some(argument) = arguments.next() {
            match &*argument {
                "--module" => options.selection.modules.push(arguments.next().context(USAGE)?),
                "--except" => options.selection.except.push(arguments.next().context(USAGE)?),
                "--sample" => options.selection.sample = Some(arguments.next().context(USAGE)?.parse().context(USAGE)?),
                "--seed" => options.selection.seed = arguments.next().context(USAGE)?.parse().context(USAGE)?,
                "--only" => options.only.push(arguments.next().context(USAGE)?),
                "--skip" => options.skip.push(arguments.next().context(USAGE)?),
                "--within" => options.within = arguments.next().context(USAGE)?.parse().context(USAGE)?,
                "--budget" => options.budget = arguments.next().context(USAGE)?.parse().context(USAGE)?,
                "--again" => options.again = true,
                "--" => options.targets = arguments.by_ref().collect(),
                _ => bail!(USAGE),
            }
        }
        Ok(options)
    }

    fn includes(&self, name: &str) -> bool {
        self.only.is_empty() || self.only.iter().any(|text| name.contains(text))
    }
}

fn main() -> Result<()> {
    let options = Options::parse()?;
    let root = &Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let with_sites = |source| sites::sites(&source).map(|sites| (source, sites));
    let files = &list::sources(root, &options.selection)?.into_iter().map(with_sites).collect::<Result<Vec<_>>>()?;
    let saved = options.scratch.join("record.json");
    let mut record = Record::load(&saved, files.iter().map(|(source, _)| source))?;

    let [switched, plain] = &["switched", "plain"].map(|name| Scratch { path: options.scratch.join(name) });
    let targets: Vec<_> = options.targets.iter().map(String::as_str).collect();
    let built = Compiler { root, files, switched, plain }.build(&targets, &mut record);
    record.save(&saved)?;
    let Built { programs, errors } = built?;
    let errors: String = errors.into_iter().map(|error| error.rendered).collect();
    ensure!(errors.is_empty(), "no mutant is to blame for these errors:\n{errors}");

    let trials = Trials { scratch: &switched.path, programs, budget: options.budget };
    let tests = trials.baseline(&options.skip, options.within, &mut record)?;
    eprintln!("{} tests pass with no mutant", tests.len());
    record.save(&saved)?;
    for (file, (source, sites)) in files.iter().enumerate() {
        let start = Instant::now();
        let mut caught: BTreeSet<_> =
            source.mutants.iter().filter_map(|one| record.of(one).caught_by.clone()).collect();
        for (index, site) in sites.iter().enumerate() {
            for (variant, mutant) in (1..).zip(site.mutants.iter().map(|at| &source.mutants[*at])) {
                let outcome = record.of(mutant);
                if !outcome.verdict.is_switched() || !options.includes(&mutant.name) {
                    continue;
                }
                if options.again {
                    outcome.forget();
                }
                if matches!(outcome.verdict, Verdict::Untried | Verdict::Missed) {
                    trials.judge((site_id(file, index), variant), &tests, &caught, outcome)?;
                    caught.extend(outcome.caught_by.clone());
                }
            }
        }
        if start.elapsed().as_secs() > 0 {
            eprintln!("{}: {} s", source.path, start.elapsed().as_secs());
            record.save(&saved)?;
        }
    }
    record.save(&saved)?;
    report(files, &record);
    Ok(())
}

fn report(files: &[(Source, Vec<Site>)], record: &Record) {
    let mut counts = BTreeMap::<&str, BTreeMap<Verdict, usize>>::new();
    for (source, sites) in files {
        for (at, mutant) in source.mutants.iter().enumerate() {
            let verdict = match record.verdict(mutant) {
                // No constant has been worked out with it.
                Verdict::Missed if sites.iter().any(|site| site.is_const && site.mutants.contains(&at)) => {
                    Verdict::NeedsBuild
                }
                verdict => verdict,
            };
            if matches!(verdict, Verdict::Missed | Verdict::TimedOut | Verdict::NeedsBuild) {
                println!("{verdict:?} {}", mutant.name);
            }
            *counts.entry(source.module()).or_default().entry(verdict).or_default() += 1;
        }
    }
    counts.iter().for_each(|(module, counts)| println!("{module}: {counts:?}"));
}
