//! Each wrapper answers as the type that it holds does.

use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::atomic::{AtomicU8, Ordering};

use causeproof::clock::VectorClock;
use causeproof::crdt::{Crdt, Invalid, Lattice, Observe, Removable, ValueError};
use causeproof::replica::{Deploy, StateReplica};
use causeproof::types::lattice::GCounter;
use causeproof::types::{Fixed, GrowOnlyOp, List, ListOp, LwwRegister};
use causeproof::upgrade::RevocableOp::{AssumeAllHeardAndFinish, Begin, CallOff, Finish, New, Old};
use causeproof::upgrade::{
    Added, AddedLattice, Draft, MigrateFrom, Migrated, MigrationChange, Revocable, Stage, Upgraded,
};
use causeproof::wire::{EncodeError, digest_of};
use causeproof::{group, value};
use serde::{Deserialize, Serialize};

use crate::probe::Writer::{Beginner, Stranger};
use crate::probe::*;
use crate::*;

type Field = Added<Probe, 2>;

/// Prints a value with one of its methods.
struct Printed<'a, T>(&'a T, fn(&T, &mut fmt::Formatter<'_>) -> fmt::Result);

impl<T> fmt::Display for Printed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.1(self.0, f)
    }
}

/// Checks that each value is equal only to itself, and has a hash of its own.
fn assert_distinct<T: PartialEq + Hash + fmt::Debug>(values: &[T]) {
    let hasher = RandomState::new();
    for (i, left) in values.iter().enumerate() {
        for (j, right) in values.iter().enumerate() {
            assert_eq!(left == right, i == j, "{left:?} and {right:?}");
            assert_eq!(hasher.hash_one(left) == hasher.hash_one(right), i == j, "{left:?} and {right:?}");
        }
    }
}

/// Checks that each state is equivalent only to itself, and has a digest of its own.
fn assert_inequivalent<T: Crdt + fmt::Debug>(states: &[T]) {
    for (i, left) in states.iter().enumerate() {
        for (j, right) in states.iter().enumerate() {
            assert_eq!(left.equivalent(right), i == j, "{left:?} and {right:?}");
            assert_eq!(digest_of(left) == digest_of(right), i == j, "{left:?} and {right:?}");
        }
    }
}

fn changes<T: Observe>(earlier: &T, later: &T) -> Vec<T::Change> {
    let mut changes = Vec::new();
    earlier.diff(later, &mut |_, change| changes.push(change));
    changes
}

#[test]
fn an_added_field_is_compared_and_printed_as_what_it_holds() {
    let fields = [Field::initial(), after(&[1]), after(&[2])];
    assert_distinct(&fields);
    assert_inequivalent(&fields);
    assert_eq!(format!("{:?} is {}", fields[2], Printed(&fields[2], Field::fmt_read)), "Probe(2) is at most 2");
    assert_eq!(changes(&fields[1], &fields[2]), [2]);
}

#[test]
fn an_added_field_that_holds_nothing_has_one_digest_whether_it_has_been_used_or_not() {
    assert_eq!(digest_of(&after::<Field>(&[0])), digest_of(&Field::initial()));
}

#[test]
fn an_added_field_refuses_what_its_type_refuses() {
    in_context(Stranger, |context| {
        let field = Field::initial();
        for (number, verdict) in [(1, Ok(())), (UNSOUND, Err(Invalid::Inconsistent))] {
            let effect = field.prepare(number, context).unwrap();
            assert_eq!(field.validate(&effect, context), verdict);
            assert_eq!(field.rehearse([(context, &number)].into_iter()), Err(REHEARSED));
            assert_eq!(field.validate_all([(context, &effect)].into_iter()), Err(Invalid::Stamp));

            let holder = after::<Field>(&[number]);
            assert_eq!(holder.validate_state(first_message().seen()), verdict);
            assert_eq!(Field::validate_removal(&holder.prepare_removal(), context), verdict);
        }
    });
}

#[test]
fn an_added_field_has_the_entries_and_the_deletions_of_its_type() {
    in_context(Stranger, |context| {
        let field = after::<Field>(&[1]);
        assert_eq!([1, 2].map(|id| field.has_entry_of(ReplicaId::new(id))), [true, false]);
        let [zero, five] = [0, 5].map(|number| field.prepare(number, context).unwrap());
        assert_eq!([Field::adds_entry(&five), Field::adds_entry(&zero)], [true, false]);
        assert_eq!([Field::removes(None, &five, &zero), Field::removes(None, &zero, &five)], [true, false]);

        let mut foreseen = Vec::new();
        field.foresee_deletions(&five, context, &mut |deletion, content| foreseen.push((deletion, content)));
        assert_eq!(foreseen, [(5, 1)]);
    });
}

