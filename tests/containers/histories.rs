//! Random histories of each field, with the reference and the mirror checked at every step.

use causeproof::replica::Replica;
use causeproof::types::Watched;

use crate::peers::{Peer, Roamer};
use crate::reference::Shape;
use crate::subjects::{Document, Roomy, Tight, Trio};
use crate::world::{Tally, World};

type Growable = Replica<Watched<Roomy>, Trio>;
type Fixed = Replica<Watched<Tight>, Trio>;

/// Says which history it was, if that fails.
struct Running(&'static str, u64);

impl Drop for Running {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the field {}, with the seed {}", self.0, self.1);
        }
    }
}

/// Runs histories of a field, which must meet each of `cases`.
fn explore<P: Peer>(field: &'static str, seeds: u64, cases: &[&str]) {
    let (_, shape) = P::Data::fields().into_iter().find(|(name, _)| *name == field).unwrap();
    let mut tally = Tally::new();
    for seed in 0..std::env::var("CONTAINER_SEEDS").map_or(seeds, |count| count.parse().unwrap()) {
        let _running = Running(field, seed);
        World::<P>::new(field, &shape, seed, &mut tally).run();
    }
    for case in cases.iter().chain(&["changes"]) {
        assert!(tally.contains_key(case), "{field} has not met the case \"{case}\": {tally:?}");
    }
}

const RIGHTS: &[&str] = &["no rights", "claimed", "not claimed", "not stable", "recovered"];

#[test]
fn the_remove_wins_map_reads_as_the_reference_does() {
    explore::<Growable>("notes", 30, &["outside"]);
    explore::<Fixed>("caps", 30, &["full", "awaited", "no rights"]);
}

#[test]
fn the_list_of_items_reads_as_the_reference_does() {
    explore::<Growable>("peaks", 30, &["outside"]);
    explore::<Fixed>("peaks", 30, &["outside", "full", "awaited"]);
}

#[test]
fn lists_and_maps_inside_each_other_read_as_the_reference_does() {
    explore::<Growable>("deep", 30, &["outside"]);
    explore::<Fixed>("deep", 30, &["full", "awaited"]);
}

#[test]
fn the_bounded_counter_keeps_its_bounds_and_refuses_only_what_it_must() {
    explore::<Growable>("stock", 20, RIGHTS);
    explore::<Growable>("budget", 20, RIGHTS);
    explore::<Fixed>("budget", 20, RIGHTS);
}

#[test]
fn semidirect_products_read_as_the_reference_does() {
    explore::<Growable>("scaled", 15, &[]);
    explore::<Growable>("reset", 15, &[]);
    explore::<Fixed>("scaled", 15, &["awaited"]);
}

#[test]
fn the_ring_log_reads_as_the_reference_does() {
    explore::<Growable>("log", 15, &[]);
    explore::<Fixed>("logs", 15, &[]);
}

#[test]
fn the_changes_of_every_other_type_give_its_read() {
    let is_other = |(field, shape)| matches!(shape, Shape::Other | Shape::Text).then_some(field);
    Roomy::fields().into_iter().filter_map(is_other).for_each(|field| explore::<Growable>(field, 4, &[]));
    Tight::fields().into_iter().filter_map(is_other).for_each(|field| explore::<Fixed>(field, 4, &[]));
}

#[test]
fn every_type_works_in_a_node_which_reports_what_a_snapshot_changes() {
    for (field, _) in Roomy::fields() {
        // The others can show who made all that a snapshot changes, so those changes are not told apart.
        let has_no_author = !matches!(field, "mode" | "text" | "list" | "limits" | "owner" | "alarms" | "states");
        explore::<Roamer>(field, 5, if has_no_author { &["changes by snapshot"] } else { &[] });
    }
}
