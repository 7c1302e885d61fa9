//! Groups of 2 to 7 under every fault at random, on a network that loses, repeats, delays and damages frames throughout.
//!
//! Set `SIMULATION_ROUNDS` to run more rounds of each group.

use causeproof::prelude::*;
use causeproof::schedule::{Handlers, Schedule};

use crate::cluster::{Any, Cluster, Fault, TIMING, Weather};
use crate::work::{S0, S1, S2, S3, S4, S5, S6, Seven, State, Work};
use crate::{Trim, Watch};

group!(Two { A0, A1 }, kept = 2, operations = 2);
schedule!(OfTwo for Two { A0 writes A; A1 writes B after A; });
group!(Four { B0, B1, B2, B3 }, kept = 4, operations = 2);
schedule!(OfFour for Four { B0 writes C; B1 writes D; B2 writes E after C; B3 writes F after D, E; B0 writes G; });
group!(Five { C0, C1, C2, C3, C4 }, kept = 2, operations = 2);
schedule!(OfFive for Five { C0 writes H; C1 writes I; C2 writes J; C3 writes K; C4 writes L; });
group!(Six { D0, D1, D2, D3, D4, D5 }, kept = 3, operations = 2);
schedule!(OfSix for Six { D0 writes M; D1 writes N after M; D2 writes O after M; });
schedule! {
    OfSeven for Seven {
        S0 writes P; S1 writes Q; S2 writes R after P, Q; S3 writes T; S4 writes U after T; S5 writes V after R, U; S6 writes W;
    }
}

/// One spell of trouble, and the recovery from it. No more than a minority lose their saves in one spell, and not the
/// only copy of the state.
fn spell<S: Schedule>(cluster: &mut Cluster<S>, listeners: &[usize])
where
    Work: Handlers<State, S, Any<S>>,
{
    let count = cluster.members.len();
    let mut places: Vec<_> = (0..count).collect();
    cluster.random.shuffle(&mut places);
    let (minority, mut story) = (&places[..(count - 1) / 2], Vec::new());
    for _ in 0..cluster.random.usize(1..8) {
        let (a, b) = (cluster.random.usize(..count), cluster.random.usize(..count));
        let faults = match cluster.random.u8(..8) {
            0 if minority.contains(&a) && !cluster.may_be_last_holder(a) => vec![Fault::Blank(a)],
            0 | 1 => vec![Fault::Restart(a)],
            2 => vec![Fault::Kill(a)],
            3 => vec![Fault::Cut(a, b)],
            4 => vec![Fault::Exclude(a, b)],
            5 => (0..count).map(|other| Fault::Cut(a, other)).collect(),
            6 => places[..a].iter().flat_map(|x| places[a..].iter().map(|y| Fault::Cut(*x, *y))).collect(),
            _ => (0..count).flat_map(|x| (0..x).map(move |y| Fault::Cut(x, y))).filter(|_| b == 0).collect(),
        };
        faults.iter().for_each(|fault| cluster.inject(*fault));
        let time = cluster.random.u64(..12 * TIMING.period) >> cluster.random.u8(..6);
        cluster.run_for(time);
        story.push((faults, time));
    }
    // First only a majority comes back, and must go on alone. It has a writer, or no round could be whole.
    cluster.cut.clear();
    let (down, mut up): (Vec<usize>, Vec<usize>) =
        places.iter().partition(|at| minority.contains(at) && !cluster.members[**at].is_alive);
    let mut is_majority_alone = !down.is_empty();
    for group in [up.clone(), down] {
        group
            .iter()
            .filter(|at| !cluster.members[**at].is_alive)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|at| cluster.inject(Fault::Restart(*at)));
        up.extend(group);
        up.sort();
        up.dedup();
        let recovers = up.iter().all(|at| listeners.contains(at)) || cluster.recovers(&up, listeners);
        let waits = std::mem::take(&mut is_majority_alone) && cluster.is_stranded(&up);
        assert!(recovers || waits, "{up:?} do not recover from {story:?}:\n{}", cluster.describe());
    }
}

fn simulate<S: Schedule>(rounds: u64, listeners: &[usize])
where
    Work: Handlers<State, S, Any<S>>,
{
    let rounds = std::env::var("SIMULATION_ROUNDS").map_or(rounds, |rounds| rounds.parse().unwrap());
    let mut cluster = Cluster::<S>::new(rounds);
    cluster.weather = Weather { loss: 4, repeats: 3, damage: 1, delays: 1 };
    (0..cluster.members.len()).for_each(|at| cluster.inject(Fault::Blank(at)));
    assert!(cluster.recovers(&Vec::from_iter(0..cluster.members.len()), listeners), "the group is not founded");
    let mut run_to = |round| {
        let spells = || {
            while cluster.members[0].driver.round() < round {
                spell(&mut cluster, listeners);
            }
        };
        allocation_counter::measure(spells).bytes_current
    };
    let (_warm_up, growth) = (run_to(rounds / 2), run_to(rounds));
    assert!(growth < 32_000, "memory has grown by {growth} bytes");
    let Cluster { observer, handed_back, .. } = &cluster;
    println!("{} members: {} snapshots, {handed_back} updates handed back", cluster.members.len(), observer.snapshots);
    assert!(cluster.members.len() == 2 || observer.snapshots > 0);
}

#[test]
fn two_members() {
    simulate::<OfTwo>(300, &[]);
}

#[test]
fn three_members() {
    simulate::<Trim>(300, &[]);
    simulate::<Watch>(300, &[2]);
}

#[test]
fn four_members() {
    simulate::<OfFour>(150, &[]);
}

#[test]
fn five_members() {
    simulate::<OfFive>(150, &[]);
}

#[test]
fn six_members_of_which_three_listen() {
    simulate::<OfSix>(100, &[3, 4, 5]);
}

#[test]
fn seven_members() {
    simulate::<OfSeven>(80, &[]);
}