#[test]
fn an_added_lattice_is_ordered_checked_and_printed_as_what_it_holds() {
    type Hours = AddedLattice<GCounter, 2>;
    let mut pump = StateReplica::<Hours>::new(DOCUMENT, identity(0));
    pump.update(GrowOnlyOp::Add(8)).unwrap();
    let hours = pump.state();
    let bottom = Hours::bottom();
    assert_eq!([bottom.is_below(hours), hours.is_below(&bottom)], [true, false]);
    assert_eq!(hours.ahead_of(&bottom, &|_| true), Some(ReplicaId::new(0)));

    let nothing: VectorClock = VectorClock::new();
    assert_eq!(hours.validate(first_message().seen()), Ok(()));
    assert!(hours.validate(nothing.seen()).is_err());
    assert_eq!(Printed(hours, Hours::fmt_read).to_string(), "8");
    assert_eq!(format!("{hours:?}"), format!("{:?}", **hours));
}

type Wider = Upgraded<u8, u16, 2>;

#[test]
fn an_upgraded_value_is_compared_and_printed_in_its_new_form() {
    assert_distinct(&[Wider::old(1), Wider::new(2)]);
    assert_eq!(Wider::old(1), Wider::new(1));
    assert_eq!(format!("{:?}", Wider::old(1)), "1");
}

fn digest_with<V: causeproof::crdt::Value>(value: V) -> u64 {
    digest_of(&after::<LwwRegister<V>>(&[RegisterOp::Write(value)]))
}

#[test]
fn an_upgraded_value_in_its_old_form_has_the_digest_that_an_old_member_finds() {
    assert_eq!(digest_with(Wider::old(1)), digest_with(1_u8));
    assert_ne!(digest_with(Wider::new(1)), digest_with(Wider::new(2)));
}

/// Its conversion gives another value each time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Drifting(u8);
value!(Drifting = "drifting");

impl From<u8> for Drifting {
    fn from(_: u8) -> Self {
        static CALLS: AtomicU8 = AtomicU8::new(0);
        Self(CALLS.fetch_add(1, Ordering::Relaxed))
    }
}

#[test]
fn a_conversion_that_gives_another_value_each_time_shows_in_the_digest() {
    assert_ne!(digest_with(Upgraded::<u8, Drifting, 2>::old(1)), digest_with(1_u8));
}

/// Its number is not sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Lossy {
    #[serde(skip)]
    number: u8,
}
value!(Lossy = "lossy");

impl From<u8> for Lossy {
    fn from(number: u8) -> Self {
        Self { number }
    }
}

#[test]
fn an_upgraded_value_is_read_back_in_the_form_that_is_sent() {
    let mut ada = replica::<LwwRegister<Upgraded<u8, Lossy, 2>>>(0);
    let mut send = |value| ada.update(RegisterOp::Write(value)).unwrap().to_bytes().map(drop);
    assert_eq!(send(Upgraded::old(1)), Ok(()));
    assert_eq!(send(Upgraded::new(Lossy { number: 1 })), Err(EncodeError::Unsendable(ValueError::Changed)));
}

const MIGRATION: [TentativeOp; 2] = [Begin, AssumeAllHeardAndFinish];

#[test]
fn migrating_states_differ_by_their_stage_their_attempt_and_what_they_hold() {
    let histories: [&[TentativeOp]; 7] = [
        &[],
        &[Old(1)],
        &[Begin],
        &[Begin, CallOff],
        &MIGRATION,
        &[Begin, AssumeAllHeardAndFinish, New(1)],
        &[Old(1), Begin, AssumeAllHeardAndFinish],
    ];
    let states = histories.map(after::<Tentative>);
    assert_distinct(&states);
    assert_inequivalent(&states);
}

#[test]
fn the_digest_of_a_state_under_an_attempt_with_no_ballot_is_frozen() {
    let by = replica::<Probe>(0).skip().unwrap().id();
    let stored = serde_json::json!([{"Frozen": [{"by": by, "is_stable": false}, 0]}, null]);
    assert_eq!(digest_of(&serde_json::from_value::<Irrevocable>(stored).unwrap()), 3_945_967_166_726_068_075);
}

#[test]
fn the_digests_of_each_stage_of_a_migration_an_added_field_and_an_upgraded_value_are_frozen() {
    let histories: [&[TentativeOp]; 4] =
        [&[Old(1)], &[Old(1), Begin], &[Old(1), Begin, CallOff], &[Old(1), Begin, AssumeAllHeardAndFinish]];
    let stages = histories.map(|ops| digest_of(&after::<Tentative>(ops)));
    let others = [digest_of(&after::<Field>(&[7])), digest_with(Wider::new(300))];
    assert_eq!(
        stages,
        [14_571_878_391_871_701_415, 15_464_863_856_593_465_715, 1_513_876_715_708_527_232, 15_086_080_531_797_733_911]
    );
    assert_eq!(others, [8_694_412_770_547_359_312, 2_919_354_773_816_401_040]);
}

#[test]
fn a_migrating_state_is_printed_with_its_stage() {
    let frozen = after::<Tentative>(&[Old(2), Begin]);
    assert_eq!(format!("{frozen:?}"), "Frozen(Probe(2))");
    assert_eq!(Printed(&frozen, Tentative::fmt_read).to_string(), "Frozen(at most 2)");
}

#[test]
fn nobody_has_begun_a_migration_that_is_called_off() {
    assert_eq!(after::<Tentative>(&[Begin, CallOff]).begun_by(), None);
}

