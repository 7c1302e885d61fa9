//! The error for each mistake gives advice, and following that advice repairs the program.
//!
//! Each program in `mistakes` ends with a line `// Repair: OLD => NEW`, which does what its error says.

use std::fs;

use super::{pinned_words, programs};
use crate::outside;

/// Each mistake, and the advice that its first error must hold.
const ADVICE: [(&str, &str); 16] = [
    ("any_member_without_a_handler", "add `impl Writes<Answer, Counter> for App`"),
    ("apply_without_a_token", "the last argument is `prove()`"),
    ("data_type_as_a_value", "an `ItemList`"),
    ("field_without_a_variant", "write `alarms: OrSet<u16> as SomeName`"),
    ("follow_on_an_open_group", "as in `Replica<Counter, YourGroup>`"),
    ("foreign_slot_after_after", "name the slot of an earlier line"),
    ("group_as_a_member", "one of the names between the braces"),
    ("kept_alone", "write `, kept = 16, operations = 4`"),
    ("member_after_after", "name the slot of an earlier line"),
    ("member_named_twice", "give each its own name"),
    ("ordered_slots_are_concurrent", "write `Seize` with `after Take`"),
    ("receive_without_a_token", "the last argument is `prove()`"),
    ("slot_named_twice", "give each its own name"),
    ("str_as_a_value", "use `String`"),
    ("upgraded_data_type", "use `Migrated`"),
    ("usize_as_a_value", "use `u64`"),
];

#[test]
fn the_first_error_of_each_mistake_gives_its_advice() {
    let mistakes = pinned_words().into_iter().filter(|(path, _)| path.parent().unwrap().ends_with("mistakes"));
    let mistakes = Vec::from_iter(mistakes);
    assert_eq!(mistakes.len(), ADVICE.len());
    for ((path, words), (name, advice)) in mistakes.iter().zip(ADVICE) {
        assert_eq!(path.file_stem().unwrap(), name);
        assert!(words.split("\nerror").next().unwrap().contains(advice), "{name} does not say: {advice}");
    }
}

#[test]
fn each_mistake_compiles_once_its_advice_is_followed() {
    let mut source = String::from("#![allow(unused)]\nfn main() {}\n");
    for path in programs().iter().filter(|path| path.parent().unwrap().ends_with("mistakes")) {
        let text = fs::read_to_string(path).unwrap();
        let (program, repair) = text.split_once("// Repair: ").unwrap();
        let (old, new) = repair.trim_end().split_once(" => ").unwrap();
        let name = path.file_stem().unwrap().to_str().unwrap();
        source += &format!("mod {name} {{\n{}}}\n", program.replace(old, new));
    }
    let program = outside::directory("repaired").unwrap().join("main.rs");
    fs::write(&program, source).unwrap();
    let output = outside::cargo("check", "repaired", &program).unwrap().output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
