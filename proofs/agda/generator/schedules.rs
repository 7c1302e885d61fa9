//! The pasts that `schedule!` computes, for a few schedules.

use causeproof::clock::Member;
use causeproof::history::History;
use causeproof::prelude::*;
use causeproof::schedule::{Before, End, Slot};

use crate::agda::{File, Transcript, list, shown};

group!(Four { A, B, C, D });

macro_rules! transcript {
    ($($author:ident writes $slot:ident $(after $($after:ident),+)?;)+) => {{
        schedule! {
            Lines for Four { $($author writes $slot $(after $($after),+)?;)+ }
        }
        let steps = vec![$(line::<$slot>(&[$($($after::INDEX),+)?]),)+ ("ends".into(), counts::<End<Lines>>())];
        Transcript { model: "Schedule 4".into(), steps }
    }};
}

pub(crate) fn file() -> File {
    let with_a_listener = transcript! {
        A writes Up;
        C writes Down;
        B writes Mix after Up, Down;
    };
    // A past comes through a named slot, through an earlier slot of the author, and through both at different counts.
    let crossing = transcript! {
        A writes A1;
        A writes A2;
        B writes B1 after A1;
        C writes C1 after A2;
        D writes D1 after B1;
        B writes B2;
        D writes D2 after C1;
        C writes C2 after B2, A1;
        A writes A3 after D1, A1;
        B writes B3 after A3, C2;
        D writes D3 after B1;
    };
    File { name: "Schedules", models: "Instances", transcripts: vec![with_a_listener, crossing] }
}

/// The model counts names upwards, from 0 for the line just above.
fn line<X: Slot>(after: &[usize]) -> (String, String) {
    let names = list(after.iter().map(|above| X::INDEX - 1 - above));
    (format!("line {} {names}", X::Author::ID.get()), counts::<Before<X>>())
}

fn counts<H: History>() -> String {
    shown((0..4).map(H::count))
}
