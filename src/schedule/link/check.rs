//! The check that a link adds to each frame: none, a second CRC, or the user's MAC.

/// The most bytes in a tag, which is enough for all of HMAC-SHA-256.
pub(super) const MAX_TAG: usize = 32;

static AUTOSAR: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_AUTOSAR);

/// A tag that follows each frame on the bus. Every sender on a bus must use the same check.
///
/// Implement it to add a message authentication code. The driver never sees a frame whose tag is wrong.
#[doc(alias("MAC", "checksum"))]
pub trait Check {
    /// The length of a tag. A link does not compile if this is more than 32.
    const BYTES: usize;

    /// Writes the tag of `frame` into `tag`, which has [`BYTES`](Self::BYTES) bytes.
    fn sign(&mut self, frame: &[u8], tag: &mut [u8]);

    /// Returns whether `tag`, which has [`BYTES`](Self::BYTES) bytes, is right for `frame`.
    ///
    /// The provided method signs the frame again and compares every byte. The compiler does not promise that this takes
    /// constant time, so a MAC should call its own library's comparison here.
    fn verify(&mut self, frame: &[u8], tag: &[u8]) -> bool {
        let mut expected = [0; MAX_TAG];
        let Some(expected) = expected.get_mut(..Self::BYTES) else { return false };
        self.sign(frame, expected);
        let difference = expected.iter().zip(tag).fold(0, |difference, (ours, theirs)| difference | (ours ^ theirs));
        difference == 0 && tag.len() == Self::BYTES
    }
}

/// Only the CRC-32C that ends each of a driver's frames. It adds no bytes, so a peer needs no link to read them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Crc32c;

/// A CRC-32/AUTOSAR after the driver's CRC-32C, in 4 more bytes.
///
/// Choose it if the carrier checks its own packets with CRC-32C, as Cyphal does on UDP and serial lines. An error within a
/// frame that passes such a carrier's check passes the driver's too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Crc32Autosar;

impl Check for Crc32c {
    const BYTES: usize = 0;

    fn sign(&mut self, _frame: &[u8], _tag: &mut [u8]) {}
}

impl Check for Crc32Autosar {
    const BYTES: usize = 4;

    fn sign(&mut self, frame: &[u8], tag: &mut [u8]) {
        if let Some(tag) = tag.first_chunk_mut() {
            *tag = AUTOSAR.checksum(frame).to_le_bytes();
        }
    }
}
