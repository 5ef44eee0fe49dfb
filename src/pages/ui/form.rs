//! Forms. One posts to the page that it is on, naming an action of that page. If the action is
//! refused the page is shown again, and the form that was sent holds the reason and what was typed.
//!
//! A form that shows stored values and writes them back carries their `version`. If someone else wrote
//! first, it comes back with what is stored now beside what was typed, and sending it again replaces that.

use partywall_model::{Code, Error};
use partywall_ops::runtime::etag::ABSENT;

use super::{Field, Html, Tone, facts, html, notice, reason};
use crate::pages::frame::Request;

enum Part {
    Field(Box<Field>),
    Markup(Html),
}

#[must_use]
pub struct Form<'a> {
    req: &'a Request,
    action: &'static str,
    submit: String,
    class: &'static str,
    /// They also tell this form from others with the same action.
    hidden: Vec<(&'static str, String)>,
    version: Option<i64>,
    parts: Vec<Part>,
}

impl Request {
    /// `action` is the name of a function in the page's `page!`; `submit` labels the button.
    pub fn form(&self, action: &'static str, submit: &str) -> Form<'_> {
        let submit = submit.to_owned();
        Form {
            req: self,
            action,
            submit,
            class: "primary",
            hidden: Vec::new(),
            version: None,
            parts: Vec::new(),
        }
    }

    /// A button labelled `label` that opens something to read over the page.
    pub fn popup(&self, label: &str, title: &str, content: Html) -> Html {
        html!(
            r#"<button type="button" class="button" command="show-modal" commandfor="{0}">{1}</button><dialog id="{0}" aria-labelledby="{0}-title"><h2 id="{0}-title">{2}</h2><div class="stack">{3}<div class="row buttons"><button type="button" class="button" command="close" commandfor="{0}">Close</button></div></div></dialog>"#,
            self.fresh_id(),
            label,
            title,
            content
        )
    }

    /// A bar of fields that go into the query, where the page reads them.
    pub fn filters(&self, fields: Vec<Field>) -> Html {
        let shown = |name: &str| name == "cursor" || fields.iter().any(|field| field.name == name);
        let kept = self.query.iter().filter(|(name, _)| !shown(name));
        let mut inputs: Html = kept.map(|(name, value)| hidden(name, value)).collect();
        for field in fields {
            let field = if self.query.has(&field.name) { field.filled_from(&self.query) } else { field };
            inputs.push(field.render_in_filter(&self.fresh_id()));
        }
        html!(
            r#"<form class="row filters" role="search">{}<button class="button">Apply</button></form>"#,
            inputs
        )
    }
}

fn hidden(name: &str, value: &str) -> Html {
    html!(r#"<input type="hidden" name="{}" value="{}">"#, name, value)
}

impl Form<'_> {
    pub fn field(mut self, field: impl Into<Option<Field>>) -> Self {
        self.parts.extend(field.into().map(|field| Part::Field(Box::new(field))));
        self
    }

    pub fn fields(self, fields: Vec<Field>) -> Self {
        fields.into_iter().fold(self, Self::field)
    }

    /// Text or other markup among the fields.
    pub fn with(mut self, part: impl Into<Html>) -> Self {
        self.parts.push(Part::Markup(part.into()));
        self
    }

    /// Says what the form is about, such as the id of its row.
    pub fn hidden(mut self, name: &'static str, value: &str) -> Self {
        self.hidden.push((name, value.to_owned()));
        self
    }

    /// The version that is being edited, for `Request::if_match`.
    pub fn version(self, version: i64) -> Self {
        Self { version: Some(version), ..self }
    }

    /// For a form that makes something, and whose operation would also replace one that is there.
    pub fn only_creates(self) -> Self {
        self.version(ABSENT)
    }

    /// For what is not the page's main action.
    pub fn quiet(self) -> Self {
        Self { class: "", ..self }
    }

    pub fn danger(self) -> Self {
        Self { class: "danger", ..self }
    }

    /// The button alone. A refusal shows at the top of the page.
    pub fn button(self) -> Html {
        let class = if self.class == "primary" { "" } else { self.class };
        html!(
            r#"<form method="post">{}<button class="button {}">{}</button></form>"#,
            self.inputs(None),
            class,
            &self.submit
        )
    }

    /// A button labelled `label` that opens the form over the page.
    pub fn dialog(self, label: &str) -> Html {
        self.modal(label, label, "")
    }

    /// A button that asks before it acts.
    pub fn confirm(self, question: &str, consequence: &str) -> Html {
        let label = self.submit.clone();
        self.with(html!("<p>{}</p>", consequence)).modal(&label, question, "brief")
    }

    fn modal(mut self, label: &str, title: &str, size: &str) -> Html {
        let id = self.req.fresh_id();
        let class = self.class;
        self.class = if class.is_empty() { "primary" } else { class };
        let cancel = html!(
            r#"<button type="button" class="button" command="close" commandfor="{}">Cancel</button>"#,
            &id
        );
        let (form, refused) = self.render(cancel);
        html!(
            r#"<button type="button" class="button {1}" command="show-modal" commandfor="{0}">{2}</button><dialog id="{0}" class="{3}" aria-labelledby="{0}-title"{4}><h2 id="{0}-title">{5}</h2>{6}</dialog>"#,
            id,
            class,
            label,
            size,
            refused.then_some(" open"),
            title,
            form
        )
    }

    fn inputs(&self, refusal: Option<&Error>) -> Html {
        let own = [("_action", self.action), (crate::http::CSRF_FIELD, self.req.csrf_token())];
        let given = self.hidden.iter().map(|(name, value)| (*name, value.as_str()));
        let mut inputs: Html =
            own.into_iter().chain(given).map(|(name, value)| hidden(name, value)).collect();
        // What was typed goes on resting on the version that it began with, until the writer has been
        // told of a newer one.
        let began_with = refusal
            .filter(|error| error.code != Code::VersionMismatch)
            .and(self.req.posted.optional("version"));
        let version = self.version.map(|current| began_with.unwrap_or_else(|| current.to_string()));
        inputs.push(version.map(|version| hidden("version", &version)));
        inputs
    }

    fn explain(&self, refusal: &Error) -> Html {
        if refusal.code != Code::VersionMismatch || self.version.is_none_or(|version| version == ABSENT) {
            return notice(Tone::Bad, reason(refusal));
        }
        let stored = self.parts.iter().filter_map(|part| match part {
            Part::Field(field) => field.stored_unlike(&self.req.posted),
            Part::Markup(_) => None,
        });
        let stored: Vec<(&str, Html)> = stored.map(|(label, value)| (label, value.into())).collect();
        let warning = "This was changed while the form was open, so nothing was saved. The form still holds \
                       what you typed: check it, and send it again.";
        let comparison =
            (!stored.is_empty()).then(|| html!("<p><strong>Saved now</strong></p>{}", facts(stored)));
        html!("{}{}", notice(Tone::Bad, warning), comparison)
    }

    /// The form, and whether it is the one that was refused.
    fn render(self, further_button: Html) -> (Html, bool) {
        let req = self.req;
        let was_sent = req.posted.get("_action") == self.action
            && self.hidden.iter().all(|(name, value)| req.posted.raw(name) == value);
        let refusal = if was_sent { req.take_refusal() } else { None };
        let mut inner = self.inputs(refusal);
        inner.push(refusal.map(|error| self.explain(error)));
        let has_file = self.parts.iter().any(|part| matches!(part, Part::Field(field) if field.is_file()));
        for part in self.parts {
            inner.push(match part {
                Part::Markup(markup) => markup,
                Part::Field(field) if refusal.is_some() => {
                    field.filled_from(&req.posted).render(&req.fresh_id())
                }
                Part::Field(field) => field.render(&req.fresh_id()),
            });
        }
        let form = html!(
            r#"<form class="stack form" method="post"{}>{}<div class="row buttons"><button class="button {}">{}</button>{}</div></form>"#,
            has_file.then(|| html!(r#" enctype="multipart/form-data""#)),
            inner,
            self.class,
            self.submit,
            further_button
        );
        (form, refusal.is_some())
    }
}

impl From<Form<'_>> for Html {
    fn from(form: Form<'_>) -> Self {
        form.render(Self::default()).0
    }
}
