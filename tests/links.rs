//! Every relative link in the Markdown files leads somewhere, and the manual's do so in rustdoc too.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, LinkType, Options, Parser, Tag, TagEnd};

/// Directories with no Markdown of this project's.
const SKIPPED: [&str; 3] = [".git", "target", "_build"];

/// The directories that a path in the manual can start with.
const ROOTS: [&str; 9] = [".ci", "benches", "docs", "evidence", "examples", "proofs", "src", "tests", "ui-tests"];

#[derive(Default)]
struct Page {
    /// Each link's destination, and the code in its text.
    links: Vec<(String, Option<String>)>,
    anchors: Vec<String>,
    code: Vec<String>,
}

fn parse(markdown: &str) -> Page {
    let (mut page, mut heading, mut in_link) = (Page::default(), None::<String>, false);
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match &event {
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                page.links.push((dest_url.to_string(), None));
                in_link = true;
            }
            Event::End(TagEnd::Link | TagEnd::Image) => in_link = false,
            Event::Code(code) if in_link => page.links.last_mut().unwrap().1 = Some(code.to_string()),
            Event::Code(code) => page.code.push(code.to_string()),
            Event::Start(Tag::Heading { .. }) => heading = Some(String::new()),
            Event::End(TagEnd::Heading(_)) => page.anchors.extend(heading.take().as_deref().map(anchor)),
            _ => {}
        }
        if let (Some(heading), Event::Text(text) | Event::Code(text)) = (&mut heading, &event) {
            heading.push_str(text);
        }
    }
    page
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    heading.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

/// What is wrong with a link on the page at `from`. One that names a test or a theorem must lead to a file that has it.
fn fault(from: &Path, destination: &str, code: Option<&str>) -> Option<&'static str> {
    if destination.starts_with("crate::") {
        return Some("only rustdoc can follow it; give it a label, with a target for each");
    }
    // The playground is not in the repository. `examples/playground/build` writes it.
    if let Some((up, _)) = destination.split_once("target/playground/index.html") {
        let is_root = from.with_file_name(up).canonicalize().ok() == root().canonicalize().ok();
        return (!is_root).then_some("the playground is not built there");
    }
    if destination.contains(':') {
        return None;
    }
    let (file, fragment) = destination.split_once('#').unwrap_or((destination, ""));
    let target = if file.is_empty() { from.to_owned() } else { from.with_file_name(file) };
    if !target.exists() {
        return Some("no such file");
    }
    let text = fs::read_to_string(&target).unwrap_or_default();
    if !fragment.is_empty() && !parse(&text).anchors.iter().any(|anchor| anchor == fragment) {
        return Some("no such heading");
    }
    let is_source = file.ends_with(".rs") || file.ends_with(".agda");
    let name = code.filter(|code| is_source && !code.contains('/') && !file.contains(code));
    name.is_some_and(|name| {
        !name.split([':', '<']).take_while(|part| !part.ends_with('>')).all(|part| text.contains(part))
    })
    .then_some("the file does not hold that name")
}

