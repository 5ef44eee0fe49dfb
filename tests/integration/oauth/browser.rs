//! One cookie jar, as the tabs of a browser share it.

use super::*;

pub struct Browser {
    nobody: Actor,
    /// Oldest first.
    pub cookies: Vec<(String, String)>,
}

impl Browser {
    pub fn new(server: &Server) -> Self {
        Self { nobody: server.nobody().with_header("accept", "text/html"), cookies: Vec::new() }
    }

    /// With the cookies that it has now.
    pub fn actor(&self) -> Actor {
        let pairs: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        self.nobody.with_header("cookie", &pairs.join("; "))
    }

    pub fn names(&self) -> Vec<&str> {
        self.cookies.iter().map(|(name, _)| name.as_str()).collect()
    }

    pub fn keep(&mut self, reply: Reply) -> Reply {
        for line in reply.headers.get_all("set-cookie") {
            let (name, value) = line.to_str().unwrap().split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.retain(|(other, _)| other != name);
            self.cookies.extend((!value.is_empty()).then(|| (name.to_owned(), value.to_owned())));
        }
        reply
    }

    /// `path` is from the root.
    pub fn get(&mut self, path: &str) -> Reply {
        self.keep(self.actor().get(&format!("^{}", path.trim_start_matches('^'))))
    }

    pub fn form(&mut self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.keep(self.actor().form(&format!("^{path}"), fields))
    }

    #[track_caller]
    pub fn sign_in(&mut self, tenant: &Tenant, user: &Actor) {
        let fields = [
            ("_action", "password"),
            ("organization", &tenant.slug),
            ("email", &user.email),
            ("password", PASSWORD),
        ];
        self.form("/login", &fields).expect(303);
    }

    /// Opens a page, and sends its form `sign_out`.
    #[track_caller]
    pub fn sign_out_at(&mut self, path: &str) {
        let page = self.get(path);
        page.expect(200);
        self.form(path, &[("_action", "sign_out"), ("csrf", &hidden(&page, "csrf"))]).expect(303);
    }
}

/// The value of a page's hidden field, as its markup has it.
#[track_caller]
pub fn hidden(page: &Reply, name: &str) -> String {
    let body = page.body();
    let (_, rest) =
        body.split_once(&format!(r#"name="{name}" value=""#)).unwrap_or_else(|| panic!("{page:?}"));
    rest.split('"').next().unwrap().to_owned()
}
