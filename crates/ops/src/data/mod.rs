//! A tenant's own data: records, their collections, and storage.

pub mod collections;
pub mod records;
pub mod storage;