fn pages_under(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let found = entries
        .filter(|path| !SKIPPED.iter().any(|name| path.ends_with(name)))
        .flat_map(|path| if path.is_dir() { pages_under(&path) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_relative_link_resolves() {
    let (mut count, mut broken) = (0, Vec::new());
    for path in pages_under(root()) {
        for (destination, code) in parse(&fs::read_to_string(&path).unwrap()).links {
            count += 1;
            let page = path.strip_prefix(root()).unwrap().display();
            broken
                .extend(fault(&path, &destination, code.as_deref()).map(|why| format!("{page}: {destination}: {why}")));
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    assert!(count > 100, "only {count} links were found");
}

/// What is wrong with the links of a page of the manual, once rustdoc has put its own targets before it.
fn faults_in_rustdoc(page: &str) -> Vec<String> {
    let read = |name| fs::read_to_string(root().join("src/manual").join(name)).unwrap();
    let modules = read("mod.rs");
    let modules = BTreeMap::from_iter(
        modules
            .split("#[doc = include_str!(\"")
            .filter_map(|item| Some((item.split_once('"')?.0, item.split_once("pub mod ")?.1.split_once(' ')?.0))),
    );
    let both = parse(page).links.into_iter().zip(parse(&(read("rustdoc_links.md") + page)).links);
    let wrong = both.filter(|((in_repository, _), (in_rustdoc, _))| {
        let (file, fragment) = in_repository.split_at(in_repository.find('#').unwrap_or(in_repository.len()));
        match modules.get(file) {
            Some(module) => *in_rustdoc != format!("crate::manual::{module}{fragment}"),
            None => !(file.is_empty() || file.starts_with("https://") || in_rustdoc.starts_with("crate::")),
        }
    });
    let mut faults = Vec::from_iter(wrong.map(|((ours, _), (theirs, _))| format!("{ours} is {theirs} in rustdoc")));

    // A label with no target is no link at all, and stays in the text.
    let mut undefined = |link: pulldown_cmark::BrokenLink<'_>| {
        if link.link_type == LinkType::Reference {
            faults.push(format!("{} has no target", link.reference));
        }
        None
    };
    Parser::new_with_broken_link_callback(page, Options::ENABLE_TABLES, Some(&mut undefined)).for_each(drop);
    faults
}

/// The files and headings that a page names by their path from the root, and that are not there.
fn missing_paths(page: &str) -> Vec<String> {
    let is_path = |code: &str| !code.contains(' ') && code.split_once('/').is_some_and(|(top, _)| ROOTS.contains(&top));
    let from = root().join("README.md");
    parse(page).code.into_iter().filter(|code| is_path(code) && fault(&from, code, None).is_some()).collect()
}

#[test]
fn the_manual_leads_to_the_same_places_in_rustdoc_and_names_only_files_that_exist() {
    for path in pages_under(&root().join("src/manual")) {
        let page = fs::read_to_string(&path).unwrap();
        assert_eq!([faults_in_rustdoc(&page), missing_paths(&page)].concat(), [""; 0], "in {}", path.display());
    }
}

#[test]
fn the_pages_for_an_assessor_name_only_files_that_exist() {
    for path in pages_under(&root().join("evidence")).into_iter().chain([root().join("docs/evidence.md")]) {
        assert_eq!(missing_paths(&fs::read_to_string(&path).unwrap()), [""; 0], "in {}", path.display());
    }
}

#[test]
fn each_kind_of_fault_in_the_manual_is_found() {
    let page =
        "[a](nodes.md) [b][nodes] [c][nowhere] [d](../lib.rs) `tests/links.rs` `tests/no.rs`\n\n[nodes]: nodes.md";
    let faults = ["nodes.md is nodes.md in rustdoc", "../lib.rs is ../lib.rs in rustdoc", "nowhere has no target"];
    assert_eq!(faults_in_rustdoc(page), faults);
    assert_eq!(missing_paths(page), ["tests/no.rs"]);
}

#[test]
fn each_kind_of_broken_link_is_found() {
    let links = "[a](nowhere.md) [b](wire.md#nowhere) [`nowhere`](../lib.rs) [d](wire.md#limits) `[e](code.md)`";
    let from = root().join("src/manual/safety.md");
    let faults: Vec<_> = parse(links).links.iter().map(|(to, code)| fault(&from, to, code.as_deref())).collect();
    assert_eq!(faults, [Some("no such file"), Some("no such heading"), Some("the file does not hold that name"), None]);
    assert_eq!(fault(&from, "../../target/playground/index.html#history=u0,d1:0.1", None), None);
    assert!(fault(&from, "../target/playground/index.html#history=u0,d1:0.1", None).is_some());
}

#[test]
fn the_architecture_lists_each_file_of_the_kernel_with_its_length() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let kernel = fs::read_dir(root.join("src/replica/kernel")).unwrap().map(|entry| entry.unwrap().path());
    for path in kernel.chain([root.join("src/replica/poison.rs")]) {
        let lines = fs::read_to_string(&path).unwrap().lines().count();
        let row = format!("(../{}) | {lines} |", path.strip_prefix(root).unwrap().display()).replace('\\', "/");
        assert!(page.contains(&row), "docs/architecture.md has no row with `{row}`");
    }
}
