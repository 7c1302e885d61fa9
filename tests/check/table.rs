//! The verdicts on the shipped types, and the tables of them in `docs/checking.md`.
//!
//! To write the tables again: `UPDATE_DOCS=1 cargo test --test check table`.

use std::sync::Mutex;

use causeproof::check::{Network, Property};

use crate::shipped::{self, Bounds, Row};
use crate::{containers, readings};

#[test]
fn growable_types_hold_behind_admit_and_their_table_is_current() {
    keep_current("growable", &table(&shipped::growable(), "`admit`"));
}

#[test]
fn compacting_types_hold_behind_admit_and_their_table_is_current() {
    keep_current("compacting", &table(&shipped::compacting(), "`admit`"));
}

#[test]
fn fixed_types_hold_behind_admit_and_their_table_is_current() {
    keep_current("fixed", &table(&shipped::fixed(), "`admit`"));
}

#[test]
fn messages_of_several_operations_hold_behind_admit_and_their_table_is_current() {
    keep_current("batched", &table(&shipped::batched(), "`admit`"));
}

#[test]
fn containers_hold_behind_admit_and_their_table_is_current() {
    keep_current("containers", &table(&containers::rows(), "`admit`"));
}

#[test]
fn readings_and_the_ring_log_hold_behind_admit_and_their_table_is_current() {
    keep_current("readings", &table(&readings::rows(), "`admit`"));
}

#[test]
#[ignore = "it takes minutes"]
fn containers_hold_with_three_updates_by_each_of_two_members() {
    for row in containers::rows().iter().filter(|row| !row.name.contains("batch")) {
        (row.run)(Network::ReliableCausal, (2, 3), false).unwrap_or_else(|error| panic!("{}: {error}", row.name));
    }
}

#[test]
fn state_based_types_hold_and_their_tables_are_current() {
    keep_current("lattices", &table(&shipped::lattices(), "`merge`"));
    keep_current("fixed lattices", &table(&shipped::fixed_lattices(), "`merge`"));
}

fn table(rows: &[Row], gate: &str) -> String {
    let titles = |form| Network::ALL.map(|network| format!("{form}, {network}")).join(" | ");
    let mut table = format!("| Type | Bounds | {} | {} |\n|{}\n", titles("Bare"), titles(gate), "---|".repeat(10));
    for row in rows {
        let bare = Network::ALL.map(|network| bare_verdict(row, network));
        let admitted = Network::ALL.map(|network| must_hold(row, network));
        table += &format!("{} {} | {} |\n", heading(row), bare.join(" | "), admitted.join(" | "));
    }
    table
}

fn heading(row: &Row) -> String {
    let (name, remark) = row.name.rsplit_once("; ").map_or((row.name, String::new()), |(a, b)| (a, format!(", {b}")));
    format!("| `{name}`{remark} | {} |", row.bounds.iter().map(show).collect::<Vec<_>>().join(", "))
}

fn show((replicas, updates): &Bounds) -> String {
    format!("{replicas}×{updates}")
}

/// A failure here fails the test, so writing the table again cannot hide it.
fn must_hold(row: &Row, network: Network) -> String {
    let deeper = if network == Network::ReliableCausal { row.deeper } else { &[] };
    for bounds in row.bounds.iter().chain(deeper) {
        if let Err(error) = (row.run)(network, *bounds, false) {
            panic!("{} at {}: {error}", row.name, show(bounds));
        }
    }
    if deeper.is_empty() {
        "holds".into()
    } else {
        format!("holds, also at {}", Vec::from_iter(deeper.iter().map(show)).join(" and "))
    }
}

fn bare_verdict(row: &Row, network: Network) -> String {
    let errors = row.bounds.iter().filter_map(|bounds| (row.run)(network, *bounds, true).err());
    let steps = errors.map(|error| match error.counterexample() {
        Some(found) if found.property() == Property::StrongEventualConsistency => found.steps().len(),
        _ => panic!("{}, bare, may diverge and nothing worse: {error}", row.name),
    });
    steps.min().map_or("holds".into(), |steps| format!("**fails** ({steps})"))
}

fn keep_current(name: &str, table: &str) {
    static FILE: Mutex<()> = Mutex::new(());
    let _turn = FILE.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/checking.md");
    let page = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let (start, end) = (format!("<!-- generated: {name} -->\n\n"), "\n<!-- end -->");
    let (before, rest) = page.split_once(&start).expect("the page marks where the table starts");
    let (written, after) = rest.split_once(end).expect("the page marks where the table ends");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, format!("{before}{start}{table}{end}{after}")).unwrap();
    } else {
        assert!(written == table, "docs/checking.md is out of date; run again with UPDATE_DOCS=1 to write:\n{table}");
    }
}
