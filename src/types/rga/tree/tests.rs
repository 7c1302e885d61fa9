//! The shape of the tree and of its leaves, which no read shows and on which its speed and size rest.

use alloc::string::String;

use super::*;
use crate::types::rga::{Content, MAX_TIME, Scalar};

/// Each element is its own time.
type Times = Tree<Vec<u64>>;

const AUTHOR: ReplicaId = ReplicaId::new(1);

fn id(time: u64) -> Lamport {
    Lamport::new(time, AUTHOR)
}

fn message(number: u64) -> MessageId {
    MessageId::new(AUTHOR, number)
}

/// A tree loaded with runs of one length, from these times.
fn tree_of(times: impl IntoIterator<Item = u64>, len: u64) -> Times {
    let runs = Vec::from_iter(times.into_iter().map(|time| Run::new(id(time), len)));
    let content = Vec::from_iter(runs.iter().flat_map(|run| run.time..run.end()));
    Tree::from_leaf(Leaf { runs, len: content.len(), content, hint: Spot::default() }).unwrap()
}

fn spot(tree: &Times, position: usize) -> (usize, Spot) {
    let (at, position) = tree.at_position(position).unwrap();
    (at, tree.leaves[at].leaf.visible_at(position).unwrap().0)
}

fn insert_run(tree: &mut Times, position: usize, time: u64, len: u64) {
    let ((at, gap), run) = (spot(tree, position), Run::new(id(time), len));
    let put = |times: &mut Vec<u64>, _, at| drop(times.splice(at..at, time..time + len));
    tree.edit(at, |leaf| leaf.insert(gap, run, put).then_some(id(time)));
    assert_eq!(tree.cursor.0, at);
}

fn insert_before(tree: &mut Times, position: usize, time: u64) {
    insert_run(tree, position, time, 1);
}

fn delete(tree: &mut Times, position: usize, by: u64) {
    let (at, spot) = spot(tree, position);
    tree.edit(at, |leaf| {
        assert_eq!(leaf.delete(spot, 1, message(by), false), 1);
        None
    });
}

/// The leaves in order, after a check of everything that the tree keeps about them.
fn leaves(tree: &Times) -> Vec<usize> {
    let mut tree = tree.clone();
    tree.count_cursor();
    let order = Vec::from_iter(core::iter::successors(Some(0), |at| tree.next(*at)));
    let mut start = 0;
    for &at in &order {
        let leaf = &tree.leaves[at].leaf;
        assert!(leaf.runs.len() <= MAX_RUNS && leaf.len <= MAX_VISIBLE && leaf.runs.iter().all(|run| run.len > 0));
        let visible = leaf.runs.iter().filter(|run| run.visible() > 0).flat_map(|run| run.time..run.end());
        assert!(visible.eq(leaf.content.iter().copied()) && leaf.content.len() == leaf.len);
        let mut times = leaf.runs.iter().flat_map(|run| run.time..run.end());
        assert!(times.all(|time| tree.leaf_index.leaf(id(time)) == Some(at)));
        assert!(tree.cursor.0 != at || tree.cursor.1 == start);
        start += leaf.len;
    }
    for (at, branch) in tree.branches.iter().enumerate() {
        assert!(
            branch.children.len() <= MAX_CHILDREN && (at == tree.root || branch.children.len() >= MAX_CHILDREN / 2)
        );
        for &Child { node, visible, surplus, least } in &branch.children {
            let exact = if branch.has_leaves {
                summary(node, &tree.leaves[node].leaf)
            } else {
                tree.branches[node].summary(node)
            };
            assert!((visible, surplus) == (exact.visible, exact.surplus) && least <= exact.least);
        }
    }
    assert_eq!(tree.len, start);
    order
}

/// How many runs and visible elements each leaf has.
fn sizes(tree: &Times) -> Vec<(usize, usize)> {
    leaves(tree).into_iter().map(|at| &tree.leaves[at].leaf).map(|leaf| (leaf.runs.len(), leaf.len)).collect()
}

fn content(tree: &Times) -> Vec<u64> {
    leaves(tree).into_iter().flat_map(|at| tree.leaves[at].leaf.content.clone()).collect()
}

