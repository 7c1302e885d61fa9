//! What is known of each mutant and each test, kept from one run to the next.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::list::{Mutant, Source};

#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    mutants: BTreeMap<String, Outcome>,
    /// For each test program, when it was built, and its tests by name.
    pub baselines: BTreeMap<String, (SystemTime, BTreeMap<String, Test>)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The test that last caught the mutant.
    pub caught_by: Option<String>,
    /// The tests that pass with the mutant.
    pub passed: BTreeSet<String>,
    /// Of the mutant's file.
    fingerprint: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Verdict {
    #[default]
    Untried,
    Unviable,
    /// It compiles, but not behind a switch.
    NeedsBuild,
    Caught,
    TimedOut,
    Missed,
}

/// A test as it runs with no mutant.
#[derive(Clone, Serialize, Deserialize)]
pub struct Test {
    pub program: String,
    pub name: String,
    pub seconds: f64,
    pub reaches: BTreeSet<u32>,
}

impl Verdict {
    pub fn is_switched(self) -> bool {
        !matches!(self, Self::Unviable | Self::NeedsBuild)
    }
}

impl Test {
    pub fn id(&self) -> String {
        format!("{} {}", self.program, self.name)
    }
}

impl Outcome {
    /// Keeps only the test to try first.
    pub fn forget(&mut self) {
        self.verdict = Verdict::Untried;
        self.passed.clear();
    }
}

impl Record {
    /// Reads the record of earlier runs, less the verdicts on those of these files that have changed since.
    pub fn load<'a>(path: &Path, sources: impl Iterator<Item = &'a Source>) -> Result<Self> {
        let mut record: Self = if path.exists() { serde_json::from_slice(&fs::read(path)?)? } else { Self::default() };
        for source in sources {
            let fingerprint = source.fingerprint();
            for mutant in &source.mutants {
                let outcome = record.of(mutant);
                if std::mem::replace(&mut outcome.fingerprint, fingerprint) != fingerprint {
                    outcome.forget();
                }
            }
        }
        Ok(record)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let draft = path.with_extension("new");
        fs::write(&draft, serde_json::to_vec(self)?)?;
        Ok(fs::rename(draft, path)?)
    }

    pub fn of(&mut self, mutant: &Mutant) -> &mut Outcome {
        self.mutants.entry(mutant.key.clone()).or_default()
    }

    pub fn verdict(&self, mutant: &Mutant) -> Verdict {
        self.mutants[&mutant.key].verdict
    }
}
