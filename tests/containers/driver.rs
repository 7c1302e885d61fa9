//! Every fixed type in three drivers, one of which is cut off and comes back.

use std::collections::BTreeMap;

use causeproof::crdt::Plain;
use causeproof::replica::Identity;
use causeproof::schedule;
use causeproof::schedule::{AnyMember, Driver, RoundEnd, Slot, Standing, Timing, Turn, Volatile, Writes};
use causeproof::types::{BoundedOp, Watched};
use fastrand::Rng;

use crate::mirror::{Mirrored, json};
use crate::peers::DOCUMENT;
use crate::subjects::{Document, Tight, TightMirror, TightOp, id};
use crate::world::choose;

causeproof::group!(Crew { Ada, Ben, Cy }, kept = 3, operations = 1);
schedule!(Shift for Crew { Ada writes First; Ben writes Second; Cy writes Third; });

/// Makes random updates, or tries the next of a script until it is accepted.
#[derive(Default)]
struct Work {
    random: Option<Rng>,
    script: Vec<BoundedOp>,
}

impl<X: Slot<Schedule = Shift>> Writes<X, Watched<Tight>> for Work {
    fn write(&mut self, turn: Turn<'_, Watched<Tight>, Shift>) {
        if let Some(random) = &mut self.random {
            let (field, shape) = random.choice(Tight::fields()).unwrap();
            let _may_be_refused = turn.update(Tight::op(field, &choose(&shape, None, random)));
        } else if self.script.first().is_some_and(|op| turn.update(TightOp::Budget(*op)).is_ok()) {
            self.script.remove(0);
        }
    }
}

struct Member {
    driver: Driver<Watched<Tight>, Shift, AnyMember<Crew>, Volatile>,
    work: Work,
    mirror: TightMirror,
}

#[derive(Default)]
struct Cluster {
    members: Vec<Member>,
    now: u64,
    is_cy_cut_off: bool,
    whole_reads: BTreeMap<u64, String>,
    snapshot_changes: usize,
}

impl Cluster {
    fn new(seed: Option<u64>) -> Self {
        let member = |at| {
            let (role, identity) = (AnyMember::new(id(at)).unwrap(), Identity::first_start_of(id(at)).unwrap());
            let driver = Driver::first_start(DOCUMENT, role, identity, Timing::new(10, 3)).unwrap().volatile();
            let random = seed.map(|seed| Rng::with_seed(3 * seed + at as u64));
            Member { driver, work: Work { random, script: Vec::new() }, mirror: Tight::blank() }
        };
        Self { members: (0..3).map(member).collect(), ..Self::default() }
    }

    fn run(&mut self, rounds: u64) {
        let buffer = &mut vec![0; 1 << 16];
        for at in (0..30 * rounds as usize).map(|step| step % 3) {
            self.now += u64::from(at == 0);
            let (Member { driver, work, mirror }, mut frames) = (&mut self.members[at], Vec::new());
            let mut outbox = driver.step(self.now, work, buffer).unwrap();
            while let Some((to, frame)) = outbox.next_frame().unwrap() {
                frames.push((to, frame.to_vec()));
            }
            if let Some(RoundEnd::Whole(whole)) = outbox.ended() {
                let read = json(&whole.state().plain());
                assert_eq!(*self.whole_reads.entry(whole.round()).or_insert(read.clone()), read);
            }
            if driver.state().has_changes() {
                for changed in driver.take_changes() {
                    self.snapshot_changes += usize::from(changed.author.is_none());
                    Tight::follow(mirror, changed.change);
                }
            }
            assert_eq!(json(mirror), json(&driver.state().plain()), "the changes give the read");
            assert!((-4..=11).contains(&driver.state().budget.value()));
            if let Standing::Excluded { .. } = driver.standing() {
                driver.rejoin();
            }
            for (to, frame) in frames {
                let is_cut = |other: usize| self.is_cy_cut_off && (at == 2 || other == 2);
                for other in
                    (0..3).filter(|other| *other != at && !is_cut(*other) && to.is_none_or(|to| to == id(*other)))
                {
                    self.members[other].driver.receive(self.now, &frame, buffer).unwrap();
                }
            }
        }
    }

    fn exclude_cy(&mut self) {
        self.members[0].driver.exclude(id(2)).unwrap();
        self.run(15);
        assert!(self.members[0].driver.members().eq([id(0), id(1)]));
    }

    fn bring_cy_back(&mut self) {
        let before = self.whole_reads.len();
        self.is_cy_cut_off = false;
        self.run(25);
        assert!(self.members.iter().all(|member| member.driver.members().count() == 3));
        assert!(self.members[2].driver.standing() == Standing::Member && self.whole_reads.len() > before + 3);
    }
}

#[test]
fn drivers_agree_and_report_every_change_though_one_rejoins_by_a_snapshot() {
    for seed in 0..2 {
        let mut cluster = Cluster::new(Some(seed));
        cluster.run(25);
        cluster.is_cy_cut_off = true;
        cluster.run(2);
        cluster.exclude_cy();
        cluster.bring_cy_back();
        assert!(cluster.snapshot_changes > 0);
    }
}

#[test]
fn the_rights_of_an_excluded_member_are_recovered_and_what_it_spent_meanwhile_does_not_count() {
    let mut cluster = Cluster::new(None);
    cluster.run(2);
    cluster.is_cy_cut_off = true;
    // Of the 11 rights to add, Ada has 4 and Cy has 3.
    cluster.members[2].work.script = vec![BoundedOp::Add(3)];
    cluster.members[0].work.script = vec![BoundedOp::Claim(id(2)), BoundedOp::Recover(id(2)), BoundedOp::Add(7)];
    cluster.run(4);
    assert_eq!((cluster.members[0].work.script.len(), cluster.members[2].driver.state().budget.value()), (2, 3));
    cluster.exclude_cy();
    assert_eq!(cluster.members[1].driver.state().budget.value(), 7);
    cluster.bring_cy_back();
    let budget = &cluster.members[2].driver.state().budget;
    assert_eq!((budget.value(), budget.rights_to_add(id(2)), budget.claimant(id(2))), (7, Some(0), None));
}
