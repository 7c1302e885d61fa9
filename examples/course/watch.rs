//! The watch mode: it checks the present exercise at each save, and takes commands from the keyboard.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

use crate::Result;
use crate::exercise::{self, Exercise};
use crate::folder::Folder;
use crate::judge::Judge;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

const COMMANDS: &str = "Type a letter and Enter: [h]int, [w]hy, [n]ext, [t]ask, [l]ist, [r]un, [q]uit, or a number.";

/// The escape sequence that clears a terminal.
const CLEAR: &str = "\x1b[2J\x1b[H";

struct Session<'a> {
    exercises: &'a [Exercise],
    folder: Folder,
    judge: &'a Judge,
    present: &'a Exercise,
    /// The present exercise's file as it was last checked.
    checked: Option<Vec<u8>>,
}

/// Watches until the learner quits or the input ends. It starts at `first`, or else at the first unsolved exercise.
pub(crate) fn run(exercises: &[Exercise], first: Option<&Exercise>, folder: Folder, judge: &Judge) -> Result<()> {
    folder.fill(exercises)?;
    let unsolved = exercises.iter().find(|exercise| !folder.is_solved(exercise));
    let present = first.or(unsolved).or(exercises.last()).ok_or("there are no exercises")?;
    let mut session = Session { exercises, folder, judge, present, checked: None };
    session.open(present)?;

    let lines = typed_lines();
    loop {
        match lines.recv_timeout(POLL_INTERVAL) {
            Ok(line) if matches!(line.trim(), "q" | "quit") => return Ok(()),
            Ok(line) => session.obey(line.trim())?,
            Err(RecvTimeoutError::Timeout) => session.check_if_saved()?,
            Err(RecvTimeoutError::Disconnected) => return say("The input has ended, so the course stops watching."),
        }
    }
}

impl<'a> Session<'a> {
    fn obey(&mut self, command: &str) -> Result<()> {
        match command {
            "h" | "hint" => say(&self.folder.next_hint(self.present)?),
            "w" | "why" if self.folder.is_solved(self.present) => say(&format!("{}\n", self.present.explanation())),
            "w" | "why" => say("The question and its explanation come once the exercise is solved."),
            "n" | "next" => self.go_on(),
            "t" | "task" => say(self.present.task()),
            "l" | "list" => say(&self.folder.list(self.exercises)),
            "r" | "run" => self.open(self.present),
            number if number.parse::<usize>().is_ok() => match exercise::find(self.exercises, number) {
                Ok(exercise) => self.open(exercise),
                Err(error) => say(&error.to_string()),
            },
            _ => say(COMMANDS),
        }
    }

    /// Opens the next unsolved exercise. After the last, it comes back to any that were passed over.
    fn go_on(&mut self) -> Result<()> {
        let (up_to_here, later) = self.exercises.split_at(self.present.number());
        match later.iter().chain(up_to_here).find(|exercise| !self.folder.is_solved(exercise)) {
            Some(next) => self.open(next),
            None => say("You have solved every exercise. `ui-tests/README.md` has more lessons, and an appendix."),
        }
    }

    fn open(&mut self, exercise: &'a Exercise) -> Result<()> {
        self.present = exercise;
        // The learner may have deleted the file.
        self.folder.fill(self.exercises)?;
        let file = self.folder.file(exercise);
        let source = fs::read(&file).map_err(|error| format!("{}: {error}", file.display()))?;
        self.show_heading()?;
        say(exercise.task())?;
        self.check(source)
    }

    fn check_if_saved(&mut self) -> Result<()> {
        // Some editors remove a file for a moment while they save it.
        let Ok(source) = fs::read(self.folder.file(self.present)) else { return Ok(()) };
        if self.checked.as_ref() == Some(&source) {
            return Ok(());
        }
        self.show_heading()?;
        self.check(source)
    }

    fn show_heading(&self) -> Result<()> {
        let start = if io::stdout().is_terminal() { CLEAR } else { "\n" };
        let exercise = self.present;
        say(&format!("{start}Exercise {}: {} ({})\n", exercise.number(), exercise.title(), exercise.part()))
    }

    fn check(&mut self, source: Vec<u8>) -> Result<()> {
        let file = self.folder.file(self.present);
        let verdict = self.judge.check(self.present, &file, &source)?;
        self.checked = Some(source);
        self.folder.set_solved(self.present, verdict.is_right())?;

        say(&format!("{verdict}\n"))?;
        if verdict.is_right() {
            say(&format!(
                "{}\nThink first. Then `w` gives the explanation, and `n` goes on.\n",
                self.present.question()
            ))?;
        } else {
            say(&format!("{}Edit {}. It is checked at each save.", self.folder.hints(self.present), file.display()))?;
        }
        let solved = self.exercises.iter().filter(|exercise| self.folder.is_solved(exercise)).count();
        say(&format!("{solved} of {} solved. {COMMANDS}", self.exercises.len()))
    }
}

fn say(text: &str) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

/// Reads the keyboard in a thread of its own, so that a save is noticed while nothing is typed.
fn typed_lines() -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || io::stdin().lines().map_while(io::Result::ok).try_for_each(|line| sender.send(line)));
    receiver
}
