//! Gathers a bundle file by file. Every source goes through here, so all meet the same limits.

use std::{collections::BTreeMap, io::Read};

use super::{Bundle, MAX_FILES, MAX_UNPACKED_BYTES, data::Data, manifest::Manifest, normalize_entrypoint};
use crate::PolicyError;

/// The most entries to look at, counting directories and the files that are passed over.
pub(super) const MAX_ENTRIES: usize = 4 * MAX_FILES;
const MAX_NAME_BYTES: usize = 255;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Module,
    Json,
    Yaml,
    Manifest,
}

impl Kind {
    /// What a file is to a bundle. As in OPA, one with any other name is nothing.
    pub fn of(path: &str) -> Option<Self> {
        match path.rsplit('/').next()? {
            // macOS stores a file's attributes beside it, under its name with this prefix.
            name if name.starts_with("._") => None,
            name if name.ends_with(".rego") => Some(Self::Module),
            "data.json" => Some(Self::Json),
            "data.yaml" | "data.yml" => Some(Self::Yaml),
            ".manifest" => Some(Self::Manifest),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Files {
    modules: BTreeMap<String, String>,
    data: Data,
    /// By the directory that each governs, with its trailing slash.
    manifests: BTreeMap<String, Manifest>,
    count: usize,
    bytes: usize,
}

impl Files {
    pub fn add(&mut self, path: &str, kind: Kind, content: impl Read) -> Result<(), PolicyError> {
        let name = normalize_name(path)?;
        let mut bytes = Vec::new();
        let room = MAX_UNPACKED_BYTES - self.bytes;
        content.take(room as u64 + 1).read_to_end(&mut bytes).map_err(|e| PolicyError::in_file(&name, e))?;
        self.charge(bytes.len())?;
        let text = decode(&name, &bytes)?;
        match kind {
            Kind::Json => self.data.add_json(&name, &text),
            Kind::Yaml => self.data.add_yaml(&name, &text),
            Kind::Manifest => {
                let directory = name.trim_end_matches(".manifest").to_owned();
                self.manifests.insert(directory, Manifest::parse(&name, &text)?);
                Ok(())
            }
            Kind::Module => match self.modules.insert(name.clone(), text) {
                Some(_) => Err(PolicyError::in_file(&name, "two modules have this name")),
                None => Ok(()),
            },
        }
    }

    pub fn add_module(&mut self, name: &str, source: &str) -> Result<(), PolicyError> {
        self.add(name, Kind::Module, source.as_bytes())
    }

    pub fn add_root_data(&mut self, json: &str) -> Result<(), PolicyError> {
        self.charge(json.len())?;
        self.data.add_json("data", json)
    }

    pub fn into_bundle(self, entrypoint: Option<&str>) -> Result<Bundle, PolicyError> {
        if self.modules.is_empty() {
            return Err(PolicyError::new("a policy needs at least one .rego module"));
        }
        // In reverse order a directory comes before its parents, so the nearest manifest wins.
        let stated_version = |name: &String| {
            let mut manifests = self.manifests.iter().rev();
            let version =
                manifests.find_map(|(dir, manifest)| manifest.version_of(name.strip_prefix(dir)?))?;
            Some((name.clone(), version))
        };
        Ok(Bundle {
            rego_versions: self.modules.keys().filter_map(stated_version).collect(),
            modules: self.modules,
            data: self.data.into_root(),
            entrypoint: normalize_entrypoint(entrypoint)?,
        })
    }

    fn charge(&mut self, bytes: usize) -> Result<(), PolicyError> {
        self.count += 1;
        self.bytes += bytes;
        if self.count > MAX_FILES {
            return Err(too_many_files());
        }
        if self.bytes > MAX_UNPACKED_BYTES {
            return Err(too_large());
        }
        Ok(())
    }
}

pub(super) fn too_many_files() -> PolicyError {
    PolicyError::new(format!("a bundle may hold at most {MAX_FILES} files"))
}

pub(super) fn too_large() -> PolicyError {
    PolicyError::new(format!("a bundle may be at most {} MiB unpacked", MAX_UNPACKED_BYTES >> 20))
}

fn normalize_name(path: &str) -> Result<String, PolicyError> {
    let parts: Vec<_> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let name = parts.join("/");
    if name.is_empty()
        || name.len() > MAX_NAME_BYTES
        || parts.contains(&"..")
        || name.contains(char::is_control)
    {
        return Err(PolicyError::new(format!(
            "a file name needs 1 to {MAX_NAME_BYTES} bytes, without `..` or control characters: {path:?}"
        )));
    }
    Ok(name)
}

/// Drops what editors on Windows add, so that it upsets neither a parser nor a diff. A lone carriage
/// return ends a line for whoever reviews the text, so it must end one for Rego too.
fn decode(name: &str, bytes: &[u8]) -> Result<String, PolicyError> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
        text.ok()
            .filter(|_| rest.is_empty())
            .ok_or_else(|| PolicyError::in_file(name, "this is damaged UTF-16 text"))
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = bytes[..error.utf8_error().valid_up_to()].split(|byte| *byte == b'\n').count();
            PolicyError::at(name, line, "this is not UTF-8 text; save it as that")
        })?,
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
