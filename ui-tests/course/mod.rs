//! The lessons in reading order, each with its twin and its unchecked run.

#[path = "../../examples/course/kit/diagram.rs"]
#[expect(dead_code, unreachable_pub, reason = "it is a module of another crate, whose exercises use the rest")]
mod diagram;
#[path = "../../examples/course/errors.rs"]
mod errors;
#[path = "../../examples/course/header.rs"]
mod header;
mod histories;
mod pages;
mod runs;
mod unchecked;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::{env, fs};

use self::Fault::{History, Misuse};
use self::header::Header;
use self::runs::*;
use crate::outside::root;
use crate::pinned;

struct Part {
    title: &'static str,
    lessons: &'static [Lesson],
}

struct Lesson {
    /// Its directory under `lessons`.
    name: &'static str,
    fault: Fault,
    unchecked: fn() -> Divergence,
}

enum Fault {
    /// An invalid history, which the library puts into words that name these members.
    History(&'static [&'static str]),
    /// A value used against the rules of Rust itself, which gives the error with this code.
    Misuse(&'static str),
}

/// Lists the lessons, and makes a test of each `fixed.rs`.
macro_rules! course {
    ($($title:literal { $($module:ident $name:literal: $fault:expr => $unchecked:expr;)+ })+) => {
        const COURSE: &[Part] =
            &[$(Part { title: $title, lessons: &[$(Lesson { name: $name, fault: $fault, unchecked: $unchecked }),+] }),+];

        $($(mod $module {
            include!(concat!("../lessons/", $name, "/fixed.rs"));

            #[test]
            fn the_fixed_program_runs() -> impl std::process::Termination {
                main()
            }
        })+)+
    };
}

course! {
    "Once, and in order" {
        l01 "01_duplicate": History(&["Centre", "Left"]) => twice;
        l02 "02_own_message": History(&["Left"]) => twice_at_the_author;
        l03 "03_out_of_order": History(&["Ben", "Ada"]) => overtaken;
        l04 "04_causal_gap": History(&["Cy", "Ada", "Ben"]) => gap;
        l05 "05_retry_loop": Misuse("E0308") => twice;
        l06 "06_silent_branch": Misuse("E0308") => twice;
    }
    "Tokens" {
        l07 "07_forged_token": Misuse("E0423") => twice;
        l08 "08_reused_token": Misuse("E0308") => twice;
        l09 "09_token_for_another_message": Misuse("E0308") => overtaken;
        l10 "10_token_for_another_replica": Misuse("E0308") => twice;
        l11 "11_stale_handle": Misuse("E0382") => twice;
        l12 "12_direct_effect": Misuse("E0599") => twice;
        l13 "13_run_time_token_twice": Misuse("E0382") => twice;
        l14 "14_two_run_time_tokens": Misuse("E0499") => twice;
    }
    "Rounds, systems and processes" {
        l15 "15_another_round": Misuse("E0521") => twice_in_a_later_round;
        l16 "16_another_system": Misuse("E0521") => || stray("Fuel", "burn", -40);
        l17 "17_another_group": History(&["Fore", "Centre"]) => || stray("Fore", "warmer", 2);
        l18 "18_another_data_type": Misuse("E0308") => || stray("Hours", "flown", 3);
        l19 "19_schedule_with_a_repeat": History(&["Centre", "Left"]) => twice_in_a_schedule;
        l20 "20_schedule_with_a_gap": History(&["Cy", "Ada", "Ben"]) => gap;
    }
    "Concurrency and convergence" {
        l21 "21_ordered_messages": History(&["Ben", "Ada"]) => gap;
        l22 "22_one_author": History(&["Ada"]) => overtaken_at_a_third;
        l23 "23_one_message": History(&["Left"]) => twice_as_a_pair;
        l24 "24_witness_for_another_pair": Misuse("E0308") => twice_as_a_pair;
        l25 "25_not_converged": History(&["Right", "Left", "Left"]) => one_undelivered;
        l26 "26_as_many_messages": History(&["Right", "Left", "Left"]) => both_undelivered;
    }
    "Schedules" {
        l40 "40_slot_left_out": History(&["Right", "Mix"]) => mix_undelivered;
        l41 "41_slot_twice": History(&["Centre", "Up"]) => twice;
        l42 "42_anothers_slot": History(&["Right", "Up", "Left"]) => two_in_one_slot;
        l43 "43_written_too_early": History(&["Centre", "Mix", "Down"]) => mix_undelivered;
        l44 "44_written_too_late": History(&["Right", "Down", "Up"]) => || gap_among("Right", "down", "Centre");
        l45 "45_received_too_early": History(&["Right", "Mix", "Up"]) => || gap_among("Centre", "mix", "Right");
        l46 "46_kept_too_small": Misuse("E0080") => one_undelivered;
    }
    "Appendix: the rules of Ibrus's thesis" {
        l27 "27_history_of_another": History(&["Ben", "Cy"]) => gap;
        l28 "28_own_message_later": History(&["Ada"]) => five_twice_at_the_author;
        l29 "29_not_in_empty": History(&["Ada", "Ada"]) => five_twice_at_the_author;
        l30 "30_not_in_applied": History(&["Ada", "Ada"]) => five_twice;
        l31 "31_not_in_nested": History(&["Ada", "Ada"]) => gap;
        l32 "32_thesis_concurrency": History(&["Ada", "Ada"]) => gap;
        l33 "33_different_authors": History(&["Ada"]) => overtaken;
        l34 "34_bind_used_state": History(&["Ben"]) => five_twice;
        l35 "35_bind_forgetfully": Misuse("E0308") => five_twice;
        l36 "36_bind_message_falsely": Misuse("E0308") => gap;
        l37 "37_convert_repeat": History(&["Ben", "Ada"]) => five_twice;
        l38 "38_convert_gap": History(&["Cy", "Ada", "Ben"]) => gap;
        l39 "39_too_strong": History(&["Ada", "Ada"]) => one_cell;
    }
}

