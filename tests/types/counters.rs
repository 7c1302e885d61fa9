//! The bounded counter and semidirect products: their limits, forged states and effects, and comparisons.

use std::hash::{BuildHasher, RandomState};

use causeproof::clock::{Open, Tag};
use causeproof::crdt::Invalid::{Inconsistent, OverQuota, UnseenMessage};
use causeproof::crdt::{Context, Crdt, UpdateError};
use causeproof::replica::Deploy;
use causeproof::types::{AddAndReset, AtLeast, BoundedCounter, Factor, Factors, Fixed, ResetOp, Semidirect};
use causeproof::wire::digest_of;

use crate::forged::{first_messages, forged_message, forged_state};
use crate::lossy::{CHANGED, LOSSY, Row, SOUND};
use crate::{Trio, replica};

type Stock = BoundedCounter<AtLeast<0>, Fixed<Trio>>;
type Trip = Semidirect<AddAndReset, Fixed<Trio, 1>>;

/// A counter with these accounts, each a member and its rights to subtract, and with no claim.
fn stock(value: i128, accounts: &[(u64, u128)]) -> Stock {
    let accounts: Vec<_> = accounts.iter().map(|(member, rights)| (member, (rights, 0_u128), None::<()>)).collect();
    forged_state((value, 0_u64, accounts))
}

#[test]
fn bounded_counters_are_equivalent_only_if_the_same_members_hold_the_rights() {
    assert!(stock(5, &[(0, 5)]).equivalent(&stock(5, &[(0, 5)])));
    assert!(!stock(5, &[(0, 5)]).equivalent(&stock(5, &[(1, 5)])));
}

#[test]
fn a_saved_bounded_counter_has_a_value_in_range_and_no_account_that_is_empty_or_a_strangers() {
    let applied = first_messages::<Open>(&[0]);
    let verdict = |state: Stock| state.validate_state(applied.seen());
    assert_eq!(verdict(stock(5, &[(2, 5)])), Ok(()));
    assert_eq!(verdict(stock(5, &[(3, 5)])), Err(Inconsistent));
    assert_eq!(verdict(stock(5, &[(0, 0), (2, 5)])), Err(Inconsistent));
    assert_eq!(verdict(stock(1 << 126, &[(0, 1 << 126)])), Ok(()));
    assert_eq!(verdict(stock(3 << 125, &[(0, 3 << 125)])), Err(Inconsistent));
}

#[test]
fn a_saved_claim_of_rights_is_a_message_of_the_history() {
    let verdict = |number: u64| {
        let (time, author, stands, is_stable) = (1_u64, 0_u64, true, false);
        let account = (1_u64, [0_u128; 2], Some((time, author, number, stands, is_stable)));
        forged_state::<Stock>((0_i128, time, vec![account])).validate_state(first_messages::<Open>(&[0]).seen())
    };
    assert_eq!([0, 1, 2].map(verdict), [Err(UnseenMessage), Ok(()), Err(UnseenMessage)]);
}

/// Ada's state after these operations.
fn trip(ops: &[ResetOp]) -> Trip {
    let [mut ada, ..] = Trio::replicas::<Trip>().into_members();
    let _message = ada.update_all(ops).unwrap();
    ada.state().clone()
}

#[test]
fn a_bounded_counter_and_a_product_print_as_their_values() {
    assert_eq!(format!("{:?}", stock(5, &[(0, 5)])), "5");
    assert_eq!(format!("{:?}", trip(&[ResetOp::Add(5)])), "5");
}

#[test]
fn products_differ_if_their_states_or_the_effects_that_they_remember_do() {
    let hasher = RandomState::new();
    let initial = Trip::initial();
    assert_eq!(initial, trip(&[ResetOp::Add(0)]));
    for other in [trip(&[ResetOp::Add(5)]), trip(&[ResetOp::Reset])] {
        assert_ne!(initial, other);
        assert_ne!(hasher.hash_one(&initial), hasher.hash_one(&other));
    }
}

#[test]
fn a_counter_at_its_greatest_magnitude_refuses_additions_and_can_be_reset() {
    for sum in [1_i128 << 126, -1 << 126] {
        let counter: AddAndReset = forged_state(sum);
        assert_eq!(counter.prepare(ResetOp::Add(1)), Err(UpdateError::Overflow));
        assert_eq!(counter.prepare(ResetOp::Reset), Ok(Factor::Second(())));
    }
}

#[test]
fn a_reset_beyond_its_authors_quota_is_refused() {
    let [mut ada, mut ben, _] = Trio::replicas::<Trip>().into_members();
    let first = ada.update(ResetOp::Reset).unwrap();
    ben.admit(&first).unwrap().apply();
    let second = forged_message(&mut ada, first.effects()[0]);
    assert_eq!(ben.admit(&second).err(), Some(OverQuota.into()));
}

/// Counts the effects of both kinds.
#[derive(Clone)]
struct Count(u8);

impl Factors for Count {
    type Op = Factor<Row, Row>;
    type First = Row;
    type Second = Row;
    type Transformed = Row;
    type Read = u8;
    const TAG: Tag = Tag::named("count");

    fn initial() -> Self {
        Self(0)
    }

    fn prepare(&self, op: Self::Op) -> Result<Self::Op, UpdateError> {
        Ok(op)
    }

    fn transform(_: &mut Row, _: &Row) {}

    fn apply_first(&mut self, _: Row, _: Context<'_>) {
        self.0 += 1;
    }

    fn apply_second(&mut self, _: &Row, _: Context<'_>) {
        self.0 += 1;
    }

    fn read(&self) -> u8 {
        self.0
    }
}

#[test]
fn products_that_read_differently_have_different_digests() {
    assert_ne!(digest_of(&trip(&[ResetOp::Add(5)])), digest_of(&trip(&[ResetOp::Add(6)])));

    let mut ada = replica::<Semidirect<Count>>(0);
    let before = digest_of(ada.state());
    let _message = ada.update(Factor::First(SOUND)).unwrap();
    assert_ne!(digest_of(ada.state()), before);
}

#[test]
fn an_effect_of_either_kind_that_would_be_decoded_as_another_is_not_sent() {
    let mut ada = replica::<Semidirect<Count>>(0);
    let ops = [Factor::First(SOUND), Factor::First(LOSSY), Factor::Second(LOSSY)];
    assert_eq!(ops.map(|op| ada.update(op).unwrap().to_bytes().err()), [None, CHANGED, CHANGED]);
}
