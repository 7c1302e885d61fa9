//! Runs tests, one to a process, with one mutant on or none.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, bail};

use crate::record::{Outcome, Record, Test, Verdict};
use crate::scratch::output;

const MEMORY_KIB: u64 = 4 << 20;
const SIGXCPU: i32 = 24;

pub struct Trials<'a> {
    pub scratch: &'a Path,
    pub programs: BTreeMap<String, PathBuf>,
    /// The seconds of tests that one mutant gets.
    pub budget: f64,
}

impl Trials<'_> {
    /// Every test that is not skipped and ends within the time, quickest first, with the sites that it reaches. All must pass.
    pub fn baseline(&self, skip: &[String], within: f64, record: &mut Record) -> Result<Vec<Test>> {
        let mut all = Vec::new();
        for (program, path) in &self.programs {
            let built = fs::metadata(path)?.modified()?;
            let (then, known) = record.baselines.entry(program.clone()).or_insert((built, BTreeMap::new()));
            if std::mem::replace(then, built) != built {
                known.clear();
            }
            let listed = output(Command::new(path).args(["--list", "--format=terse"]))?;
            let names = listed.lines().filter_map(|line| line.strip_suffix(": test"));
            for name in names.filter(|name| !skip.iter().any(|text| name.contains(text))) {
                if !known.contains_key(name) {
                    let Some(test) = self.observe(program, name, within)? else {
                        eprintln!("too slow: {program} {name}");
                        continue;
                    };
                    known.insert(name.into(), test);
                }
                all.push(known[name].clone());
            }
        }
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Ok(all)
    }

    /// Runs the tests that reach a mutant and have not yet passed with it, until one fails or its time is up.
    ///
    /// Those that have `caught` other mutants of its file are the likeliest to, so they count as quicker.
    pub fn judge(
        &self,
        (site, variant): (u32, u32),
        tests: &[Test],
        caught: &BTreeSet<String>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let mut tests: Vec<_> = tests.iter().filter(|test| test.reaches.contains(&site)).collect();
        tests.retain(|test| !outcome.passed.contains(&test.id()));
        tests.sort_by_cached_key(|test| {
            let odds = if caught.contains(&test.id()) { 10 } else { 1 };
            (outcome.caught_by != Some(test.id()), (test.seconds * 1e6) as u32 / odds)
        });
        self.switch(site, variant)?;
        let mut left = self.budget;
        for test in tests {
            if left <= 0.0 {
                break;
            }
            left -= test.seconds;
            if let Some(verdict) = self.run(&test.program, &test.name, (2.0 + 4.0 * test.seconds).round() as u64)? {
                (outcome.verdict, outcome.caught_by) = (verdict, Some(test.id()));
                outcome.passed.clear();
                return Ok(());
            }
            outcome.passed.insert(test.id());
        }
        outcome.verdict = Verdict::Missed;
        Ok(())
    }

    /// `None` if the test is too slow. It is stopped then, so that it costs no more.
    fn observe(&self, program: &str, name: &str, within: f64) -> Result<Option<Test>> {
        self.switch(0, 0)?;
        fs::write(self.control("reached"), [])?;
        let start = Instant::now();
        match self.run(program, name, within.min(600.0).ceil() as u64)? {
            None => {}
            Some(Verdict::TimedOut) if within.is_finite() => return Ok(None),
            Some(_) => bail!("{program} {name} fails with no mutant"),
        }
        let seconds = start.elapsed().as_secs_f64();
        let reaches =
            fs::read(self.control("reached"))?.as_chunks().0.iter().map(|id| u32::from_le_bytes(*id)).collect();
        Ok(Some(Test { program: program.into(), name: name.into(), seconds, reaches }))
    }

    /// How a test fails, if it does. The limit is on processor time, so a busy machine times nothing out.
    fn run(&self, program: &str, name: &str, seconds: u64) -> Result<Option<Verdict>> {
        let limited = format!("ulimit -c 0 && ulimit -v {MEMORY_KIB} && ulimit -S -t {seconds} && exec \"$@\"");
        let status = Command::new("sh")
            .args(["-c", &limited, "sh"])
            .arg(&self.programs[program])
            .args(["--exact", name])
            .current_dir(self.scratch)
            .envs([("RUST_BACKTRACE", "0"), ("PROPTEST_MAX_SHRINK_ITERS", "0")])
            .env("PROPTEST_DISABLE_FAILURE_PERSISTENCE", "1")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()?;
        let verdict = if status.signal() == Some(SIGXCPU) { Verdict::TimedOut } else { Verdict::Caught };
        Ok((!status.success()).then_some(verdict))
    }

    fn switch(&self, site: u32, variant: u32) -> Result<()> {
        Ok(fs::write(self.control("active"), [site, variant].map(u32::to_le_bytes).as_flattened())?)
    }

    fn control(&self, file: &str) -> PathBuf {
        self.scratch.join("tests/mutants/switch").join(file)
    }
}
