//! The port for a byte stream.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use causeproof::schedule::link::Priority::{Repair, Slot};
use causeproof::schedule::link::{Cause, Crc32Autosar, Link, SerialPort};
use causeproof::wire::cobs;
use embedded_io::{ErrorKind, ErrorType, Read, ReadReady, Write, WriteReady};

use crate::can::{arrived, link};
use crate::group::{DOCUMENT, FRAME, Group, QUEUE, SILENCE, blank};

/// The bytes that a UART holds for sending.
const FIFO: usize = 16;

/// How often a line empties a UART in a tick. A heartbeat then takes at most an eighth of a step, as the driver asks.
const FIFOS_PER_TICK: usize = 4;

#[derive(Clone, Default)]
struct Uart(Rc<RefCell<Hardware>>);

#[derive(Default)]
struct Hardware {
    output: Vec<u8>,
    input: VecDeque<Result<u8, ErrorKind>>,
}

impl Uart {
    fn port(&self) -> SerialPort<Self, FRAME, QUEUE> {
        SerialPort::new(self.clone())
    }

    fn take_output(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.borrow_mut().output)
    }

    fn give(&self, bytes: impl IntoIterator<Item = u8>) {
        self.0.borrow_mut().input.extend(bytes.into_iter().map(Ok));
    }
}

impl ErrorType for Uart {
    type Error = ErrorKind;
}

impl ReadReady for Uart {
    fn read_ready(&mut self) -> Result<bool, ErrorKind> {
        Ok(!self.0.borrow().input.is_empty())
    }
}

impl Read for Uart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        buffer[0] = self.0.borrow_mut().input.pop_front().expect("a read must not wait")?;
        Ok(1)
    }
}

impl WriteReady for Uart {
    fn write_ready(&mut self) -> Result<bool, ErrorKind> {
        Ok(self.0.borrow().output.len() < FIFO)
    }
}

impl Write for Uart {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        let output = &mut self.0.borrow_mut().output;
        let len = bytes.len().min(FIFO - output.len());
        assert!(len > 0, "a write must not wait");
        output.extend(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        panic!("a flush would wait")
    }
}

#[test]
fn a_slot_goes_after_the_frame_that_is_started_and_before_other_repair_in_plain_cobs() {
    let uart = Uart::default();
    let mut sender = link(uart.port());
    for (priority, frame) in [(Repair, [1; 40]), (Repair, [2; 40]), (Slot, [0; 40])] {
        sender.send_frame(priority, None, &frame).unwrap();
    }
    let mut line = uart.take_output();
    while !sender.is_idle() {
        sender.flush();
        line.extend(uart.take_output());
    }
    assert_eq!(line, Vec::from_iter([[1; 40], [0; 40], [2; 40]].iter().flat_map(|frame| cobs::encode(frame))));
}

#[test]
fn the_bytes_on_a_line_are_frozen() {
    // COBS between two zeros, of the frame and then its CRC-32/AUTOSAR.
    const LINE: [u8; 10] = [0x00, 0x02, 0x01, 0x06, 0x02, 0x38, 0xca, 0x56, 0xe6, 0x00];
    let uart = Uart::default();
    let mut link: Link<_, _> = Link::new([uart.port()], Crc32Autosar, SILENCE);
    link.send_frame(Slot, None, &[1, 0, 2]).unwrap();
    link.flush();
    assert_eq!(uart.take_output(), LINE);

    uart.give(LINE);
    let mut frames = Vec::new();
    let keep = |frame: &[u8]| {
        frames.push(frame.to_vec());
        Ok(())
    };
    link.receive(0, keep).unwrap();
    assert_eq!(frames, [[1, 0, 2]]);
}

#[test]
fn an_overrun_and_a_frame_that_is_too_long_each_cost_one_frame() {
    let uart = Uart::default();
    let mut receiver = link(uart.port());
    uart.give(cobs::encode(&[1; 9]).take(4));
    uart.0.borrow_mut().input.push_back(Err(ErrorKind::Other));
    uart.give(cobs::encode(&[1; 9]).skip(6));
    uart.give(cobs::encode(&[2; FRAME + 1]));
    uart.give(cobs::encode(&[3; FRAME]));
    assert_eq!(arrived(&mut receiver), [[3; FRAME]]);
    let counts = receiver.monitors()[0].counts();
    assert_eq!([counts.faults(), counts.refused(Cause::Incomplete), counts.refused(Cause::TooLong)], [1, 1, 1]);
}

#[test]
fn drivers_run_and_take_back_a_blank_member_on_a_noisy_line() {
    let uarts: [Uart; 3] = Default::default();
    let (ends, mut random) = (uarts.clone(), fastrand::Rng::with_seed(2));
    let mut pending = [(); 3].map(|()| Vec::new());
    // A hub passes on whole frames, and flips a bit in one byte of 1,000.
    let carry = move |flush: &mut dyn FnMut()| {
        for from in [0, 1, 2].repeat(FIFOS_PER_TICK) {
            flush();
            let pending = &mut pending[from];
            pending.extend(ends[from].take_output());
            let whole = pending.windows(2).rposition(|pair| pair[0] != 0 && pair[1] == 0).map_or(0, |end| end + 2);
            for byte in pending.drain(..whole) {
                for to in (0..3).filter(|to| *to != from) {
                    ends[to].give([byte ^ u8::from(random.u16(..1_000) == 0)]);
                }
            }
        }
    };
    let mut group = Group::found(|own| [uarts[usize::from(own)].port()], Crc32Autosar, carry);
    let whole = group.run(100);
    assert!(whole.iter().all(|whole| *whole > 75), "{whole:?}, {:?}", group.counts(0, 0));
    assert!(group.counts(0, 0).refused(Cause::Tag) > 0);
    group.boards[2].driver = blank(DOCUMENT, 2, 77);
    group.boards[2].link = Link::new([uarts[2].port()], Crc32Autosar, SILENCE);
    group.recovers();
    assert!(group.boards[2].driver.read() > 300);
}
