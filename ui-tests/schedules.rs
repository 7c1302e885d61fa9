//! The compiler accepts exactly the programs that keep to their schedule.
//!
//! Schedules and members' programs are drawn at random, and written out with one step on each line. Sets of slots say
//! which steps are wrong. The compiler must reject just those, each in words that name the member and the slot.

use std::collections::BTreeSet;

use crate::agreement::{Errors, SEEDS, cargo, errors};

type Lines = Vec<(String, Errors)>;

struct Slot {
    author: usize,
    past: BTreeSet<usize>,
}

/// Declares a module with a random schedule, and gives its slots.
fn declare(seed: u8, members: usize, count: usize, random: &mut fastrand::Rng, lines: &mut Lines) -> Vec<Slot> {
    declare_with(seed, members, count, "", random, lines)
}

/// The same, with a clause after the slots.
fn declare_with(
    seed: u8,
    members: usize,
    count: usize,
    clause: &str,
    random: &mut fastrand::Rng,
    lines: &mut Lines,
) -> Vec<Slot> {
    let (mut slots, mut text) = (Vec::<Slot>::new(), String::new());
    for at in 0..count {
        let (author, named) = (random.usize(..members), Vec::from_iter((0..at).filter(|_| random.usize(..at) < 2)));
        let before = (0..at).filter(|other| slots[*other].author == author || named.contains(other));
        let past = before.flat_map(|other| slots[other].past.iter().copied().chain([other])).collect();
        let after = Vec::from_iter(named.iter().map(|other| format!("S{other}"))).join(", ");
        text += &format!("M{author} writes S{at}{}{after}; ", if named.is_empty() { "" } else { " after " });
        slots.push(Slot { author, past });
    }
    let names = Vec::from_iter((0..members).map(|at| format!("M{at}"))).join(", ");
    let module =
        format!("mod seed{seed} {{ use super::*; group!(G {{ {names} }}); schedule!(S for G {{ {text} }} {clause});");
    lines.push((module, Errors::new()));
    slots
}

/// The one error for a step, which names the wrong slot of the first member that has one.
fn objection(slots: &[Slot], member: usize, held: &BTreeSet<usize>, at: usize, writes: bool) -> Option<String> {
    let Slot { author, past } = &slots[at];
    let wrong = past.symmetric_difference(held).filter(|other| writes || past.contains(other));
    let (verb, wrong) =
        (if writes { "writes" } else { "receives" }, wrong.min_by_key(|other| (slots[**other].author, **other)));
    Some(match wrong {
        _ if writes && *author != member => {
            format!("`M{member}` cannot write `S{at}`: that is the slot of `M{author}`")
        }
        _ if !writes && *author == member => format!("`M{member}` cannot receive `S{at}`: that is its own slot"),
        _ if held.contains(&at) => {
            format!("`M{member}` has already {} `S{at}`", if writes { "written" } else { "received" })
        }
        Some(other) if past.contains(other) => {
            format!("`M{member}` {verb} `S{at}` too early: `S{other}` comes before it")
        }
        Some(other) => format!("`M{member}` writes `S{at}` too late: it has already received `S{other}`"),
        None => return None,
    })
}

/// A member's round. If it is `careless`, it also tries wrong steps, and may receive too much or end too soon.
fn program(slots: &[Slot], member: usize, careless: bool, random: &mut fastrand::Rng, lines: &mut Lines) {
    let (start, mut held) = (lines.len(), BTreeSet::new());
    lines.push((format!("fn m{member}(r: &mut Replica<Counter, G>) {{ r.follow(S, M{member}, |h| {{"), Errors::new()));
    let call = |at, writes| {
        if writes { format!("h.write(S{at}, CounterOp::Add(1))") } else { format!("h.receive(S{at}, &[], prove())") }
    };
    loop {
        let (at, writes) = (random.usize(..slots.len()), random.bool());
        let own = (0..slots.len()).find(|at| slots[*at].author == member && !held.contains(at));
        for (at, writes) in [(at, writes)].into_iter().chain(own.map(|own| (own, true))) {
            if let Some(error) = objection(slots, member, &held, at, writes).filter(|_| careless) {
                lines.push((format!("let _ = {};", call(at, writes)), [error].into()));
            }
        }
        let is_hasty = careless && random.u8(..5) == 0;
        let keeps_own = |at: usize| is_hasty || own.is_none_or(|own| own == at || slots[own].past.contains(&at));
        let is_valid =
            |at: &usize| objection(slots, member, &held, *at, slots[*at].author == member).is_none() && keeps_own(*at);
        let Some(at) = random.choice(Vec::from_iter((0..slots.len()).filter(is_valid))) else { break };
        lines.push((format!("let (h, _) = {}?;", call(at, slots[at].author == member)), Errors::new()));
        held.insert(at);
    }
    let left_out = (0..slots.len()).filter(|at| !held.contains(at)).min_by_key(|at| (slots[*at].author, *at));
    lines[start].1.extend(left_out.map(|at| format!("`M{member}` ends the round without `S{at}`")));
    assert!(careless || left_out.is_none());
    lines.push(("Ok(h) }); }".into(), Errors::new()));
}

