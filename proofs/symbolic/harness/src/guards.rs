//! Code on which a careless prover would lose inputs. None of it calls the library.

use core::hint::black_box;

use crate::Output;
use crate::input::Fields;

entry!(guard_store(()) = store);
entry!(guard_jump(()) = jump);
entry!(guard_float(()) = float);
entry!(guard_loop(()) = spin);

/// Reports where it finds a mark that it has stored at the given place.
fn store((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    let mut cells = [false; 256];
    cells[usize::from(input.read::<u8>())] = true;
    output.report([black_box(&cells).iter().take_while(|marked| !**marked).count() as u64]);
}

/// Reports which function it has called.
fn jump((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    let functions: [fn() -> u64; 4] = [|| 0, || 1, || 2, || 3];
    output.report([black_box(&functions)[usize::from(input.read::<u8>())]()]);
}

fn float((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    output.report([(f32::from(input.read::<u8>()) * 0.5) as u64]);
}

/// Never returns from 3.
fn spin((): &mut (), input: &mut Fields<'_>, output: &mut Output) {
    let given: u8 = input.read();
    while black_box(given) == 3 {}
    output.report([given.into()]);
}
