//! The registry of pages, from which both the routes and the navigation are made.

use axum::http::Method;
use futures_util::future::BoxFuture;
use partywall_model::{Result, permissions::Permission};

use super::{Pages, Reply, Request, Viewer, serve};
use crate::{
    http::{self, Auth, BodyKind, Incoming, Needs, Pending, Table, openapi::Operation},
    pages::ui::Icon,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    /// A card by itself, for someone who is not signed in. Credentials are ignored.
    Public,
    /// A card by itself, for someone who is signed in: a step on the way somewhere.
    Step,
    /// For everyone, and different for who is signed in.
    Docs,
    /// About the reader's own account, within the console or the portal.
    Account,
    Console,
    Portal,
}

/// The headings of the navigation, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Home,
    Platform,
    People,
    Data,
    Governance,
    Compliance,
    Organization,
    /// The portal's only section.
    Portal,
}

impl Section {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Home | Self::Portal => "",
            Self::Platform => "Platform",
            Self::People => "People",
            Self::Data => "Data",
            Self::Governance => "Governance",
            Self::Compliance => "Compliance",
            Self::Organization => "Organization",
        }
    }
}

pub type Handler = for<'a> fn(&'a Request) -> BoxFuture<'a, Result<Reply>>;

/// `page!(Console "/admin/things/{id}", show; rename, delete)`: the area, the path, the function
/// that shows the page, and those that its forms name.
macro_rules! page {
    ($area:ident $path:literal, $show:ident $(; $($action:ident),+)?) => {
        $crate::pages::frame::Page::new(
            $crate::pages::frame::Area::$area,
            $path,
            |req| Box::pin($show(req)),
            &[$($((stringify!($action), |req| Box::pin($action(req)))),+)?],
        )
    };
}
pub(crate) use page;

#[must_use]
pub struct Page {
    pub area: Area,
    pub path: &'static str,
    pub actions: Vec<(&'static str, Handler)>,
    pub(super) show: Handler,
    pub(super) needs: &'static [Permission],
    pub(super) nav: Option<(Section, Icon, &'static str)>,
    pub(super) listed: fn(&Viewer) -> bool,
    pub(super) spans: bool,
    pub(super) tenantless: bool,
    body: BodyKind,
    signs_out: bool,
}

impl Page {
    pub fn new(area: Area, path: &'static str, show: Handler, actions: &[(&'static str, Handler)]) -> Self {
        let actions = actions.to_vec();
        let body = BodyKind::Form;
        Self {
            area,
            path,
            actions,
            show,
            needs: &[],
            nav: None,
            listed: |_| true,
            spans: false,
            tenantless: false,
            body,
            signs_out: false,
        }
    }

    /// Hides and refuses the page without one of these.
    pub fn needs(self, needs: &'static [Permission]) -> Self {
        Self { needs, ..self }
    }

    /// Lists the page in the navigation. Pages below its path show it in their breadcrumb.
    pub fn nav(self, section: Section, icon: Icon, label: &'static str) -> Self {
        Self { nav: Some((section, icon, label)), ..self }
    }

    /// A further condition for listing the page, which refuses nobody.
    pub fn listed_if(self, listed: fn(&Viewer) -> bool) -> Self {
        Self { listed, ..self }
    }

    /// The page works with "All organizations".
    pub fn spans(self) -> Self {
        Self { spans: true, ..self }
    }

    /// The page is about the installation, and needs no organization to be chosen.
    pub fn tenantless(self) -> Self {
        Self { spans: true, tenantless: true, ..self }
    }

    /// The page's forms may send files, up to this many bytes in all.
    pub fn uploads(self, limit: usize) -> Self {
        Self { body: BodyKind::Upload(limit), ..self }
    }

    /// The page is also for a session that its organization no longer admits.
    pub fn signs_out(self) -> Self {
        Self { signs_out: true, ..self }
    }

    pub(super) fn admits(&self, viewer: &Viewer) -> bool {
        self.needs.is_empty() || viewer.me.permissions.first_of(self.needs).is_some()
    }

    pub(in crate::pages) fn register(&'static self, table: &mut Table) {
        let auth = match self.area {
            Area::Public => Auth::None,
            Area::Docs => Auth::Optional,
            _ => Auth::Required,
        };
        let post = (!self.actions.is_empty()).then_some((Method::POST, self.body, "A page's forms"));
        for (method, body, summary) in [(Method::GET, BodyKind::None, "A page")].into_iter().chain(post) {
            table.group("", None, &Pages).on(method, self.path, "page", summary, self);
            if let Some(route) = table.routes.last_mut() {
                route.needs = Needs { auth, body, signs_out: self.signs_out };
            }
        }
    }
}

impl http::Handler<Page> for &'static Page {
    fn needs() -> Needs {
        Needs::default()
    }

    fn describe(_: &mut Operation<'_>) {}

    fn call(&self, incoming: &mut Incoming) -> Result<Pending> {
        Ok(Box::pin(serve::serve(self, Request::at(self, incoming)?)))
    }
}
