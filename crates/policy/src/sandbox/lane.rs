//! One tenant's queue of live decisions, and its standing. No I/O happens here.
//!
//! A policy can be costly in two ways. One that is slow but finishes runs up *overrun*: its lane
//! rests to make up for it, and requests that have waited too long on that account are refused. One
//! that has to be killed is *suspended*: its requests are refused at once, for longer each time.
//! Time spent waiting on other tenants counts towards neither.

use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::value::RawValue;
use tokio::sync::oneshot;

use super::{Policy, limits::TurnSize, policy::Key};
use crate::Decision;

const MAX_WAITING: usize = 4096;
const SHORTEST_SUSPENSION: Duration = Duration::from_millis(250);
/// Kept short, since a policy may run away on one rare input and be right about all the others.
const LONGEST_SUSPENSION: Duration = Duration::from_secs(2);
/// How long a suspension is remembered after it ends.
const PROBATION: Duration = Duration::from_secs(10);

/// One caller's inputs, and the decisions for the first of them.
pub(super) struct Job {
    pub policy: Policy,
    inputs: Vec<Box<RawValue>>,
    decisions: Vec<Decision>,
    overrun_on_arrival: Duration,
    reply: oneshot::Sender<Vec<Decision>>,
}

impl Job {
    pub fn undecided(&self) -> impl ExactSizeIterator<Item = &RawValue> {
        self.inputs[self.decisions.len()..].iter().map(AsRef::as_ref)
    }

    /// Answers the caller, with `rest` for whatever is undecided.
    fn finish(mut self, rest: &Decision) {
        self.decisions.resize(self.inputs.len(), rest.clone());
        // A caller that has left needs no answer.
        _ = self.reply.send(self.decisions);
    }
}

/// Of one version only, so that a mended one works at once.
struct Suspension {
    key: Arc<Key>,
    answer: Decision,
    length: Duration,
    until: Instant,
}

#[derive(Default)]
pub(super) struct Lane {
    queue: VecDeque<Job>,
    /// Whether a task is working through the queue.
    pub driven: bool,
    overrun: Duration,
    suspension: Option<Suspension>,
}

impl Lane {
    /// Queues the inputs, or says what to answer instead.
    pub fn submit(
        &mut self,
        policy: &Policy,
        inputs: Vec<Box<RawValue>>,
    ) -> Result<oneshot::Receiver<Vec<Decision>>, Decision> {
        if let Some(suspension) = self.suspension_of(policy).filter(|s| Instant::now() < s.until) {
            return Err(suspension.answer.clone());
        }
        if self.queue.len() >= MAX_WAITING {
            return Err(Decision::Unavailable("too many decisions are waiting".into()));
        }
        let (reply, receiver) = oneshot::channel();
        let policy = policy.clone();
        let decisions = Vec::with_capacity(inputs.len());
        self.queue.push_back(Job { policy, inputs, decisions, overrun_on_arrival: self.overrun, reply });
        Ok(receiver)
    }

    pub fn has_work(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn is_worth_keeping(&self) -> bool {
        self.driven || self.suspension.as_ref().is_some_and(Suspension::is_remembered)
    }

    pub fn on_probation(&self, policy: &Policy) -> bool {
        self.suspension_of(policy).is_some()
    }

    /// Takes the jobs for one turn, all for the same version.
    pub fn take_turn(&mut self) -> Vec<Job> {
        let mut jobs = Vec::<Job>::new();
        let mut size = TurnSize::default();
        while !size.is_full()
            && let Some(job) = self
                .queue
                .pop_front_if(|job| jobs.first().is_none_or(|first| first.policy.key == job.policy.key))
        {
            if !job.reply.is_closed() {
                job.undecided().all(|input| size.admit(input));
                jobs.push(job);
            }
        }
        jobs
    }

    /// Hands a turn's decisions to its jobs, and queues again those that need more.
    pub fn distribute(&mut self, jobs: Vec<Job>, decisions: Vec<Decision>) {
        let mut decisions = decisions.into_iter();
        let mut unreached = Vec::new();
        for mut job in jobs {
            if decisions.len() == 0 {
                unreached.push(job);
                continue;
            }
            let wanted = job.undecided().len();
            job.decisions.extend(decisions.by_ref().take(wanted));
            if job.undecided().len() == 0 {
                job.finish(&Decision::TimedOut);
            } else {
                // To the back, so that a long batch does not hold up the tenant's other requests.
                self.queue.push_back(job);
            }
        }
        unreached.into_iter().rev().for_each(|job| self.queue.push_front(job));
    }

    /// Adds to the overrun, and refuses the jobs that have sat through more than `tolerated` of it.
    pub fn charge(&mut self, overrun: Duration, tolerated: Duration) {
        self.overrun += overrun;
        let total = self.overrun;
        self.refuse(&Decision::TimedOut, |job| total - job.overrun_on_arrival > tolerated);
    }

    /// Suspends a policy whose turn failed after costing `cost`, and refuses all that wait for it.
    pub fn suspend(&mut self, policy: &Policy, jobs: Vec<Job>, answer: Decision, cost: Duration) {
        let doubled = self.suspension_of(policy).map_or(SHORTEST_SUSPENSION, |last| last.length * 2);
        let length = doubled.min(LONGEST_SUSPENSION).max(cost * 4);
        self.queue.extend(jobs);
        self.refuse(&answer, |job| job.policy.key == policy.key);
        self.suspension =
            Some(Suspension { key: policy.key.clone(), answer, length, until: Instant::now() + length });
    }

    fn refuse(&mut self, answer: &Decision, is_refused: impl Fn(&Job) -> bool) {
        for job in std::mem::take(&mut self.queue) {
            if is_refused(&job) { job.finish(answer) } else { self.queue.push_back(job) }
        }
    }

    fn suspension_of(&self, policy: &Policy) -> Option<&Suspension> {
        self.suspension
            .as_ref()
            .filter(|suspension| suspension.key == policy.key && suspension.is_remembered())
    }
}

impl Suspension {
    fn is_remembered(&self) -> bool {
        Instant::now() < self.until + PROBATION
    }
}
