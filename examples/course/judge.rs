//! Judges a learner's file.
//!
//! The file is compiled as a crate of its own, `exercise`, and the exercise's check as a program that calls it. The
//! check reads a random password before any of the learner's code runs, and writes it to a file once everything has
//! passed. Only that password counts as a pass, so it is no use to print something or to exit early.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fmt, fs};

use tempfile::TempDir;

use crate::compiler::{Compiler, dependency, root};
use crate::exercise::Exercise;
use crate::limits::{self, End};
use crate::{Result, errors, playground};

/// How long the compiler may take. A right program needs a few seconds at most.
const COMPILE_TIME_LIMIT: Duration = Duration::from_secs(120);

/// The crates that the kit uses, besides the library.
const KIT_DEPENDENCIES: [&str; 2] = ["cap", "fastrand"];

/// Later errors mostly follow from the first ones.
const MAX_ERRORS: usize = 3;

const MAX_PRINTED_LINES: usize = 20;
const MAX_LINE_LENGTH: usize = 200;

pub(crate) struct Judge {
    compiler: Compiler,
    /// The compiled crate `course`, which the exercises and their checks use.
    kit: PathBuf,
    time_limit: Duration,
}

/// Whether a file is right, with all that its learner should see.
pub(crate) struct Verdict {
    number: usize,
    is_right: bool,
    paragraphs: Vec<String>,
}

/// Why a file gave no program to run. Each case holds the compiler's output.
enum Rejection {
    /// The file does not compile.
    Own(String),
    /// The file compiles, but lacks something that the check calls.
    Check(String),
    OutOfTime,
}

/// What a run has left behind.
struct Run {
    /// Why the check has not passed, if it has not.
    fault: Option<String>,
    printed: String,
    /// The space-time diagram, with its link to the playground.
    diagram: Option<String>,
}

impl Judge {
    /// Creates a judge that lets each program run for `time_limit`.
    pub(crate) fn new(time_limit: Duration) -> Result<Self> {
        let compiler = Compiler::find()?;
        let kit = build_kit(&compiler)?;
        Ok(Self { compiler, kit, time_limit })
    }

    /// Judges `source`, which is the content of `file`. An error is a fault of the machine, and never of the file.
    pub(crate) fn check(&self, exercise: &Exercise, file: &Path, source: &[u8]) -> Result<Verdict> {
        let mut verdict = Verdict { number: exercise.number(), is_right: false, paragraphs: Vec::new() };
        let Ok(source) = str::from_utf8(source) else {
            verdict.paragraphs.push(format!("{} is not in UTF-8. Save it in that encoding.", file.display()));
            return Ok(verdict);
        };

        let mut parts = Vec::new();
        match self.try_out(exercise, file, source)? {
            Ok(run) => {
                verdict.is_right = run.fault.is_none();
                parts.extend([quote(&run.printed), run.diagram, run.fault]);
            }
            Err(Rejection::Own(output)) => {
                verdict.paragraphs = plain_errors(&output, source);
                parts.push(self.diagram_up_to_the_error(exercise, file, source, &output)?);
                let advice = |lesson| format!("`cargo run --example lesson {lesson}` shows a mistake of this kind.");
                parts.push(exercise.lesson().map(advice));
            }
            Err(Rejection::Check(output)) => {
                verdict.paragraphs = plain_errors(&output, source);
                let advice = "The check cannot call your program. Keep each `pub` item of the exercise, with its type.";
                parts.push(Some(advice.to_owned()));
            }
            Err(Rejection::OutOfTime) => parts.push(Some("The compiler did not finish, and was stopped.".to_owned())),
        }
        verdict.paragraphs.extend(parts.into_iter().flatten());
        Ok(verdict)
    }

    /// Compiles and runs a program with its check, in a directory of its own, so that any number can run at once.
    fn try_out(&self, exercise: &Exercise, file: &Path, source: &str) -> Result<std::result::Result<Run, Rejection>> {
        let scratch = TempDir::new()?;
        let directory = path::absolute(scratch.path())?;
        let copy = directory.join("exercise.rs");
        let library = directory.join("libexercise.rlib");
        let program = directory.join(format!("check{}", env::consts::EXE_SUFFIX));
        fs::write(&copy, source)?;

        let mut own = self.compiler.rustc("exercise", &copy, &library)?;
        own.args(["--crate-type=lib", "--forbid=unsafe_code"]).args(dependency("course", &self.kit));
        let mut check = self.compiler.rustc("check", &exercise.check_file(), &program)?;
        check.args(dependency("course", &self.kit)).args(dependency("exercise", &library));

        let with_own_name = |text: String| text.replace(&*copy.to_string_lossy(), &file.to_string_lossy());
        for (mut rustc, rejection) in [(own, Rejection::Own as fn(String) -> Rejection), (check, Rejection::Check)] {
            match limits::run(&mut rustc, "", COMPILE_TIME_LIMIT)? {
                (End::Success, _) => {}
                (End::OutOfTime, _) => return Ok(Err(Rejection::OutOfTime)),
                (_, output) if is_about_the_machine(&output) => return Err(output.into()),
                (_, output) => return Ok(Err(rejection(with_own_name(output)))),
            }
        }
        let run = self.run(&program, &directory)?;
        Ok(Ok(Run { printed: with_own_name(run.printed), ..run }))
    }

