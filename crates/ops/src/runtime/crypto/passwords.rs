//! Argon2id (19 MiB, two passes), off the async threads and a few at a time.

use std::sync::Arc;

use argon2::{
    Argon2,
    password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use tokio::sync::Semaphore;

use super::random;
use crate::runtime::prelude::*;

pub struct Passwords(Arc<Semaphore>);

impl Default for Passwords {
    /// Half the cores, so that a flood of sign-ins leaves the rest for other requests.
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self(Arc::new(Semaphore::new(cores.div_ceil(2))))
    }
}

fn hash_now(password: &str) -> Result<String> {
    let hash = Argon2::default().hash_password_with_salt(password.as_bytes(), &random::<16>());
    Ok(hash.map_err(Error::internal)?.to_string())
}

impl Passwords {
    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let permit = self.0.clone().acquire_owned().await.map_err(Error::internal)?;
        let holding = move || {
            let _permit = permit;
            work()
        };
        tokio::task::spawn_blocking(holding).await.map_err(Error::internal)?
    }

    /// Checks that the password is acceptable, and hashes it.
    pub async fn hash(&self, password: String) -> Result<String> {
        text::password(&password)?;
        self.run(move || hash_now(&password)).await
    }

    pub async fn hash_optional(&self, password: Option<String>) -> Result<Option<String>> {
        match password {
            Some(password) => self.hash(password).await.map(Some),
            None => Ok(None),
        }
    }

    /// Takes as long without a hash as with one, so that the time does not tell whether an account exists.
    pub async fn verify(&self, password: String, hash: Option<String>) -> Result<bool> {
        self.run(move || match hash {
            Some(hash) => {
                let hash = PasswordHash::new(&hash).map_err(Error::internal)?;
                Ok(Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
            }
            None => hash_now(&password).map(|_| false),
        })
        .await
    }
}
