//! Three drivers that vote, store checkpoints and send snapshots in pieces, and an observer.

use core::hint::black_box;

use bare_metal::{Failed, ensure};
use causeproof::clock::ReplicaId;
use causeproof::replica::Latest;
use causeproof::schedule::{Agreed, AnyMember, Driver, Life, Observer, Settings, Timing, Volatile};
use causeproof::types::CounterOp;

use crate::flight::*;

const TRANSFER: usize = Driver::<Panel, Trim, ()>::TRANSFER_BYTES;
const TIMING: Timing = Timing::new(4, 8);

type Member = Driver<Panel, Trim, AnyMember<Flight>, Volatile, TRANSFER>;
type Recorder = Observer<Panel, Trim, TRANSFER>;

struct Board {
    driver: Member,
    flash: [u8; Member::MAX_CHECKPOINT_BYTES],
    stored: usize,
}

/// All three lose power, and must go on from a checkpoint. The observer must follow both runs.
pub(crate) fn cold_start() -> Result<(), Failed> {
    let mut boards = [Board::blank(0)?, Board::blank(1)?, Board::blank(2)?];
    let before = run(&mut boards)?;
    for Board { driver, flash, stored } in &mut boards {
        ensure(black_box(&*driver).durable_checkpoint().is_some())?;
        let (id, checkpoint) = (driver.id(), black_box(flash.get(..*stored).ok_or(())?));
        black_box(&mut start(id, 2)?).load_other_checkpoint(checkpoint)?;
        black_box(&mut start(id, 2)?).migrate_checkpoint::<Panel>(checkpoint, |old, draft| {
            draft.update(black_box(PanelOp::Wear(CounterOp::Add(old.wear.value() as i64))))
        })?;
        *driver = start(id, 2)?;
        black_box(driver).load_checkpoint(checkpoint, Latest::vouch())?;
    }
    let after = run(&mut boards)?;
    ensure(before > 0 && after > before && boards.iter().all(|board| board.driver.started_from().is_some()))
}

impl Board {
    fn blank(place: u64) -> Result<Self, Failed> {
        Ok(Self { driver: start(ReplicaId::new(place), 1)?, flash: [0; _], stored: 0 })
    }
}

fn start(id: ReplicaId, boots: u32) -> Result<Member, Failed> {
    let life = Life::of_boot(black_box(&[7]), black_box(boots));
    Ok(Member::start(black_box(Settings::new(DOCUMENT, AnyMember::new(id).ok_or(())?, life, TIMING))))
}

/// Runs the boards beside a new observer, and returns the wear that it saw last.
fn run([left, centre, right]: &mut [Board; 3]) -> Result<i128, Failed> {
    let mut recorder = Recorder::new(DOCUMENT, Life::assume_new(1), black_box(TIMING));
    let (mut buffer, mut spare, mut wear) = ([0; Member::MAX_BYTES], [0; Member::MAX_BYTES], 0);
    for now in 0..200 {
        step(left, [centre, right], &mut recorder, now)?;
        step(centre, [left, right], &mut recorder, now)?;
        step(right, [left, centre], &mut recorder, now)?;
        let observed = black_box(&mut recorder).step(black_box(now), black_box(buffer.as_mut_slice()))?;
        wear = observed.agreed().map_or(wear, read);
        if let Some(frame) = observed.frame() {
            for board in [&mut *left, centre, right] {
                board.driver.receive(now, frame, &mut spare)?;
            }
        }
        let recorder = black_box(&mut recorder);
        let request = recorder.request(black_box(ReplicaId::new(0)), black_box(PanelOp::Wear(CounterOp::Add(1))));
        black_box((request.is_ok(), recorder.outcome(), recorder.wake_at(), recorder.members().count()));
    }
    Ok(wear)
}

fn step(board: &mut Board, mut others: [&mut Board; 2], recorder: &mut Recorder, now: u64) -> Result<(), Failed> {
    let Board { driver, flash, stored } = black_box(board);
    let (mut buffer, mut spare) = ([0; Member::MAX_BYTES], [0; Member::MAX_BYTES]);
    if now == 150 {
        driver.request_checkpoint();
    }
    let mut controller = black_box(Controller { weight: 1, updates: 0 });
    let mut outbox = driver.step(black_box(now), &mut controller, black_box(buffer.as_mut_slice()))?;
    while let Some((_, frame)) = outbox.next_frame()? {
        for other in &mut others {
            black_box(&mut other.driver).receive(now, black_box(frame), black_box(spare.as_mut_slice()))?;
        }
        black_box(&mut *recorder).receive(black_box(now), black_box(frame))?;
    }
    black_box(outbox.agreed().as_ref().map(read));
    if let Some(checkpoint) = outbox.checkpoint(black_box(flash.as_mut_slice()))? {
        *stored = checkpoint.len();
        black_box(&mut *driver).note_stored(black_box(checkpoint))?;
    }
    let driver = black_box(driver);
    if black_box(false) {
        driver.trust_own_state();
    }
    ensure(!driver.needs_cold_start() && driver.times_outvoted() == 0 && driver.two_faced().count() == 0)
}

fn read(agreed: &Agreed<'_, Panel, Trim>) -> i128 {
    let agreed = black_box(agreed);
    black_box((agreed.digest(), agreed.authors().count(), agreed.voters().count(), agreed.outvoted().count()));
    agreed.state().wear.value()
}
