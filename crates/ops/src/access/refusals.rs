//! What the audit log says of a request that is refused.

use partywall_model::scope::Selector;

use crate::{prelude::*, runtime::audit_log::standalone};

impl Ctx {
    /// For callers that no front end has authenticated, whose refusals nobody else would log.
    pub async fn logging_refusals<T>(&self, result: Result<T>) -> Result<T> {
        if let Err(error) = &result {
            Box::pin(self.log_refusal(error)).await;
        }
        result
    }

    /// Writes `error` to the audit log if it is a refusal. The front ends call this for every error.
    pub async fn log_refusal(&self, error: &Error) {
        let Some(mut event) = refusal(self, error) else { return };
        if let Some((host, roles)) = self.guest_of.get() {
            standalone::log_refusal(&self.pw, host, self.author_with(roles), event.clone()).await;
        }
        if let Selector::Named(named) = &self.tenant {
            event = event.with("tenantId", text::clip(named, 80));
        }
        let caller = &self.principal.caller;
        let author = self.author_with(&caller.held_roles(&caller.home, self.now));
        standalone::log_refusal(&self.pw, &caller.home, author, event).await;
    }
}

/// What the log says of `error`, if it is a refusal.
fn refusal(request: &RequestInfo, error: &Error) -> Option<Event> {
    let mut event = match &error.event {
        Some(event) => (**event).clone(),
        None if error.code.is_refusal() => Event::new(AuditAction::AccessDenied),
        None => return None,
    };
    event.details.entry("reason").or_insert_with(|| error.code.as_str().into());
    if let Some(proxied) = request.proxied.get() {
        event = event
            .with("service", &proxied.service)
            .with("forwardedMethod", &proxied.method)
            .with("forwardedPath", &proxied.path);
    }
    Some(
        event
            .with("message", text::clip(error.public_message(), 500))
            .with("method", &request.method)
            .with("path", &request.path),
    )
}
