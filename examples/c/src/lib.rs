//! One of three redundant controllers, for a C program. It has no allocator, no static and no I/O.
//!
//! Each pointer must be null, which is refused, or valid for the call. No two may overlap, and no two calls on one
//! controller may overlap.

#![no_std]

mod control;

use core::ffi::c_void;
use core::mem::MaybeUninit;

use causeproof::clock::{DocumentId, ReplicaId};
use causeproof::replica::Latest;
use causeproof::schedule::{Agreed, AnyMember, Driver, DriverError, Life, Settings, Timing, Volatile};
use control::{Sense, State, Triplex};

/// The size of a `Controller`, in words of 8 bytes.
pub const CONTROLLER_WORDS: usize = 1024;
/// No frame is longer.
pub const CONTROLLER_MAX_FRAME: usize = 2048;
/// No checkpoint is longer.
pub const CONTROLLER_MAX_CHECKPOINT: usize = 256;

// cbindgen needs literals, so the compiler checks them.
const _: () = {
    assert!(size_of::<Running>() <= size_of::<[u64; CONTROLLER_WORDS]>());
    assert!(align_of::<Running>() <= align_of::<u64>());
    assert!(Member::MAX_BYTES <= CONTROLLER_MAX_FRAME);
    assert!(Member::MAX_CHECKPOINT_BYTES <= CONTROLLER_MAX_CHECKPOINT);
};

/// All the memory of one member. Zero it or start it before any other call, and never copy it or change its fields.
#[repr(C)]
pub struct Controller {
    memory: [MaybeUninit<u64>; CONTROLLER_WORDS],
    is_started: bool,
}

/// What a controller is started with.
#[repr(C)]
pub struct ControllerSettings {
    /// Its place in the group: 0, 1 or 2.
    pub member: u8,
    /// A number that no other board has.
    pub serial_number: u64,
    /// A count that is greater at each start of this board. Store it before the start.
    pub boots: u32,
    /// The time from one round to the next, in the unit of `now`.
    pub period: u64,
    /// How long a member's reading or vote is waited for. Allow for four trips of a frame or more.
    pub step: u64,
}

/// What a controller tells the others.
#[repr(C)]
pub struct ControllerInput {
    /// The latest reading of its sensor.
    pub pressure: i32,
    /// Set this to calibrate the group. The step that writes `new_gain` clears it.
    pub has_new_gain: bool,
    pub new_gain: i32,
}

/// What a step came to.
#[repr(C)]
#[derive(Default)]
pub struct ControllerOutput {
    /// The round on which a majority has just agreed with this member. If it is 0, the next four fields mean nothing.
    pub agreed_round: u64,
    /// Whether two readings of this round or the last are within 10 of each other.
    pub has_pressure: bool,
    /// The mid-value of those readings.
    pub pressure: i32,
    /// Whether the group has been calibrated.
    pub has_gain: bool,
    pub gain: i32,
    /// The length of the checkpoint that the step has written, or 0. Store it, and then call `controller_note_stored`.
    pub checkpoint_len: usize,
    /// The round of the newest checkpoint that a majority is known to have stored since its cold start, or 0.
    pub durable_round: u64,
    /// Whether to start this controller again from its checkpoint, once any write has ended.
    pub needs_cold_start: bool,
    /// When to step next, if no frame arrives before.
    pub wake_at: u64,
}

/// The result of each call.
#[repr(C)]
pub enum ControllerStatus {
    Ok,
    /// A pointer is null, or the member is not 0, 1 or 2.
    BadArgument,
    /// The controller has not been started.
    NotStarted,
    /// The bytes are damaged, or are of another data type or group. The controller goes on.
    Damaged,
    /// The bytes are of another schedule or run, break the protocol, or come at the wrong time. The controller goes on.
    Refused,
    /// The controller cannot go on. Start it again.
    Stopped,
}

