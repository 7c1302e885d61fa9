//! What rustc decides about the predicates of the typed tier, over every pair of a few histories.

use std::marker::PhantomData;

use causeproof::history::{Admits, ConcurrentWith, History, MessageHistory, NotIn, SameMessages, Within};
use causeproof::prelude::*;

use crate::agda::{File, Transcript, list};

group!(Trio { A, B, C });

/// An inherent `HOLDS` takes precedence over this one, wherever its bound is met.
trait Otherwise {
    const HOLDS: bool = false;
}

impl<X> Otherwise for X {}

macro_rules! probes {
    ($($probe:ident: $predicate:ident<$($parameter:ident),+>;)+) => {$(
        struct $probe<X, $($parameter),+>(PhantomData<(X, $($parameter),+)>);

        impl<X: $predicate<$($parameter),+>, $($parameter),+> $probe<X, $($parameter),+> {
            const HOLDS: bool = true;
        }
    )+};
}

probes! {
    IsWithin: Within<H>;
    IsSame: SameMessages<R, S, H>;
    IsNotIn: NotIn<H>;
    IsAdmitted: Admits<R, M>;
    IsConcurrent: ConcurrentWith<M>;
}

/// The order is that of `verdicts` in `Replay/Typed.agda`.
macro_rules! verdicts {
    ($p:ty, $h:ty) => {
        [
            &[IsWithin::<$p, $h>::HOLDS, IsSame::<$p, A, B, $h>::HOLDS][..],
            &verdicts!(MessageHistory<A, $p>; $h; A B C),
            &verdicts!(MessageHistory<B, $p>; $h; A B C),
            &verdicts!(MessageHistory<C, $p>; $h; A B C),
        ]
        .concat()
    };
    ($m:ty; $h:ty; $($member:ident)+) => {
        [
            IsNotIn::<$m, $h>::HOLDS,
            $(IsAdmitted::<$h, $member, $m>::HOLDS, IsConcurrent::<$m, MessageHistory<$member, $h>>::HOLDS,)+
        ]
    };
}

macro_rules! each_pair {
    ($all:tt) => { each_pair!($all $all) };
    ([$($p:ty),+] $all:tt) => { [$(each_pair!($p; $all)),+].concat() };
    ($p:ty; [$($h:ty),+]) => { [$(step::<$p, $h>(&verdicts!($p, $h))),+] };
}

pub(crate) fn file() -> File {
    // For each member, some two of these differ in its count alone, by one and by two.
    type H0 = history!(Trio {});
    type H1 = history!(Trio { A: 1 });
    type H2 = history!(Trio { B: 1 });
    type H3 = history!(Trio { C: 1 });
    type H4 = history!(Trio { A: 2 });
    type H5 = history!(Trio { B: 2 });
    type H6 = history!(Trio { C: 2 });
    type H7 = history!(Trio { A: 1, B: 1, C: 1 });

    let steps = each_pair!([H0, H1, H2, H3, H4, H5, H6, H7]);
    File { name: "Typed", models: "Instances", transcripts: vec![Transcript { model: "Typed 3".into(), steps }] }
}

fn step<P: History, H: History>(verdicts: &[bool]) -> (String, String) {
    let digits: String = verdicts.iter().map(|holds| if *holds { '1' } else { '0' }).collect();
    (format!("{} against {}", list((0..3).map(P::count)), list((0..3).map(H::count))), digits)
}
