//! Runs a program that may never end, or never stop printing.

use std::fs::File;
use std::io::{self, Read, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

/// A program that prints more than this is stopped.
const MAX_OUTPUT: u64 = 1 << 20;

const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// How a program ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Success,
    Failure,
    OutOfTime,
    TooMuchOutput,
}

/// Gives `input` to a program, and returns how it ended and what it printed on both streams.
pub(crate) fn run(command: &mut Command, input: &str, time_limit: Duration) -> io::Result<(End, String)> {
    // A file never blocks its writer, as a pipe would while nobody reads it.
    let log = NamedTempFile::new()?;
    command.stdin(Stdio::piped()).stdout(log.as_file().try_clone()?).stderr(log.as_file().try_clone()?);
    let started = Instant::now();
    let mut child = command.spawn().map_err(|error| {
        io::Error::new(error.kind(), format!("{} could not be started: {error}", command.get_program().display()))
    })?;
    if let Some(mut stdin) = child.stdin.take() {
        // This fails only if the program has ended already, which the loop below finds.
        let _ = stdin.write_all(input.as_bytes());
    }

    let end = loop {
        if let Some(status) = child.try_wait()? {
            break if status.success() { End::Success } else { End::Failure };
        }
        if started.elapsed() > time_limit {
            break End::OutOfTime;
        }
        if log.as_file().metadata()?.len() > MAX_OUTPUT {
            break End::TooMuchOutput;
        }
        thread::sleep(POLL_INTERVAL);
    };
    // This does nothing to a program that has ended.
    child.kill()?;
    child.wait()?;

    let mut printed = Vec::new();
    File::open(log.path())?.take(MAX_OUTPUT).read_to_end(&mut printed)?;
    Ok((end, String::from_utf8_lossy(&printed).into_owned()))
}
