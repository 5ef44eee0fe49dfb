//! The only reader of the system's time. Tests set it forward in place of waiting.

use std::{
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use partywall_model::Time;

/// How often a sleeper looks whether the clock was set.
const GLANCE: Duration = Duration::from_millis(20);

/// Clones are one clock.
#[derive(Clone, Default)]
pub struct Clock(Arc<State>);

#[derive(Default)]
struct State {
    last_tick: AtomicU64,
    seconds_behind: AtomicU64,
    /// Holds the seconds that the clock is ahead.
    setter: Option<PathBuf>,
}

#[expect(clippy::disallowed_methods, reason = "this is the clock")]
fn system_micros() -> u64 {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    u64::try_from(since_epoch.as_micros()).unwrap_or(u64::MAX)
}

impl Clock {
    /// A clock that is ahead by as many seconds as the file says at each moment.
    pub fn set_by(file: PathBuf) -> Self {
        Self(Arc::new(State { setter: Some(file), ..State::default() }))
    }

    /// For the demo, which dates its samples in the past before any request is served.
    pub(crate) fn set_back(&self, by: Duration) {
        self.0.seconds_behind.store(by.as_secs(), Relaxed);
    }

    fn ahead(&self) -> Option<Duration> {
        let seconds = std::fs::read_to_string(self.0.setter.as_ref()?).ok()?;
        seconds.parse().ok().map(Duration::from_secs)
    }

    pub fn now(&self) -> Time {
        let system = Time::from_millis(i64::try_from(system_micros() / 1000).unwrap_or(i64::MAX));
        system + self.ahead().unwrap_or_default() - Duration::from_secs(self.0.seconds_behind.load(Relaxed))
    }

    /// Ends early if the clock is set forward.
    pub fn sleep(&self, duration: Duration) -> impl Future<Output = ()> + use<> {
        let clock = self.clone();
        let until = clock.now() + duration;
        async move {
            if clock.0.setter.is_none() {
                return tokio::time::sleep(duration).await;
            }
            while clock.now() < until {
                tokio::time::sleep(GLANCE).await;
            }
        }
    }

    /// Microseconds, never the same twice, so that ids sort in order of creation.
    pub fn tick(&self) -> u64 {
        let now = system_micros();
        let next = |last: u64| now.max(last + 1);
        self.0.last_tick.fetch_update(Relaxed, Relaxed, |last| Some(next(last))).map_or(now, next)
    }
}
