//! Builds the tests with every mutant that compiles, and sorts out the others.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::list::{Genre, Mutant, Source};
use crate::record::{Record, Verdict};
use crate::schemata::Schemata;
use crate::scratch::{Built, Diagnostic, Scratch};
use crate::sites::{Shape, Site};

const MANIFEST: &str = r#"
[dependencies.mutant-switch]
path = "tests/mutants/switch"
features = ["const"]

[profile.dev.package.mutant-switch]
opt-level = 3
"#;

pub struct Compiler<'a> {
    pub root: &'a Path,
    pub files: &'a [(Source, Vec<Site>)],
    /// Holds all mutants behind switches.
    pub switched: &'a Scratch,
    /// Holds mutants as cargo-mutants writes them.
    pub plain: &'a Scratch,
}

type Suspect<'a> = (&'a Source, &'a Mutant);

impl Compiler<'_> {
    /// Builds the tests. Each mutant left out of them is recorded as unviable, or as needing its own build.
    pub fn build(&self, targets: &[&str], record: &mut Record) -> Result<Built> {
        self.sort_beforehand(record)?;
        let mut suspects = Vec::new();
        let built = loop {
            let schemata = self.rewrite(record)?;
            let built = self.switched.cargo(&[&["test", "--no-run"], targets].concat())?;
            let mut dropped = 0;
            for ((source, sites), schemata) in self.files.iter().zip(&schemata) {
                let errors = built.errors.iter().filter(|error| error.file == source.path);
                let mut blamed: BTreeSet<_> = errors.clone().flat_map(|error| schemata.blame(error.byte)).collect();
                for site in sites {
                    for at in site.mutants.iter().filter(|at| !blamed.contains(at)).collect::<Vec<_>>() {
                        let mutant = &source.mutants[*at];
                        if !record.verdict(mutant).is_switched() {
                            continue;
                        }
                        // An error in an opaque type is shown at the function's signature.
                        let in_signature = |error: &Diagnostic| {
                            mutant.lines.contains(&schemata.line(error.byte)) && schemata.blame(error.byte).is_empty()
                        };
                        // An arm is taken to have a fallback even if that has a guard. The error is at the `match`.
                        let is_needed_arm = |error: &Diagnostic| {
                            error.rendered.starts_with("error[E0004]")
                                && mutant.lines.contains(&schemata.line(error.byte))
                        };
                        // A returned iterator settles an opaque type that lies inside the result, as in `Option<impl …>`.
                        let settles_opaque_type = mutant.replacement.contains("iter::")
                            && errors.clone().any(|error| in_signature(error) && error.rendered.contains("iter::"));
                        if site.shape == Shape::Body && settles_opaque_type {
                            suspects.push((source, mutant));
                            blamed.insert(at);
                        }
                        if site.shape == Shape::OpaqueBody && errors.clone().any(in_signature)
                            || mutant.genre == Genre::MatchArm && errors.clone().any(is_needed_arm)
                        {
                            blamed.insert(at);
                        }
                    }
                }
                for at in blamed {
                    record.of(&source.mutants[*at]).verdict = Verdict::Unviable;
                    dropped += 1;
                    // A returned value is checked just as a whole body is. Elsewhere the rewriting may be at fault.
                    if !sites.iter().any(|site| site.shape == Shape::Body && site.mutants.contains(at)) {
                        suspects.push((source, &source.mutants[*at]));
                    }
                }
            }
            if dropped == 0 {
                break built;
            }
            eprintln!("the compiler rejects {dropped} mutants");
        };
        for (_, mutant) in self.that_compile(suspects, record)? {
            record.of(mutant).verdict = Verdict::NeedsBuild;
        }
        Ok(built)
    }

    /// Settles what the compiler's errors could not be traced to: bad syntax, and the values of constants.
    fn sort_beforehand(&self, record: &mut Record) -> Result<()> {
        let mut in_constants = Vec::new();
        for (source, sites) in self.files {
            for (at, mutant) in source.mutants.iter().enumerate() {
                if record.of(mutant).verdict != Verdict::Untried {
                    continue;
                }
                match sites.iter().find(|site| site.mutants.contains(&at)) {
                    None => in_constants.push((source, mutant)),
                    Some(site) if !parses(source, site, mutant) => record.of(mutant).verdict = Verdict::Unviable,
                    Some(_) => {}
                }
            }
        }
        for (_, mutant) in self.that_compile(in_constants, record)? {
            record.of(mutant).verdict = Verdict::NeedsBuild;
        }
        Ok(())
    }

    fn rewrite(&self, record: &Record) -> Result<Vec<Schemata>> {
        let rewrite = |(file, (source, sites)): (usize, &(Source, Vec<Site>))| {
            Schemata::new(source, file, sites, |at| record.verdict(&source.mutants[at]).is_switched())
        };
        let all: Vec<_> = self.files.iter().enumerate().map(rewrite).collect();
        let texts = self.files.iter().zip(&all).map(|((source, _), schemata)| (&*source.path, schemata.text.clone()));
        let mut replaced: BTreeMap<_, _> = texts.collect();
        replaced.insert("Cargo.toml", fs::read_to_string(self.root.join("Cargo.toml"))? + MANIFEST);
        self.switched.fill(self.root, &replaced)?;
        Ok(all)
    }

    /// Checks mutants as cargo-mutants writes them, one in each function at a time, and records the unviable.
    fn that_compile<'s>(&self, mut waiting: Vec<Suspect<'s>>, record: &mut Record) -> Result<Vec<Suspect<'s>>> {
        let (mut viable, mut most) = (Vec::new(), usize::MAX);
        while !waiting.is_empty() {
            let (mut batch, mut later) = (Vec::<Suspect>::new(), Vec::new());
            for (source, mutant) in waiting {
                let overlaps = |(file, other): &Suspect| {
                    let (ours, theirs) = (&mutant.lines, &other.lines);
                    file.path == source.path && ours.start() <= theirs.end() && theirs.start() <= ours.end()
                };
                if batch.len() == most || batch.iter().any(overlaps) {
                    later.push((source, mutant))
                } else {
                    batch.push((source, mutant))
                }
            }
            self.plain.fill(self.root, &written_out(&mut batch))?;
            let errors = self.plain.cargo(&["check", "--lib", "--features=store,json"])?.errors;
            if errors.is_empty() {
                viable.append(&mut batch);
            } else {
                let is_rejected = |(source, mutant): &mut Suspect| {
                    errors.iter().any(|error| error.file == source.path && mutant.lines.contains(&error.line))
                };
                let rejected: Vec<_> = batch.extract_if(.., is_rejected).collect();
                // A constant's mutant can fail where the constant is used. Halving the batch finds it.
                let rejected = if rejected.is_empty() && batch.len() == 1 { batch.split_off(0) } else { rejected };
                most = if rejected.is_empty() { batch.len() / 2 } else { usize::MAX };
                rejected.into_iter().for_each(|(_, mutant)| record.of(mutant).verdict = Verdict::Unviable);
            }
            // One error can hide another, so only a build without any clears a mutant.
            waiting = [batch, later].concat();
        }
        Ok(viable)
    }
}

fn parses(source: &Source, site: &Site, mutant: &Mutant) -> bool {
    site.shape != Shape::LetChain
        && (mutant.genre != Genre::BinaryOperator
            || syn::parse_str::<syn::Expr>(&source.mutated(&site.bytes, mutant)).is_ok())
}

/// The files of a batch with its mutations made, and every line still at its number.
fn written_out<'s>(batch: &mut [Suspect<'s>]) -> BTreeMap<&'s str, String> {
    batch.sort_by_key(|(_, mutant)| std::cmp::Reverse(mutant.bytes.start));
    let mut files = BTreeMap::new();
    for (source, mutant) in batch {
        let breaks = "\n".repeat(source.text[mutant.bytes.clone()].matches('\n').count());
        let text = files.entry(&*source.path).or_insert_with(|| source.text.clone());
        text.replace_range(mutant.bytes.clone(), &format!("{} {breaks}", mutant.replacement));
    }
    files
}
