//! Judges the coverage of the kernel and the driver: each line is reached, or has its reason above it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::{files, read};

/// The comment that excuses the unreached lines below it, as far as the next reached or empty line.
pub(crate) const REASON: &str = "// Not reached: ";

/// What was measured in one file.
#[derive(Default)]
pub(crate) struct Coverage {
    pub(crate) lines: usize,
    pub(crate) reached: usize,
    branches: usize,
    /// The line of each outcome of a condition that no test had.
    untaken: Vec<usize>,
    reasons: Vec<(usize, String)>,
    pub(crate) faults: Vec<(usize, &'static str)>,
}

/// The files of the kernel and the driver. The simulator, with its flipped bit, and the tests are left out.
pub(crate) fn sources() -> Vec<String> {
    let parts = ["src/replica/kernel", "src/replica/poison.rs", "src/schedule/driver"];
    let left_out = ["/simulator/", "/tests/", "/tests.rs", "/fixtures.rs", "/machine/upset.rs"];
    let all = parts.into_iter().flat_map(|part| files(part, ".rs"));
    all.filter(|file| !left_out.iter().any(|part| file.contains(part))).collect()
}

/// Compares a source file with its record in the format of LCOV.
pub(crate) fn judge(source: &str, record: &str) -> Coverage {
    let code = Vec::from_iter(source.lines().map(str::trim).take_while(|line| *line != "mod tests {"));
    let mut coverage = Coverage::default();
    let mut is_reached = BTreeMap::new();
    for (key, fields) in record.lines().filter_map(|line| line.split_once(':')) {
        let fields = Vec::from_iter(fields.split(','));
        let Ok(number) = fields[0].parse::<usize>() else { continue };
        let has_run = !["0", "-"].contains(&fields[fields.len() - 1]);
        if key == "DA" {
            is_reached.insert(number, has_run);
        } else if key == "BRDA" && number <= code.len() {
            coverage.branches += 1;
            if !has_run {
                coverage.untaken.push(number);
            }
        }
    }

    let mut is_excused = false;
    let mut unused_reason = None;
    for (number, line) in (1..).zip(code) {
        if let Some(reason) = line.strip_prefix(REASON) {
            coverage.reasons.push((number, reason.to_owned()));
            coverage.faults.extend(unused_reason.replace(number).map(|at| (at, "this reason excuses no line")));
            is_excused = true;
        } else if line.is_empty() {
            is_excused = false;
        } else if line.starts_with("//") || line == "}" {
            // These hold no code. LLVM gives a closing brace the count of an absent `else`, which is a branch.
        } else if is_reached.get(&number) == Some(&true) {
            coverage.lines += 1;
            coverage.reached += 1;
            coverage.faults.extend(unused_reason.take().map(|at| (at, "the line below this reason is reached")));
            is_excused = false;
        } else if is_reached.get(&number) == Some(&false) {
            coverage.lines += 1;
            unused_reason = None;
            if !is_excused {
                coverage.faults.push((number, "no test reaches this line, and it has no reason"));
            }
        }
    }
    coverage.faults.extend(unused_reason.map(|at| (at, "this reason excuses no line")));
    coverage
}

/// Writes `coverage.md` from `coverage/lcov.info`, and returns the faults.
pub(crate) fn write(folder: &Path) -> Vec<String> {
    let lcov = fs::read_to_string(folder.join("coverage/lcov.info")).expect("the coverage has been measured");
    let mut table = String::new();
    let mut reasons = String::new();
    let mut faults = Vec::new();
    let mut all = Coverage::default();
    for file in sources() {
        let source = read(&file);
        let record = lcov.split("end_of_record").find(|record| record.contains(&format!("/{file}\n")));
        let one = judge(&source, record.unwrap_or_default());
        if one.lines == 0 && source.contains("fn ") {
            faults.push(format!("{file}: nothing was measured"));
        }
        let mut untaken = Vec::from_iter(one.untaken.iter().map(usize::to_string));
        untaken.dedup();
        table += &format!("| `{file}` | {} | {} |\n", one.figures(), untaken.join(", "));
        for (line, reason) in &one.reasons {
            reasons += &format!("| `{file}:{line}` | {reason} |\n");
        }
        faults.extend(one.faults.iter().map(|(line, fault)| format!("{file}:{line}: {fault}")));
        all.lines += one.lines;
        all.reached += one.reached;
        all.branches += one.branches;
        all.untaken.extend(one.untaken);
    }
    let listed = String::from_iter(faults.iter().map(|fault| format!("- **{fault}**\n")));
    let page = format!(
        "# Coverage of the kernel and the driver\n\n\
         [The method](source/docs/evidence.md#coverage) says what counts as a line and as a branch. \
         [The annotated sources](coverage/html/index.html) show each count.\n\n{listed}\n\
         | File | Lines reached | Branches taken | Lines with a branch that is not taken |\n|---|--:|--:|---|\n\
         | **All** | {} | |\n{table}\n\
         ## Lines that no test reaches\n\n| Place | Reason |\n|---|---|\n{reasons}",
        all.figures()
    );
    fs::write(folder.join("coverage.md"), page).unwrap();
    println!("Lines reached | branches taken: {}", all.figures());
    faults
}

impl Coverage {
    fn figures(&self) -> String {
        format!("{} of {} | {} of {}", self.reached, self.lines, self.branches - self.untaken.len(), self.branches)
    }
}
