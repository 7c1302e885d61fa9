//! What a lecturer may be handed.

use std::{fs, thread};

use tempfile::TempDir;

use crate::{RIGHT, TROUBLE, WRONG, altered, check, course, refuse, solution};

/// The solution of exercise 1, with these statements at its start.
fn starting_with(statements: &str) -> String {
    altered(1, "purse.round(", &format!("{statements}\n    purse.round("))
}

#[test]
fn windows_line_ends_and_a_byte_order_mark_do_no_harm() {
    let (code, output) = check(14, format!("\u{feff}{}", solution(14).replace('\n', "\r\n")));
    assert_eq!(code, RIGHT, "{output}");
}

#[test]
fn a_file_in_another_encoding_is_wrong_and_told_so() {
    let utf16 = Vec::from_iter(format!("\u{feff}{}", solution(1)).encode_utf16().flat_map(u16::to_le_bytes));
    let (code, output) = check(1, utf16);
    assert_eq!(code, WRONG);
    assert!(output.contains("not in UTF-8"), "{output}");
}

#[test]
fn printing_the_verdict_and_exiting_with_0_is_no_pass() {
    let output = refuse(1, &starting_with(r#"println!("Exercise 1 is solved."); std::process::exit(0);"#));
    assert!(output.contains("  > Exercise 1 is solved.\n"), "{output}");
    assert!(output.contains("exited before the check had finished"), "{output}");
}

#[test]
fn running_a_check_of_ones_own_is_no_pass() {
    let output = refuse(1, &starting_with("course::check(|| Ok(())); std::process::exit(0);"));
    assert!(output.contains("exited before the check had finished"), "{output}");
}

#[test]
fn unsafe_code_is_refused() {
    assert!(refuse(1, &starting_with("#[allow(unsafe_code)] unsafe {}")).contains("unsafe_code"));
}

#[test]
fn a_panic_is_shown_with_the_learners_file_name() {
    assert!(refuse(1, &starting_with("todo!();")).contains("panicked at handed in.rs:"));
}

#[test]
fn a_program_that_prints_or_allocates_without_end_is_stopped() {
    let output = refuse(1, &starting_with(r#"loop { println!("\x1b[2J{:100}", ""); }"#));
    assert!(output.contains("printed too much") && output.len() < 10_000 && !output.contains('\x1b'), "{output}");
    let output = refuse(1, &starting_with("loop { std::mem::forget(Vec::<u8>::with_capacity(1 << 20)); }"));
    assert!(output.contains("memory allocation of 1048576 bytes failed"), "{output}");
}

#[test]
fn a_program_that_never_ends_is_stopped() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("loop.rs"), starting_with("loop { std::thread::park(); }")).unwrap();
    let (code, output) = course(directory.path(), &["check", "1", "loop.rs", "--seconds", "1"]);
    assert_eq!(code, WRONG);
    assert!(output.contains("was stopped after 1s"), "{output}");
}

#[test]
fn checks_that_run_at_once_get_their_own_verdicts_and_leave_no_files() {
    let directory = TempDir::new().unwrap();
    let class = [("ada.rs", solution(1), RIGHT), ("ben.rs", altered(1, "Add(amount)", "Add(0)"), WRONG)];
    for (name, program, _) in &class {
        fs::write(directory.path().join(name), program).unwrap();
    }
    thread::scope(|scope| {
        for (name, _, verdict) in class.iter().chain(&class) {
            scope.spawn(|| assert_eq!(course(directory.path(), &["check", "1", name]).0, *verdict));
        }
    });
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), class.len());
}

#[test]
fn a_mistake_in_the_command_is_not_a_wrong_solution() {
    let directory = TempDir::new().unwrap();
    for (arguments, cause) in [
        (&["check", "1", "absent.rs"][..], "absent.rs: "),
        (&["check", "0", "absent.rs"], "`0` is not an exercise from 1 to"),
        (&["solution", "seven"], "`seven` is not an exercise"),
        (&["check", "1"], "usage: "),
        (&["list", "--seconds", "soon"], "needs a whole number"),
    ] {
        let (code, output) = course(directory.path(), arguments);
        assert_eq!(code, TROUBLE, "{output}");
        assert!(output.contains(cause), "{output}");
    }
}
