/* The names of the part's interrupts. `board.rs` lists its one handler itself. */
