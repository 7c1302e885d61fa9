//! A copy of the repository to rewrite and build.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub struct Scratch {
    pub path: PathBuf,
}

#[derive(Default)]
pub struct Built {
    pub errors: Vec<Diagnostic>,
    /// Test programs, by the name of their target.
    pub programs: BTreeMap<String, PathBuf>,
}

pub struct Diagnostic {
    pub file: String,
    pub byte: usize,
    pub line: usize,
    pub rendered: String,
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("{command:?} did not start"))?;
    ensure!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

impl Scratch {
    /// Copies `root`, with some files replaced. A file that is the same keeps its time, and so its build.
    pub fn fill(&self, root: &Path, replaced: &BTreeMap<&str, String>) -> Result<()> {
        let files = output(Command::new("git").current_dir(root).args(["ls-files", "-co", "--exclude-standard"]))?;
        for file in files.lines().filter(|file| root.join(file).is_file()) {
            let content = match replaced.get(file) {
                Some(text) => text.clone().into_bytes(),
                None => fs::read(root.join(file))?,
            };
            let copy = self.path.join(file);
            if fs::read(&copy).ok().as_ref() != Some(&content) {
                fs::create_dir_all(copy.parent().unwrap_or(&self.path))?;
                fs::write(copy, content)?;
            }
        }
        Ok(())
    }

    /// Runs Cargo. The compiler's errors are part of the result; any other failure is an error.
    pub fn cargo(&self, arguments: &[&str]) -> Result<Built> {
        let mut command = Command::new("cargo");
        command.current_dir(&self.path).env("CARGO_PROFILE_DEV_DEBUG", "false");
        command.env("RUSTC_BOOTSTRAP", "mutant_switch");
        let output = command.args(arguments).arg("--message-format=json").output()?;
        let mut built = Built::default();
        for line in String::from_utf8(output.stdout)?.lines() {
            let event: Value = serde_json::from_str(line)?;
            if let (Some(program), true) = (event["executable"].as_str(), event["profile"]["test"] == true) {
                built.programs.insert(text(&event["target"]["name"]), program.into());
            }
            if event["message"]["level"] == "error" {
                built.errors.extend(Diagnostic::of(&event["message"]));
            }
        }
        ensure!(output.status.success() || !built.errors.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(built)
    }
}

impl Diagnostic {
    fn of(message: &Value) -> Option<Self> {
        let mut span = message["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
        while span["expansion"].is_object() {
            span = &span["expansion"]["span"];
        }
        let (byte, line) = (span["byte_start"].as_u64()? as usize, span["line_start"].as_u64()? as usize);
        Some(Self { file: text(&span["file_name"]), byte, line, rendered: text(&message["rendered"]) })
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
