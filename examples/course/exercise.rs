//! The exercises. Each is a directory of `exercises`, with these files:
//!
//! | File | Holds |
//! |---|---|
//! | `exercise.rs` | The task, and the program that the learner edits |
//! | `solution.rs` | One right program |
//! | `check.rs` | A program that calls the learner's, and judges it |
//! | `notes.txt` | The hints, the question and its explanation, and the lesson that has the same error |

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::compiler::root;
use crate::header::Header;

/// The number of the first exercise of each part, and the part's title.
const PARTS: [(usize, &str); 6] = [
    (1, "What a CRDT is"),
    (7, "The token and the witness"),
    (15, "Lattices and merging"),
    (20, "Writing a CRDT"),
    (26, "Schedules and drivers"),
    (33, "Rules"),
];

pub(crate) struct Exercise {
    number: usize,
    name: String,
    directory: PathBuf,
    starter: String,
    header: Header,
    notes: String,
}

/// Finds the exercise whose number a learner has typed.
pub(crate) fn find<'a>(exercises: &'a [Exercise], number: &str) -> Result<&'a Exercise> {
    let found = exercises.iter().find(|exercise| number.parse() == Ok(exercise.number));
    Ok(found.ok_or_else(|| format!("`{number}` is not an exercise from 1 to {}", exercises.len()))?)
}

impl Exercise {
    /// Reads every exercise, in order.
    pub(crate) fn all() -> Result<Vec<Self>> {
        let home = root().join("examples/course/exercises");
        let mut directories = Vec::new();
        for entry in fs::read_dir(&home).map_err(|error| format!("{}: {error}", home.display()))? {
            directories.push(entry?.path());
        }
        directories.retain(|path| path.is_dir());
        directories.sort();

        let mut exercises = Vec::new();
        for (number, directory) in (1..).zip(directories) {
            let name = directory.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let starter = read(&directory.join("exercise.rs"))?;
            let notes = read(&directory.join("notes.txt"))?;
            exercises.push(Self { number, name, directory, header: Header::of(&starter), starter, notes });
        }
        Ok(exercises)
    }

    pub(crate) fn number(&self) -> usize {
        self.number
    }

    /// The name of its directory, such as `07_duplicate`.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn title(&self) -> &str {
        &self.header.title
    }

    /// The title of its part.
    pub(crate) fn part(&self) -> &'static str {
        PARTS.iter().rfind(|(first, _)| *first <= self.number).map_or("", |(_, title)| title)
    }

    pub(crate) fn task(&self) -> &str {
        &self.header.story
    }

    /// The program as the learner first gets it.
    pub(crate) fn starter(&self) -> &str {
        &self.starter
    }

    pub(crate) fn solution(&self) -> Result<String> {
        read(&self.directory.join("solution.rs"))
    }

    pub(crate) fn check_file(&self) -> PathBuf {
        self.directory.join("check.rs")
    }

    /// The hints, from the gentlest to the plainest.
    pub(crate) fn hints(&self) -> Vec<&str> {
        self.sections("Hint").collect()
    }

    pub(crate) fn question(&self) -> &str {
        self.sections("Question").next().unwrap_or_default()
    }

    pub(crate) fn explanation(&self) -> &str {
        self.sections("Explanation").next().unwrap_or_default()
    }

    /// The number of the lesson in `ui-tests/lessons` that pins the error of the starter.
    pub(crate) fn lesson(&self) -> Option<&str> {
        self.sections("Lesson").next()
    }

    /// The text under each line `== HEADING` of the notes.
    fn sections(&self, heading: &str) -> impl Iterator<Item = &str> {
        self.notes.split("== ").filter_map(move |section| Some(section.strip_prefix(heading)?.trim()))
    }
}

fn read(path: &Path) -> Result<String> {
    Ok(fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?.replace("\r\n", "\n"))
}
