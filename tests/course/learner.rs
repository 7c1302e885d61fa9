//! The watch mode, the hints and the progress.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use tempfile::TempDir;

use crate::{PROGRAM, TROUBLE, course, root, solution};

const FIRST_FILE: &str = "my-course/01_first_round.rs";

/// The watch mode, running in a directory.
struct Watch {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Watch {
    fn start(directory: &Path) -> Self {
        let mut command = Command::new(&*PROGRAM);
        let mut child = command.current_dir(directory).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { output: BufReader::new(child.stdout.take().unwrap()), child }
    }

    fn press(&mut self, key: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{key}").unwrap();
    }

    /// Reads up to the end of the next line that has this text.
    fn read_until(&mut self, text: &str) -> String {
        let mut read = String::new();
        while !read.contains(text) {
            assert_ne!(self.output.read_line(&mut read).unwrap(), 0, "the course has ended after:\n{read}");
        }
        read
    }

    /// Reads the report of one check.
    fn report(&mut self) -> String {
        self.read_until("[q]uit")
    }
}

/// Saves as a careful editor does, so that the course never sees half a file.
fn save(file: &Path, text: &str) {
    fs::write(file.with_extension("new"), text).unwrap();
    fs::rename(file.with_extension("new"), file).unwrap();
}

#[test]
fn a_learner_takes_hints_solves_an_exercise_and_comes_back_later() {
    let home = TempDir::new().unwrap();
    let mut watch = Watch::start(home.path());
    let report = watch.report();
    assert!(report.contains("Exercise 1 is not solved.") && report.contains("\n0 of "), "{report}");
    assert!(!report.contains("Hint"), "{report}");

    watch.press("h");
    watch.press("w");
    let reply = watch.read_until("once the exercise is solved");
    assert!(reply.contains("Hint 1 of 3") && !reply.contains("Hint 2"), "{reply}");

    save(&home.path().join(FIRST_FILE), &solution(1));
    let report = watch.report();
    assert!(report.contains("Exercise 1 is solved.") && report.contains("Why does Ada's phone"), "{report}");
    assert!(report.contains("\n1 of ") && !report.contains("tunnel"), "{report}");

    watch.press("w");
    watch.press("n");
    let report = watch.report();
    assert!(report.contains("tunnel") && report.contains("Exercise 2 is not solved."), "{report}");
    watch.press("q");
    assert!(watch.child.wait().unwrap().success());

    // With no input, the course checks once and stops.
    let (code, report) = course(home.path(), &[]);
    assert_eq!(code, 0);
    assert!(report.contains("Exercise 2: ") && report.contains("\n1 of "), "{report}");
    assert_eq!(fs::read_to_string(home.path().join(FIRST_FILE)).unwrap(), solution(1));
    let (_, list) = course(home.path(), &["list"]);
    assert_eq!(Vec::from_iter(list.lines().take(2).map(|line| line.contains(" solved "))), [true, false]);
}

#[test]
fn the_list_has_one_exercise_to_a_line_with_its_number_first() {
    let home = TempDir::new().unwrap();
    let (_, list) = course(home.path(), &["list"]);
    let count = fs::read_dir(root().join("examples/course/exercises")).unwrap().count();
    let numbers = list.lines().map(|line| line.split(' ').next().unwrap().parse::<usize>().unwrap());
    assert!(numbers.eq(1..=count), "{list}");
    assert_eq!(fs::read_dir(home.path()).unwrap().count(), 0);
}

#[test]
fn the_readme_lists_every_exercise_and_no_page_prints_a_solution() {
    let page = |name| fs::read_to_string(root().join("examples/course").join(name)).unwrap();
    let pages = page("README.md") + &page("lab.md");
    for entry in fs::read_dir(root().join("examples/course/exercises")).unwrap() {
        let directory = entry.unwrap().path();
        let name = directory.file_name().unwrap().display();
        assert!(page("README.md").contains(&format!("(exercises/{name}/exercise.rs)")), "{name}");
        let [starter, solution] =
            ["exercise.rs", "solution.rs"].map(|file| fs::read_to_string(directory.join(file)).unwrap());
        for line in solution.lines().map(str::trim).filter(|line| !starter.contains(line)) {
            assert!(!pages.contains(line), "{name}: {line}");
        }
    }
}

#[test]
fn hints_come_one_at_a_time_and_stop_at_the_last() {
    let home = TempDir::new().unwrap();
    let hints = [(); 4].map(|()| course(home.path(), &["hint", "7", "--folder", "work"]).1.matches("Hint ").count());
    assert_eq!(hints, [1, 2, 3, 3]);
    assert!(home.path().join("work/progress.json").exists());
}

#[test]
fn a_reset_keeps_each_version_of_the_learners() {
    let home = TempDir::new().unwrap();
    let file = home.path().join(FIRST_FILE);
    course(home.path(), &["reset", "1"]);
    for version in ["first", "second"] {
        fs::write(&file, version).unwrap();
        course(home.path(), &["reset", "1"]);
    }
    assert!(fs::read_to_string(&file).unwrap().contains("// TODO"));
    assert_eq!(["old1", "old2"].map(|end| fs::read_to_string(file.with_extension(end)).unwrap()), ["first", "second"]);
}

#[test]
fn damaged_progress_is_reported_and_left_alone() {
    let home = TempDir::new().unwrap();
    fs::write(home.path().join("progress.json"), "{").unwrap();
    let (code, output) = course(home.path(), &["hint", "1", "--folder", "."]);
    assert_eq!(code, TROUBLE);
    assert!(output.contains("progress.json is damaged"), "{output}");
    assert_eq!(fs::read_to_string(home.path().join("progress.json")).unwrap(), "{");
}
