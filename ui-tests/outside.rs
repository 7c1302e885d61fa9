//! A crate outside this one, for programs that are compiled on demand.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// The directory of the library's manifest.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A directory of this name, among the build's files.
pub(crate) fn directory(name: &str) -> io::Result<PathBuf> {
    let executable = env::current_exe()?;
    let profile = executable.ancestors().nth(2).ok_or(io::ErrorKind::NotFound)?;
    let directory = profile.join("outside").join(name);
    fs::create_dir_all(&directory)?;
    Ok(directory)
}

/// `cargo VERB` in a crate called `name`, whose one file is `program` and whose one dependency is the library.
pub(crate) fn cargo(verb: &str, name: &str, program: &Path) -> io::Result<Command> {
    cargo_naming("causeproof", verb, name, program)
}

/// As [`cargo`], in a crate that knows the library as `dependency`.
pub(crate) fn cargo_naming(dependency: &str, verb: &str, name: &str, program: &Path) -> io::Result<Command> {
    cargo_of(dependency, &[], verb, name, &[(name.into(), program.into())])
}

/// `cargo VERB` in a crate of several programs, each with its name, that uses these features of the library.
pub(crate) fn cargo_of(
    dependency: &str,
    features: &[&str],
    verb: &str,
    name: &str,
    programs: &[(String, PathBuf)],
) -> io::Result<Command> {
    let (mut bins, library) = (String::new(), serde_json::to_string(root())?);
    for (name, program) in programs {
        bins += &format!("{{ name = \"{name}\", path = {} }}, ", serde_json::to_string(program)?);
    }
    let manifest = format!(
        "package = {{ name = \"{name}\", edition = \"2024\" }}\n\
         bin = [{bins}]\n\
         dependencies.{dependency} = {{ package = \"causeproof\", path = {library}, features = {features:?} }}\n\
         profile = {{ dev = {{ debug = false, incremental = false }} }}\n\
         workspace = {{}}\n"
    );
    let home = directory(name)?;
    fs::write(home.join("Cargo.toml"), manifest)?;
    // These versions are downloaded already, so no network is needed.
    fs::copy(root().join("Cargo.lock"), home.join("Cargo.lock"))?;

    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args([verb, "--quiet", "--offline", "--manifest-path"]).arg(home.join("Cargo.toml"));
    command.arg("--target-dir").arg(directory("target")?);
    Ok(command)
}
