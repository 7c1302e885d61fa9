//! The bugs that the model checker must find in the real code. They are planted only in a copy of it.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::items::program_and_module;
use crate::read;

pub(crate) struct Bug {
    pub(crate) name: &'static str,
    pub(crate) guarantee: &'static str,
    pub(crate) description: &'static str,
    pub(crate) file: &'static str,
    /// Code that occurs once in that file, and the code that takes its place. Each must be able to fill a block.
    pub(crate) right: &'static str,
    wrong: &'static str,
    pub(crate) test_file: &'static str,
    pub(crate) test: &'static str,
    /// Words of the search's own report. A test that fails without them has failed for another reason.
    finding: &'static str,
}

pub(crate) const BUGS: &[Bug] = &[
    Bug {
        name: "loser-recovers",
        guarantee: "G17",
        description: "a member whose claim has lost may recover the rights too",
        file: "src/types/bounded_counter/crdt.rs",
        right: "by.author() != context.author()",
        wrong: "by.author() != context.author() && !context.is_stable(by)",
        test_file: "tests/check/claims.rs",
        test: "the_bound_holds_when_two_members_make_rival_claims_on_a_third",
        finding: "(concurrent messages commute) fails",
    },
    Bug {
        name: "removal-takes-unseen-adds",
        guarantee: "G19",
        description: "removing a key drops the adds to its set that the remover had not seen",
        file: "src/types/or_set.rs",
        right: "self.adds.retain(|_, id| !delivery.has_seen(*id))",
        wrong: "self.adds.retain(|_, _| false)",
        test_file: "tests/check/table.rs",
        test: "growable_types_hold_behind_admit_and_their_table_is_current",
        finding: "Map<_, OrSet> at 2×2: Property 4",
    },
    Bug {
        name: "merge-drops-unseen-adds",
        guarantee: "G19",
        description: "a merge takes each add that the peer lacks for one that the peer has removed",
        file: "src/types/lattice/add_wins_set.rs",
        right: "self.join_with(other, |add| other.has_seen(add))",
        wrong: "self.join_with(other, |_| true)",
        test_file: "tests/check/table.rs",
        test: "state_based_types_hold_and_their_tables_are_current",
        finding: "commutativity of merge fails",
    },
    Bug {
        name: "applied-is-stable",
        guarantee: "G20",
        description: "compaction does not wait for the other members",
        file: "src/replica/kernel/stability.rs",
        right: "shown.fold(count, u64::min)",
        wrong: "count",
        test_file: "tests/check/table.rs",
        test: "compacting_types_hold_behind_admit_and_their_table_is_current",
        finding: "strong eventual consistency fails",
    },
    Bug {
        name: "node-drops-every-tombstone",
        guarantee: "G20",
        description: "a node's compaction drops every tombstone",
        file: "src/replica/kernel/stability.rs",
        right: "self.compact_to(&stable);\n        stable",
        wrong: "self.compact_to(&self.clock.clone()); stable",
        test_file: "tests/node/explore.rs",
        test: "the_rules_hold_after_a_deletion",
        finding: "once every node has compacted",
    },
    Bug {
        name: "sync-goes-one-way",
        guarantee: "G28",
        description: "a sync ends although its starter has messages that the peer lacks",
        file: "src/node/sync.rs",
        right: "held.first_lacking(self.replica.clock()).is_some()",
        wrong: "false",
        test_file: "tests/node/explore.rs",
        test: "the_rules_hold_from_the_start_in_format_2",
        finding: "that node 0 starts with node 1 leaves",
    },
    Bug {
        name: "retirement-final-at-once",
        guarantee: "G28",
        description: "a retirement is final before the remaining members have acknowledged it",
        file: "src/membership.rs",
        right: "can_decide && lagging.is_none()",
        wrong: "can_decide",
        test_file: "tests/node/explore.rs",
        test: "the_rules_hold_after_a_contested_retirement",
        finding: "not those that were lost",
    },
    Bug {
        name: "retirement-never-final",
        guarantee: "G28",
        description: "no member counts as having acknowledged a retirement",
        file: "src/membership.rs",
        right: "self.shown(member, retiring) == self.shown(retiring, retiring)",
        wrong: "false",
        test_file: "tests/node/explore.rs",
        test: "the_rules_hold_after_a_contested_retirement",
        finding: "a retirement is not final",
    },
    Bug {
        name: "map-over-quota",
        guarantee: "G35",
        description: "a map does not count the new key against the quota",
        file: "src/types/map.rs",
        right: "self.keys_of(context.author()).filter(|other| *other != key).count() + 1",
        wrong: "self.keys_of(context.author()).filter(|other| *other != key).count()",
        test_file: "tests/check/table.rs",
        test: "fixed_types_hold_behind_admit_and_their_table_is_current",
        finding: "Map<_, NestedCounter> at 2×2: validity",
    },
    Bug {
        name: "remove-wins-map-over-quota",
        guarantee: "G35",
        description: "a remove-wins map does not count new keys against the quota",
        file: "src/types/remove_wins_map/crdt.rs",
        right: "held().saturating_add(distinct())",
        wrong: "held()",
        test_file: "tests/check/table.rs",
        test: "containers_hold_behind_admit_and_their_table_is_current",
        finding: "RemoveWinsMap; fixed at 2×2: validity",
    },
    Bug {
        name: "item-list-over-quota",
        guarantee: "G35",
        description: "an item list does not count new places against the quota",
        file: "src/types/item_list/places.rs",
        right: "own().count().saturating_add(added)",
        wrong: "own().count()",
        test_file: "tests/check/table.rs",
        test: "containers_hold_behind_admit_and_their_table_is_current",
        finding: "ItemList; fixed, quota 2 at 2×2: Property 4",
    },
    Bug {
        name: "semidirect-over-quota",
        guarantee: "G35",
        description: "a semidirect product does not count new operations against the quota",
        file: "src/types/semidirect/mod.rs",
        right: "own().count().saturating_add(added)",
        wrong: "own().count()",
        test_file: "tests/check/table.rs",
        test: "containers_hold_behind_admit_and_their_table_is_current",
        finding: "Semidirect<AddAndReset>; fixed at 2×2: validity",
    },
    Bug {
        name: "lattice-over-quota",
        guarantee: "G35",
        description: "a fixed lattice does not count the new key against the quota",
        file: "src/types/lattice/keyed.rs",
        right: "self.owned_by(id).saturating_add(1)",
        wrong: "self.owned_by(id)",
        test_file: "tests/check/table.rs",
        test: "state_based_types_hold_and_their_tables_are_current",
        finding: "totality of merge fails",
    },
    Bug {
        name: "added-field-is-cleared",
        guarantee: "G32",
        description: "removing a key clears its added field of concurrent updates too",
        file: "src/upgrade/added.rs",
        right: "self.inner.remove(removal, delivery)",
        wrong: "self.inner = T::initial()",
        test_file: "tests/upgrade/checker.rs",
        test: "replicas_that_upgrade_at_any_time_converge_and_see_every_update",
        finding: "strong eventual consistency fails",
    },
    Bug {
        name: "finish-does-not-wait",
        guarantee: "G32",
        description: "a migration is finished before every member has stopped writing the old type",
        file: "src/upgrade/migrated/crdt.rs",
        right: "attempt.check_stable(context)",
        wrong: "Ok(())",
        test_file: "tests/upgrade/checker.rs",
        test: "a_migration_converges_and_one_that_does_not_wait_is_caught",
        finding: "(concurrent messages commute) fails",
    },
    Bug {
        name: "takeover-called-off-at-once",
        guarantee: "G70",
        description: "a takeover is called off while the first member may still finish",
        file: "src/upgrade/migrated/attempt.rs",
        right: "self.status == Status::TakenOver",
        wrong: "false",
        test_file: "tests/upgrade/revocable.rs",
        test: "every_order_of_beginning_finishing_taking_over_and_calling_off_converges",
        finding: "(concurrent messages commute) fails",
    },
];