    fn run(&self, program: &Path, directory: &Path) -> Result<Run> {
        let password = format!("{:032x}", fastrand::u128(..));
        let mut command = Command::new(program);
        command.current_dir(directory).env("RUST_BACKTRACE", "0");
        let (end, printed) = limits::run(&mut command, &password, self.time_limit)?;

        // `kit/lib.rs` writes these files.
        let read = |name: &str| fs::read_to_string(directory.join(name)).ok();
        let fault = match end {
            End::Success if read("password") == Some(password) => None,
            End::Success => Some("Your program exited before the check had finished.".to_owned()),
            End::Failure => Some(read("fault").unwrap_or_else(|| "Your program panicked or exited.".to_owned())),
            End::OutOfTime => {
                Some(format!("Your program was stopped after {:?}. Does a loop never end?", self.time_limit))
            }
            End::TooMuchOutput => Some("Your program was stopped because it printed too much.".to_owned()),
        };
        let link = read("history").filter(|history| !history.is_empty()).map(|history| playground::link(&history));
        let diagram = read("diagram").map(|diagram| format!("{diagram}\n{}", link.unwrap_or_default()));
        Ok(Run { fault, printed, diagram })
    }

    /// Draws a program that has no token, no witness or no convergence at some step. A copy of it runs in which each such
    /// step is a call of `course::stop`, which ends the run there.
    fn diagram_up_to_the_error(
        &self,
        exercise: &Exercise,
        file: &Path,
        source: &str,
        output: &str,
    ) -> Result<Option<String>> {
        let mut lines = Vec::from_iter(source.lines().map(str::to_owned));
        let mut is_changed = false;
        // From the last to the first, so that no change moves a place that is still to come.
        for (line, column) in unmet_bounds(output).into_iter().rev() {
            let Some(text) = lines.get_mut(line.wrapping_sub(1)) else { continue };
            let flagged = text.char_indices().nth(column.wrapping_sub(1)).map_or(0, |(offset, _)| offset);
            let call = if text[flagged..].starts_with("prove()") {
                Some(flagged)
            } else {
                text[..flagged].rfind("converged(").or(text[..flagged].rfind("concurrent("))
            };
            if let Some(call) = call.filter(|call| !text[..*call].ends_with("::")) {
                text.insert_str(call, "course::stop::");
                is_changed = true;
            }
        }
        if !is_changed {
            return Ok(None);
        }
        Ok(self.try_out(exercise, file, &lines.join("\n"))?.ok().and_then(|run| run.diagram))
    }
}

impl Verdict {
    pub(crate) fn is_right(&self) -> bool {
        self.is_right
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for paragraph in &self.paragraphs {
            // The learner's text must not move the cursor or change the terminal.
            let safe = paragraph.replace(|letter: char| letter.is_control() && letter != '\n', " ");
            writeln!(f, "{}\n", safe.trim_end())?;
        }
        write!(f, "Exercise {} is {}.", self.number, if self.is_right { "solved" } else { "not solved" })
    }
}

/// Compiles the kit beside the library, unless it is there and up to date.
fn build_kit(compiler: &Compiler) -> Result<PathBuf> {
    let sources = root().join("examples/course/kit");
    let library = compiler.file_of("causeproof")?;
    let mut inputs = vec![library.to_owned()];
    for entry in fs::read_dir(&sources)? {
        inputs.push(entry?.path());
    }
    inputs.sort();
    let mut version = DefaultHasher::new();
    for input in inputs {
        (fs::metadata(&input)?.modified()?, input).hash(&mut version);
    }
    let kit = library.with_file_name(format!("libcourse-kit{:016x}.rlib", version.finish()));
    if kit.exists() {
        return Ok(kit);
    }

    eprintln!("Preparing the checks. This is needed only once.");
    let scratch = TempDir::new_in(library.parent().unwrap_or(library))?;
    let draft = scratch.path().join("libcourse.rlib");
    let mut rustc = compiler.rustc("course", &sources.join("lib.rs"), &draft)?;
    for name in KIT_DEPENDENCIES {
        rustc.args(dependency(name, compiler.file_of(name)?));
    }
    if !rustc.arg("--crate-type=lib").status()?.success() {
        return Err("the checks could not be built".into());
    }
    // Several commands may get here at once. A rename is atomic, and their results are the same.
    fs::rename(draft, &kit)?;
    Ok(kit)
}

/// Whether the compiler has failed for a reason that no learner's file can give.
fn is_about_the_machine(output: &str) -> bool {
    let first = output.lines().find(|line| line.starts_with("error"));
    let starts =
        ["error: linker `", "error: failed to write", "error: couldn't create", "error[E0460]", "error[E0514]"];
    first.is_none_or(|first| starts.iter().any(|start| first.starts_with(start)))
}

fn plain_errors(output: &str, source: &str) -> Vec<String> {
    let mut errors = errors::plain(output, &format!("{}{source}", include_str!("kit/groups.rs")));
    errors.truncate(MAX_ERRORS);
    errors
}

/// The line and column of each trait bound that the compiler has found unmet, in order.
fn unmet_bounds(output: &str) -> BTreeSet<(usize, usize)> {
    let place = |error: &str| {
        let mut parts = error.lines().nth(1)?.rsplit(':');
        let column = parts.next()?.parse().ok()?;
        Some((parts.next()?.parse().ok()?, column))
    };
    output.split("error[E0277]").skip(1).filter_map(place).collect()
}

/// The start of what a program has printed, marked so that it cannot be taken for the course's own words.
fn quote(printed: &str) -> Option<String> {
    let lines = printed.trim().lines().take(MAX_PRINTED_LINES);
    let text = String::from_iter(lines.map(|line| format!("  > {line:.MAX_LINE_LENGTH$}\n")));
    (!text.is_empty()).then(|| format!("Your program printed:\n{text}"))
}