impl Lesson {
    fn all() -> impl Iterator<Item = &'static Self> {
        COURSE.iter().flat_map(|part| part.lessons)
    }

    fn directory(&self) -> PathBuf {
        root().join("ui-tests/lessons").join(self.name)
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.directory().join(file)).unwrap().replace("\r\n", "\n")
    }

    fn number(&self) -> usize {
        self.name[..2].parse().unwrap()
    }
}

#[test]
fn every_lesson_is_listed_once() {
    let mut lessons = Vec::from_iter(Lesson::all());
    lessons.sort_by_key(|lesson| lesson.name);
    assert_eq!(Vec::from_iter(lessons.iter().map(|lesson| lesson.directory())), pinned::entries("lessons"));
    assert!(lessons.iter().map(|lesson| lesson.number()).eq(1..=lessons.len()));
}

#[test]
fn a_learner_sees_each_history_as_counts() {
    pinned::check();
    for lesson in Lesson::all() {
        let shown = errors::plain(&lesson.read("rejected.stderr"), &lesson.read("rejected.rs")).concat();
        for jargon in ["HCons", "HNil", "UInt", "UTerm", "B0", "B1"] {
            assert!(!shown.contains(jargon), "{}: {shown}", lesson.name);
        }
        assert!(shown.lines().all(|line| line.len() <= 240), "{}: {shown}", lesson.name);
    }
}

#[test]
fn a_count_is_read_in_binary_and_named_after_its_member() {
    let six = "typenum::UInt<UInt<UInt<UTerm, B1>, B1>, B0>";
    let note = format!("  = note: found `Handle<Fore, frunk::HCons<{six}, HCons<UTerm, HNil>>>`");
    let source = "group!(Flight { Left, Right }); group!(Cabin { Fore, Aft }, kept = 1, operations = 1);";
    let shown = errors::plain(&format!("error: one\n{note}\n\nerror: two\n"), source);
    assert_eq!(shown, ["error: one\n  = note: found `Handle<Fore, [Fore: 6, Aft: 0]>`\n", "error: two\n"]);
}

