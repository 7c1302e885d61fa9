//! The side that runs in WebAssembly.

#![cfg(target_arch = "wasm32")]

#[path = "../bare-metal/src/frozen.rs"]
mod frozen;

use causeproof::clock::DocumentId;
use causeproof::node::Node;
use causeproof::replica::Identity;
use causeproof::types::{Text, TextOp};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn fill_at_random(start: *mut u8, len: usize);
    /// Gives the first `len` bytes to the native node, and writes its answer over them.
    fn exchange(start: *mut u8, len: usize, capacity: usize) -> usize;
}

#[unsafe(no_mangle)]
unsafe extern "Rust" fn __getrandom_v03_custom(start: *mut u8, len: usize) -> Result<(), getrandom::Error> {
    // SAFETY: the caller lends these bytes.
    unsafe { fill_at_random(start, len) };
    Ok(())
}

fn ask(request: &[u8]) -> Vec<u8> {
    let mut buffer = [request, &[0; 1 << 16]].concat();
    // SAFETY: the host writes at most `capacity` bytes.
    let len = unsafe { exchange(buffer.as_mut_ptr(), request.len(), buffer.len()) };
    buffer[..len].to_vec()
}

#[unsafe(no_mangle)]
extern "C" fn frozen_bytes_hold() -> bool {
    frozen::check().is_some()
}

#[unsafe(no_mangle)]
extern "C" fn random_id() -> u64 {
    Identity::random().id().get()
}

/// Joins through the native node, which meanwhile edits too, and syncs. Says whether both then hold both edits.
#[unsafe(no_mangle)]
extern "C" fn syncs() -> bool {
    let identity = Identity::random();
    let snapshot = ask(&identity.id().get().to_be_bytes());
    let mut node = Node::<Text>::from_snapshot(&snapshot, DocumentId::DEFAULT, identity).unwrap();
    node.update(TextOp::insert(4, " 🥚")).unwrap();
    let mut next = node.summary().ok();
    while let Some(answer) = next.map(|frame| ask(&frame)).filter(|answer| !answer.is_empty()) {
        next = node.receive(&answer).unwrap().reply;
    }
    node.state() == "Buy milk 🥚" && ask(&[]) == "Buy milk 🥚".as_bytes()
}