fn source(shapes: impl Iterator<Item = (u8, usize, usize)>, careless: bool) -> Lines {
    let head =
        "#![allow(unused)] use causeproof::{prelude::*, replica::Replica, types::{Counter, CounterOp}}; fn main() {}";
    let mut lines = vec![(head.into(), Errors::new())];
    for (seed, members, count) in shapes {
        let random = &mut fastrand::Rng::with_seed(seed.into());
        let slots = declare(seed, members, count, random, &mut lines);
        (0..members).for_each(|member| program(&slots, member, careless, random, &mut lines));
        lines.push(("}".into(), Errors::new()));
    }
    lines
}

fn small() -> impl Iterator<Item = (u8, usize, usize)> {
    (0..SEEDS).map(|seed| (seed, 2 + usize::from(seed) % 4, 2 + usize::from(seed) % 7))
}

#[test]
fn each_wrong_step_gives_one_error_that_names_the_member_and_the_slot() {
    let lines = source(small(), true);
    let mut errors = errors(&cargo("check", "wrong-slots", lines.iter()));
    for (number, (line, expected)) in (1..).zip(&lines) {
        assert_eq!(&errors.remove(&number).unwrap_or_default(), expected, "line {number}: {line}");
    }
    let faults =
        ["cannot write", "cannot receive", "already written", "already received `", "too early", "too late", "without"];
    for fault in faults {
        assert!(
            lines.iter().flat_map(|(_, errors)| errors).filter(|error| error.contains(fault)).count() >= 3,
            "{fault}"
        );
    }
}

#[test]
fn programs_that_keep_to_their_schedules_compile() {
    let output = cargo("check", "right-slots", source(small(), false).iter());
    assert!(output.status.success(), "{:?}", errors(&output));
}

#[test]
fn the_programs_of_64_slots_among_5_members_compile() {
    let output = cargo("build", "many-slots", source([(0, 5, 64)].into_iter(), false).iter());
    assert!(output.status.success(), "{:?}", errors(&output));
}

#[test]
fn a_schedule_compiles_exactly_if_its_ordered_slots_are_totally_ordered() {
    const SCHEDULES: u8 = 60;
    let mut lines = vec![("#![allow(unused)] use causeproof::prelude::*; fn main() {}".to_owned(), Errors::new())];
    for seed in 0..SCHEDULES {
        let random = &mut fastrand::Rng::with_seed(seed.into());
        let count = random.usize(5..10);
        let mut listed = Vec::from_iter(0..count);
        random.shuffle(&mut listed);
        listed.truncate(random.usize(2..5));
        let clause = format!("ordered {{ {} }}", Vec::from_iter(listed.iter().map(|at| format!("S{at}"))).join(", "));
        let slots = declare_with(seed, random.usize(3..6), count, &clause, random, &mut lines);

        // Any concurrent pair is a right answer.
        let (line, allowed) = lines.last_mut().unwrap();
        line.push('}');
        for (one, other) in listed.iter().flat_map(|one| listed.iter().map(move |other| (one, other))) {
            if one < other && !slots[*other].past.contains(one) {
                allowed.insert(format!(
                    "evaluation panicked: the ordered slots `S{one}` and `S{other}` are concurrent: \
                     write `S{other}` with `after S{one}`"
                ));
            }
        }
    }

    let mut errors = errors(&cargo("check", "ordered-slots", lines.iter()));
    for (number, (line, allowed)) in (1..).zip(&lines) {
        let found = errors.remove(&number).unwrap_or_default();
        assert!(found.len() == allowed.len().min(1) && found.is_subset(allowed), "{line}: {found:?}");
    }
    let refused = lines.iter().filter(|(_, allowed)| !allowed.is_empty()).count();
    assert!((15..=45).contains(&refused), "{refused} of {SCHEDULES} are refused");
}
