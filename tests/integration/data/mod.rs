//! A tenant's own data: records, their collections, and storage.

mod records;
