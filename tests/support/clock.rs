//! Time passes for a server when a test says so.

use std::{fs, path::PathBuf};

use super::*;

impl Server {
    /// Nodes of one database share it.
    pub(super) fn clock_file(&self) -> PathBuf {
        self.dir.path().join("clock")
    }

    /// Sets the server's clock forward. The next request sees it, and what sleeps there wakes.
    pub fn advance(&self, by: Duration) {
        let ahead: u64 = fs::read_to_string(self.clock_file()).map_or(0, |seconds| seconds.parse().unwrap());
        let draft = self.clock_file().with_extension("new");
        fs::write(&draft, (ahead + by.as_secs()).to_string()).unwrap();
        fs::rename(draft, self.clock_file()).unwrap();
    }
}
