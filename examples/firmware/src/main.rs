//! One of three redundant controllers. The rounds run in an interrupt, and so pre-empt the writing of checkpoints.

#![no_std]
#![no_main]

mod board;
mod control;

#[rtic::app(device = crate::board, peripherals = false)]
mod app {
    use causeproof::replica::Latest;
    use causeproof::schedule::flash::{Checkpoints, Found};
    use causeproof::schedule::{AnyMember, Driver, Life, Settings, Timing, Volatile};

    use crate::board::{self, Flash, OrReset, Room, Wires};
    use crate::control::{Sense, Sensor, State, Triplex, act};

    type Member = Driver<State, Sense, AnyMember<Triplex>, Volatile>;
    const N: usize = Member::MAX_BYTES;
    /// The checkpoint that waits to be stored, and its length, which is 0 if none waits.
    type Pending = ([u8; Member::MAX_CHECKPOINT_BYTES], usize);

    #[shared]
    struct Shared {
        driver: &'static mut Member,
        pending: &'static mut Pending,
    }

    #[local]
    struct Local {
        store: Checkpoints<Flash, 64>,
    }

    #[init(local = [room: Room<Member> = Room::new(), bytes: Pending = ([0; _], 0)])]
    fn init(cx: init::Context) -> (Shared, Local) {
        let (store, boot) = Checkpoints::open(board::start(), 0..Flash::BYTES, &mut cx.local.bytes.0).or_reset();
        let life = Life::of_boot(&board::serial_number(), boot.count);
        let settings = Settings::new(board::DOCUMENT, board::member(), life, Timing::new(50, board::STEP));
        let driver = cx.local.room.fill(|| Member::start(settings));
        // A board whose checkpoint is refused starts blank, and gets the state from the others.
        let _refused = match boot.found {
            Found::Newest(checkpoint) => driver.load_checkpoint(checkpoint, Latest::vouch()),
            Found::Older(checkpoint) => driver.load_other_checkpoint(checkpoint),
            Found::Nothing | Found::Lost => Ok(()),
        };
        (Shared { driver, pending: cx.local.bytes }, Local { store })
    }

    /// Runs each millisecond.
    #[task(binds = Tick, shared = [driver, pending], local = [wires: Wires<N> = Wires::new(), buffer: [u8; N] = [0; N]])]
    fn rounds(cx: rounds::Context) {
        let (now, wires, buffer) = (board::now(), cx.local.wires, cx.local.buffer);
        (cx.shared.driver, cx.shared.pending).lock(|driver, (bytes, len)| {
            if board::take_checkpoint_alarm() {
                driver.request_checkpoint();
            }
            // A refused frame is asked for again. If it has stopped the driver, the step says so.
            wires.receive(|frame| _ = driver.receive(now, frame, buffer));
            let mut outbox = driver.step(now, &mut Sensor, buffer).or_reset();
            while let Some((_, frame)) = outbox.next_frame().or_reset() {
                wires.send(frame);
            }
            outbox.agreed().inspect(act);
            if *len == 0 {
                *len = outbox.checkpoint(bytes).or_reset().map_or(0, <[u8]>::len);
            }
            if *len == 0 && driver.needs_cold_start() {
                board::reset();
            }
        });
    }

    /// Stores a copy of each checkpoint, so that it holds no lock while the flash works.
    #[idle(shared = [driver, pending], local = [store])]
    fn checkpoints(mut cx: checkpoints::Context) -> ! {
        loop {
            board::sleep();
            let pending = cx.shared.pending.lock(|pending| if pending.1 > 0 { Some(**pending) } else { None });
            let Some(checkpoint) = pending.as_ref().and_then(|(bytes, len)| bytes.get(..*len)) else { continue };
            cx.local.store.store(checkpoint).or_reset();
            cx.shared.driver.lock(|driver| driver.note_stored(checkpoint)).or_reset();
            cx.shared.pending.lock(|(_, len)| *len = 0);
            cx.local.store.prepare().or_reset();
        }
    }
}
