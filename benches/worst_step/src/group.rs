//! Three controllers in one board. Each millisecond, each makes the calls that the firmware's `rounds` makes.

use core::hint::black_box;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::replica::Latest;
use causeproof::schedule::{AnyMember, Driver, Life, Settings, Timing, Volatile};

use crate::board;
use crate::control::{Sense, Sensor, State, Triplex, act};
use crate::costs::{Costs, Work};
use crate::stopwatch::Stopwatch;

pub const MEMBERS: usize = 3;

// These three are as in the firmware's `main.rs` and `board/mod.rs`, which cannot be built without its interrupts.
type Member = Driver<State, Sense, AnyMember<Triplex>, Volatile>;
const TIMING: Timing = Timing::new(50, 100);
const DOCUMENT: DocumentId = DocumentId::named("pressure");

const MAX_WAITING_FRAMES: usize = 16;
/// A scenario fails if what it waits for takes more milliseconds than this.
const PATIENCE: usize = 20_000;

pub struct Group {
    pub controllers: [Controller; MEMBERS],
    pub costs: Costs,
    inboxes: [Inbox; MEMBERS],
    buffer: [u8; Member::MAX_BYTES],
}

pub struct Controller {
    pub driver: Member,
    pub is_on: bool,
    /// Sees each frame that arrives, and may change it. The frame is lost if this returns `false`.
    pub wire: fn(&mut [u8]) -> bool,
    /// How many events the log held at the latest agreed round, if there has been one since the boot.
    pub events: Option<usize>,
    boots: u32,
    now: u64,
    flash: [u8; Member::MAX_CHECKPOINT_BYTES],
    stored: usize,
}

/// The frames that have been sent to a member since its last tick.
struct Inbox {
    frames: [([u8; Member::MAX_BYTES], usize); MAX_WAITING_FRAMES],
    len: usize,
}

impl Group {
    pub fn new() -> Self {
        Self {
            controllers: core::array::from_fn(Controller::new),
            costs: Costs::default(),
            inboxes: [const { Inbox { frames: [([0; _], 0); _], len: 0 } }; _],
            buffer: [0; _],
        }
    }

    pub fn run(&mut self, milliseconds: usize) {
        for _ in 0..milliseconds {
            for member in 0..MEMBERS {
                if self.controllers[member].is_on {
                    self.tick(member);
                }
                self.inboxes[member].len = 0;
            }
        }
    }

    /// Panics if the goal is not reached in time.
    pub fn run_until(&mut self, goal: &str, is_reached: impl Fn(&[Controller; MEMBERS]) -> bool) {
        for _ in 0..PATIENCE {
            if is_reached(&self.controllers) {
                return;
            }
            self.run(1);
        }
        panic!("the scenario did not reach this: {goal}");
    }

    /// Starts a member again, with its checkpoint if it has one.
    pub fn reboot(&mut self, member: usize) {
        let controller = &mut self.controllers[member];
        controller.boots += 1;
        controller.driver = start(member, controller.boots);
        controller.is_on = true;
        controller.events = None;
        controller.now = 0;
        if controller.stored > 0 {
            let stopwatch = Stopwatch::start();
            let loaded = controller.driver.load_checkpoint(&controller.flash[..controller.stored], Latest::vouch());
            self.costs.note(Work::LoadCheckpoint, stopwatch.stop());
            loaded.expect("the checkpoint is this member's");
        }
    }

    pub fn erase_flash(&mut self, member: usize) {
        self.controllers[member].stored = 0;
    }

    fn tick(&mut self, member: usize) {
        // The compiler must not move work on the driver across a stopwatch.
        let Self { controllers, costs, inboxes, buffer } = black_box(self);
        let Controller { driver, wire, events, now, flash, stored, .. } = &mut controllers[member];
        let mut total = 0;
        let mut note = |work, instructions| {
            costs.note(work, instructions);
            total += instructions;
        };
        *now += 1;

        let inbox = &mut inboxes[member];
        for (bytes, len) in &mut inbox.frames[..inbox.len] {
            let frame = &mut bytes[..*len];
            if wire(frame) {
                let stopwatch = Stopwatch::start();
                // The firmware ignores a refusal too.
                let _ = driver.receive(*now, frame, buffer);
                note(Work::Receive, stopwatch.stop());
            }
        }

        let stopwatch = Stopwatch::start();
        let mut outbox = driver.step(*now, &mut Sensor, buffer).expect("the driver is sound");
        let mut step = stopwatch.stop();
        loop {
            let stopwatch = Stopwatch::start();
            let next = outbox.next_frame().expect("the buffer holds any frame");
            step += stopwatch.stop();
            let Some((_, frame)) = next else { break };
            // As on the firmware's wires, every frame goes to both others.
            inboxes[(member + 1) % MEMBERS].push(frame);
            inboxes[(member + 2) % MEMBERS].push(frame);
        }
        note(Work::Step, step);

        if let Some(agreed) = outbox.agreed() {
            act(&agreed);
            *events = Some(board::events());
        }

        let stopwatch = Stopwatch::start();
        let checkpoint = outbox.checkpoint(flash).expect("the state is the agreed one");
        note(Work::Checkpoint, stopwatch.stop());
        if let Some(checkpoint) = checkpoint {
            *stored = checkpoint.len();
            let stopwatch = Stopwatch::start();
            driver.note_stored(checkpoint).expect("the driver has just given it");
            note(Work::NoteStored, stopwatch.stop());
        }

        let stopwatch = Stopwatch::start();
        assert!(!driver.needs_cold_start(), "no scenario leaves a run without a majority");
        total += stopwatch.stop();
        costs.note(Work::Tick, total);
    }
}

impl Controller {
    fn new(member: usize) -> Self {
        Self {
            driver: start(member, 1),
            is_on: true,
            wire: |_| true,
            events: None,
            boots: 1,
            now: 0,
            flash: [0; _],
            stored: 0,
        }
    }
}

impl Inbox {
    fn push(&mut self, frame: &[u8]) {
        let (bytes, len) = &mut self.frames[self.len];
        bytes[..frame.len()].copy_from_slice(frame);
        *len = frame.len();
        self.len += 1;
    }
}

fn start(member: usize, boots: u32) -> Member {
    let role = AnyMember::new(ReplicaId::new(member as u64)).expect("the group has this member");
    Member::start(Settings::new(DOCUMENT, role, Life::of_boot(&member.to_le_bytes(), boots), TIMING))
}
