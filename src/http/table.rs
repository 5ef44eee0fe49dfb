//! The route table.

use axum::{http::Method, response::Response};
use futures_util::future::BoxFuture;
use partywall_model::Result;

use super::{Api, Extract, Incoming, Reply, Surface, openapi::Operation};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Auth {
    #[default]
    None,
    /// A credential that does not hold counts as none.
    Optional,
    Required,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BodyKind {
    #[default]
    None,
    Json,
    /// JSON, unless `Incoming::has_gzip_body`.
    JsonOrGzip,
    Form,
    /// A form that may carry files, of up to this many bytes.
    Upload(usize),
    /// Read whole, up to this many bytes.
    File(usize),
    /// Left to the handler.
    Stream,
}

/// What the dispatcher must do before a handler's extractors can run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    pub auth: Auth,
    pub body: BodyKind,
    /// Takes a session that its organization no longer admits.
    pub signs_out: bool,
}

pub type Pending = BoxFuture<'static, Result<Response>>;
type Run = Box<dyn Fn(&mut Incoming) -> Result<Pending> + Send + Sync>;

pub struct Route {
    pub method: Method,
    pub path: String,
    /// The OpenAPI operation id, and a line on what the route does.
    pub id: &'static str,
    pub summary: &'static str,
    /// The heading in the OpenAPI document. A route without one is left out of it.
    pub tag: Option<&'static str>,
    pub needs: Needs,
    /// A write that may give someone access, and so refuses whatever it would ignore.
    pub may_grant: bool,
    pub surface: &'static dyn Surface,
    pub(super) describe: fn(&mut Operation<'_>),
    pub(super) run: Run,
}

pub struct Table {
    pub routes: Vec<Route>,
    /// Renders the 404 of an address that a browser might have asked for.
    pub fallback: &'static dyn Surface,
    /// The surfaces that render every 404 and 405 of the addresses that start so.
    pub territories: Vec<(&'static str, &'static dyn Surface)>,
    /// How the OpenAPI document orders its tags. Any other comes last.
    pub tag_order: &'static [&'static str],
}

impl Default for Table {
    fn default() -> Self {
        Self { routes: Vec::new(), fallback: &Api, territories: Vec::new(), tag_order: &[] }
    }
}

impl Table {
    /// Routes under `/api/v1`.
    pub fn api(&mut self, tag: &'static str) -> Group<'_> {
        self.group("/api/v1", Some(tag), &Api)
    }

    /// JSON routes at the root.
    pub fn root(&mut self, tag: &'static str) -> Group<'_> {
        self.group("", Some(tag), &Api)
    }

    /// Lets the routes at and below `paths` ignore parameters that they do not know.
    pub fn grants_nothing_under(&mut self, paths: &[&str]) {
        for route in &mut self.routes {
            let is_under = |path: &&str| {
                route.path.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
            };
            route.may_grant &= !paths.iter().any(is_under);
        }
    }

    pub fn group(
        &mut self,
        prefix: &'static str,
        tag: Option<&'static str>,
        surface: &'static dyn Surface,
    ) -> Group<'_> {
        Group { table: self, prefix, tag, surface }
    }
}

pub struct Group<'a> {
    table: &'a mut Table,
    prefix: &'static str,
    tag: Option<&'static str>,
    surface: &'static dyn Surface,
}

macro_rules! methods {
    ($($name:ident $method:ident),+) => {$(
        pub fn $name<A>(&mut self, path: &str, id: &'static str, summary: &'static str, handler: impl Handler<A>) -> &mut Self {
            self.on(Method::$method, path, id, summary, handler)
        }
    )+};
}

impl Group<'_> {
    methods!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

    pub fn on<A, H: Handler<A>>(
        &mut self,
        method: Method,
        path: &str,
        id: &'static str,
        summary: &'static str,
        handler: H,
    ) -> &mut Self {
        let path = format!("{}{path}", self.prefix);
        let tag = self.tag;
        let surface = self.surface;
        let run = Box::new(move |incoming: &mut Incoming| handler.call(incoming));
        let needs = H::needs();
        let writes = [Method::POST, Method::PUT, Method::PATCH].contains(&method);
        let may_grant = writes && tag.is_some() && needs.body != BodyKind::Form;
        self.table.routes.push(Route {
            method,
            path,
            id,
            summary,
            tag,
            needs,
            may_grant,
            surface,
            describe: H::describe,
            run,
        });
        self
    }
}

pub trait Handler<Arguments>: Send + Sync + 'static {
    fn needs() -> Needs;
    fn describe(operation: &mut Operation<'_>);
    fn call(&self, incoming: &mut Incoming) -> Result<Pending>;
}

macro_rules! handler {
    ($($extractor:ident),+) => {
        impl<F, Work, R, $($extractor: Extract),+> Handler<($($extractor,)+)> for F
        where
            F: Fn($($extractor),+) -> Work + Send + Sync + 'static,
            Work: Future<Output = Result<R>> + Send + 'static,
            R: Reply,
        {
            fn needs() -> Needs {
                let mut needs = Needs::default();
                $($extractor::needs(&mut needs);)+
                needs
            }

            fn describe(operation: &mut Operation<'_>) {
                $($extractor::describe(operation);)+
                R::describe(operation);
            }

            fn call(&self, incoming: &mut Incoming) -> Result<Pending> {
                let work = self($($extractor::extract(incoming)?),+);
                Ok(Box::pin(futures_util::FutureExt::map(work, |reply| reply?.respond())))
            }
        }
    };
}

handler!(A);
handler!(A, B);
handler!(A, B, C);
handler!(A, B, C, D);
handler!(A, B, C, D, E);
handler!(A, B, C, D, E, G);
