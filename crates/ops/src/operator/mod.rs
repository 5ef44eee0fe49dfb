//! The operator's tools, for the whole installation.

pub mod backup;
pub mod doctor;
pub mod key_rotation;
pub mod master_key;
pub mod recover;
pub mod vitals;
