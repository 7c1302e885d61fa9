//! How time and memory grow with the work and with the number of replicas: `cargo bench --bench growth`.
//!
//! It exits with an error if memory that should be flat is not. Times depend on what fits in the caches, so
//! `benches/growth/run` judges the work by its instructions.

mod workloads;

use std::alloc::System;
use std::process::ExitCode;
use std::time::Instant;

use cap::Cap;
use workloads::*;

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

const BASE: usize = 100_000;

/// Seconds, and bytes left on the heap.
type Cost = (f64, usize);

/// Given a size and a number of replicas, it prepares its input and measures the rest.
type Workload = fn(usize, usize) -> Cost;

/// Measures some work, and what it keeps. Callgrind counts the instructions of each call.
#[inline(never)]
fn measured<X>(work: impl FnOnce() -> X) -> Cost {
    let (before, start) = (HEAP.allocated(), Instant::now());
    let kept = std::hint::black_box(work());
    let cost = (start.elapsed().as_secs_f64(), HEAP.allocated().saturating_sub(before));
    drop(kept);
    cost
}

/// The median of five runs of each, interleaved.
fn medians<const N: usize>(workload: Workload, inputs: [(usize, usize); N]) -> [Cost; N] {
    let runs = [(); 5].map(|()| inputs.map(|(size, replicas)| workload(size, replicas)));
    std::array::from_fn(|input| {
        let mut costs = runs.map(|run| run[input]);
        costs.sort_by(|a, b| a.0.total_cmp(&b.0));
        costs[2]
    })
}

fn main() -> ExitCode {
    let growing: [(&str, Workload); 15] = [
        ("Counter, received", counter),
        ("Set, received", set),
        ("Typing, made", typing_made),
        ("Typing, received", typing),
        ("Typing, loaded from a snapshot", typing_loaded),
        ("Typing, received last first by a node", reversed),
        ("Always typing at the front", front),
        ("Concurrent inserts at one place", one_place),
        ("One paste of 100 times as many characters, then a cut", paste),
        ("One message of that many operations", batch),
        ("Items inserted, updated, moved and deleted, received", items),
        ("The same in a tree of two levels, by one author", tree),
        ("Remove-wins map, received", remove_wins_map),
        ("Bounded counter, received", bounded_counter),
        ("Semidirect product, received", semidirect),
    ];
    let flat: [(&str, Workload); 6] = [
        ("One set element added and removed", set_cycles),
        ("A new map key put and removed", map_cycles),
        ("One character typed and deleted", text_cycles),
        ("One item inserted and deleted", item_cycles),
        ("A new key of a remove-wins map updated and removed", remove_wins_cycles),
        ("An addition and a multiplication", semidirect_cycles),
    ];
    if std::env::args().any(|argument| argument == "--labels") {
        let all = growing.iter().chain(&flat).map(|(name, workload)| (*name, *workload, BASE / 5));
        for (name, workload, size) in all.chain([("Members that join, type and retire", turnover as Workload, 200)]) {
            for size in [size, 10 * size] {
                workload(size, 3);
                println!("{name}\t{size}");
            }
        }
        return ExitCode::SUCCESS;
    }
    let mut is_sound = true;

    println!(
        "| Work | Time at 100,000 | At 1,000,000 | Ratio | Memory at 100,000 | At 1,000,000 |\n|---|--:|--:|--:|--:|--:|"
    );
    for (at, (name, workload)) in growing.iter().chain(&flat).enumerate() {
        let [(small, few), (large, many)] = medians(*workload, [(BASE, 3), (10 * BASE, 3)]);
        let (ratio, kilobytes) = (large / small, [few, many].map(|bytes| bytes as f64 / 1e3));
        let times = format!("{:.1} ms | {:.0} ms | {ratio:.1}", small * 1e3, large * 1e3);
        println!("| {name} | {times} | {:.1} kB | {:.1} kB |", kilobytes[0], kilobytes[1]);
        is_sound &= many < if at < growing.len() { 30 * few.max(1) } else { few + few / 4 };
    }

    println!("\n| Members that join, type and retire | 200 | 2,000 | Ratio |\n|---|--:|--:|--:|");
    let [(small, few), (large, many)] = medians(turnover, [(200, 2), (2_000, 2)]);
    println!("| Time | {:.0} ms | {:.0} ms | {:.1} |", small * 1e3, large * 1e3, large / small);
    println!("| Memory | {} kB | {} kB | {:.1} |", few / 1_000, many / 1_000, many as f64 / few as f64);
    is_sound &= many < 30 * few;

    println!("\n| For each of 30,000 messages | 3 replicas | 30 | 300 |\n|---|--:|--:|--:|");
    for (name, workload) in [0, 1, 3, 5, 7].map(|at| growing[at]) {
        let costs = medians(workload, [3, 30, 300].map(|replicas| (30_000, replicas)));
        let cells = costs.map(|(time, bytes)| format!("{:.0} ns, {:.0} B", time * 1e9 / 3e4, bytes as f64 / 3e4));
        println!("| {name} | {} |", cells.join(" | "));
    }
    if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