#[test]
fn a_compaction_remembers_that_the_beginning_is_stable() {
    in_context(Beginner, |context| {
        let mut frozen = after::<Tentative>(&[Begin]);
        let nothing: VectorClock = VectorClock::new();
        frozen.compact(nothing.seen());
        assert!(matches!(frozen.prepare(Finish, context), Err(UpdateError::NotStable { .. })));
        frozen.compact(first_message().seen());
        frozen.compact(nothing.seen());
        assert!(frozen.prepare(Finish, context).is_ok());
    });
}

#[test]
fn a_batch_is_checked_by_the_type_of_the_stage_and_refused_if_it_is_for_the_other() {
    in_context(Stranger, |context| {
        for (state, own, other) in [(Tentative::initial(), Old(1), New(1)), (after(&MIGRATION), New(1), Old(1))] {
            assert_eq!(state.rehearse([(context, &own)].into_iter()), Err(REHEARSED));
            assert_eq!(state.rehearse([(context, &other)].into_iter()), Err(UpdateError::OtherStage));
            let effect = state.prepare(own, context).unwrap();
            assert_eq!(state.validate_all([(context, &effect)].into_iter()), Err(Invalid::Stamp));
        }
    });
}

#[test]
fn a_difference_names_a_new_stage_before_the_changes_in_it() {
    let fresh = Tentative::initial();
    assert_eq!(changes(&fresh, &after(&[Old(2)])), [MigrationChange::Old(2)]);
    let migrated = after(&[Old(2), Begin, AssumeAllHeardAndFinish]);
    assert_eq!(changes(&fresh, &migrated), [MigrationChange::Entered(Stage::New(())), MigrationChange::New(2)]);
}

#[test]
fn a_migrating_state_has_the_deletions_of_the_type_of_its_stage() {
    in_context(Stranger, |context| {
        let old = (Tentative::initial(), [Old(1), Old(5)], (MigrationChange::Old(5), MigrationChange::Old(0)));
        let new = (after(&MIGRATION), [New(1), New(5)], (MigrationChange::New(5), MigrationChange::New(0)));
        for (state, ops, expected) in [old, new] {
            let [one, five] = ops.map(|op| state.prepare(op, context).unwrap());
            assert!(Tentative::removes(Some(&state), &five, &one));
            assert!(!Tentative::removes(Some(&state), &one, &five));

            let mut foreseen = Vec::new();
            state.foresee_deletions(&five, context, &mut |deletion, content| foreseen.push((deletion, content)));
            assert_eq!(foreseen, [expected]);
        }
    });
}

group!(Pair { Ada, Ben });

/// What Ada makes of an empty probe by the migration `By`, while Ben has written nothing.
fn migrated_alone<T, By: 'static>() -> Result<T, UpdateError>
where
    T: MigrateFrom<Probe, By> + Serialize,
{
    let [mut ada, _] = Pair::replicas::<Migrated<Probe, T, 2, Revocable<By>>>().into_members();
    for op in [Begin, AssumeAllHeardAndFinish] {
        let _message = ada.update(op)?;
    }
    Ok(ada.state().migrated().unwrap().clone())
}

#[test]
fn a_draft_is_refused_if_a_kept_part_is_not_valid() {
    struct KeepsUnsound;
    impl MigrateFrom<Probe, KeepsUnsound> for Probe {
        fn migrate(_: &Probe, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            new.keep(|whole| whole, &Probe(UNSOUND))
        }
    }
    assert!(matches!(migrated_alone::<Probe, KeepsUnsound>(), Err(UpdateError::Other(_))));
}

#[test]
fn a_draft_numbers_its_operations_on_from_those_of_a_converted_part() {
    struct Converts;
    impl MigrateFrom<Probe, Converts> for Probe {
        fn migrate(old: &Probe, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            new.convert(|whole| whole, old)?;
            assert_eq!(format!("{new:?}"), "Draft { value: 0, .. }");
            new.update(INDEX)
        }
    }
    assert_eq!(migrated_alone::<Probe, Converts>(), Ok(Probe(1)));
}

#[test]
fn an_operation_of_a_draft_has_seen_no_message_of_its_own_author() {
    struct CountsPast;
    impl MigrateFrom<Probe, CountsPast> for Probe {
        fn migrate(_: &Probe, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            new.update(PAST)
        }
    }
    assert_eq!(migrated_alone::<Probe, CountsPast>(), Ok(Probe(0)));
}

#[test]
fn a_draft_does_not_use_the_quota_of_a_member_that_has_written_nothing() {
    type Stops = List<u8, Fixed<Pair, 2>>;
    struct ThreeStops;
    impl MigrateFrom<Probe, ThreeStops> for Stops {
        fn migrate(_: &Probe, new: &mut Draft<Self>) -> Result<(), UpdateError> {
            (0..3).try_for_each(|at| new.update(ListOp::Insert(at, 0)))
        }
    }
    assert!(matches!(migrated_alone::<Stops, ThreeStops>(), Err(UpdateError::QuotaFull { .. })));
}
