//! What belongs to the installation, and to no feature.

pub mod installation;
