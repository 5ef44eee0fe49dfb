//! Reads a gzipped tar in memory. Nothing is written to disk, and only so much is ever inflated.

use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use super::{
    MAX_PACKED_BYTES, MAX_UNPACKED_BYTES,
    files::{Files, Kind, MAX_ENTRIES, too_large, too_many_files},
};
use crate::PolicyError;

/// Leaves room for each entry's header and padding. This bounds what `Files` never sees: files that
/// are passed over, and oversized headers.
const MAX_STREAM_BYTES: usize = MAX_UNPACKED_BYTES + MAX_ENTRIES * 1024;

pub(super) fn read(packed: &[u8]) -> Result<Files, PolicyError> {
    if packed.len() > MAX_PACKED_BYTES {
        return Err(PolicyError::new(format!(
            "a bundle may be at most {} MiB packed",
            MAX_PACKED_BYTES >> 20
        )));
    }
    let mut rest = packed;
    let mut stream = Vec::new();
    // A gzip file may have several members, and some tar programs pad the last with zeros.
    while rest.iter().any(|byte| *byte != 0) {
        let room = MAX_STREAM_BYTES - stream.len();
        GzDecoder::new(&mut rest).take(room as u64 + 1).read_to_end(&mut stream).map_err(damaged)?;
        if stream.len() > MAX_STREAM_BYTES {
            return Err(too_large());
        }
    }
    read_tar(&stream)
}

fn read_tar(stream: &[u8]) -> Result<Files, PolicyError> {
    let mut files = Files::default();
    let mut archive = tar::Archive::new(stream);
    for (index, entry) in archive.entries().map_err(damaged)?.enumerate() {
        if index == MAX_ENTRIES {
            return Err(too_many_files());
        }
        let entry = entry.map_err(damaged)?;
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let entry_type = entry.header().entry_type();
        let Some(kind) = Kind::of(&path).filter(|_| !entry_type.is_dir()) else { continue };
        // Passing over a linked module could quietly drop a rule that denies.
        if !entry_type.is_file() {
            return Err(PolicyError::in_file(&path, "this must be a plain file, not a link"));
        }
        files.add(&path, kind, entry)?;
    }
    Ok(files)
}

fn damaged(error: io::Error) -> PolicyError {
    PolicyError::new(format!("this is not a whole gzipped tar archive: {error}"))
}
