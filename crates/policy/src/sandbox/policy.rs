//! A bundle together with whose it is, ready to be sent to any worker.

use std::{
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Arc, OnceLock},
};

use serde_json::value::{RawValue, to_raw_value};

use crate::{Bundle, reads::Reads};

/// One version of one tenant's policy. Making it serializes the bundle, so keep it; a clone is cheap.
#[derive(Clone)]
pub struct Policy {
    pub(super) key: Arc<Key>,
    pub(super) bundle: Arc<RawValue>,
    /// Known once a worker has compiled it.
    pub(super) reads: Arc<OnceLock<Reads>>,
}

/// What a compiled policy is cached under.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub tenant: Arc<str>,
    pub version: String,
    /// Of the content, so that drafts which share a version are not mistaken for each other.
    digest: u64,
}

impl Policy {
    /// `tenant` is who is charged for the work. `version` is any label: a number, an id, "draft".
    pub fn new(tenant: &str, version: impl fmt::Display, bundle: &Bundle) -> Self {
        // Strings and JSON values always serialize; were it otherwise, `null` loads nowhere and denies.
        let bundle: Arc<RawValue> = to_raw_value(bundle).unwrap_or_default().into();
        let mut hasher = DefaultHasher::new();
        bundle.get().hash(&mut hasher);
        let key = Key { tenant: tenant.into(), version: version.to_string(), digest: hasher.finish() };
        Self { key: Arc::new(key), bundle, reads: Arc::default() }
    }

    /// The input without what the policy is known not to read.
    pub(super) fn narrow(&self, input: Box<RawValue>) -> Box<RawValue> {
        match self.reads.get() {
            Some(reads) => reads.input.of(&input),
            None => input,
        }
    }

    /// The bytes that it holds, for weighing it in a cache.
    pub fn size(&self) -> usize {
        self.bundle.get().len()
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Policy").field(&self.key).finish()
    }
}
