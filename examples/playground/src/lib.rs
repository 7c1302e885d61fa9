//! The part of the playground that runs in WebAssembly: a function from a link to all that the page shows.
//!
//! It keeps no state. The page adds each of the reader's actions to the link, and asks again.

mod checked;
mod link;
mod operation;
mod program;
mod run;
mod unchecked;
mod view;

use std::cell::RefCell;

use link::Link;
use view::View;

/// The replicas, by their numbers in a link.
const NAMES: [&str; 3] = ["Ada", "Ben", "Cy"];

thread_local! {
    /// The page writes a link here, and then reads the answer here.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Makes the buffer `len` bytes long, and returns its address.
#[unsafe(no_mangle)]
extern "C" fn buffer(len: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(len, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the link in the buffer with JSON, either `{"Ok": view}` or `{"Err": sentence}`, and returns its length.
#[unsafe(no_mangle)]
extern "C" fn answer() -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        let view = Link::parse(&String::from_utf8_lossy(buffer)).and_then(|link| View::of(&link));
        *buffer = serde_json::to_vec(&view).expect("a view has no map, and so no key that JSON could refuse");
        buffer.len()
    })
}
