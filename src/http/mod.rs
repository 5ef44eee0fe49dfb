//! One route table for the API, the OAuth endpoints and the pages.
//!
//! A handler is an async function of extractors that returns a reply. Its types say the rest: taking
//! a `Ctx` makes the route need a caller, taking a `Body<T>` makes it read JSON, and all of them
//! describe themselves in the OpenAPI document. One dispatcher authenticates, reads the tenant and
//! project that the request names, and logs refusals, so no handler has to remember to.

mod body;
pub mod cookies;
pub mod cors;
pub mod credentials;
mod dispatch;
mod exact;
mod extract;
mod idempotency;
pub mod metrics;
pub mod openapi;
mod reply;
mod surface;
mod table;

pub use body::drain;
pub use dispatch::*;
pub use extract::*;
pub use reply::*;
pub use surface::*;
pub use table::*;
