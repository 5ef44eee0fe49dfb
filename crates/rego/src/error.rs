//! What is wrong with a policy, and where.

use std::fmt;

use crate::{Place, Source};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    pub line: u32,
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.message)
    }
}

impl std::error::Error for Error {}

/// An error whose file is still a number.
#[derive(Debug)]
pub(crate) struct Fault {
    pub place: Place,
    pub message: String,
}

pub(crate) type Checked<T = ()> = Result<T, Fault>;

impl Place {
    pub(crate) fn fault(self, message: impl Into<String>) -> Fault {
        Fault { place: self, message: message.into() }
    }

    pub(crate) fn refuse<T>(self, message: impl Into<String>) -> Checked<T> {
        Err(self.fault(message))
    }
}

impl Fault {
    pub fn among(self, sources: &[Source]) -> Error {
        Error { file: sources[self.place.file].name.clone(), line: self.place.line, message: self.message }
    }
}
