//! What happens around every page: the organization is settled, the function runs, and its view is
//! put into the layout that suits the reader.

mod layout;
mod page;
mod refusal;
mod reply;
mod request;
mod serve;
mod values;
mod viewer;

pub use layout::{NavGroup, NavLink};
pub(crate) use page::page;
pub use page::{Area, Page, Section};
pub use refusal::Pages;
pub use reply::{Reply, View};
pub use request::{Request, local_path, with_query};
pub use values::Values;
pub use viewer::{Viewer, uses_console};
