//! Step 5 of every request.

use crate::{
    access::{Admitted, Resource},
    prelude::*,
};

pub async fn check(
    caller: &Admitted,
    permission: &str,
    _action: Action,
    _resource: Resource<'_>,
) -> Result<()> {
    let _engines = &caller.ctx.pw.policies;
    caller.require(permission)
}

/// For each resource, whether it may be read.
pub async fn readable(caller: &Admitted, permission: &str, resources: &[Resource<'_>]) -> Result<Vec<bool>> {
    caller.require(permission).map(|()| vec![true; resources.len()])
}
