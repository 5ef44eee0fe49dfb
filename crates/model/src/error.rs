//! The one error type of every operation: a code from the wire contract and a message for people.

use std::{borrow::Cow, fmt};

use serde_json::Value;

use crate::audit::Event;

pub type Result<T, E = Error> = std::result::Result<T, E>;

crate::named_enum!(Code {
    InvalidRequest = "INVALID_REQUEST",
    TenantRequired = "TENANT_REQUIRED",
    ProjectRequired = "PROJECT_REQUIRED",
    PolicyInvalid = "POLICY_INVALID",
    Unauthenticated = "UNAUTHENTICATED",
    PermissionDenied = "PERMISSION_DENIED",
    PolicyDenied = "POLICY_DENIED",
    CrossTenantAccessDenied = "CROSS_TENANT_ACCESS_DENIED",
    TenantScopeRequired = "TENANT_SCOPE_REQUIRED",
    TenantInactive = "TENANT_INACTIVE",
    MfaRequired = "MFA_REQUIRED",
    IpNotAllowed = "IP_NOT_ALLOWED",
    CsrfFailed = "CSRF_FAILED",
    LimitExceeded = "LIMIT_EXCEEDED",
    NotFound = "NOT_FOUND",
    MethodNotAllowed = "METHOD_NOT_ALLOWED",
    AlreadyExists = "ALREADY_EXISTS",
    InvalidState = "INVALID_STATE",
    RoleConflict = "ROLE_CONFLICT",
    LastAdmin = "LAST_ADMIN",
    LastComplianceManager = "LAST_COMPLIANCE_MANAGER",
    ComplianceManagerRequired = "COMPLIANCE_MANAGER_REQUIRED",
    VersionMismatch = "VERSION_MISMATCH",
    TooLarge = "TOO_LARGE",
    RateLimited = "RATE_LIMITED",
    Internal = "INTERNAL",
    Unavailable = "UNAVAILABLE",
});

impl Code {
    pub const fn status(self) -> u16 {
        use Code::*;
        match self {
            InvalidRequest | TenantRequired | ProjectRequired | PolicyInvalid => 400,
            Unauthenticated => 401,
            PermissionDenied | PolicyDenied | CrossTenantAccessDenied | TenantScopeRequired => 403,
            TenantInactive | MfaRequired | IpNotAllowed | CsrfFailed | LimitExceeded => 403,
            NotFound => 404,
            MethodNotAllowed => 405,
            AlreadyExists | InvalidState | RoleConflict => 409,
            LastAdmin | LastComplianceManager | ComplianceManagerRequired => 409,
            VersionMismatch => 412,
            TooLarge => 413,
            RateLimited => 429,
            Internal => 500,
            Unavailable => 503,
        }
    }

    /// Refusals and rule violations, which go to the audit log. Mistakes in a request do not.
    pub const fn is_refusal(self) -> bool {
        use Code::*;
        self.status() == 403
            || matches!(self, RoleConflict | LastAdmin | LastComplianceManager | ComplianceManagerRequired)
    }

    /// Whether asking again would get the same answer: it is no limit, and no fault of the server.
    pub const fn is_final(self) -> bool {
        self.status() < 429
    }

    pub fn with_message(self, message: impl Into<Cow<'static, str>>) -> Error {
        Error { code: self, message: message.into(), retry_after: None, event: None, details: None }
    }
}

#[derive(Clone, Debug)]
pub struct Error {
    pub code: Code,
    pub message: Cow<'static, str>,
    /// Seconds after which a retry may succeed.
    pub retry_after: Option<u32>,
    /// What the audit log says of this refusal. Never sent to the caller.
    pub event: Option<Box<Event>>,
    /// Structured causes for the caller, such as the bad rows of a file.
    pub details: Option<Box<Value>>,
}

impl Error {
    pub fn invalid(message: impl Into<Cow<'static, str>>) -> Self {
        Code::InvalidRequest.with_message(message)
    }

    pub fn denied(message: impl Into<Cow<'static, str>>) -> Self {
        Code::PermissionDenied.with_message(message)
    }

    /// Takes no message, so that what is out of reach cannot read differently from what never was.
    pub fn not_found() -> Self {
        Code::NotFound.with_message("Nothing was found at this address")
    }

    pub fn cross_tenant() -> Self {
        Code::CrossTenantAccessDenied.with_message("Access to requested resource is forbidden")
    }

    pub fn unauthenticated() -> Self {
        Code::Unauthenticated.with_message("Sign in, or send a valid access token or API key")
    }

    pub fn rate_limited(message: &'static str, seconds: u32) -> Self {
        Self { retry_after: Some(seconds.max(1)), ..Code::RateLimited.with_message(message) }
    }

    /// A fault of the server. The cause goes to the log and never to the caller.
    pub fn internal(cause: impl fmt::Display) -> Self {
        Code::Internal.with_message(cause.to_string())
    }

    /// Has this error audited as a refusal of `event`, whatever its code.
    #[must_use]
    pub fn audited_as(self, event: Event) -> Self {
        Self { event: Some(Box::new(event)), ..self }
    }

    #[must_use]
    pub fn with_details(self, details: Value) -> Self {
        Self { details: Some(Box::new(details)), ..self }
    }

    /// What the caller is told.
    pub fn public_message(&self) -> &str {
        match self.code {
            Code::Internal => "The server failed; its log has the cause under this request's id",
            Code::Unavailable => "The service is unavailable for the moment; try again shortly",
            _ => &self.message,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub trait OrNone<T>: Sized {
    /// `None` in place of an error whose code is `expected`.
    fn none_if(self, expected: impl Fn(Code) -> bool) -> Result<Option<T>>;

    /// For a part that is left out for those who may not have it.
    fn unless_refused(self) -> Result<Option<T>> {
        self.none_if(Code::is_refusal)
    }
}

impl<T> OrNone<T> for Result<T> {
    fn none_if(self, expected: impl Fn(Code) -> bool) -> Result<Option<T>> {
        match self {
            Err(error) if expected(error.code) => Ok(None),
            other => other.map(Some),
        }
    }
}

pub trait Found<T> {
    /// Turns a missing row into the one 404.
    fn found(self) -> Result<T>;
}

impl<T> Found<T> for Option<T> {
    fn found(self) -> Result<T> {
        self.ok_or_else(Error::not_found)
    }
}

impl Found<()> for bool {
    fn found(self) -> Result<()> {
        self.then_some(()).found()
    }
}
