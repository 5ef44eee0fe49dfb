//! The data directory: the SQLite file and the generated master key, private to their owner.

use std::{
    fs::{self, File, OpenOptions, Permissions, TryLockError},
    io::Write,
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

use partywall_model::{Error, Result};
use partywall_ops::runtime::crypto::MasterKey;

const KEY_FILE: &str = "master.key";

pub struct DataDir(PathBuf);

/// Keeps other servers off the directory until it is dropped or the process ends.
pub struct Lock {
    _file: File,
}

fn private_file(path: &Path) -> std::io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(path)
}

impl DataDir {
    pub fn new(path: &str) -> Self {
        Self(path.into())
    }

    pub fn database(&self) -> PathBuf {
        self.0.join("partywall.db")
    }

    fn key_file(&self) -> PathBuf {
        self.0.join(KEY_FILE)
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::invalid(format!("PARTYWALL_DATA_DIR ({}): {cause}", self.0.display()))
    }

    fn has_database(&self) -> bool {
        fs::metadata(self.database()).is_ok_and(|file| file.len() > 0)
    }

    pub fn require_database(&self) -> Result<()> {
        if self.has_database() { Ok(()) } else { Err(self.failed("there is no database here")) }
    }

    /// Makes the directory if need be, and takes it for this process.
    pub fn lock(&self) -> Result<Lock> {
        let prepare = || {
            fs::create_dir_all(&self.0)?;
            fs::set_permissions(&self.0, Permissions::from_mode(0o700))?;
            private_file(&self.0.join("lock"))
        };
        let file = prepare().map_err(|cause| self.failed(cause))?;
        file.try_lock().map_err(|cause| match cause {
            TryLockError::WouldBlock => self.failed("another Partywall is already using this directory"),
            TryLockError::Error(cause) => self.failed(cause),
        })?;
        // SQLite gives its journal the permissions of the database.
        private_file(&self.database()).map_err(|cause| self.failed(cause))?;
        Ok(Lock { _file: file })
    }

    pub fn state(&self) -> Result<State> {
        let disk = rustix::fs::statvfs(&self.0).map_err(|cause| self.failed(cause))?;
        let mode = fs::metadata(&self.0).map_err(|cause| self.failed(cause))?.permissions().mode();
        Ok(State { free_bytes: disk.f_bavail.saturating_mul(disk.f_frsize), is_private: mode & 0o077 == 0 })
    }

    pub fn existing_master_key(&self) -> Result<MasterKey> {
        if !self.key_file().exists() {
            return Err(self.failed("master.key is missing; put it back, or set PARTYWALL_MASTER_KEY"));
        }
        let text = fs::read_to_string(self.key_file()).map_err(|cause| self.failed(cause))?;
        text.trim_start_matches('\u{feff}')
            .parse()
            .map_err(|cause| self.failed(format!("master.key {cause}")))
    }

    /// Reads the key, or makes one for a new database. Call it with the lock held.
    pub fn master_key(&self) -> Result<MasterKey> {
        if self.key_file().exists() || self.has_database() {
            return self.existing_master_key();
        }
        let key = MasterKey::generate();
        self.save_key(KEY_FILE, &key).map(|()| key)
    }

    /// Replaces the key. The old one stays in a file of its own, since earlier backups need it.
    pub fn replace_master_key(&self, key: &MasterKey) -> Result<()> {
        let is_free = |name: &String| !self.0.join(name).exists();
        let retired =
            (1..).map(|number| format!("master.key.old.{number}")).find(is_free).unwrap_or_default();
        self.save_key(&retired, &self.existing_master_key()?)?;
        self.save_key(KEY_FILE, key)
    }

    /// Whole or not at all, and on disk before anything is sealed with it.
    fn save_key(&self, name: &str, key: &MasterKey) -> Result<()> {
        let save = || {
            let draft = self.0.join("master.key.new");
            let mut file = private_file(&draft)?;
            writeln!(file, "{}", key.to_base64())?;
            file.sync_all()?;
            fs::rename(draft, self.0.join(name))?;
            File::open(&self.0)?.sync_all()
        };
        save().map_err(|cause| self.failed(cause))
    }
}

pub struct State {
    pub free_bytes: u64,
    /// Whether it is closed to other users.
    pub is_private: bool,
}
