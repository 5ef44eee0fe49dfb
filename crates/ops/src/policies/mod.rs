//! Rego: the default policy and each tenant's own.

pub(crate) mod gate;

use crate::prelude::*;

pub(crate) struct Engines;

impl Engines {
    pub fn new() -> Result<Self> {
        Ok(Self)
    }
}
