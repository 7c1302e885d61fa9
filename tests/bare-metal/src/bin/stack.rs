//! Measures the stack of each fixed op-based type by painting it, on a board. Each type is tried with room for 3 members,
//! and for 16. It fails if the stack grows with the state.

#![no_std]
#![no_main]

use core::hint::black_box;

use bare_metal::runtime::print;
use bare_metal::{DOCUMENT, Failed, Flight, Left, Right, ensure, status};
use causeproof::prelude::*;
use causeproof::replica::{Identity, Latest, Replica};
use causeproof::types::*;
use causeproof::wire::Portable;

group!(Many { A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P });

const PAINT: u32 = 0xa5c3_5a3c;
const WORDS: usize = 16 * 1024;

/// The bytes of stack that some work takes.
#[inline(never)]
fn painted(work: &mut dyn FnMut() -> Result<(), Failed>) -> Result<usize, Failed> {
    let top: *mut u32;
    // SAFETY: this reads the stack pointer. Nothing lives below it, since no interrupt is enabled.
    unsafe { core::arch::asm!("mov {}, sp", out(reg) top) };
    for word in 1..=WORDS {
        // SAFETY: as above. The board's RAM goes far deeper.
        unsafe { top.wrapping_sub(word).write_volatile(PAINT) };
    }
    black_box(work)()?;
    // SAFETY: as above.
    let is_used = |word: &usize| unsafe { top.wrapping_sub(*word).read_volatile() } != PAINT;
    Ok(4 * (1..=WORDS).rev().find(is_used).unwrap_or(0))
}

/// The size of the state, and the stack of a message of two operations, of its apply, and of loading a save or snapshot.
fn measure<T: Portable>(ops: &[T::Op; 2]) -> Result<[usize; 4], Failed> {
    let start = || Replica::<T, Flight>::new(DOCUMENT, Identity::first_start(Right));
    let mut left = Replica::<T, Flight>::new(DOCUMENT, Identity::first_start(Left));
    let ([mut right, mut resumed, mut started], mut message, mut buffer) =
        ([start(), start(), start()], None, [0; 1024]);
    let update =
        painted(&mut || Ok(black_box(&mut left).update_all(black_box(ops)).map(|made| message = Some(made))?))?;
    let message = message.ok_or(())?;
    let apply = painted(&mut || Ok(black_box(&mut right).admit(black_box(&message)).map(|token| token.apply())?))?;
    let save = right.save_into(&mut buffer)?;
    let resume = painted(&mut || Ok(black_box(&mut resumed).load_save(black_box(save), Latest::vouch())?))?;
    let snapshot = left.snapshot_into(&mut buffer)?;
    let load = painted(&mut || Ok(black_box(&mut started).load_snapshot(black_box(snapshot))?))?;
    ensure([resumed, started].iter().all(|replica| replica.state().equivalent(left.state())))?;
    Ok([size_of::<T>(), update, apply, resume.max(load)])
}

fn row<Small: Portable, Large: Portable>(
    name: &str,
    small: [Small::Op; 2],
    large: [Large::Op; 2],
    load_slack: usize,
) -> Result<(), Failed> {
    let (small, large) = (measure::<Small>(&small)?, measure::<Large>(&large)?);
    print(b"| `".iter().chain(name.as_bytes()).chain(b"` |").copied());
    for (small, large) in small.iter().zip(&large) {
        let digits = |number: usize| {
            [10_000, 1_000, 100, 10, 1]
                .into_iter()
                .filter(move |unit| number >= *unit)
                .filter_map(move |unit| number.checked_div(unit))
                .map(|part| b'0' + (part % 10) as u8)
        };
        print([b' '].into_iter().chain(digits(*small)).chain(*b", ").chain(digits(*large)).chain(*b" |"));
    }
    print([b'\n'].into_iter());
    let growths = small.iter().zip(large).skip(1).map(|(small, large)| large.saturating_sub(*small));
    ensure(growths.zip([64, 64, load_slack]).all(|(growth, slack)| growth <= slack))
}

macro_rules! composed {
    ($name:ident, $op:ident, $effect:ident, $group:ty) => {
        compose! {
            struct $name {
                alarms: OrSet<u32, Fixed<$group, 4>> as Alarms,
                settings: LwwMap<u32, u32, Fixed<$group, 4>> as Settings,
            }
            enum $op;
            enum $effect;
        }
    };
}

composed!(Small, SmallOp, SmallEffect, Flight);
composed!(Large, LargeOp, LargeEffect, Many);

/// A list's table of authors is read on the stack, so loading may take 100 bytes for each further member.
fn list() -> Result<(), Failed> {
    let ops = || [ListOp::InsertAll(0, [1, 2, 3].into()), ListOp::Delete(0, 2)];
    row::<List<u32, Fixed<Flight, 4>>, List<u32, Fixed<Many, 4>>>("List", ops(), ops(), 1_300)?;
    let ops = || [0, 1].map(ItemOp::Insert);
    row::<ItemList<Counter, Fixed<Flight, 4>>, ItemList<Counter, Fixed<Many, 4>>>("ItemList", ops(), ops(), 1_300)
}

fn composed() -> Result<(), Failed> {
    let adds = [1, 2].map(SetOp::Add);
    row::<Small, Large>("compose!", adds.map(SmallOp::Alarms), adds.map(LargeOp::Alarms), 32)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    macro_rules! rows {
        ($($name:literal: $type:ty = $ops:expr;)+) => {[$({
            type Of<G> = <(G, $type) as Second>::Type;
            row::<Of<Flight>, Of<Many>>($name, $ops, $ops, 32)
        },)+ list(), composed()]};
    }
    print(b"| Type | State | Update | Apply | Load |\n|---|--:|--:|--:|--:|\n".iter().copied());
    let (adds, writes) = ([1, 2].map(CounterOp::Add), [1, 2].map(RegisterOp::Write));
    status(&rows! {
        "Counter": Counter = adds;
        "GrowOnlyCounter": GrowOnlyCounter = [1, 2].map(GrowOnlyOp::Add);
        "NestedCounter": NestedCounter<Fixed<G>> = adds;
        "LwwRegister": LwwRegister<u32> = writes;
        "MvRegister": MvRegister<u32, Fixed<G>> = writes;
        "NestedRegister": NestedRegister<u32, Fixed<G>> = writes;
        "OrSet": OrSet<u32, Fixed<G, 4>> = [1, 2].map(SetOp::Add);
        "LwwMap": LwwMap<u32, u32, Fixed<G, 4>> = [LwwMapOp::Put(1, 1), LwwMapOp::Remove(2)];
        "Map": Map<u32, OrSet<u32, Fixed<Flight, 2>>, Fixed<G, 4>> = [1, 2].map(|code| MapOp::Update(7, SetOp::Add(code)));
        "RemoveWinsMap": RemoveWinsMap<u32, Counter, Fixed<G, 4>> = [7, 8].map(|key| MapOp::Update(key, CounterOp::Add(1)));
        "BoundedCounter": BoundedCounter<AtLeast<0>, Fixed<G>> = [1, 2].map(BoundedOp::Add);
        "Semidirect": Semidirect<AddAndReset, Fixed<G, 4>> = [ResetOp::Add(1), ResetOp::Reset];
    })
}

/// Lets an alias leave its parameter unused.
trait Second {
    type Type;
}

impl<A, B> Second for (A, B) {
    type Type = B;
}
