//! The bills of materials, in CycloneDX 1.5, from Cargo's own view of a build for a Cortex-M4.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::{read, root};

const TARGET: &str = "thumbv7em-none-eabihf";

pub(crate) fn write(folder: &Path) -> Vec<String> {
    for (name, features) in [("no-features", ""), ("can-flash-serial", "can,flash,serial")] {
        fs::write(folder.join(format!("{name}.cdx.json")), format!("{:#}\n", bill(features))).unwrap();
    }
    Vec::new()
}

fn bill(features: &str) -> Value {
    let linked = BTreeSet::from_iter(tree(features, "normal,no-proc-macro").into_iter().map(|package| package.purl));
    let mut components = BTreeMap::new();
    let mut dependencies = BTreeMap::<String, BTreeSet<String>>::new();
    let mut ancestors = Vec::<String>::new();
    for package in tree(features, "normal,build") {
        ancestors.truncate(package.depth);
        if let Some(parent) = ancestors.last() {
            dependencies.entry(parent.clone()).or_default().insert(package.purl.clone());
        }
        dependencies.entry(package.purl.clone()).or_default();
        components.insert(package.purl.clone(), package.component(linked.contains(&package.purl)));
        ancestors.push(package.purl);
    }
    let library = components.remove(&ancestors[0]);
    let properties = json!([{ "name": "target", "value": TARGET }, { "name": "features", "value": features }]);
    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": { "component": library, "properties": properties },
        "components": Vec::from_iter(components.values()),
        "dependencies": Vec::from_iter(dependencies.iter().map(|(purl, on)| json!({ "ref": purl, "dependsOn": on }))),
    })
}

struct Package {
    depth: usize,
    name: String,
    version: String,
    license: String,
    purl: String,
}

impl Package {
    /// A package that runs only in the compiler, as a macro does, has the scope `excluded`.
    fn component(&self, is_linked: bool) -> Value {
        let lock = read("Cargo.lock");
        let heading = format!("name = \"{}\"\nversion = \"{}\"\n", self.name, self.version);
        let entry = lock.split("[[package]]").find(|entry| entry.contains(&heading)).expect("the package is locked");
        let checksums = entry.lines().filter_map(|line| line.strip_prefix("checksum = "));
        json!({
            "type": "library",
            "bom-ref": self.purl,
            "purl": self.purl,
            "name": self.name,
            "version": self.version,
            "scope": if is_linked { "required" } else { "excluded" },
            "licenses": [{ "expression": self.license.replace('/', " OR ") }],
            "hashes": Vec::from_iter(checksums.map(|sum| json!({ "alg": "SHA-256", "content": sum.trim_matches('"') }))),
        })
    }
}

/// The lines of `cargo tree`, in which each package follows the one that depends on it.
fn tree(features: &str, edges: &str) -> Vec<Package> {
    let output = Command::new("cargo")
        .args(["tree", "--locked", "--no-default-features", "--features", features, "--target", TARGET])
        .args(["--edges", edges, "--no-dedupe", "--prefix", "depth", "--format", "|{p}|{l}"])
        .current_dir(root())
        .output()
        .expect("Cargo is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let package = |line: &str| {
        let [depth, package, license] = Vec::from_iter(line.split('|'))[..] else { return None };
        let (name, rest) = package.split_once(" v")?;
        let version = rest.split(' ').next()?.to_owned();
        let purl = format!("pkg:cargo/{name}@{version}");
        Some(Package { depth: depth.parse().ok()?, name: name.to_owned(), version, license: license.to_owned(), purl })
    };
    String::from_utf8_lossy(&output.stdout).lines().map(|line| package(line).expect("a line is a package")).collect()
}
