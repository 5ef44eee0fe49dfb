//! The policy that every tenant request passes: the tenant matches and the permission is held.
//!
//! It is compiled once, and each thread keeps a virtual machine for it, so a call takes no lock and
//! parses nothing. Its input holds only the fields that it reads. Any failure denies.

use std::{
    cell::RefCell,
    collections::BTreeSet,
    error::Error,
    sync::{Arc, LazyLock},
};

use regorus::{
    Engine, Value,
    languages::rego::compiler::Compiler,
    rvm::{Program, RegoVM},
    value::Object,
};

/// The policy's text, for showing to people.
pub const SOURCE: &str = include_str!("default.rego");

const RULE: &str = "data.partywall.baseline.allow";

static PROGRAM: LazyLock<Option<Arc<Program>>> = LazyLock::new(|| {
    compile().inspect_err(|error| tracing::error!(%error, "the default policy does not compile")).ok()
});

thread_local! {
    static MACHINE: RefCell<Option<Machine>> = RefCell::new(PROGRAM.clone().map(Machine::new));
}

/// A caller's `input.claims`, ready to evaluate. Make it once for a principal; a clone is cheap.
#[derive(Clone, Debug)]
pub struct Claims(Value);

impl Claims {
    /// The claims of a caller that acts in `tenant_id` and holds `scopes` there.
    pub fn new(tenant_id: &str, scopes: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let scopes: BTreeSet<Value> = scopes.into_iter().map(|scope| scope.as_ref().into()).collect();
        Self(object([("scopes".into(), scopes.into()), ("tenant_id".into(), tenant_id.into())]))
    }
}

/// Whether `claims` may use `permission` on a resource of the tenant `resource_tenant_id`.
pub fn allows(claims: &Claims, resource_tenant_id: &str, permission: &str) -> bool {
    MACHINE.with_borrow_mut(|machine| {
        machine.as_mut().is_some_and(|machine| machine.allows(claims, resource_tenant_id, permission))
    })
}

fn compile() -> Result<Arc<Program>, Box<dyn Error>> {
    let mut engine = Engine::new();
    engine.add_policy("default.rego".into(), SOURCE.into())?;
    let policy = engine.compile_with_entrypoint(&RULE.into())?;
    Compiler::compile_from_policy(&policy, &[RULE]).map_err(|error| error.to_string().into())
}

struct Machine {
    vm: RegoVM,
    /// The input's keys, allocated once for each thread so that no two share a reference count.
    keys: [Value; 4],
}

impl Machine {
    fn new(program: Arc<Program>) -> Self {
        let mut vm = RegoVM::new();
        vm.load_program(program);
        Self { vm, keys: ["claims", "permission", "resource", "tenant_id"].map(Value::from) }
    }

    fn allows(&mut self, claims: &Claims, resource_tenant_id: &str, permission: &str) -> bool {
        let [claims_key, permission_key, resource_key, tenant_key] = self.keys.clone();
        self.vm.set_input(object([
            (claims_key, claims.0.clone()),
            (permission_key, permission.into()),
            (resource_key, object([(tenant_key, resource_tenant_id.into())])),
        ]));
        let result =
            self.vm.execute().inspect_err(|error| tracing::error!(%error, "the default policy failed"));
        matches!(result, Ok(Value::Bool(true)))
    }
}

fn object<const N: usize>(fields: [(Value, Value); N]) -> Value {
    Object::from_iter(fields).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn needs_both_the_tenant_and_the_permission() {
        let claims = Claims::new("tnt-a", ["edm.read", "edm.write"]);
        // Twice over, since one machine answers them all and must remember nothing.
        for _ in 0..2 {
            assert!(allows(&claims, "tnt-a", "edm.write"));
            assert!(!allows(&claims, "tnt-b", "edm.write"));
            assert!(!allows(&claims, "tnt-a", "edm"));
            assert!(!allows(&Claims::new("tnt-a", [""; 0]), "tnt-a", "edm.write"));
        }
    }

    #[test]
    fn a_machine_does_not_run_out_of_instructions() {
        let claims = Claims::new("tnt-a", ["edm.read"]);
        assert!((0..10_000).all(|_| allows(&claims, "tnt-a", "edm.read")));
    }
}