#[test]
fn an_invalid_history_is_reported_in_plain_words_that_say_who() {
    pinned::check();
    for lesson in Lesson::all() {
        let words = lesson.read("rejected.stderr");
        let first = words.lines().next().unwrap();
        match lesson.fault {
            Misuse(code) => assert!(first.starts_with(&format!("error[{code}]")), "{}: {first}", lesson.name),
            History(members) => {
                assert!(first.starts_with("error[E0277]: "), "{}: {first}", lesson.name);
                assert_eq!(Vec::from_iter(first.split('`').skip(1).step_by(2)), members, "{}: {first}", lesson.name);
            }
        }
        for line in words.lines().filter(|line| line.starts_with("error")) {
            for jargon in ["UInt<", "UTerm", "HCons", "B0", "trait bound", "type mismatch resolving"] {
                assert!(!line.contains(jargon), "{}: {line}", lesson.name);
            }
        }
    }
}

#[test]
fn each_twin_differs_from_its_rejected_program_in_a_few_lines() {
    for lesson in Lesson::all() {
        let [old, new] = ["rejected.rs", "fixed.rs"].map(|file| Header::of(&lesson.read(file)).code);
        let changed = old.lines().count() + new.lines().count() - 2 * lines_in_common(&old, &new);
        assert!((1..=12).contains(&changed), "{}: {changed} lines differ", lesson.name);
    }
}

/// The length of the longest common subsequence. Indentation is no difference.
fn lines_in_common(old: &str, new: &str) -> usize {
    let mut lengths = vec![0; new.lines().count() + 1];
    for line in old.lines() {
        let before = lengths.clone();
        for (at, other) in new.lines().enumerate() {
            lengths[at + 1] =
                if line.trim() == other.trim() { before[at] + 1 } else { before[at + 1].max(lengths[at]) };
        }
    }
    lengths[lengths.len() - 1]
}

#[test]
fn no_page_prints_its_answer() {
    for lesson in Lesson::all() {
        let page = pages::lesson(lesson);
        let rejected = lesson.read("rejected.rs");
        let Header { story: remedy, code, .. } = Header::of(&lesson.read("fixed.rs"));
        let new_lines = code.lines().map(str::trim).filter(|line| !rejected.contains(line));
        for answer in new_lines.chain([remedy.as_str()]) {
            assert!(!page.contains(answer), "{}: {answer}", lesson.name);
        }
    }
}

#[test]
fn each_mistake_makes_unchecked_replicas_diverge() {
    let mut without_a_wrong_step = BTreeSet::new();
    for lesson in Lesson::all() {
        let Divergence { run, between } = (lesson.unchecked)();
        let [first, second] = between.map(|name| run.place(name));
        assert_ne!(run.read(first), run.read(second), "{}", lesson.name);
        if run.steps.iter().all(|step| step.fault.is_none()) {
            without_a_wrong_step.insert(lesson.name);
        }
    }
    // In these the fault is a claim about the run, the data type, or a message that never arrives.
    assert_eq!(
        without_a_wrong_step,
        [
            "25_not_converged",
            "26_as_many_messages",
            "39_too_strong",
            "40_slot_left_out",
            "42_anothers_slot",
            "43_written_too_early",
            "46_kept_too_small"
        ]
        .into()
    );
}

#[test]
fn the_pages_are_those_that_the_tested_files_give() {
    pinned::check();
    let overwrite = env::var_os("TRYBUILD").is_some_and(|mode| mode == "overwrite");
    let lessons = Lesson::all().map(|lesson| (lesson.directory(), pages::lesson(lesson)));
    for (directory, page) in lessons.chain([(root().join("ui-tests"), pages::contents())]) {
        let path = directory.join("README.md");
        if overwrite {
            fs::write(&path, &page).unwrap();
        }
        let held = fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
        assert!(held == page, "{path:?} is out of date: run `TRYBUILD=overwrite cargo test --test ui`");
    }
}
