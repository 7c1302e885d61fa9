//! Direct calls of `rustc` against the library that Cargo has built. Such a call takes a fraction of Cargo's time.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

use serde_json::Value;

/// The directory of the library's manifest.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The compiler, and the crates that were built for this example.
pub(crate) struct Compiler {
    crates: BTreeMap<String, PathBuf>,
    /// Where the compiler finds what those crates depend on.
    directories: BTreeSet<PathBuf>,
}

impl Compiler {
    /// Asks Cargo where the crates of this example are. They were built with it, so Cargo has nothing more to do.
    pub(crate) fn find() -> Result<Self, Box<dyn Error>> {
        let mut cargo = tool("CARGO", "cargo");
        cargo.args(["build", "--quiet", "--message-format=json-render-diagnostics", "--example"]);
        let output = cargo.arg(env!("CARGO_CRATE_NAME")).stderr(Stdio::inherit()).output();
        let output = output.map_err(|error| format!("Cargo could not be started: {error}"))?;
        if !output.status.success() {
            return Err("the library could not be built".into());
        }

        let mut crates = BTreeMap::new();
        let mut directories = BTreeSet::new();
        for line in String::from_utf8(output.stdout)?.lines() {
            let report: Value = serde_json::from_str(line)?;
            let Some(name) = report["target"]["name"].as_str() else { continue };
            for file in report["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str) {
                let is_rlib = file.ends_with(".rlib");
                if is_rlib {
                    crates.insert(name.to_owned(), PathBuf::from(file));
                }
                if is_rlib || report["target"]["kind"][0] == "proc-macro" {
                    directories.extend(Path::new(file).parent().map(Path::to_owned));
                }
            }
        }
        Ok(Self { crates, directories })
    }

    /// The compiled file of a crate.
    pub(crate) fn file_of(&self, name: &str) -> io::Result<&Path> {
        let missing = || io::Error::other(format!("Cargo has not built `{name}`"));
        Ok(self.crates.get(name).ok_or_else(missing)?)
    }

    /// A call that compiles `source`, an absolute path, as the crate `name`. The crate can use the library.
    pub(crate) fn rustc(&self, name: &str, source: &Path, output: &Path) -> io::Result<Command> {
        let library = self.file_of("causeproof")?;
        let mut rustc = tool("RUSTC", "rustc");
        // Without `--verbose`, the compiler cuts a long history short.
        rustc.args(["--edition=2024", "--color=never", "--verbose", "--allow=warnings", "--crate-name", name]);
        rustc.args(["-Cstrip=debuginfo", "-Cembed-bitcode=no", "-Ccodegen-units=1"]);
        rustc.arg(source).arg("-o").arg(output);
        for directory in &self.directories {
            rustc.arg("-L").arg(directory);
        }
        rustc.args(dependency("causeproof", library));
        Ok(rustc)
    }
}

/// The arguments that let a crate use the compiled `file` under this name.
pub(crate) fn dependency(name: &str, file: &Path) -> [OsString; 2] {
    let mut assignment = OsString::from(format!("{name}="));
    assignment.push(file);
    ["--extern".into(), assignment]
}

/// Both tools run in the library's directory, so that they are of one toolchain wherever the course is started.
fn tool(variable: &str, default: &str) -> Command {
    let mut command = Command::new(env::var_os(variable).unwrap_or_else(|| default.into()));
    command.current_dir(root());
    command
}
