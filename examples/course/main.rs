//! A course of exercises on CRDTs. `README.md` beside this file describes it.
//!
//! ```text
//! cargo run --example course
//! ```

mod compiler;
mod errors;
mod exercise;
mod folder;
#[expect(dead_code, reason = "only the lessons print a program without its comment")]
mod header;
mod judge;
mod limits;
mod playground;
mod watch;

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use exercise::Exercise;
use folder::Folder;
use judge::Judge;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "\
usage: cargo run --example course -- [OPTIONS] [COMMAND]

  (no command)         check the present exercise at each save
  NUMBER               the same, starting at that exercise
  list                 list the exercises, with your progress
  hint NUMBER          give one more hint
  why NUMBER           print the exercise's question and its explanation
  solution NUMBER      print a solution
  reset NUMBER         start the exercise afresh, and keep your version beside it
  check NUMBER FILE    exit with 0 if FILE is right, with 1 if it is wrong, and with 2 if it could not be checked

  --folder PATH        where your files and your progress are (default: my-course)
  --seconds N          how long a program may run (default: 20)";

/// The exit code for a fault of the command or of the machine, which says nothing about a solution.
const TROUBLE: u8 = 2;

struct Arguments {
    folder: PathBuf,
    time_limit: Duration,
    command: Vec<String>,
}

fn main() -> ExitCode {
    match Arguments::parse().and_then(|arguments| run(&arguments)) {
        Ok(code) => code,
        Err(error) => {
            // A reader such as `head` may close the pipe, and needs no message about that.
            if error.downcast_ref::<io::Error>().is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe) {
                eprintln!("{error}");
            }
            ExitCode::from(TROUBLE)
        }
    }
}

fn run(arguments: &Arguments) -> Result<ExitCode> {
    let exercises = Exercise::all()?;
    let find = |number: &str| exercise::find(&exercises, number);
    let folder = || Folder::open(&arguments.folder);
    let judge = || Judge::new(arguments.time_limit);
    let mut out = io::stdout();

    match Vec::from_iter(arguments.command.iter().map(String::as_str))[..] {
        ["help" | "-h" | "--help"] => writeln!(out, "{USAGE}")?,
        ["list"] => write!(out, "{}", folder()?.list(&exercises))?,
        ["hint", number] => write!(out, "{}", folder()?.next_hint(find(number)?)?)?,
        ["why", number] => writeln!(out, "{}\n\n{}", find(number)?.question(), find(number)?.explanation())?,
        ["solution", number] => write!(out, "{}", find(number)?.solution()?)?,
        ["reset", number] => writeln!(out, "{}", folder()?.reset(find(number)?)?)?,
        ["check", number, file] => {
            let exercise = find(number)?;
            let source = fs::read(file).map_err(|error| format!("{file}: {error}"))?;
            let verdict = judge()?.check(exercise, Path::new(file), &source)?;
            writeln!(out, "{verdict}")?;
            if !verdict.is_right() {
                return Ok(ExitCode::FAILURE);
            }
        }
        [] => watch::run(&exercises, None, folder()?, &judge()?)?,
        [number] if number.starts_with(|first: char| first.is_ascii_digit()) => {
            watch::run(&exercises, Some(find(number)?), folder()?, &judge()?)?;
        }
        _ => return Err(USAGE.into()),
    }
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn parse() -> Result<Self> {
        let mut parsed = Self { folder: "my-course".into(), time_limit: Duration::from_secs(20), command: Vec::new() };
        let mut words = env::args_os().skip(1);
        while let Some(word) = words.next() {
            match word.to_str().ok_or_else(|| format!("{} is not valid Unicode", word.display()))? {
                "--folder" => parsed.folder = words.next().ok_or("--folder needs a path")?.into(),
                "--seconds" => {
                    let seconds = words.next().and_then(|word| word.to_str()?.parse().ok());
                    parsed.time_limit = Duration::from_secs(seconds.ok_or("--seconds needs a whole number")?);
                }
                word => parsed.command.push(word.to_owned()),
            }
        }
        Ok(parsed)
    }
}
