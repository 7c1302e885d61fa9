//! The lessons' pages, made from the tested files and the unchecked runs.

use std::path::PathBuf;

use super::diagram::Diagram;
use super::header::Header;
use super::runs::Divergence;
use super::unchecked::{Run, Step};
use super::{COURSE, Lesson, errors};
use crate::pinned;

const GENERATED: &str = "<!-- Written by `TRYBUILD=overwrite cargo test --test ui`. Edit its sources instead. -->";

/// The built playground, from a lesson's page.
const PLAYGROUND: &str = "../../../target/playground/index.html";

/// The first page.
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

/// A lesson's page. It does not show the fix.
pub(super) fn lesson(lesson: &Lesson) -> String {
    let Header { title, story, code } = Header::of(&lesson.read("rejected.rs"));
    let divergence = (lesson.unchecked)();
    let diagram = diagram(&divergence.run, steps_to_the_fault(&divergence.run));
    let playground = playground_links(&divergence.run);
    let reads = reads(&divergence.run);
    let outcome = outcome(&divergence);
    let number = lesson.number();
    let words = errors::plain(&lesson.read("rejected.stderr"), &code).remove(0);
    let exercise = exercise_on(lesson).map_or_else(String::new, |exercise| {
        format!(" Exercise {exercise} of [the course](../../../examples/course/README.md) sets this mistake as checked work.")
    });
    let links = navigation(lesson);
    format!(
        "{GENERATED}\n\n# {number}. {title}\n\n{story}\n```text\n{diagram}```\n\n{playground}\
         ## The rejected program\n\n```rust\n{code}```\n\n\
         ## The compiler's words\n\n```text\n{words}```\n\n\
         See them yourself with `cargo run --example lesson {number}`, or read them [in full](rejected.stderr).\n\n\
         ## What would have followed\n\n\
         This is the mistake on [replicas that check nothing](../../course/unchecked.rs), with what each reads after \
         each step.\n\n{reads}\n{outcome}\n\n\
         ## Your turn\n\n\
         Mend a copy of the program, and try it with `cargo run --example lesson FILE.rs`. Then compare it with \
         `cargo run --example lesson {number} fixed`.{exercise}\n\n{links}\n"
    )
}

/// The run up to its first wrong step, in the playground's notation. The playground has no replica of another system.
pub(super) fn playground_fragment(run: &Run) -> Option<String> {
    diagram(run, steps_to_the_fault(run)).playground_fragment()
}

fn playground_links(run: &Run) -> String {
    let (Some(checked), Some(whole)) = (playground_fragment(run), diagram(run, &run.steps).playground_fragment())
    else {
        return String::new();
    };
    format!(
        "Open this history in the playground [with the token]({PLAYGROUND}#{checked}), or \
         [without it]({PLAYGROUND}#{whole}&token=off). `examples/playground/build` builds that page.\n\n"
    )
}

fn navigation(lesson: &Lesson) -> String {
    let all = Vec::from_iter(Lesson::all());
    let place = all.iter().position(|other| other.name == lesson.name).unwrap();
    let link = |label: &str, place: Option<usize>| {
        let other = all.get(place?)?;
        Some(format!("[{label}: {}](../{}/README.md)", title(other), other.name))
    };
    let contents = Some("[Contents](../../README.md)".to_owned());
    let links = [link("Previous", place.checked_sub(1)), contents, link("Next", Some(place + 1))];
    Vec::from_iter(links.into_iter().flatten()).join(" · ")
}

/// The number of the exercise whose notes name this lesson.
fn exercise_on(lesson: &Lesson) -> Option<usize> {
    let names_it = |exercise: &PathBuf| {
        let notes = std::fs::read_to_string(exercise.join("notes.txt")).unwrap();
        notes.lines().skip_while(|line| *line != "== Lesson").nth(1) == Some(&lesson.number().to_string())
    };
    pinned::entries("../examples/course/exercises").iter().position(names_it).map(|place| place + 1)
}

fn title(lesson: &Lesson) -> String {
    Header::of(&lesson.read("rejected.rs")).title
}

fn steps_to_the_fault(run: &Run) -> &[Step] {
    let fault = run.steps.iter().position(|step| step.fault.is_some());
    fault.map_or(&run.steps, |fault| &run.steps[..=fault])
}

fn diagram(run: &Run, steps: &[Step]) -> Diagram {
    let mut diagram = Diagram::new(&Vec::from_iter(run.replicas.iter().map(|replica| replica.name)));
    for step in steps {
        if step.is_write {
            diagram.write(step.to, describe(step, ""));
        } else {
            diagram.deliver(step.to, (step.from, step.number), describe(step, ""));
        }
        if step.fault.is_some() {
            diagram.wrong();
        }
    }
    if run.replicas.iter().any(|replica| replica.stranger) { diagram.without_link() } else { diagram }
}

fn reads(run: &Run) -> String {
    let names: String = run.replicas.iter().map(|replica| format!(" {} |", replica.name)).collect();
    let mut table = format!("| Step |{names}\n|---|{}\n", "--:|".repeat(run.replicas.len()));
    for step in &run.steps {
        table += &format!("| {} {} | {} |\n", run.replicas[step.to].name, describe(step, "**"), step.reads.join(" | "));
    }
    table
}

fn describe(step: &Step, emphasis: &str) -> String {
    step.fault
        .as_ref()
        .map_or_else(|| step.action.clone(), |fault| format!("{} {emphasis}{fault}{emphasis}", step.action))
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
