//! One erase or write of a span of flash, done in pieces and then read back.

use core::ops::Range;

/// What an erased byte reads as. It also pads what is written.
const ERASED: u8 = 0xFF;

/// The bytes of one read or write. Some flash controllers need them aligned in RAM.
#[derive(Debug)]
#[repr(align(8))]
pub(super) struct Chunk<const LEN: usize>([u8; LEN]);

impl<const LEN: usize> Chunk<LEN> {
    pub(super) fn new() -> Self {
        Self([0; LEN])
    }

    pub(super) fn all(&mut self) -> &mut [u8] {
        &mut self.0
    }

    /// As many bytes as `span` has.
    pub(super) fn part(&mut self, span: &Range<u32>) -> &mut [u8] {
        self.0.get_mut(..span.len()).unwrap_or_default()
    }
}

/// One call of the flash. A read fills the start of the [`Chunk`], and a write takes its bytes from there.
#[derive(Debug)]
pub(super) enum Request {
    Read(Range<u32>),
    Write(Range<u32>),
    Erase(Range<u32>),
}

pub(super) enum Outcome {
    Needs(Request),
    Verified,
    Failed,
}

#[derive(Debug)]
pub(super) struct Job {
    span: Range<u32>,
    /// The part of the span that the last request covered.
    piece: Range<u32>,
    phase: Phase,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Erasing { sector_len: u32 },
    Writing,
    Reading,
    Failed,
}

impl Job {
    pub(super) fn erase(span: Range<u32>, sector_len: u32) -> Self {
        Self { piece: span.start..span.start, span, phase: Phase::Erasing { sector_len } }
    }

    pub(super) fn write(span: Range<u32>) -> Self {
        Self { piece: span.start..span.start, span, phase: Phase::Writing }
    }

    pub(super) fn start(&self) -> u32 {
        self.span.start
    }

    /// Records that the flash returned an error for the last request.
    pub(super) fn fail(&mut self) {
        self.phase = Phase::Failed;
    }

    /// Goes on after the last request. The span must come to hold `content`, and then erased bytes.
    pub(super) fn advance(&mut self, content: &[u8], chunk: &mut [u8]) -> Outcome {
        let is_at_end = self.piece.end == self.span.end;
        match self.phase {
            Phase::Failed => Outcome::Failed,
            Phase::Erasing { sector_len } if !is_at_end => Outcome::Needs(Request::Erase(self.next_piece(sector_len))),
            Phase::Writing if !is_at_end => {
                let piece = self.next_piece(chunk.len() as u32);
                for (offset, byte) in piece.clone().zip(chunk) {
                    *byte = self.expected(content, offset);
                }
                Outcome::Needs(Request::Write(piece))
            }
            Phase::Erasing { .. } | Phase::Writing | Phase::Reading => self.read_back(content, chunk),
        }
    }

    fn read_back(&mut self, content: &[u8], chunk: &[u8]) -> Outcome {
        if !matches!(self.phase, Phase::Reading) {
            self.phase = Phase::Reading;
            self.piece = self.span.start..self.span.start;
        }
        if self.piece.clone().zip(chunk).any(|(offset, byte)| *byte != self.expected(content, offset)) {
            Outcome::Failed
        } else if self.piece.end == self.span.end {
            Outcome::Verified
        } else {
            Outcome::Needs(Request::Read(self.next_piece(chunk.len() as u32)))
        }
    }

    fn next_piece(&mut self, max_len: u32) -> Range<u32> {
        let start = self.piece.end;
        self.piece = start..start + max_len.min(self.span.end - start);
        self.piece.clone()
    }

    fn expected(&self, content: &[u8], offset: u32) -> u8 {
        content.get((offset - self.span.start) as usize).copied().unwrap_or(ERASED)
    }
}
