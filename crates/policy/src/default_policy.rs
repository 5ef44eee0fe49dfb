//! The policy that every tenant request passes: the tenant matches and the permission is held.
//!
//! Each thread compiles it once, so a call takes no lock, parses nothing and shares no reference count
//! with another thread. Its input holds only the fields that it reads. Any failure denies.

use partywall_rego::{Dialect, Environment, Evaluation, Program, Source, Value};

/// The policy's text, for showing to people.
pub const SOURCE: &str = include_str!("default.rego");

thread_local! {
    static BASELINE: Option<Baseline> = Baseline::compile();
}

/// A caller's `input.claims`, ready to evaluate. Make it once for a principal; a clone is cheap.
#[derive(Clone, Debug)]
pub struct Claims(Value);

impl Claims {
    /// The claims of a caller that acts in `tenant_id` and holds `scopes` there.
    pub fn new(tenant_id: &str, scopes: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let scopes = Value::set(scopes.into_iter().map(|scope| Value::from(scope.as_ref())));
        Self(Value::object([("scopes", scopes), ("tenant_id", tenant_id.into())]))
    }
}

/// Whether `claims` may use `permission` on a resource of the tenant `resource_tenant_id`.
pub fn allows(claims: &Claims, resource_tenant_id: &str, permission: &str) -> bool {
    BASELINE.with(|baseline| {
        baseline.as_ref().is_some_and(|baseline| baseline.allows(claims, resource_tenant_id, permission))
    })
}

struct Baseline {
    program: Program,
    rule: [Value; 3],
    /// The input's keys, allocated once.
    keys: [Value; 4],
}

impl Baseline {
    fn compile() -> Option<Self> {
        let source = Source { name: "default.rego".into(), text: SOURCE.into(), dialect: Some(Dialect::V1) };
        let program = Program::compile(vec![source], Value::Object(Default::default()))
            .inspect_err(|error| tracing::error!(%error, "the default policy does not compile"));
        Some(Self {
            program: program.ok()?,
            rule: ["partywall", "baseline", "allow"].map(Value::from),
            keys: ["claims", "permission", "resource", "tenant_id"].map(Value::from),
        })
    }

    fn allows(&self, claims: &Claims, resource_tenant_id: &str, permission: &str) -> bool {
        let [claims_key, permission_key, resource_key, tenant_key] = &self.keys;
        let input = Value::object([
            (claims_key, claims.0.clone()),
            (permission_key, permission.into()),
            (resource_key, Value::object([(tenant_key, resource_tenant_id)])),
        ]);
        let result = Evaluation::new(&self.program, Some(input), Environment { now_ns: 0, random: None })
            .value(&self.rule)
            .inspect_err(|error| tracing::error!(%error, "the default policy failed"));
        matches!(result, Ok(Some(Value::Bool(true))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn needs_both_the_tenant_and_the_permission() {
        let claims = Claims::new("tnt-a", ["edm.read", "edm.write"]);
        // Twice over, since one program answers them all and must remember nothing.
        for _ in 0..2 {
            assert!(allows(&claims, "tnt-a", "edm.write"));
            assert!(!allows(&claims, "tnt-b", "edm.write"));
            assert!(!allows(&claims, "tnt-a", "edm"));
            assert!(!allows(&Claims::new("tnt-a", [""; 0]), "tnt-a", "edm.write"));
        }
    }
}
