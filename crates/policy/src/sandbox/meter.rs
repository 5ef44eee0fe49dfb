//! Measures a worker's processor time from outside, and says when it has had too much.
//!
//! Linux reports it in `/proc`. Elsewhere the clock stands in, which is stricter on a busy machine.

use std::{
    fs::File,
    os::unix::fs::FileExt,
    time::{Duration, Instant},
};

/// A worker that neither answers nor computes for this long is given up.
const STALL: Duration = Duration::from_secs(10);

pub(super) struct Meter {
    schedstat: Option<File>,
    /// Processor time at the end of the last call. A worker sleeps between calls, so this is also
    /// the time at the start of the next.
    baseline: Duration,
}

impl Meter {
    pub fn new(pid: Option<u32>) -> Self {
        let schedstat = pid.and_then(|pid| File::open(format!("/proc/{pid}/schedstat")).ok());
        Self { schedstat, baseline: Duration::ZERO }
    }

    /// Whether the call that began at `started` should be ended.
    pub fn exceeds(&self, started: Instant, budget: Duration) -> bool {
        let waited = started.elapsed();
        is_over(self.total().map_or(waited, |total| total.saturating_sub(self.baseline)), waited, budget)
    }

    /// What the call that began at `started` cost.
    pub fn finish(&mut self, started: Instant) -> Duration {
        let Some(total) = self.total() else { return started.elapsed() };
        total.saturating_sub(std::mem::replace(&mut self.baseline, total))
    }

    fn total(&self) -> Option<Duration> {
        let mut buffer = [0; 80];
        let length = self.schedstat.as_ref()?.read_at(&mut buffer, 0).ok()?;
        // A kernel that keeps no statistics reports all zeros.
        let fields = str::from_utf8(&buffer[..length]).ok().filter(|fields| fields.trim() != "0 0 0")?;
        let nanoseconds = fields.split(' ').next()?;
        nanoseconds.parse().ok().map(Duration::from_nanos)
    }
}

/// On a busy machine a runaway takes long to use its whole budget, while its callers wait. So once
/// they have waited three budgets, a third of one is proof enough.
fn is_over(used: Duration, waited: Duration, budget: Duration) -> bool {
    let patience = budget.saturating_mul(3);
    used > budget || (waited > patience && used > budget / 3) || waited > patience.saturating_add(STALL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blames_computing_and_not_waiting() {
        let over = |used, waited| {
            is_over(Duration::from_millis(used), Duration::from_millis(waited), Duration::from_millis(50))
        };
        assert!(over(51, 51));
        assert!(!over(20, 100));
        assert!(over(20, 151));
        assert!(!over(1, 5_000));
        assert!(over(1, 11_000));
    }
}