#[test]
fn a_leaf_over_either_limit_gives_half_the_limit_to_a_new_one() {
    let mut tree = tree_of([1], 1);
    (2..=32).for_each(|time| insert_before(&mut tree, 0, time));
    assert_eq!((sizes(&tree), tree.leaf_index.len()), (vec![(32, 32)], 1));
    insert_before(&mut tree, 0, 33);
    assert_eq!((sizes(&tree), tree.leaf_index.len()), (vec![(17, 17), (16, 16)], 17));
    assert_eq!(tree.leaves[0].leaf.content.capacity(), 17);

    assert_eq!(sizes(&tree_of([1], 1_024)), [(1, 1_024)]);
    assert_eq!(sizes(&tree_of([1], 1_025)), [(1, 513), (1, 512)]);
    assert_eq!(sizes(&tree_of((1..=5).map(|run| run * 1_000), 256)), [(3, 768), (2, 512)]);
}

#[test]
fn typing_on_stops_at_a_full_leaf() {
    let mut tree = tree_of([1], 1_023);
    assert_eq!([1_024, 1_025].map(|time| tree.type_on(id(time), true, &time)), [true, false]);
    assert_eq!(sizes(&tree), [(1, 1_024)]);
}

#[test]
fn a_leaf_over_twice_a_limit_gives_three_quarters() {
    let lens = |tree: Times| Vec::from_iter(sizes(&tree).into_iter().map(|(_, len)| len));
    assert_eq!([64, 65].map(|runs| lens(tree_of((1..=runs).rev(), 1))), [[32, 16, 16], [25, 16, 24]]);
    assert_eq!([2_048, 2_049].map(|len| lens(tree_of([1], len))), [[1_024, 512, 512], [769, 512, 768]]);
    assert_eq!(lens(tree_of([1], 14_000)).len(), 19);
}

#[test]
fn scattered_edits_keep_every_count_key_and_mark() {
    let (mut tree, mut expected) = (tree_of([1], 600), Vec::from_iter(1..=600));
    let (mut random, mut time) = (fastrand::Rng::with_seed(1), 601);
    for step in 1..=500 {
        let position = random.usize(..expected.len());
        if random.u8(..4) == 0 {
            delete(&mut tree, position, step);
            expected.remove(position);
        } else {
            let len = if step % 125 == 0 { 2_500 } else { random.u64(1..10) };
            insert_run(&mut tree, position, time, len);
            expected.splice(position..position, time..time + len);
            time += len;
        }
        if step % 100 == 0 {
            assert_eq!(content(&tree), expected);
        }
    }
    assert!(!tree.branches[tree.root].has_leaves);
}

#[test]
fn passing_greater_ids_skips_exactly_the_leaves_that_hold_no_lesser_one() {
    let mut times = Vec::from_iter(1..=4_000);
    fastrand::Rng::with_seed(2).shuffle(&mut times);
    let tree = tree_of(times, 1);
    let order = leaves(&tree);
    let least = Vec::from_iter(order.iter().map(|at| *tree.leaves[*at].leaf.content.iter().min().unwrap()));
    assert!(tree.path(0).count() == 3, "the tree is too shallow");
    for time in [1, 2, 3, 5, 9, 20, 70] {
        for from in 0..order.len() {
            let later = from + 1..order.len();
            let expected = later.clone().find(|place| least[*place] < time).or(later.last());
            assert_eq!(tree.next_with_less(order[from], id(time)), expected.map(|place| order[place]));
        }
    }
}

#[test]
fn a_tree_starts_afresh_only_once_most_of_it_is_dropped() {
    let mut tree = tree_of((1..=1_600).rev(), 1);
    (0..1_590).for_each(|number| delete(&mut tree, 10, number + 1));
    let before = tree.leaves.len();
    tree.reclaim(|by| by.number() <= 1_000);
    assert_eq!(sizes(&tree).len(), before);
    tree.reclaim(|_| true);
    assert_eq!((sizes(&tree), content(&tree)), (vec![(10, 10)], Vec::from_iter((1_591..=1_600).rev())));
}

#[test]
fn a_tree_that_has_just_been_loaded_does_not_start_afresh() {
    let mut times = Vec::from_iter(1..=2_000);
    fastrand::Rng::with_seed(3).shuffle(&mut times);
    let mut tree = tree_of(times, 1);
    insert_before(&mut tree, 1_000, 2_001);
    tree.reclaim(|_| true);
    assert_ne!(tree.cursor, (0, 0));
}

#[test]
fn runs_are_found_at_the_greatest_times_and_the_least() {
    let times = Vec::from_iter((0..50).flat_map(|step| [MAX_TIME - step, 1 + step]));
    assert_eq!(content(&tree_of(times.clone(), 1)), times);
}