/// Sends a frame to both other members. It may lose the frame, and must not call the controller that is stepping.
pub type ControllerSend = Option<unsafe extern "C" fn(context: *mut c_void, frame: *const u8, len: usize)>;

type Member = Driver<State, Sense, AnyMember<Triplex>, Volatile>;

struct Running {
    driver: Member,
    buffer: [u8; Member::MAX_BYTES],
}

/// Starts a controller with no state. It joins the running group or, if every member is blank, starts a new one.
#[no_mangle]
pub extern "C" fn controller_start(
    controller: Option<&mut MaybeUninit<Controller>>,
    settings: Option<&ControllerSettings>,
) -> ControllerStatus {
    let (Some(controller), Some(settings)) = (controller, settings) else { return ControllerStatus::BadArgument };
    let Some(member) = AnyMember::new(ReplicaId::new(settings.member.into())) else {
        return ControllerStatus::BadArgument;
    };
    let life = Life::of_boot(&settings.serial_number.to_le_bytes(), settings.boots);
    let timing = Timing::new(settings.period, settings.step);
    let driver = Member::start(Settings::new(DocumentId::named("pressure"), member, life, timing));
    let controller =
        controller.write(Controller { memory: [MaybeUninit::uninit(); CONTROLLER_WORDS], is_started: true });
    // SAFETY: the memory is large enough and aligned, as the assertions above check.
    unsafe {
        controller.memory.as_mut_ptr().cast::<Running>().write(Running { driver, buffer: [0; Member::MAX_BYTES] })
    };
    ControllerStatus::Ok
}

/// Gives a controller its checkpoint, before its first step or frame. `is_latest` promises that this board has stored
/// no later one.
///
/// # Safety
///
/// `bytes` must be null or point to `len` bytes.
#[no_mangle]
pub unsafe extern "C" fn controller_load_checkpoint(
    controller: Option<&mut Controller>,
    bytes: *const u8,
    len: usize,
    is_latest: bool,
) -> ControllerStatus {
    // SAFETY: the caller promises it.
    let Some(bytes) = (unsafe { slice(bytes, len) }) else { return ControllerStatus::BadArgument };
    run(controller, |Running { driver, .. }| {
        if is_latest {
            driver.load_checkpoint(bytes, Latest::vouch())
        } else {
            driver.load_other_checkpoint(bytes)
        }
    })
}

/// Takes a frame from another member, at the time `now`. Step once the frames at hand have been given.
///
/// # Safety
///
/// `frame` must be null or point to `len` bytes.
#[no_mangle]
pub unsafe extern "C" fn controller_receive(
    controller: Option<&mut Controller>,
    now: u64,
    frame: *const u8,
    len: usize,
) -> ControllerStatus {
    // SAFETY: the caller promises it.
    let Some(frame) = (unsafe { slice(frame, len) }) else { return ControllerStatus::BadArgument };
    run(controller, |Running { driver, buffer }| driver.receive(now, frame, buffer))
}

/// Does what is due at the time `now`, and calls `send` with `context` for each frame. A checkpoint that is due is
/// written to `checkpoint`. Pass null for that while the last one is still being stored.
///
/// # Safety
///
/// `send` must be safe to call with `context`. `checkpoint` must be null or point to `CONTROLLER_MAX_CHECKPOINT` bytes.
#[no_mangle]
pub unsafe extern "C" fn controller_step(
    controller: Option<&mut Controller>,
    now: u64,
    input: Option<&mut ControllerInput>,
    send: ControllerSend,
    context: *mut c_void,
    checkpoint: *mut u8,
    output: Option<&mut MaybeUninit<ControllerOutput>>,
) -> ControllerStatus {
    let (Some(input), Some(send), Some(output)) = (input, send, output) else { return ControllerStatus::BadArgument };
    let output = output.write(ControllerOutput::default());
    // SAFETY: the caller promises it.
    let checkpoint = unsafe { checkpoint.cast::<[u8; CONTROLLER_MAX_CHECKPOINT]>().as_mut() };
    run(controller, |Running { driver, buffer }| {
        let mut outbox = driver.step(now, input, buffer)?;
        while let Some((_, frame)) = outbox.next_frame()? {
            // SAFETY: the caller promises it.
            unsafe { send(context, frame.as_ptr(), frame.len()) };
        }
        if let Some(checkpoint) = checkpoint {
            output.checkpoint_len = outbox.checkpoint(checkpoint)?.map_or(0, <[u8]>::len);
        }
        if let Some(agreed) = outbox.agreed() {
            output.note(&agreed);
        }
        output.durable_round = driver.durable_checkpoint().map_or(0, |checkpoint| checkpoint.round());
        output.needs_cold_start = driver.needs_cold_start();
        output.wake_at = driver.wake_at();
        Ok(())
    })
}

