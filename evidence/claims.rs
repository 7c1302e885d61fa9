//! Reads the guarantees and the failure modes, and the evidence that each cites.

use crate::{code_spans, read};

/// A guarantee or a failure mode.
pub(crate) struct Claim {
    pub(crate) id: String,
    pub(crate) text: String,
    pub(crate) citations: Vec<Citation>,
}

pub(crate) struct Citation {
    pub(crate) label: String,
    /// A file, a directory, or a section of a page. It is empty if a name was given with no file.
    pub(crate) path: String,
    /// One test, theorem, invariant or claim in that file.
    pub(crate) name: Option<String>,
}

/// Each guarantee is an item of a list: ``- **G1.** The statement. *Label:* citations. *Label:* citations.``
pub(crate) fn guarantees(page: &str) -> Vec<Claim> {
    let mut claims = Vec::new();
    for item in page.split("\n- **G").skip(1) {
        let paragraph = item.split("\n\n").next().unwrap_or(item);
        let paragraph = Vec::from_iter(paragraph.split_whitespace()).join(" ");
        let (number, text) = paragraph.split_once(".** ").expect("a guarantee starts with its number");
        let pieces = Vec::from_iter(text.split(":* "));
        let mut cited = Vec::new();
        for pair in pieces.windows(2) {
            let label = pair[0].rsplit('*').next().unwrap_or_default();
            // The bounds of a proof are not evidence.
            if label != "Within" {
                cited.extend(citations(label, pair[1]));
            }
        }
        claims.push(Claim { id: format!("G{number}"), text: text.to_owned(), citations: cited });
    }
    claims
}

/// Each failure mode is a row of a table: ``| F1 | The failure | … | citations |``
pub(crate) fn failure_modes(page: &str) -> Vec<Claim> {
    let rows = page.lines().filter(|line| line.starts_with("| F")).map(cells);
    let claim = |row: Vec<&str>| Claim {
        id: row[0].to_owned(),
        text: row[1].to_owned(),
        citations: citations("Tested", row[row.len() - 1]),
    };
    rows.map(claim).collect()
}

pub(crate) fn all() -> Vec<Claim> {
    let mut claims = guarantees(&read("src/manual/safety.md"));
    claims.extend(failure_modes(&read("evidence/failure-modes.md")));
    claims
}

pub(crate) fn cells(row: &str) -> Vec<&str> {
    row.trim_matches('|').split('|').map(str::trim).collect()
}

/// Reads ``lessons 1 and 2``, ``lessons 7 to 16``, `` `path` `` and `` `name` and `name` in `path` ``.
fn citations(label: &str, text: &str) -> Vec<Citation> {
    let mut cited = Vec::new();
    let mut cite = |path: &str, name: Option<&str>| {
        cited.push(Citation { label: label.to_owned(), path: path.to_owned(), name: name.map(str::to_owned) });
    };
    for list in text.split("lessons ").skip(1) {
        for lesson in lesson_numbers(list) {
            cite("ui-tests/lessons", Some(&format!("{lesson:02}")));
        }
    }
    let mut names = Vec::new();
    for span in code_spans(text) {
        if !span.contains('/') {
            names.push(span);
        } else if names.is_empty() {
            cite(span, None);
        } else {
            for name in names.drain(..) {
                cite(span, Some(name));
            }
        }
    }
    for name in names {
        cite("", Some(name));
    }
    cited
}

fn lesson_numbers(list: &str) -> Vec<u32> {
    let number = |word: &str| word.trim_end_matches([',', '.']).parse().expect("a lesson is cited by its number");
    match Vec::from_iter(list.split(' ')).as_slice() {
        [first, "to", last, ..] => (number(first)..=number(last)).collect(),
        [first, "and", second, ..] => vec![number(first), number(second)],
        _ => panic!("write `lessons 1 and 2` or `lessons 1 to 3`, and not `lessons {list}`"),
    }
}
