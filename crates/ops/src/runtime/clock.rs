//! The only reader of the system's time.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{SystemTime, UNIX_EPOCH},
};

use partywall_model::Time;

#[derive(Default)]
pub struct Clock {
    last_tick: AtomicU64,
}

impl Clock {
    #[expect(clippy::disallowed_methods, reason = "this is the clock")]
    fn micros() -> u64 {
        let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        u64::try_from(since_epoch.as_micros()).unwrap_or(u64::MAX)
    }

    pub fn now(&self) -> Time {
        Time::from_millis(i64::try_from(Self::micros() / 1000).unwrap_or(i64::MAX))
    }

    /// Microseconds, never the same twice, so that ids sort in order of creation.
    pub fn tick(&self) -> u64 {
        let now = Self::micros();
        let next = |last: u64| now.max(last + 1);
        self.last_tick.fetch_update(Relaxed, Relaxed, |last| Some(next(last))).map_or(now, next)
    }
}