/// Asks for a checkpoint of the next agreed round. Call it at every member now and then, and at shutdown.
#[no_mangle]
pub extern "C" fn controller_request_checkpoint(controller: Option<&mut Controller>) -> ControllerStatus {
    run(controller, |Running { driver, .. }| {
        driver.request_checkpoint();
        Ok(())
    })
}

/// Tells the controller that the checkpoint which it gave last would now survive a power cut.
///
/// # Safety
///
/// `bytes` must be null or point to `len` bytes.
#[no_mangle]
pub unsafe extern "C" fn controller_note_stored(
    controller: Option<&mut Controller>,
    bytes: *const u8,
    len: usize,
) -> ControllerStatus {
    // SAFETY: the caller promises it.
    let Some(bytes) = (unsafe { slice(bytes, len) }) else { return ControllerStatus::BadArgument };
    run(controller, |Running { driver, .. }| driver.note_stored(bytes))
}

impl ControllerOutput {
    fn note(&mut self, agreed: &Agreed<'_, State, Sense>) {
        let State { pressure, gain } = agreed.state();
        self.agreed_round = agreed.round();
        if let Ok(pressure) = pressure.fresh(agreed.round(), 1).mid_value(10) {
            self.has_pressure = true;
            self.pressure = pressure;
        }
        if let Some(gain) = gain.get() {
            self.has_gain = true;
            self.gain = *gain;
        }
    }
}

/// Does `work` on a controller that has been started, and turns its result into a status.
fn run(
    controller: Option<&mut Controller>,
    work: impl FnOnce(&mut Running) -> Result<(), DriverError>,
) -> ControllerStatus {
    let Some(controller) = controller else { return ControllerStatus::BadArgument };
    if !controller.is_started {
        return ControllerStatus::NotStarted;
    }
    // SAFETY: `controller_start` has put a `Running` there.
    match work(unsafe { &mut *controller.memory.as_mut_ptr().cast() }) {
        Ok(()) => ControllerStatus::Ok,
        Err(DriverError::Decode(_)) => ControllerStatus::Damaged,
        Err(DriverError::Fork(_) | DriverError::Poisoned | DriverError::Unvouched) => ControllerStatus::Stopped,
        Err(_) => ControllerStatus::Refused,
    }
}

/// `start` must be null or point to `len` bytes that do not change during `'a`.
unsafe fn slice<'a>(start: *const u8, len: usize) -> Option<&'a [u8]> {
    // SAFETY: the caller promises it.
    unsafe { core::ptr::slice_from_raw_parts(start, len).as_ref() }
}

/// cbindgen:ignore
mod panic {
    extern "C" {
        /// Defined nowhere, so a program links only if the optimiser has removed every path to the handler below.
        fn a_panic_is_reachable() -> !;
    }

    #[panic_handler]
    fn refuse_to_link(_: &core::panic::PanicInfo<'_>) -> ! {
        // SAFETY: no program that could make this call links.
        unsafe { a_panic_is_reachable() }
    }
}