/// Every bug is behind this switch, so that one build serves for all of them, and for the runs with none.
const SWITCH: &str = r#"
fn is_planted(name: &str) -> bool {
    static PLANTED: std::sync::OnceLock<std::string::String> = std::sync::OnceLock::new();
    PLANTED.get_or_init(|| std::env::var("PLANTED").unwrap_or_default()) == name
}
"#;

/// Plants the bugs in a copy of the repository, and tries those that are named, or all. Returns the ones not caught.
pub(crate) fn plant(copy: &Path, names: &[&str]) -> Vec<String> {
    if let Some(name) = names.iter().find(|name| !BUGS.iter().any(|bug| bug.name == **name)) {
        return vec![format!("There is no bug `{name}`.")];
    }
    fs::write(copy.join("src/lib.rs"), read("src/lib.rs") + SWITCH).unwrap();
    for Bug { name, file, right, wrong, .. } in BUGS {
        let switched = format!("(if crate::is_planted({name:?}) {{ {wrong} }} else {{ {right} }})");
        let text = fs::read_to_string(copy.join(file)).unwrap();
        fs::write(copy.join(file), text.replace(right, &switched)).unwrap();
    }
    let mut faults = Vec::new();
    let mut sound_tests = Vec::new();
    for bug in BUGS.iter().filter(|bug| names.is_empty() || names.contains(&bug.name)) {
        if !sound_tests.contains(&bug.test) {
            let output = bug.run_test(copy, "");
            if !output.contains("test result: ok. 1 passed") {
                return vec![format!("`{}` does not pass with no bug:\n{output}", bug.test)];
            }
            sound_tests.push(bug.test);
        }
        let output = bug.run_test(copy, bug.name);
        let is_caught = output.contains("test result: FAILED") && output.contains(bug.finding);
        println!("{}  planted {}: {}", if is_caught { "ok    " } else { "FAILED" }, bug.name, bug.description);
        for line in output.lines().skip_while(|line| !line.starts_with("running ")) {
            println!("    | {line}");
        }
        if !is_caught {
            faults.push(format!("`{}` is not caught.", bug.name));
        }
    }
    faults
}

