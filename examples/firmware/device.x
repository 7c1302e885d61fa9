/* The names of the part's interrupts. `board/mod.rs` lists its handlers itself. */
