//! Turns a citation into the tests, theorems, models and planted bugs that it stands for.

use crate::bugs::{self, BUGS};
use crate::claims::{Citation, Claim, cells};
use crate::log::Probe;
use crate::{code_spans, files, read, root};

pub(crate) const AGDA_PASSED: &str = "Agda: the model agrees with the library";
const RECORDED_RUNS: &str = "proofs/tla/driver/check-runs";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Item {
    pub(crate) file: String,
    pub(crate) kind: Kind,
    pub(crate) name: String,
    pub(crate) probe: Probe,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Build,
    Test,
    Proof,
    Model,
    SymbolicProof,
    /// A planted bug passes if the evidence catches it.
    BugInCode,
    BugInSpecification,
}

/// The kinds of item that each citation under a label must have.
pub(crate) fn required(label: &str) -> Result<&'static [Kind], String> {
    match label {
        "Compiler" | "Run time" | "Tested" => Ok(&[]),
        "Proved" => Ok(&[Kind::Proof]),
        "Model-checked" => Ok(&[Kind::Test, Kind::BugInCode]),
        "Specification model-checked" => Ok(&[Kind::Model, Kind::BugInSpecification]),
        "Proved of the compiled code" => Ok(&[Kind::SymbolicProof, Kind::BugInCode]),
        _ => Err(format!("there is no label `{label}`")),
    }
}

/// The items of one citation, or what is wrong with it.
pub(crate) fn resolve(claim: &Claim, citation: &Citation) -> Result<Vec<Item>, String> {
    let Citation { label, path, name } = citation;
    let name = name.as_deref();
    let mut items = match (path.as_str(), name) {
        ("ui-tests/lessons", Some(number)) => rejected(&format!("{path}/{number}_"), "/rejected.rs"),
        ("proofs/symbolic", Some(name)) => symbolic(name),
        ("src/lib.rs", Some(name)) if read(path).contains(&format!("\n#![{name}]")) => vec![built(path, name)],
        ("tests/bare-metal", None) => script(path, ".ci/bare-metal", "the program with a planted panic fails to link"),
        (RECORDED_RUNS, None) => script(path, RECORDED_RUNS, "runs of the driver keep to its specification"),
        (_, None) if path.starts_with("ui-tests/soundness") => rejected(path, ".rs"),
        (_, None) if path.starts_with("proofs/theorems/") && is_compiled(path) => vec![built(path, "Its assertions")],
        (_, None) if path.starts_with("proofs/README.md#") => theorems_of_section(path)?,
        (_, Some(name)) if path.starts_with("proofs/tla/driver/") => models(path, name),
        _ if path.starts_with("proofs/agda/") => proofs(path, name),
        _ => tests(path, name),
    };
    let cited = name.map_or(format!("`{path}`"), |name| format!("`{name}` in `{path}`"));
    if items.is_empty() {
        return Err(format!("{cited} is not there, or is no evidence"));
    }
    let mut tested = items.iter().filter(|item| item.kind == Kind::Test && item.file.ends_with(".rs"));
    if let Some(item) = tested.find(|item| !is_compiled(&item.file)) {
        return Err(format!("no module declares `{}`, so its tests never run", item.file));
    }
    for bug in BUGS.iter().filter(|bug| bug.guarantee == claim.id && bug.test_file == path) {
        if items.iter().any(|item| item.name == bug.test) {
            let name = format!("`{}` must find that {} (`{}`)", bug.test, bug.description, bug.file);
            items.push(item(path, Kind::BugInCode, &name, Probe::Verdict(format!("planted {}", bug.name))));
        }
    }
    match required(label)?.iter().find(|kind| !items.iter().any(|item| item.kind == **kind)) {
        Some(Kind::BugInCode | Kind::BugInSpecification) => Err(format!("{cited} has no planted bug")),
        Some(_) => Err(format!("{cited} does not bear out the label `{label}`")),
        None => Ok(items),
    }
}

