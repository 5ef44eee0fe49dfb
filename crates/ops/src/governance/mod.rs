//! Export, import, retention and erasure.
