//! The compiler's errors as a learner should see them: with each history as `[Left: 1, Right: 0]`, and without the
//! notes on how the compiler came to its verdict.

/// A note that holds one of these phrases is about the library's insides.
const INSIDES: [&str; 11] = [
    "required for `",
    "required by a bound in",
    "redundant requirement",
    "verdicts::",
    "B0`",
    "B1`",
    "this error originates",
    "method defined here",
    "requirement occurs because",
    "is invariant over",
    "about variance",
];

/// The public predicates of histories. The note that names one shows the histories that the error is about.
const PREDICATES: [&str; 5] = ["Admits", "ConcurrentWith", "SameMessages", "Writable", "Ends"];

/// Splits the compiler's output into its errors, and rewrites each. `source` holds the program's `group!` lines.
pub(crate) fn plain(output: &str, source: &str) -> Vec<String> {
    let mut errors = Vec::<Vec<&str>>::new();
    for line in output.lines().take_while(|line| !line.starts_with("error: aborting due to")) {
        if line.starts_with("error") {
            errors.push(Vec::new());
        }
        if let Some(error) = errors.last_mut() {
            error.push(line);
        }
    }
    let groups = groups_in(source);
    errors.iter().map(|lines| rewrite(lines, &groups)).collect()
}

/// The members of each `group!` in a program.
fn groups_in(source: &str) -> Vec<Vec<&str>> {
    let lists = source.split("group!").skip(1).filter_map(|rest| rest.split_once('}')?.0.rsplit_once('{'));
    lists.map(|(_, list)| list.split(',').map(str::trim).filter(|name| !name.is_empty()).collect()).collect()
}

fn rewrite(lines: &[&str], groups: &[Vec<&str>]) -> String {
    // A history's type does not name its group, so take the group whose members the error names most.
    let mentions = |group: &&Vec<&str>| {
        let words = lines.iter().flat_map(|line| line.split(|letter: char| !is_in_name(letter)));
        words.filter(|word| group.contains(word)).count()
    };
    let members = groups.iter().max_by_key(mentions).map_or(&[][..], Vec::as_slice);

    let mut text = String::new();
    let mut is_wanted = true;
    for line in lines {
        let is_code = line.trim_start().starts_with(|first: char| first.is_ascii_digit());
        let is_place = line.trim_start().starts_with("-->");
        let plain = if is_code || is_place { line.to_string() } else { with_histories(&without_paths(line), members) };
        if ["note:", "help:", "= "].iter().any(|start| line.trim_start().starts_with(start)) {
            let names_a_predicate = PREDICATES.iter().any(|name| plain.contains(&format!("to implement `{name}<")));
            let shows_histories = names_a_predicate && line.contains("HCons<");
            is_wanted = shows_histories || !INSIDES.iter().any(|phrase| line.contains(phrase));
        }
        if is_wanted {
            text += &admission(&plain).or_else(|| difference(&plain)).unwrap_or(plain);
            text += "\n";
        }
    }
    format!("{}\n", text.trim_end_matches(['\n', ' ', '|']))
}

/// Puts into words the note that a history does not admit a message.
fn admission(line: &str) -> Option<String> {
    let (start, rest) = line.split_once("required for `")?;
    let (history, rest) = rest.split_once("` to implement `Admits<")?;
    let (member, rest) = rest.split_once(", MessageHistory<")?;
    let (author, past) = rest.strip_suffix(">>`")?.split_once(", ")?;
    Some(format!("{start}`{member}` has applied {history}, and `{author}` wrote this message after {past}"))
}

/// Puts into words a label that shows the first binary digits in which two counts differ.
fn difference(line: &str) -> Option<String> {
    let (start, rest) = line.split_once("expected `")?;
    let is_digit = ["UTerm`", "UInt<", "B0`", "B1`"].iter().any(|digit| rest.starts_with(digit));
    is_digit.then(|| format!("{start}the histories differ"))
}

/// Shortens `causeproof::history::Admits` to `Admits`, and likewise each path into the crates that make up a history.
fn without_paths(line: &str) -> String {
    let is_module = |name: &str| name.starts_with(|first: char| first.is_ascii_lowercase());
    let mut text = String::new();
    for word in line.split_inclusive(|letter: char| !is_in_name(letter) && letter != ':') {
        let mut rest = word;
        if ["causeproof::", "course::", "frunk", "typenum::"].iter().any(|start| word.starts_with(start)) {
            while let Some((name, tail)) = rest.split_once("::")
                && is_module(name)
            {
                rest = tail;
            }
        }
        text += rest;
    }
    text
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn with_histories(line: &str, members: &[&str]) -> String {
    let mut text = String::new();
    let mut rest = line;
    while let Some(start) = rest.find("HCons<") {
        text += &rest[..start];
        rest = &rest[start..];
        let Some((counts, tail)) = history(rest) else { break };
        let entries = if counts.len() == members.len() {
            Vec::from_iter(members.iter().zip(&counts).map(|(member, count)| format!("{member}: {count}")))
        } else {
            counts
        };
        text += &format!("[{}]", entries.join(", "));
        rest = tail;
    }
    text + rest
}

/// Reads an `HCons` list of counts from the start of `text`, and returns them with the rest of the text.
fn history(text: &str) -> Option<(Vec<String>, &str)> {
    if let Some(rest) = text.strip_prefix("HNil") {
        return Some((Vec::new(), rest));
    }
    let text = text.strip_prefix("HCons<")?;
    let (first, rest) = match text.strip_prefix('_') {
        Some(rest) => ("_".to_owned(), rest),
        None => count(text).map(|(count, rest)| (count.to_string(), rest))?,
    };
    let (mut counts, rest) = history(rest.strip_prefix(", ")?)?;
    counts.insert(0, first);
    Some((counts, rest.strip_prefix('>')?))
}

/// Reads a `typenum` count. `UTerm` is 0, and `UInt<N, B1>` is 2 × N + 1.
fn count(text: &str) -> Option<(u64, &str)> {
    if let Some(rest) = text.strip_prefix("UTerm") {
        return Some((0, rest));
    }
    let (high, rest) = count(text.strip_prefix("UInt<")?)?;
    let doubled = high.checked_mul(2)?;
    match rest.strip_prefix(", B0>") {
        Some(rest) => Some((doubled, rest)),
        None => Some((doubled + 1, rest.strip_prefix(", B1>")?)),
    }
}
