//! A board under QEMU, and the wires between the boards.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tempfile::TempDir;

use crate::Outcome;

/// Of so many bytes, one is dropped and one damaged.
const ONE_IN: u32 = 2_000;

/// The memory that QEMU keeps in a file. It starts with the emulated flash, and the inputs follow that.
const MEMORY_BYTES: u64 = 16 << 20;
const FLASH_BYTES: usize = 64 << 10;

pub struct Board {
    firmware: String,
    place: usize,
    directory: TempDir,
    memory: File,
    wires: Wires,
    outputs: Sender<(usize, Output)>,
    /// While it has power: QEMU, and the thread that reads its console.
    running: Option<(Child, JoinHandle<()>)>,
}

/// The words that follow a board's flash, in order.
pub enum Input {
    Straps,
    SerialNumber,
    Pressure,
    NewGain,
    IgnitionWentOff,
}

/// A line of a board's console.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub round: u32,
    pub pressure: u32,
    pub gain: u32,
    pub faults: u32,
    pub stack_left: u32,
}

#[derive(Clone, Default)]
pub struct Wires {
    /// The two UARTs of each board. The first hears the next board, and the second the one after that.
    uarts: Arc<Mutex<[[Option<UnixStream>; 2]; 3]>>,
    spoilt: Arc<AtomicU64>,
}

impl Board {
    /// Creates a board with erased flash and no power.
    pub fn new(firmware: &str, place: usize, wires: &Wires, outputs: &Sender<(usize, Output)>) -> Outcome<Self> {
        let directory = TempDir::new()?;
        let mut memory = File::create(directory.path().join("memory"))?;
        memory.write_all(&[0xff; FLASH_BYTES])?;
        memory.set_len(MEMORY_BYTES)?;
        let (firmware, wires, outputs) = (firmware.to_owned(), wires.clone(), outputs.clone());
        let board = Self { firmware, place, directory, memory, wires, outputs, running: None };
        board.set(Input::Straps, place as u32)?;
        board.set(Input::SerialNumber, 7_000 + place as u32)?;
        Ok(board)
    }

    pub fn set(&self, input: Input, value: u32) -> Outcome<()> {
        Ok(self.memory.write_all_at(&value.to_le_bytes(), FLASH_BYTES as u64 + 4 * input as u64)?)
    }

    pub fn power_on(&mut self) -> Outcome<()> {
        let sockets = TempDir::new()?;
        let paths = ["first", "second"].map(|name| sockets.path().join(name));
        let listeners = [UnixListener::bind(&paths[0])?, UnixListener::bind(&paths[1])?];
        let memory = self.directory.path().join("memory");
        let backend = format!("memory-backend-file,id=kept,size={MEMORY_BYTES},share=on,mem-path={}", memory.display());
        let mut qemu = Command::new("qemu-system-arm");
        qemu.args(["-M", "mps2-an386,memory-backend=kept", "-object", &backend, "-kernel", &self.firmware]);
        qemu.args(["-display", "none", "-monitor", "none", "-nic", "none"]);
        for path in &paths {
            qemu.args(["-serial", &format!("unix:{}", path.display())]);
        }
        let mut qemu = qemu.args(["-serial", "stdio"]).stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;

        let (place, outputs, console) = (self.place, self.outputs.clone(), qemu.stdout.take().ok_or("no console")?);
        let reader = thread::spawn(move || {
            for output in BufReader::new(console).lines().map_while(Result::ok).filter_map(|line| Output::parse(&line))
            {
                let _ = outputs.send((place, output));
            }
        });
        let (qemu, _) = self.running.insert((qemu, reader));
        let uarts = [accept(&listeners[0], qemu)?, accept(&listeners[1], qemu)?];
        let (wires, output) = (self.wires.clone(), uarts[0].try_clone()?);
        wires.uarts.lock().unwrap()[place] = uarts.map(Some);
        thread::spawn(move || wires.carry(place, output));
        Ok(())
    }

    /// Kills the emulator wherever it is, and waits for the last of its outputs.
    pub fn power_off(&mut self) -> Outcome<()> {
        let Some((mut qemu, reader)) = self.running.take() else { return Ok(()) };
        qemu.kill()?;
        qemu.wait()?;
        reader.join().map_err(|_| "the console's reader has panicked".into())
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.power_off();
    }
}

impl Output {
    /// The part that must be the same at each board.
    pub fn agreed(&self) -> [u32; 3] {
        [self.pressure, self.gain, self.faults]
    }

    /// Gives `None` for a line that was cut short.
    fn parse(line: &str) -> Option<Self> {
        let numbers = line.split_whitespace().filter(|hex| hex.len() == 8);
        let numbers: Vec<_> = numbers.filter_map(|hex| u32::from_str_radix(hex, 16).ok()).collect();
        let [round, pressure, gain, faults, stack_left, _overruns] = numbers.try_into().ok()?;
        Some(Self { round, pressure, gain, faults, stack_left })
    }
}

impl Wires {
    /// How many bytes have been dropped or damaged.
    pub fn spoilt(&self) -> u64 {
        self.spoilt.load(Relaxed)
    }

    /// Passes a board's bytes to both others as they come, until it loses power.
    fn carry(&self, from: usize, mut output: UnixStream) {
        let mut dice = fastrand::Rng::with_seed(from as u64);
        let mut bytes = [0; 256];
        while let Ok(len @ 1..) = output.read(&mut bytes) {
            for (to, uart) in [((from + 2) % 3, 0), ((from + 1) % 3, 1)] {
                let carried: Vec<_> = bytes[..len].iter().filter_map(|byte| self.spoil(*byte, &mut dice)).collect();
                if let Some(uart) = &mut self.uarts.lock().unwrap()[to][uart] {
                    // A board without power takes nothing.
                    let _ = uart.write_all(&carried);
                }
            }
        }
    }

    fn spoil(&self, byte: u8, dice: &mut fastrand::Rng) -> Option<u8> {
        let spoilt = match dice.u32(..ONE_IN) {
            0 => None,
            1 => Some(byte ^ 1 << dice.u8(..8)),
            _ => return Some(byte),
        };
        self.spoilt.fetch_add(1, Relaxed);
        spoilt
    }
}

fn accept(listener: &UnixListener, qemu: &mut Child) -> Outcome<UnixStream> {
    listener.set_nonblocking(true)?;
    loop {
        if let Ok((uart, _)) = listener.accept() {
            uart.set_nonblocking(false)?;
            uart.set_write_timeout(Some(Duration::from_millis(100)))?;
            return Ok(uart);
        }
        if qemu.try_wait()?.is_some() {
            return Err("QEMU did not start".into());
        }
        thread::sleep(Duration::from_millis(10));
    }
}
