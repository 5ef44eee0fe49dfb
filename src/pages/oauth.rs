//! Services, single sign-on, and signing in to an app.

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    Vec::new()
}

/// Shown below the password form. `pins` is set at `/admin/login`. Whatever signs a user in ends with
/// `sign_in::finish`, and a form whose answer leads to another site with `Reply::onward`.
pub fn other_ways_to_sign_in(_req: &Request, _pins: bool) -> Html {
    Html::default()
}
