//! Rego, read and evaluated as OPA 1.17 does.
//!
//! A policy gets OPA's answer, or is refused when it is compiled. Only a run-time error may differ: a
//! builtin that fails is an error here, as with `--strict-builtin-errors`, and so is a question to
//! which OPA's answer is known to be wrong. `tests/opa` holds this to the real program.
//!
//! | Module | Makes |
//! |---|---|
//! | `syntax` | A tree from each file's text |
//! | `compile` | A [`Program`] from the trees, refusing what OPA's compiler refuses |
//! | `eval` | A [`Value`] from a program and an input |
//!
//! Nothing here limits time or memory. A tenant's policy is for the sandbox's workers only.

mod advice;
mod builtins;
mod compile;
mod error;
mod eval;
mod program;
mod syntax;
mod value;

pub use builtins::Environment;
pub use error::Error;
pub use eval::{Attempt, Evaluation};
pub use program::{Definition, Dialect, Mention, Place, Program, Source, Uses};
pub use value::Value;