fn item(file: &str, kind: Kind, name: &str, probe: Probe) -> Item {
    Item { file: file.to_owned(), kind, name: name.to_owned(), probe }
}

/// The root of the crate that a Rust file belongs to, and the file's module path in it.
pub(crate) fn program_and_module(file: &str) -> Option<(String, String)> {
    let mut directories = file.rmatch_indices('/').map(|(at, _)| file.split_at(at + 1));
    directories.find_map(|(directory, rest)| {
        let roots = ["main.rs", "lib.rs"].map(|name| format!("{directory}{name}"));
        let program = roots.into_iter().find(|path| root().join(path).exists())?;
        let parts = rest.trim_end_matches(".rs").split('/').filter(|part| !["main", "lib", "mod"].contains(part));
        Some((program, parts.map(|part| format!("{part}::")).collect()))
    })
}

/// The tests in a file or a directory, or the one with this name.
pub(crate) fn tests(path: &str, wanted: Option<&str>) -> Vec<Item> {
    let mut items = Vec::new();
    for file in files(path, ".rs") {
        let Some((program, module)) = program_and_module(&file) else { continue };
        let mut is_test = false;
        let mut inner_module = String::new();
        for indented in read(&file).lines() {
            let line = indented.trim();
            if let Some(name) = indented.strip_prefix("mod ").and_then(|rest| rest.strip_suffix(" {")) {
                inner_module = format!("{name}::");
            } else if indented == "}" {
                inner_module.clear();
            } else if line == "#[test]" || line.starts_with("#[tokio::test") {
                is_test = true;
            } else if is_test && let Some(signature) = line.trim_start_matches("async ").strip_prefix("fn ") {
                is_test = false;
                let name = signature.split('(').next().unwrap_or(signature);
                let probe = Probe::Test { program: program.clone(), name: format!("{module}{inner_module}{name}") };
                items.push(item(&file, Kind::Test, name, probe));
            }
        }
    }
    items.retain(|item| wanted.is_none_or(|name| item.name == name));
    items
}

/// The programs that must not compile, and whose paths start and end so. One test compiles them all.
fn rejected(start: &str, ending: &str) -> Vec<Item> {
    let test = tests("ui-tests/pinned.rs", Some("every_bad_program_is_rejected_in_the_pinned_words"));
    let programs = files("ui-tests", ending).into_iter().filter(|file| file.starts_with(start));
    programs.map(|file| item(&file, Kind::Build, "The compiler rejects it", test[0].probe.clone())).collect()
}

/// Whether a chain of `mod` lines leads to a Rust file from the root of its crate. Cargo ignores any other file.
pub(crate) fn is_compiled(file: &str) -> bool {
    let module = file.trim_end_matches(".rs").trim_end_matches("/mod");
    let Some((directory, name)) = module.rsplit_once('/') else { return false };
    let declares = |parent: &String| read(parent).lines().any(|line| line.ends_with(&format!("mod {name};")));
    let parents = ["/main.rs", "/lib.rs", "/mod.rs", ".rs"].map(|ending| format!("{directory}{ending}"));
    ["main", "lib"].contains(&name) || parents.iter().any(|parent| declares(parent) && is_compiled(parent))
}

fn built(file: &str, name: &str) -> Item {
    let (program, _) = program_and_module(file).expect("the file is in a crate");
    item(file, Kind::Build, name, Probe::Built { program })
}

/// A script that prints these words at its end, if it succeeds.
fn script(path: &str, command: &'static str, passed: &'static str) -> Vec<Item> {
    if !root().join(path).exists() || !read(command).contains(passed) {
        return Vec::new();
    }
    vec![item(path, Kind::Test, &format!("`{command}`"), Probe::Step { command, passed })]
}

