//! Reads a bundle from a directory, for testing a policy before it is uploaded.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

use super::files::{Files, Kind, MAX_ENTRIES, too_many_files};
use crate::PolicyError;

pub(super) fn read(root: &Path) -> Result<Files, PolicyError> {
    let mut files = Files::default();
    let mut pending = vec![String::new()];
    let mut seen = 0;
    while let Some(directory) = pending.pop() {
        let place = root.join(&directory);
        for entry in fs::read_dir(&place).map_err(unreadable(&place))? {
            // Links are followed, so this also ends a cycle of them.
            seen += 1;
            if seen > MAX_ENTRIES {
                return Err(too_many_files());
            }
            let entry = entry.map_err(unreadable(&place))?;
            let path = entry.path();
            let name = entry.file_name().to_string_lossy().into_owned();
            if path.is_dir() {
                if ![".git", ".hg", ".svn"].contains(&name.as_str()) {
                    pending.push(format!("{directory}{name}/"));
                }
            } else if let Some(kind) = Kind::of(&name) {
                files.add(
                    &format!("{directory}{name}"),
                    kind,
                    File::open(&path).map_err(unreadable(&path))?,
                )?;
            }
        }
    }
    Ok(files)
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> PolicyError {
    move |error| PolicyError::in_file(&path.to_string_lossy(), error)
}
