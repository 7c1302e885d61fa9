//! The learner's folder: a copy of each exercise, and a record of progress.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::compiler::root;
use crate::exercise::Exercise;

const PROGRESS_FILE: &str = "progress.json";

pub(crate) struct Folder {
    path: PathBuf,
    /// By the name of the exercise.
    progress: BTreeMap<String, Progress>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Progress {
    solved: bool,
    hints: usize,
}

impl Folder {
    /// Reads the progress, if there is any. This creates nothing.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = path.join(PROGRESS_FILE);
        let progress = match fs::read(&file) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| {
                format!("{} is damaged ({error}). Delete it: your programs are not in it.", file.display())
            })?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => BTreeMap::new(),
            Err(error) => return Err(format!("{}: {error}", file.display()).into()),
        };
        Ok(Self { path: path.to_owned(), progress })
    }

    /// Copies each exercise that the folder lacks. No file is overwritten.
    pub(crate) fn fill(&self, exercises: &[Exercise]) -> Result<()> {
        for exercise in exercises {
            self.create(&self.file(exercise), exercise.starter())?;
        }
        self.create(&self.path.join("Cargo.toml"), &manifest(exercises)?)
    }

    /// The learner's copy of an exercise.
    pub(crate) fn file(&self, exercise: &Exercise) -> PathBuf {
        self.path.join(format!("{}.rs", exercise.name()))
    }

    pub(crate) fn is_solved(&self, exercise: &Exercise) -> bool {
        self.progress_of(exercise).solved
    }

    pub(crate) fn set_solved(&mut self, exercise: &Exercise, solved: bool) -> Result<()> {
        self.record(exercise, |progress| progress.solved = solved)
    }

    /// One line for each exercise, with its number first.
    pub(crate) fn list(&self, exercises: &[Exercise]) -> String {
        let width = exercises.iter().map(|exercise| exercise.title().len()).max().unwrap_or(0);
        let line = |exercise: &Exercise| {
            let mark = if self.is_solved(exercise) { "solved" } else { "" };
            format!("{:<2}  {:width$}  {mark:6}  {}\n", exercise.number(), exercise.title(), exercise.part())
        };
        exercises.iter().map(line).collect()
    }

    /// Reveals one more hint, and returns all that are revealed.
    pub(crate) fn next_hint(&mut self, exercise: &Exercise) -> Result<String> {
        let total = exercise.hints().len();
        self.record(exercise, |progress| progress.hints = progress.hints.saturating_add(1).min(total))?;
        Ok(self.hints(exercise))
    }

    /// The hints that have been revealed.
    pub(crate) fn hints(&self, exercise: &Exercise) -> String {
        let hints = exercise.hints();
        let revealed = (1..).zip(&hints).take(self.progress_of(exercise).hints);
        revealed.map(|(number, hint)| format!("Hint {number} of {}: {hint}\n", hints.len())).collect()
    }

    /// Gives the learner the starter again. Their own version is renamed, and the result says to what.
    pub(crate) fn reset(&mut self, exercise: &Exercise) -> Result<String> {
        let file = self.file(exercise);
        let mut report = format!("{} is as it was at the start.", file.display());
        if file.exists() {
            let mut names = (1..).map(|number| file.with_extension(format!("old{number}")));
            let backup = names.find(|name| !name.exists()).ok_or("there are too many old versions")?;
            fs::rename(&file, &backup)?;
            report += &format!(" Your version is in {}.", backup.display());
        }
        self.create(&file, exercise.starter())?;
        self.record(exercise, |progress| *progress = Progress::default())?;
        Ok(report)
    }

    fn progress_of(&self, exercise: &Exercise) -> Progress {
        self.progress.get(exercise.name()).copied().unwrap_or_default()
    }

    fn record(&mut self, exercise: &Exercise, change: impl FnOnce(&mut Progress)) -> Result<()> {
        // A command in another terminal may have recorded something since this one started.
        *self = Self::open(&self.path)?;
        change(self.progress.entry(exercise.name().to_owned()).or_default());
        // A rename is atomic, so an interruption leaves the old record or the new one.
        let draft = self.path.join(format!("{PROGRESS_FILE}.{}", std::process::id()));
        self.write(&draft, &serde_json::to_string_pretty(&self.progress)?)?;
        Ok(fs::rename(draft, self.path.join(PROGRESS_FILE))?)
    }

    fn create(&self, file: &Path, text: &str) -> Result<()> {
        if file.exists() { Ok(()) } else { self.write(file, text) }
    }

    fn write(&self, file: &Path, text: &str) -> Result<()> {
        let written = fs::create_dir_all(&self.path).and_then(|()| fs::write(file, text));
        Ok(written.map_err(|error| format!("{}: {error}", file.display()))?)
    }
}

/// A manifest from which an editor learns the types in the exercises. The course itself does not use it.
fn manifest(exercises: &[Exercise]) -> Result<String> {
    let library = serde_json::to_string(root())?;
    let kit = serde_json::to_string(&root().join("examples/course/kit/lib.rs"))?;
    let mut text = format!(
        "# This file is for your editor. The course does not read it.\n\
         package = {{ name = \"course\", edition = \"2024\" }}\n\
         lib = {{ path = {kit} }}\n\
         dependencies = {{ causeproof = {{ path = {library} }}, cap = \"0.1\", fastrand = \"2\" }}\n\
         workspace = {{}}\n\
         example = [\n"
    );
    for name in exercises.iter().map(Exercise::name) {
        text += &format!("    {{ name = \"e{name}\", path = \"{name}.rs\", crate-type = [\"lib\"] }},\n");
    }
    Ok(text + "]\n")
}
