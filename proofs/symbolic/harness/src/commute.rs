//! Effects on any valid state: two concurrent ones in both orders, and one on a bounded counter.

use core::cell::RefCell;

use causeproof::clock::{Tag, VectorClock};
use causeproof::crdt::{Context, Crdt, Delivery, UpdateError};
use causeproof::types::{Between, BoundedCounter, Counter, Fixed, GrowOnlyCounter, LwwRegister, MvRegister, OrSet};
use causeproof::wire::Portable;
use serde::{Deserialize, Serialize};

use crate::input::Fields;
use crate::saves::saves;
use crate::{Output, Replica, Trio};

macro_rules! subjects {
    ($($type:ty: $commute:ident, $start:ident, $resume:ident, $save:ident;)+) => {$(
        saves!(Host<$type>: $start, $resume, $save);
        entry!($commute([Replica<Host<$type>>; 4]) = both_orders);
    )+};
}

subjects! {
    Counter: commute_counter, start_counter, resume_counter, save_counter;
    GrowOnlyCounter: commute_grow_only, start_grow_only, resume_grow_only, save_grow_only;
    LwwRegister<u64>: commute_lww, start_lww, resume_lww, save_lww;
    MvRegister<u64, Fixed<Trio>>: commute_mv, start_mv, resume_mv, save_mv;
    OrSet<u64, Fixed<Trio, 1>>: commute_or_set, start_or_set, resume_or_set, save_or_set;
    Bounded: commute_bounded, start_bounded, resume_bounded, save_bounded;
}

entry!(keep_bound([Replica<Host<Bounded>>; 1]) = one_effect);

type Bounded = BoundedCounter<Between<-7, 7>, Fixed<Trio>>;

/// Runs the effects of `T` on a guest state. Only a replica can give an effect its `Delivery`, and this lets a replica
/// give one to any state.
#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
struct Host<T: Crdt> {
    #[serde(skip)]
    guest: RefCell<Option<T>>,
    /// Whether the guest found the last effect valid. It is applied either way.
    #[serde(skip)]
    valid: bool,
}

impl<T: Crdt> Crdt for Host<T> {
    type Op = T::Effect;
    type Effect = T::Effect;
    type View<'a> = bool;
    const TAG: Tag = T::TAG;

    fn initial() -> Self {
        Self { guest: RefCell::new(None), valid: false }
    }

    fn prepare(&self, effect: T::Effect, _: Context<'_>) -> Result<T::Effect, UpdateError> {
        Ok(effect)
    }

    fn effect(&mut self, effect: &T::Effect, delivery: Delivery<'_>) {
        let guest = self.guest.get_mut().as_mut().unwrap();
        self.valid = guest.validate(effect, *delivery).is_ok();
        guest.effect(effect, delivery);
    }

    fn eval(&self) -> bool {
        self.valid
    }
}

/// Reports nothing unless the state is valid for the history, and each effect is valid on the state. Then it reports 1,
/// whether each effect is valid after the other, and whether the two orders give equal states.
///
/// The hosts are the authors of the first, second, first and second effect, each with that effect's past as its clock.
fn both_orders<T: Portable + Eq>(hosts: &mut [Replica<Host<T>>; 4], input: &mut Fields<'_>, output: &mut Output) {
    let history: VectorClock<Trio> = input.read();
    let (first, second): (T::Effect, T::Effect) = (input.read(), input.read());
    let Ok(state) = input.try_read::<T>() else { return };
    if state.validate_state(history.seen()).is_err() {
        return;
    }
    let (after_first, true) = deliver(&mut hosts[0], &first, state.clone()) else { return };
    let (after_second, true) = deliver(&mut hosts[1], &second, state) else { return };
    let (one_way, first_stays_valid) = deliver(&mut hosts[2], &first, after_second);
    let (other_way, second_stays_valid) = deliver(&mut hosts[3], &second, after_first);
    output.report([1, (first_stays_valid & second_stays_valid).into(), (one_way == other_way).into()]);
}

/// Reports nothing unless the state is valid for the history, and the effect is valid on it. Then it reports 1, whether
/// the result is valid for that history too, and the halves of the result's value.
fn one_effect([host]: &mut [Replica<Host<Bounded>>; 1], input: &mut Fields<'_>, output: &mut Output) {
    let (history, effect): (VectorClock<Trio>, _) = (input.read(), input.read());
    let Ok(state) = input.try_read::<Bounded>() else { return };
    if state.validate_state(history.seen()).is_err() {
        return;
    }
    let (after, true) = deliver(host, &effect, state) else { return };
    let is_valid = after.validate_state(history.seen()).is_ok();
    output.report([1, is_valid.into(), (after.value() >> 64) as u64, after.value() as u64]);
}

/// The state after the effect, and whether the effect was valid on it.
#[inline(never)]
fn deliver<T: Crdt>(host: &mut Replica<Host<T>>, effect: &T::Effect, state: T) -> (T, bool) {
    host.state().guest.replace(Some(state));
    let _ = host.update(effect.clone()).unwrap();
    (host.state().guest.take().unwrap(), host.read())
}