impl Bug {
    fn run_test(&self, copy: &Path, planted: &str) -> String {
        let (_, module) = program_and_module(self.test_file).expect("the test is in a crate");
        let target = self.test_file.split('/').nth(1).expect("the test is in a directory");
        let output = Command::new("cargo")
            .args(["test", "--quiet", "--test", target, "--", "--exact", &format!("{module}{}", self.test)])
            .envs([("PLANTED", planted), ("RUST_BACKTRACE", "0")])
            // In a shared directory, these programs could take the place of the real ones.
            .env("CARGO_TARGET_DIR", copy.with_extension("target"))
            .current_dir(copy)
            .output()
            .expect("Cargo is installed");
        String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned()
    }
}

pub(crate) const PROVER_BUGS: &str = "proofs/symbolic/prover/planted.py";

/// A bug that `proofs/symbolic/check` plants.
pub(crate) struct ProverBug<'a> {
    pub(crate) claim: &'a str,
    pub(crate) description: &'a str,
    pub(crate) file: &'a str,
    #[cfg_attr(not(test), expect(dead_code, reason = "only a test looks for it in the sources"))]
    pub(crate) right: &'a str,
}

/// Reads each `Bug(…)` of the prover, which has one argument on each line.
pub(crate) fn of_prover(python: &str) -> Vec<ProverBug<'_>> {
    let mut bugs = Vec::new();
    for call in python.split(" Bug(\n").skip(1) {
        let arguments = call.lines().take(5).map(|line| line.trim().trim_end_matches(',').trim_matches('"'));
        let [claim, _, description, file, right] = Vec::from_iter(arguments)[..] else { panic!("a bug is cut short") };
        bugs.push(ProverBug { claim, description, file, right });
    }
    bugs
}
