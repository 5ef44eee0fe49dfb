//! Importing users from a CSV file. The preview is a dry run, and carries the file to the real one.

use bytes::Bytes;
use data_encoding::BASE64;
use partywall_ops::directory::{
    users,
    users::{ImportOptions, Imported, ImportedUser},
};

use crate::pages::{prelude::*, ui::export};

const MAX_FILE: usize = 8 << 20;
const ROWS_IN_PREVIEW: usize = 200;
const ENCODINGS: [(&str, &str); 10] = [
    ("", "Work it out"),
    ("windows-1252", "Western European (Windows)"),
    ("windows-1250", "Central European (Windows)"),
    ("windows-1251", "Cyrillic (Windows)"),
    ("windows-1254", "Turkish (Windows)"),
    ("windows-1257", "Baltic (Windows)"),
    ("cp850", "Western European (MS-DOS)"),
    ("cp852", "Central European (MS-DOS)"),
    ("macintosh", "Western European (Mac)"),
    ("shift_jis", "Japanese (Shift JIS)"),
];

pub fn page() -> Page {
    // The file comes back from the preview in base 64, which is larger.
    page!(Console "/admin/users/import", show; preview, import)
        .needs(&[Permission::UserManage])
        .uploads(MAX_FILE * 2)
}

async fn show(req: &Request) -> Result<Reply> {
    let encodings = ENCODINGS.map(|(label, name)| Choice::new(label, name));
    let form = req
        .form("preview", "Preview")
        .field(Field::input("file", "file", "CSV file").attribute("accept", ".csv,.tsv,.txt"))
        .field(
            Field::select("encoding", "Encoding", encodings.into())
                .hint("Choose one only if names look wrong in the preview.")
                .optional(),
        );
    let format = Card::new("What the file holds")
        .with(pre("email,name,role\nada@example.com,Ada Park,viewer\nben@example.com,Ben Ito,staff"))
        .with(paragraph(
            "Save it from any spreadsheet. Users who are already here with the same roles are left alone.",
        ));
    View::new("Import users")
        .lead("You see what would happen first. Then every row is imported, or none.")
        .with(columns(parts![Card::new("Choose a file").with(form)], parts![format]))
        .reply()
}

async fn run(req: &Request, file: Bytes, options: ImportOptions) -> Result<Imported> {
    if file.len() > MAX_FILE {
        return Err(partywall_model::Code::TooLarge.with_message("The file is larger than 8 MiB; split it"));
    }
    users::import(req.ctx()?, file, ImportOptions { encoding: req.posted.optional("encoding"), ..options })
        .await
}

async fn preview(req: &Request) -> Result<Reply> {
    let file = &req.file("file")?.bytes;
    let report = run(req, file.clone(), ImportOptions { dry_run: true, encoding: None }).await?;
    let line = |user: &ImportedUser| {
        let outcome = if user.exists { badge(Tone::Plain, "Already here") } else { badge(Tone::Good, "New") };
        parts![&user.name, &user.email, role_badges(&user.roles), outcome]
    };
    let confirm = req
        .form("import", &format!("Import {}", count(report.created, "user")))
        .hidden("content", &BASE64.encode(file))
        .hidden("encoding", req.posted.get("encoding"));
    let more = report.users.len().checked_sub(ROWS_IN_PREVIEW).filter(|more| *more > 0);
    let ignored = report.ignored_columns.join(", ");
    View::new("Preview of the import")
        .lead(format!(
            "{} to create, {} already here. Nothing has changed yet.",
            count(report.created, "user"),
            report.unchanged
        ))
        .action(button_link(&req.here(&[]), "Choose another file"))
        .action((report.created > 0).then_some(confirm))
        .with(
            (!ignored.is_empty())
                .then(|| notice(Tone::Info, format!("These columns are not imported: {ignored}."))),
        )
        .with(
            Table::new(&["Name", "Email", "Roles", "Outcome"])
                .rows(report.users.iter().take(ROWS_IN_PREVIEW).map(line)),
        )
        .with(more.map(|more| paragraph(muted(&format!("And {}.", count(more, "further row"))))))
        .reply()
}

async fn import(req: &Request) -> Result<Reply> {
    let file = BASE64
        .decode(req.posted.get("content").as_bytes())
        .map_err(|_| Error::invalid("Choose the file again"))?;
    let report = run(req, file.into(), ImportOptions::default()).await?;
    let title = format!("{} imported", count(report.created, "user"));
    let with_link = |each: users::InvitedUser| Some(vec![each.user.email, each.user.name, each.setup_url?]);
    let links: Vec<Vec<String>> = report.invitations.into_iter().filter_map(with_link).collect();
    if links.is_empty() {
        return req.done_at("/admin/users", &format!("{title}. Each gets a set-up link by mail."));
    }
    // The links are stored only as hashes, so the file must be part of this page.
    let file =
        BASE64.encode(&[export::csv_head(&["email", "name", "link"])?, export::csv_lines(&links)?].concat());
    let table = Table::new(&["Email", "Link"]).rows(
        links
            .iter()
            .take(ROWS_IN_PREVIEW)
            .map(|row| parts![&row[0], html!("<small>{}</small>", code(&row[2]))]),
    );
    View::new(&title)
        .lead("No mail server is set up, so send each their link yourself. The links are not shown again.")
        .action(html!(r#"<a class="button" download="set-up-links.csv" href="data:text/csv;base64,{}">Download the links</a>"#, file))
        .action(primary_link(&req.url("/admin/users"), "Done"))
        .with(table)
        .reply()
}
