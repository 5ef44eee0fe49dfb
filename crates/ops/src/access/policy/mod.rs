//! Step 5: the default policy, and the one that the tenant has in force.

pub(crate) mod gate;
pub(crate) mod in_force;
pub(crate) mod question;
pub(crate) mod sample;
pub(crate) mod subjects;
