//! Lists the Markdown and pictures under `docs/`, so that the binary holds every page of it.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

fn collect(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        let name = format!("{prefix}{}", name.to_string_lossy());
        if path.is_dir() {
            collect(&path, &format!("{name}/"), entries)?;
        } else if [".md", ".png", ".svg"].iter().any(|ending| name.ends_with(ending)) {
            entries.push(format!(
                "({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/docs/\", {name:?}))),\n"
            ));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=docs");
    let mut entries = Vec::new();
    collect(Path::new("docs"), "", &mut entries)?;
    entries.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(out.join("docs.rs"), format!("&[\n{}]", entries.concat()))
}
