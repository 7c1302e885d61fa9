//! Compares two public APIs, as listed by the `public-api` crate from rustdoc's JSON. `.ci/api` runs it.
//!
//! It fails if an item of the release is gone or has changed, or if something that users can match or build in full has
//! gained a part. A trait that gains a required item, and a macro that takes other input, fail `tests/compatibility`.

use std::collections::{BTreeSet, HashMap};
use std::env;
use std::error::Error;
use std::process::ExitCode;

/// Pairs of lines: an item of the release, and the same item as it is written now.
const RESPELLED: &str = include_str!("respelled.txt");

/// Each item's declaration, with that of its parent.
type Api = BTreeSet<(String, String)>;

fn read(path: &str) -> Result<Api, Box<dyn Error>> {
    let builder = public_api::Builder::from_rustdoc_json(path);
    let api = builder.omit_blanket_impls(true).include_function_parameter_names(false).build()?;
    let by_id: HashMap<_, _> = api.items().map(|item| (item.id(), item)).collect();
    let parent = |item: &public_api::PublicItem| Some(spelling(by_id.get(&item.parent_id()?)?));
    Ok(api.items().map(|item| (spelling(item), parent(item).unwrap_or_default())).collect())
}

/// A declaration, less what only follows from the order of private fields. The release promises no layout.
fn spelling(item: &public_api::PublicItem) -> String {
    let item = without_kind(without_transfer(&item.to_string().replace("#[repr(C)] ", "")));
    let is_auto = |head: &str| {
        ["UnwindSafe for ", "::Send for ", "::Sync for ", "::Unpin for "].iter().any(|name| head.contains(name))
    };
    match item.split_once(" where ").filter(|(head, _)| is_auto(head)) {
        Some((head, bounds)) => {
            // A driver's windows hold operations, so their bounds have always implied this one.
            let is_implied = |bound: &&str| head.contains("::schedule::") && bound.contains("Crdt>::Op: ");
            format!("{head} where {:?}", BTreeSet::from_iter(bounds.split(", ").filter(|bound| !is_implied(bound))))
        }
        None => item,
    }
}

/// A driver has gained a last parameter. It has a default, so an item that holds for all of its values keeps the promise.
/// `tests/compatibility` names drivers without it.
fn without_transfer(item: &str) -> String {
    let item = item.replace(", const TRANSFER: usize", "").replace(", TRANSFER>", ">");
    item.replace(", R, causeproof::schedule::Durable>", ", R>")
}

/// `Migrated` has gained a last parameter in the same way.
fn without_kind(item: String) -> String {
    if !item.contains("causeproof::upgrade::Migrated<") {
        return item;
    }
    let item = item.replace(", K: causeproof::upgrade::MigrationKind>", ">");
    item.replace(", Kind>", ">").replace(", K>", ">")
}

/// Whether a program on a stable compiler can depend on this line.
fn is_promise(item: &str, parent: &str) -> bool {
    let is_impl = item.starts_with("impl");
    let is_negative = is_impl && item.contains(" !core::");
    let is_unstable = is_impl && ["::Freeze for ", "::UnsafeUnpin for "].iter().any(|name| item.contains(name));
    // The trait gives this method its signature, whether or not the impl spells it out.
    let is_the_traits = item.starts_with("pub fn ") && parent.starts_with("impl") && parent.contains(" for ");
    // This matters only to a constant in a pattern, and no constant can hold a `Migrated`.
    let is_for_patterns = item.contains("StructuralPartialEq for causeproof::upgrade::Migrated<");
    !(is_negative || is_unstable || is_the_traits || is_for_patterns)
}

/// Whether this is a variant or a field of something that is not `#[non_exhaustive]`.
fn is_part_of_a_whole(item: &str, parent: &str) -> bool {
    item.trim_start_matches("#[non_exhaustive] ").starts_with("pub causeproof::") && !parent.contains("non_exhaustive")
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let [release, present] = &Vec::from_iter(env::args().skip(1))[..] else {
        return Err("usage: api RELEASE.json PRESENT.json".into());
    };
    let (release, present) = (read(release)?, read(present)?);
    let [had, has] = [&release, &present].map(|api| BTreeSet::from_iter(api.iter().map(|(item, _)| item.as_str())));
    let lines = Vec::from_iter(RESPELLED.lines().filter(|line| !line.is_empty() && !line.starts_with("//")));
    let is_kept =
        |item: &str| has.contains(item) || lines.chunks(2).any(|pair| pair[0] == item && has.contains(pair[1]));

    let promises = Vec::from_iter(release.iter().filter(|(item, parent)| is_promise(item, parent)));
    let lost = promises.iter().filter(|(item, _)| !is_kept(item)).map(|(item, _)| format!("gone or changed: {item}"));
    let added = present.iter().filter(|(item, parent)| !had.contains(&**item) && had.contains(&**parent));
    let grown = added.filter(|(item, parent)| is_part_of_a_whole(item, parent));
    let faults = BTreeSet::from_iter(lost.chain(grown.map(|(item, _)| format!("new in an exhaustive type: {item}"))));

    faults.iter().for_each(|fault| println!("{fault}"));
    if promises.is_empty() || !faults.is_empty() {
        println!("The API breaks the release's. If only the spelling of an item differs, add it to respelled.txt.");
        return Ok(ExitCode::FAILURE);
    }
    println!("The API keeps all {} items of the release.", promises.len());
    Ok(ExitCode::SUCCESS)
}