/// The Agda files at a path, or the one that declares this theorem. `proofs/agda/check` checks every file at once.
fn proofs(path: &str, theorem: Option<&str>) -> Vec<Item> {
    let probe = Probe::Step { command: "proofs/check", passed: AGDA_PASSED };
    let declares = |file: &String| {
        let Some(theorem) = theorem else { return true };
        let text = read(file);
        let mut declared = text.lines().filter_map(|line| line.split_once(" :")).map(|(names, _)| names);
        declared.any(|names| names.split_whitespace().eq([theorem]))
    };
    let found = files(path, ".agda").into_iter().filter(declares);
    found.map(|file| item(&file, Kind::Proof, theorem.unwrap_or("The whole file"), probe.clone())).collect()
}

/// The theorems in the tables of one section of `proofs/README.md`. Each must be in a file that its row links to.
fn theorems_of_section(path: &str) -> Result<Vec<Item>, String> {
    let (file, anchor) = path.split_once('#').unwrap_or_default();
    let page = read(file);
    let has_anchor = |section: &&str| {
        let heading = section.lines().next().unwrap_or_default();
        heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-") == anchor
    };
    let section = page.split("\n#").find(has_anchor).unwrap_or_default();
    let mut items = Vec::new();
    let mut column = None;
    for row in section.lines().filter(|line| line.starts_with("| ")) {
        if row.contains("| In plain words |") {
            column = cells(row).iter().position(|title| *title == "Theorem");
            continue;
        }
        let Some(column) = column else { continue };
        let linked = Vec::from_iter(row.split("](").filter_map(|link| Some(link.split_once(".agda)")?.0)));
        for theorem in code_spans(cells(row)[column]) {
            let in_file = |file| proofs(&format!("proofs/{file}.agda"), Some(theorem));
            let found = Vec::from_iter(linked.iter().flat_map(in_file));
            if found.is_empty() {
                return Err(format!("`{theorem}` of `{path}` is in no file that its row links to"));
            }
            items.extend(found);
        }
    }
    Ok(items)
}

/// The models in which TLC must find that an invariant holds, and the planted bugs that must break it.
fn models(file: &str, invariant: &str) -> Vec<Item> {
    if !read(file).contains(&format!("\n{invariant} ==")) {
        return Vec::new();
    }
    // One word in a model's list of checks can stand for several invariants.
    let script = read("proofs/tla/driver/run.sh");
    let stands_for = |check: &str| {
        let mut cases = script.lines().filter(|line| line.trim_start().starts_with(&format!("{check}) echo")));
        check == invariant || cases.any(|line| line.split([' ', '"']).any(|word| word == invariant))
    };
    let mut items = Vec::new();
    for line in read("proofs/tla/driver/models").lines().filter(|line| !line.starts_with('#')) {
        let [_, module, bounds, bugs, checks, verdict] = Vec::from_iter(line.split_whitespace())[..] else { continue };
        let probe = Probe::Verdict(format!("{module} {bounds} {bugs} {checks}"));
        let model = format!("`{invariant}` in `{module}` with `{bounds}`");
        if bugs == "-" && verdict == "holds" && checks.split(',').any(stands_for) {
            items.push(item(file, Kind::Model, &model, probe));
        } else if bugs != "-" && verdict == invariant {
            items.push(item(file, Kind::BugInSpecification, &format!("{model} must find `{bugs}`"), probe));
        }
    }
    items
}

fn symbolic(claim: &str) -> Vec<Item> {
    let directory = "proofs/symbolic";
    if !read("proofs/symbolic/prover/claims/__init__.py").contains(&format!("\"{claim}\":")) {
        return Vec::new();
    }
    let mut items = vec![item(directory, Kind::SymbolicProof, claim, Probe::Verdict(claim.to_owned()))];
    for bug in bugs::of_prover(&read(bugs::PROVER_BUGS)).iter().filter(|bug| bug.claim == claim) {
        let name = format!("`{claim}` must find that {} (`src/{}`)", bug.description, bug.file);
        items.push(item(directory, Kind::BugInCode, &name, Probe::Verdict(format!("{claim}, if {}", bug.description))));
    }
    items
}
