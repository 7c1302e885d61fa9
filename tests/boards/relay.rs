//! Runs three boards under QEMU, and carries the bytes between their UARTs, dropping and damaging some. It kills one
//! board and boots it again blank. In every round that two of them end whole, they must read the same.
//!
//! `boards FIRMWARE FLASH_BYTES`

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Of so many bytes, one is dropped and one damaged.
const ONE_IN: u32 = 2_000;
/// The whole rounds in each stage.
const ROUNDS: usize = 25;
const RAM: u64 = 16 * 1024;

/// A board's place, and the round, the hash of the read and the RAM that it has printed.
type Line = (usize, [u64; 3]);

/// The UART of each board, and how many bytes have been spoilt.
#[derive(Default)]
struct Bus {
    uarts: [Option<UnixStream>; 3],
    spoilt: u64,
}

struct Board(Child);

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn boot(firmware: &str, place: usize, boots: u32, bus: &Arc<Mutex<Bus>>, lines: &Sender<Line>) -> Outcome<Board> {
    let path = env::temp_dir().join(format!("causeproof-board-{}-{place}-{boots}", process::id()));
    let listener = UnixListener::bind(&path)?;
    let mut qemu = Command::new("qemu-system-arm");
    qemu.args(["-M", "mps2-an386", "-display", "none", "-monitor", "none", "-kernel", firmware]);
    qemu.args(["-nic", "none"]);
    qemu.args(["-serial", &format!("unix:{}", path.display()), "-serial", "stdio"]);
    for (address, word) in [(0x2100_0000, place as u32), (0x2100_0004, boots)] {
        qemu.args(["-device", &format!("loader,addr={address},data={word},data-len=4")]);
    }
    let mut board = Board(qemu.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?);
    listener.set_nonblocking(true)?;
    let uart = loop {
        match listener.accept() {
            Ok((uart, _)) => break uart,
            Err(_) if board.0.try_wait()?.is_some() => return Err("QEMU did not start".into()),
            Err(_) => thread::sleep(Duration::from_millis(10)),
        }
    };
    fs::remove_file(path)?;
    uart.set_nonblocking(false)?;
    uart.set_write_timeout(Some(Duration::from_millis(100)))?;
    bus.lock().unwrap().uarts[place] = Some(uart.try_clone()?);
    let (bus, lines, console) = (bus.clone(), lines.clone(), board.0.stdout.take().ok_or("no console")?);
    thread::spawn(move || carry(place, uart, &bus));
    thread::spawn(move || {
        for line in BufReader::new(console).lines().map_while(Result::ok) {
            let numbers = line.split_whitespace().filter(|hex| hex.len() == 16);
            let numbers: Vec<_> = numbers.filter_map(|hex| u64::from_str_radix(hex, 16).ok()).collect();
            numbers.try_into().into_iter().for_each(|numbers| _ = lines.send((place, numbers)));
        }
    });
    Ok(board)
}

/// As on a bus with arbitration, one board has the line from one zero to the next.
fn carry(from: usize, uart: UnixStream, bus: &Mutex<Bus>) {
    let mut dice = fastrand::Rng::with_seed(from as u64);
    for bytes in BufReader::new(uart).split(0).map_while(Result::ok).filter(|bytes| !bytes.is_empty()) {
        let Bus { uarts, spoilt } = &mut *bus.lock().unwrap();
        for uart in uarts.iter_mut().enumerate().filter(|(to, _)| *to != from).filter_map(|(_, uart)| uart.as_mut()) {
            let spoil = |byte: &u8| {
                let roll = dice.u32(..ONE_IN);
                *spoilt += u64::from(roll < 2);
                (roll != 0).then(|| if roll == 1 { byte ^ 1 << dice.u8(..8) } else { *byte })
            };
            // A board that has been killed takes nothing.
            let _ = uart.write_all(&Vec::from_iter([0].iter().chain(&bytes).chain(&[0]).filter_map(spoil)));
        }
    }
}

/// Waits until these boards have all ended enough rounds whole. Returns the last of them, and the most RAM used.
fn agree(places: &[usize], lines: &Receiver<Line>) -> Outcome<(u64, u64)> {
    let (deadline, mut reads) = (Instant::now() + Duration::from_secs(180), BTreeMap::<u64, Vec<(usize, u64)>>::new());
    let (mut shared, mut most) = (0, 0);
    loop {
        let line = lines.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        let (place, [round, read, ram]) = line.map_err(|_| format!("boards {places:?} make no progress"))?;
        let others = reads.entry(round).or_default();
        if others.iter().any(|(_, other)| *other != read) {
            return Err(format!("the boards read differently in round {round}").into());
        }
        others.push((place, read));
        shared += usize::from(places.contains(&place) && places.iter().all(|at| others.iter().any(|(by, _)| by == at)));
        most = ram.max(most);
        if shared == ROUNDS {
            return Ok((round, most));
        }
    }
}

fn main() -> Outcome<()> {
    let [_, firmware, flash] = &Vec::from_iter(env::args())[..] else {
        return Err("usage: boards FIRMWARE FLASH_BYTES".into());
    };
    let (bus, (sender, lines)) = (Arc::default(), channel());
    let mut boards = (0..3).map(|place| boot(firmware, place, 1, &bus, &sender)).collect::<Outcome<Vec<_>>>()?;
    println!("Three blank boards have founded the group, and agree up to round {}.", agree(&[0, 1, 2], &lines)?.0);
    drop(boards.remove(1));
    println!(
        "One has been killed. The other two have excluded it, and agree up to round {}.",
        agree(&[0, 2], &lines)?.0
    );
    boards.push(boot(firmware, 1, 2, &bus, &sender)?);
    let (round, ram) = agree(&[0, 1, 2], &lines)?;
    let spoilt = bus.lock().unwrap().spoilt;
    println!("It has booted blank, and is back. {spoilt} bytes were dropped or damaged.");
    if ram >= RAM || spoilt == 0 {
        return Err("the stack has overflowed, or the bus has spoilt nothing".into());
    }
    println!("All three are equal after {round} rounds, in {flash} bytes of flash and {ram} of RAM.");
    Ok(())
}
