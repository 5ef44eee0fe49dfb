//! Export, erasure, backups and crashes.
