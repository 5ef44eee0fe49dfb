//! Progress of a long command, on standard error: one line that is redrawn on a terminal, and
//! otherwise a line every few seconds.

use std::{
    io::{IsTerminal, Write},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

pub struct Progress {
    verb: &'static str,
    terminal: bool,
    shown: Mutex<Instant>,
}

impl Progress {
    pub fn new(verb: &'static str) -> Self {
        Self { verb, terminal: std::io::stderr().is_terminal(), shown: Instant::now().into() }
    }

    pub fn show(&self, table: &str, rows: u64) {
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        let (pause, start, end) = if self.terminal { (100, "\r\x1b[K", "") } else { (2000, "", "\n") };
        if shown.elapsed() >= Duration::from_millis(pause) {
            *shown = Instant::now();
            write!(std::io::stderr(), "{start}{} {table}; {rows} rows so far{end}", self.verb).ok();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.terminal {
            write!(std::io::stderr(), "\r\x1b[K").ok();
        }
    }
}
