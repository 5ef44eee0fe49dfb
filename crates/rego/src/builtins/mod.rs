//! The builtins. Each file lists its own, with OPA's types for them.

mod call;
mod collections;
mod crypto;
mod encoding;
mod graph;
mod json;
mod net;
mod numbers;
mod objects;
mod output;
mod patterns;
mod signature;
mod sprintf;
mod strings;
mod time;
mod units;
mod uuid;
mod versions;

use std::{collections::BTreeMap, sync::LazyLock};

use self::call::Call;
pub(crate) use self::{
    call::Failure,
    output::{PRINT, TEMPLATE},
    patterns::Patterns,
    signature::Signature,
};
use crate::{Place, Program, Value};

/// What a policy may learn besides its input and its data.
#[derive(Clone, Copy)]
pub struct Environment {
    /// What `time.now_ns()` gives.
    pub now_ns: i64,
    /// Without it, a builtin that draws at random is an error.
    pub random: Option<fn() -> u128>,
}

impl Environment {
    /// The builtins whose results come from `random`.
    pub const RANDOM_BUILTINS: [&str; 2] = ["rand.intn", "uuid.rfc4122"];
    pub const CLOCK_BUILTIN: &str = "time.now_ns";
}

/// What the builtins keep during one evaluation.
pub(crate) struct Host<'p> {
    program: &'p Program,
    environment: Environment,
    /// The same arguments get the same draw.
    draws: BTreeMap<Vec<Value>, u128>,
    /// `None` when nobody listens.
    pub printed: Option<Vec<String>>,
}

impl<'p> Host<'p> {
    pub fn new(program: &'p Program, environment: Environment) -> Self {
        Self { program, environment, draws: BTreeMap::new(), printed: None }
    }
}

type Outcome<T = Value> = Result<T, Failure>;

pub(crate) struct Builtin {
    pub name: &'static str,
    pub parameters: &'static [Signature],
    pub result: Signature,
    run: fn(Call<'_, '_>) -> Outcome,
}

const fn builtin(
    name: &'static str,
    parameters: &'static [Signature],
    result: Signature,
    run: fn(Call<'_, '_>) -> Outcome,
) -> Builtin {
    Builtin { name, parameters, result, run }
}

impl Builtin {
    pub fn call(&self, host: &mut Host<'_>, place: Place, arguments: &[Value]) -> Outcome {
        (self.run)(Call { host, place, arguments })
    }

    /// Whether it gives an array of results, each of which is tried in turn.
    pub fn is_relation(&self) -> bool {
        self.name == "walk"
    }
}

pub(crate) fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<BTreeMap<&str, &Builtin>> = LazyLock::new(|| {
        let lists = [
            collections::ALL,
            crypto::ALL,
            encoding::ALL,
            graph::ALL,
            json::ALL,
            net::ALL,
            numbers::ALL,
            objects::ALL,
            output::ALL,
            patterns::ALL,
            sprintf::ALL,
            strings::ALL,
            time::ALL,
            units::ALL,
            uuid::ALL,
            versions::ALL,
        ];
        lists.into_iter().flatten().map(|builtin| (builtin.name, builtin)).collect()
    });
    BY_NAME.get(name).copied()
}
