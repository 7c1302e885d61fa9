//! The course's text, made from the tested files and the unchecked runs.

use std::path::PathBuf;

use super::header::Header;
use super::runs::Divergence;
use super::unchecked::{Run, Step};
use super::{COURSE, Lesson};
use crate::pinned;

const GENERATED: &str = "<!-- Written by `TRYBUILD=overwrite cargo test --test ui`. Edit its sources instead. -->";

/// The width of a replica's column in a diagram.
const LANE: usize = 9;

/// The course's first page.
pub(super) fn contents() -> String {
    let mut parts = String::new();
    for part in COURSE {
        parts += &format!("## {}\n\n| | Lesson | The compiler says |\n|--:|---|---|\n", part.title);
        for lesson in part.lessons {
            let words = lesson.read("rejected.stderr");
            let (_, first) = words.lines().next().and_then(|line| line.split_once(": ")).unwrap();
            let (number, title, name) = (lesson.number(), title(lesson), lesson.name);
            parts += &format!("| {number} | [{title}](lessons/{name}/README.md) | {first} |\n");
        }
        parts += "\n";
    }
    let (mut attempts, mut upgrades) = (String::new(), String::new());
    for (_, row) in rows("soundness") {
        attempts += &format!("{row}\n");
    }
    for (path, row) in rows("upgrades") {
        let words = std::fs::read_to_string(path.with_extension("stderr")).unwrap();
        let (_, first) = words.lines().next().and_then(|line| line.split_once(": ")).unwrap();
        upgrades += &format!("{row} {} |\n", first.trim_start_matches("evaluation panicked: "));
    }
    let frame = include_str!("contents.txt").replace("\r\n", "\n").replace("{upgrades}\n", &upgrades);
    format!("{GENERATED}\n\n{}", frame.replace("{parts}\n\n", &parts).replace("{attempts}\n", &attempts))
}

/// Each program in a directory, and a row of a table with its name and its story.
fn rows(directory: &str) -> impl Iterator<Item = (PathBuf, String)> {
    let programs =
        pinned::entries(directory).into_iter().filter(|path| path.extension().is_some_and(|end| end == "rs"));
    programs.map(move |path| {
        let Header { story, .. } = Header::of(&std::fs::read_to_string(&path).unwrap());
        let file = path.file_name().unwrap().display();
        let row = format!("| [{file}]({directory}/{file}) | {} |", story.trim_end().replace('\n', " "));
        (path, row)
    })
}

/// A lesson's page.
pub(super) fn lesson(lesson: &Lesson) -> String {
    let Header { title, story, code } = Header::of(&lesson.read("rejected.rs"));
    let Header { story: remedy, .. } = Header::of(&lesson.read("fixed.rs"));
    let divergence = (lesson.unchecked)();
    let (diagram, reads, outcome) = (diagram(&divergence.run), reads(&divergence.run), outcome(&divergence));
    let (number, words, fix) = (lesson.number(), words(lesson), fix(lesson));
    let link = |label: &str, number: usize| {
        let other = Lesson::all().find(|other| other.number() == number)?;
        Some(format!("[{label}: {}](../{}/README.md)", self::title(other), other.name))
    };
    let links = [link("Previous", number - 1), Some("[Contents](../../README.md)".into()), link("Next", number + 1)];
    let links = Vec::from_iter(links.into_iter().flatten()).join(" · ");
    format!(
        "{GENERATED}\n\n# {number}. {title}\n\n{story}\n```text\n{diagram}```\n\n\
         ## The rejected program\n\n```rust\n{code}```\n\n\
         ## The compiler's words\n\n```text\n{words}```\n\n\
         See them yourself with `cargo run --example lesson {number}`, or read them [in full](rejected.stderr).\n\n\
         ## The fix\n\n{remedy}\n```diff\n{fix}```\n\n\
         Run [the fixed program](fixed.rs) with `cargo run --example lesson {number} fixed`.\n\n\
         ## What would have followed\n\n\
         This is the mistake on [replicas that check nothing](../../course/unchecked.rs), with what each reads after \
         each step.\n\n{reads}\n{outcome}\n\n{links}\n"
    )
}