#[test]
fn an_element_that_stands_for_a_dropped_tombstone_still_does_once_deleted() {
    let mut tree = tree_of([1], 3);
    delete(&mut tree, 0, 1);
    tree.reclaim(|_| true);
    delete(&mut tree, 0, 2);
    assert!(tree.leaves[0].leaf.runs.iter().map(Run::key).eq([Lamport::ZERO, id(3)]));
}

#[test]
fn a_long_list_starts_afresh_once_its_emptied_leaves_outweigh_it() {
    let mut tree = tree_of([1], 4_096);
    let loaded = sizes(&tree);
    for (typed, is_afresh) in [(5_000..5_100, false), (6_000..6_600, true)] {
        typed.clone().for_each(|time| insert_before(&mut tree, 4_000, time));
        typed.for_each(|time| delete(&mut tree, 4_000, time));
        tree.reclaim(|_| true);
        assert_eq!(sizes(&tree) == loaded, is_afresh);
    }
}

#[test]
fn no_leaf_has_an_element_at_its_length() {
    let tree = tree_of([1], 3);
    assert_eq!([2, 3].map(|position| tree.leaves[0].leaf.at_position(position)), [Some((0, 2)), None]);
}

#[test]
fn keystrokes_that_delete_neighbours_leave_one_tombstone_under_the_last_of_them() {
    for positions in [[5, 4, 3], [3, 3, 3], [3, 4, 3]] {
        let mut tree = tree_of([1], 9);
        positions.into_iter().zip(1..).for_each(|(position, by)| delete(&mut tree, position, by));
        let runs = Vec::from_iter(tree.leaves[0].leaf.runs.iter().map(|run| (run.len, run.deletion())));
        assert_eq!(runs, [(3, None), (3, Some(message(3))), (3, None)]);
    }
}

#[test]
fn a_string_is_cut_and_divided_by_characters() {
    let characters = ['a', 'é', '🦀', 'b', 'ぁ', 'c'];
    for (at, end) in (0..=6).flat_map(|at| (at..=6).map(move |end| (at, end))) {
        let (before, after) = (String::from_iter(&characters[..at]), String::from_iter(&characters[end..]));
        let mut text = String::from_iter(characters);
        text.cut(6, at, end - at);
        let last = text.take_last(6 - (end - at), 6 - end);
        text.shrink();
        assert_eq!((&text, &last, text.capacity()), (&before, &after, before.len()));
        text.join(last);
        assert_eq!(text, before + &after);
    }
}

#[test]
fn a_string_that_is_typed_into_has_little_spare_room_and_seldom_moves() {
    let (mut text, mut moves) = (String::new(), 0);
    for (at, character) in "aé🦀ぁ".chars().cycle().take(400).enumerate() {
        let before = text.capacity();
        text.put_one(at, at, &Scalar(character));
        moves += usize::from(text.capacity() != before);
        assert!(text.capacity() - text.len() < 64);
    }
    assert!(moves <= text.len() / 60 + 1, "{moves}");
}

#[test]
fn a_run_that_moves_takes_its_own_times_along_on_every_page_and_no_others() {
    let times = [1, 1_023, 1_024, 1_025, 1_500, 2_047, 2_048, 2_049, 3_072, 3_500, 4_000];
    let all = || (0..times.len()).flat_map(|first| (first + 1..times.len()).map(move |end| times[first]..times[end]));
    for earlier in all() {
        // These marks stand for those of runs that have since joined their neighbours.
        let mut marks = LeafIndex::default();
        marks.add(id(1), 0);
        marks.moved(&Run::new(id(earlier.start), earlier.end - earlier.start), Some(0), 0);
        for moved in all() {
            let mut marks = marks.clone();
            marks.moved(&Run::new(id(moved.start), moved.end - moved.start), Some(0), 7);
            assert!(times.iter().all(|time| marks.leaf(id(*time)) == Some(if moved.contains(time) { 7 } else { 0 })));
        }
    }
}

#[test]
fn content_gives_back_its_room_once_it_has_twice_what_it_needs_and_128_more() {
    fn length_when_shrunk<C: Content>(mut content: C, capacity: fn(&C) -> usize) -> Option<usize> {
        (0..400).rev().find(|len| {
            content.cut(len + 1, 0, 1);
            capacity(&content) < 400
        })
    }
    assert_eq!(length_when_shrunk(vec![0_u8; 400], Vec::capacity), Some(135));
    assert_eq!(length_when_shrunk("x".repeat(400), String::capacity), Some(135));
}
