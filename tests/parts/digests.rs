//! A digest tells swapped fields apart, and ignores the order of a hash map.

use std::collections::{HashMap, HashSet};

use causeproof::crdt::{Invalid, UpdateError, ValueError};
use causeproof::prelude::*;
use causeproof::replica::{Message, Refusal};
use causeproof::types::CounterOp::Add;
use causeproof::types::RegisterOp::Write;
use causeproof::types::{Counter, Fixed, List, ListOp, LwwRegister};
use causeproof::upgrade::MigrationOp::{AssumeAllHeardAndFinish, Begin, Finish};
use causeproof::upgrade::{Added, Draft, MigrateFrom, Migrated};
use causeproof::value;
use causeproof::wire::{DecodeError, check_value};
use serde::{Deserialize, Serialize};

use crate::*;

type Hashed = (HashMap<u8, u8>, HashSet<u8>);

fn hashed() -> Hashed {
    ((0..40).map(|key| (key, key / 2)).collect(), (0..40).collect())
}

/// Declares the same struct as several programs do, each with its own migration.
macro_rules! program {
    ($module:ident, strict = $strict:literal, low = $low:literal, high = $high:literal $(, $later:ident)?) => {
        mod $module {
            use super::*;

            compose! {
                pub(super) struct Limits {
                    low: Counter as Low,
                    high: Counter as High,
                    names: LwwRegister<Hashed> as Names,
                    $($later: Added<Counter, 3> as Later,)?
                }
                pub(super) enum LimitsOp;
                pub(super) enum LimitsEffect;
            }

            impl MigrateFrom<Counter> for Limits {
                const ORDERED_DIGEST: bool = $strict;

                fn migrate(_: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
                    new.update(LimitsOp::Low(Add($low)))?;
                    new.update(LimitsOp::High(Add($high)))?;
                    new.update(LimitsOp::Names(Write(hashed())))
                }
            }
        }
    };
}

program!(right, strict = true, low = 1, high = 9);
program!(swapped, strict = true, low = 9, high = 1);
program!(later, strict = true, low = 1, high = 9, later);
program!(unordered, strict = false, low = 1, high = 9);

/// The frames with which a member of this program begins and finishes the migration.
fn frames<New: MigrateFrom<Counter> + Portable>() -> [Vec<u8>; 2] {
    let mut finisher = replica::<Migrated<Counter, New, 2>>(0);
    [Begin, AssumeAllHeardAndFinish].map(|op| finisher.update(op).unwrap().to_bytes().unwrap())
}

fn hear<New: MigrateFrom<Counter> + Portable>(frames: &[Vec<u8>]) -> Result<(), Refusal> {
    let mut listener = replica::<Migrated<Counter, New, 2>>(1);
    for frame in frames {
        listener.admit(&Message::decode(frame, DOCUMENT).unwrap())?.apply();
    }
    Ok(())
}

#[test]
fn a_migration_that_swaps_two_fields_is_refused() {
    assert_eq!(hear::<swapped::Limits>(&frames::<right::Limits>()), Err(Invalid::Migration.into()));
}

#[test]
fn the_order_of_a_hash_map_and_a_field_of_a_later_version_make_no_difference() {
    assert_eq!(hear::<right::Limits>(&frames::<right::Limits>()), Ok(()));
    assert_eq!(hear::<later::Limits>(&frames::<right::Limits>()), Ok(()));
}

#[test]
fn a_program_with_the_other_digest_refuses_the_beginning() {
    let [begun, _] = frames::<right::Limits>();
    let decoded = Message::<Migrated<Counter, unordered::Limits, 2>>::decode(&begun, DOCUMENT);
    assert_eq!(decoded.map(drop), Err(DecodeError::OtherVersion(2)));
}

#[test]
fn the_ordered_digest_is_frozen() {
    const FINISH: &str = "9e02adcab0f4500100010101b495f197a2b1d4f0480408931e";
    let [_, finished] = frames::<right::Limits>();
    assert_eq!(String::from_iter(finished.iter().map(|byte| format!("{byte:02x}"))), FINISH);
}

group!(Home { Ada, Ben, Cy });

compose! {
    struct Route { stops: List<u8, Fixed<Home, 2>> as Stops }
    enum RouteOp;
    enum RouteEffect;
}

impl MigrateFrom<Counter> for Route {
    fn migrate(_: &Counter, new: &mut Draft<Self>) -> Result<(), UpdateError> {
        (0..5).try_for_each(|at| new.update(RouteOp::Stops(ListOp::Insert(at, at as u8))))
    }
}

#[test]
fn members_that_finish_at_once_share_out_a_fixed_state_alike() {
    let mut members = Home::replicas::<Migrated<Counter, Route, 2>>().into_members();
    let broadcast = |members: &mut [Replica<_, Home>; 3], message: Message<_, Home>| {
        for member in members.iter_mut().filter(|member| member.id() != message.id().author()) {
            member.admit(&message).unwrap().apply();
        }
    };
    let begun = members[0].update(Begin).unwrap();
    broadcast(&mut members, begun);
    for at in [1, 2] {
        let acknowledgement = members[at].skip().unwrap();
        broadcast(&mut members, acknowledgement);
    }
    for finished in members.each_mut().map(|member| member.update(Finish).unwrap()) {
        broadcast(&mut members, finished);
    }
    assert!(members.iter().all(|member| member.state().equivalent(members[0].state())));
}

/// Its two serde impls disagree about the order of the fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(u8, u8, f32)")]
struct Crossed {
    low: u8,
    high: u8,
    reading: f32,
}

impl From<(u8, u8, f32)> for Crossed {
    fn from((high, low, reading): (u8, u8, f32)) -> Self {
        Self { low, high, reading }
    }
}

value!(Crossed = "crossed");

#[test]
fn a_node_refuses_a_value_whose_fields_are_read_swapped() {
    let [mut ada, _] = founders::<LwwRegister<Crossed>>();
    let refusal = ada.update(Write(Crossed { low: 1, high: 9, reading: 0.0 }));
    assert_eq!(refusal, Err(UpdateError::Unsendable(ValueError::Changed).into()));

    // An effect that holds only a sum of the fields does not show the swap, so the operation itself must.
    #[derive(Clone, Serialize, Deserialize)]
    struct Span(i16);

    impl Crdt for Span {
        type Op = Crossed;
        type Effect = i16;
        type View<'a> = i16;
        const TAG: causeproof::clock::Tag = causeproof::clock::Tag::named("span");

        fn initial() -> Self {
            Self(0)
        }
        fn prepare(&self, op: Crossed, _: causeproof::crdt::Context<'_>) -> Result<i16, UpdateError> {
            Ok(i16::from(op.high) - i16::from(op.low))
        }
        fn effect(&mut self, span: &i16, _: causeproof::crdt::Delivery<'_>) {
            self.0 = self.0.max(*span);
        }
        fn eval(&self) -> i16 {
            self.0
        }
    }
    assert_eq!(founders::<Span>()[0].update(Crossed { low: 1, high: 9, reading: 0.0 }), refusal);
}

#[test]
fn fields_that_are_read_swapped_are_found_beside_a_nan() {
    assert_eq!(check_value(&Crossed { low: 1, high: 9, reading: f32::NAN }), Err(ValueError::Changed));
    assert_eq!(check_value(&(hashed(), f32::NAN)), Ok(()));
}