/// The lines that differ between the rejected program and its twin, each with a line of context.
pub(super) fn fix(lesson: &Lesson) -> String {
    let [old, new] = ["rejected.rs", "fixed.rs"].map(|file| Header::of(&lesson.read(file)).code);
    let lines = difference(&Vec::from_iter(old.lines()), &Vec::from_iter(new.lines()));
    let changed = |at: usize| lines.get(at).is_some_and(|line| !line.starts_with(' '));
    let mut text = String::new();
    let mut previous = None;
    for at in (0..lines.len()).filter(|at| changed(at.saturating_sub(1)) || changed(*at) || changed(at + 1)) {
        if previous.replace(at).is_some_and(|previous| previous + 1 < at) {
            text += " ...\n";
        }
        text.extend([lines[at].trim_end(), "\n"]);
    }
    text
}

fn title(lesson: &Lesson) -> String {
    Header::of(&lesson.read("rejected.rs")).title
}

/// Each line with `-`, `+` or a space before it, by the longest common subsequence. Indentation is no difference.
fn difference(old: &[&str], new: &[&str]) -> Vec<String> {
    let same = |i: usize, j: usize| old.get(i).zip(new.get(j)).is_some_and(|(a, b)| a.trim() == b.trim());
    let mut common = vec![vec![0; new.len() + 1]; old.len() + 1];
    for i in (0..old.len()).rev() {
        for j in (0..new.len()).rev() {
            common[i][j] = if same(i, j) { common[i + 1][j + 1] + 1 } else { common[i + 1][j].max(common[i][j + 1]) };
        }
    }
    let (mut i, mut j, mut lines) = (0, 0, Vec::new());
    while i < old.len() || j < new.len() {
        if same(i, j) {
            lines.push(format!(" {}", new[j]));
            (i, j) = (i + 1, j + 1);
        } else if j == new.len() || (i < old.len() && common[i + 1][j] >= common[i][j + 1]) {
            lines.push(format!("-{}", old[i]));
            i += 1;
        } else {
            lines.push(format!("+{}", new[j]));
            j += 1;
        }
    }
    lines
}

/// The first error, without the notes on how the compiler came to it.
fn words(lesson: &Lesson) -> String {
    let words = lesson.read("rejected.stderr");
    let mut keep = true;
    let kept = words.lines().take_while(|line| !line.is_empty()).filter(|line| {
        let text = line.trim_start();
        if ["note:", "help:", "= "].iter().any(|start| text.starts_with(start)) {
            keep =
                text.starts_with("= note:") && !["required ", "this error originates"].iter().any(|x| text.contains(x));
        }
        keep
    });
    kept.flat_map(|line| [line, "\n"]).collect()
}

/// The history up to its first wrong step. Time runs downwards.
fn diagram(run: &Run) -> String {
    let names: String = run.replicas.iter().map(|replica| format!("{:LANE$}", replica.name)).collect();
    let mut text = format!("{}\n", names.trim_end());
    for step in &run.steps {
        let mut row: Vec<char> = format!("{:LANE$}", " |").repeat(run.replicas.len()).chars().collect();
        let (from, to) = (step.from * LANE + 1, step.to * LANE + 1);
        if from != to {
            row[from.min(to)..from.max(to)].fill('-');
            row[from] = '+';
            let (head, arrow) = if from < to { (to - 1, '>') } else { (to + 1, '<') };
            row[head] = arrow;
        }
        row[to] = match step.fault {
            Some(_) => 'X',
            None if from == to => '*',
            None => 'o',
        };
        text += &format!("{}{}\n", String::from_iter(row), describe(step, ""));
        if step.fault.is_some() {
            break;
        }
    }
    text
}

fn reads(run: &Run) -> String {
    let names: String = run.replicas.iter().map(|replica| format!(" {} |", replica.name)).collect();
    let mut table = format!("| Step |{names}\n|---|{}\n", "--:|".repeat(run.replicas.len()));
    for step in &run.steps {
        table += &format!("| {} | {} |\n", describe(step, "**"), step.reads.join(" | "));
    }
    table
}

fn describe(step: &Step, emphasis: &str) -> String {
    step.fault.as_ref().map_or_else(|| step.text.clone(), |fault| format!("{} {emphasis}{fault}{emphasis}", step.text))
}

fn outcome(Divergence { run, between: [first, second] }: &Divergence) -> String {
    let (a, b) = (run.place(first), run.place(second));
    let holding = if run.replicas[a].applied != run.replicas[b].applied {
        "They were taken to hold the same messages, and do not."
    } else if run.replicas.iter().any(|replica| replica.stranger) {
        "No message of their own system is on its way, so nothing will mend that."
    } else {
        "They hold the same messages, so no delivery will mend that."
    };
    format!("{first} reads {} and {second} reads {}. {holding}", run.read(a), run.read(b))
}
