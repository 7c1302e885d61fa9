//! Tries a lesson of `ui-tests/README.md`.
//!
//! ```text
//! cargo run --example lesson              lists the lessons
//! cargo run --example lesson 4            tells the story of lesson 4, and shows the compiler's error
//! cargo run --example lesson 4 fixed      shows its fixed program, and runs it
//! cargo run --example lesson mine.rs      compiles and runs a program of your own
//! ```

#[path = "../examples/course/compiler.rs"]
mod compiler;
#[path = "../examples/course/errors.rs"]
mod errors;
#[path = "../examples/course/header.rs"]
mod header;
#[path = "../examples/course/playground.rs"]
mod playground;

use std::error::Error;
use std::io::Write;
use std::path::{self, Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs, io};

use compiler::{Compiler, root};
use header::Header;
use tempfile::TempDir;

const USAGE: &str = "usage: cargo run --example lesson [NUMBER [fixed] | FILE.rs]";

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] | ["-h" | "--help"] => list(),
        [file] if file.ends_with(".rs") => run(Path::new(file)),
        [number] => lesson(number).and_then(|lesson| reject(&lesson)),
        [number, "fixed"] => lesson(number).and_then(|lesson| fix(&lesson)),
        _ => Err(USAGE.into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn list() -> Result<(), Box<dyn Error>> {
    let mut text = String::new();
    for (number, lesson) in (1..).zip(lessons()?) {
        text += &format!("{number:>2}  {}\n", Header::of(&fs::read_to_string(lesson.join("rejected.rs"))?).title);
    }
    Ok(writeln!(io::stdout(), "{text}\n{USAGE}\nFor exercises that are checked, run `cargo run --example course`.")?)
}

fn reject(lesson: &Path) -> Result<(), Box<dyn Error>> {
    let program = lesson.join("rejected.rs");
    let Header { title, story, code } = Header::of(&fs::read_to_string(&program)?);
    let mut out = io::stdout();
    writeln!(out, "{title}\n\n{story}\n{code}")?;
    let scratch = TempDir::new()?;
    let Some(errors) = compile(&program, &executable_in(&scratch))? else {
        return Ok(writeln!(out, "It compiles, so it has been mended.")?);
    };
    writeln!(out, "{errors}")?;

    // The lesson's page has the diagram and the link, and a test keeps both true.
    let page = fs::read_to_string(lesson.join("README.md"))?.replace("\r\n", "\n");
    let between = |start: &str, end: &str| Some(page.split_once(start)?.1.split_once(end)?.0);
    writeln!(out, "{}", between("```text\n", "```").unwrap_or_default())?;
    if let Some(fragment) = between("playground/index.html#", ")") {
        writeln!(out, "{}\n", playground::link(fragment))?;
    }
    let advice = "mend the copy, and try it with `cargo run --example lesson FILE.rs`";
    Ok(writeln!(out, "That is the error of this lesson. Now copy {},\n{advice}.", program.display())?)
}

fn fix(lesson: &Path) -> Result<(), Box<dyn Error>> {
    let program = lesson.join("fixed.rs");
    let Header { story, code, .. } = Header::of(&fs::read_to_string(&program)?);
    writeln!(io::stdout(), "{story}\n{code}")?;
    run(&program)
}

fn run(program: &Path) -> Result<(), Box<dyn Error>> {
    let scratch = TempDir::new()?;
    let executable = executable_in(&scratch);
    if let Some(errors) = compile(program, &executable)? {
        return Err(format!("{errors}\n{} does not compile.", program.display()).into());
    }
    if !Command::new(executable).status()?.success() {
        return Err(format!("{} compiles, but fails when it runs.", program.display()).into());
    }
    Ok(writeln!(io::stdout(), "It compiles, and its assertions hold.")?)
}

/// Returns the compiler's errors, if it has any.
fn compile(program: &Path, executable: &Path) -> Result<Option<String>, Box<dyn Error>> {
    let source = fs::read_to_string(program).map_err(|error| format!("{}: {error}", program.display()))?;
    let output = Compiler::find()?.rustc("lesson", &path::absolute(program)?, executable)?.output()?;
    let errors = errors::plain(&String::from_utf8_lossy(&output.stderr), &source).join("\n");
    Ok((!output.status.success()).then_some(errors))
}

fn executable_in(scratch: &TempDir) -> PathBuf {
    scratch.path().join(format!("lesson{}", env::consts::EXE_SUFFIX))
}

fn lesson(number: &str) -> Result<PathBuf, Box<dyn Error>> {
    let lessons = lessons()?;
    let found = number.parse::<usize>().ok().and_then(|number| lessons.get(number.checked_sub(1)?));
    Ok(found.ok_or_else(|| format!("`{number}` is not a lesson from 1 to {}\n{USAGE}", lessons.len()))?.clone())
}

fn lessons() -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(root().join("ui-tests/lessons"))?;
    let mut lessons = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    lessons.retain(|lesson| lesson.is_dir());
    lessons.sort();
    Ok(lessons)
}
