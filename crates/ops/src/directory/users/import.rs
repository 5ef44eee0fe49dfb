//! Importing users from a CSV file, all or nothing. It only adds: a user who is already there with
//! the same roles is left alone, and one with other roles is an error.

use std::collections::HashMap;

use bytes::Bytes;
use futures_util::future::try_join_all;
use partywall_import::{Problem, Row, Sheet};
use partywall_model::{
    billing::Meter,
    role_rules,
    role_rules::Recipient,
    roles::{CustomRole, Role, Roles},
    users::{LinkPurpose, User},
};

use super::{InvitedUser, created, external_id};
use crate::{directory::links, prelude::*};

const PROBLEMS_IN_MESSAGE: usize = 50;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ImportOptions {
    /// Checks the file and changes nothing.
    #[serde(default)]
    pub dry_run: bool,
    /// The file's code page, such as `windows-1250`, where it cannot be told.
    pub encoding: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ImportedUser {
    pub email: String,
    pub name: String,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    /// Whether the user was there before.
    #[serde(skip)]
    pub exists: bool,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Imported {
    pub created: usize,
    pub unchanged: usize,
    /// Every user in the file, in its order.
    pub users: Vec<ImportedUser>,
    /// The new accounts with their set-up links. Empty in a dry run.
    pub invitations: Vec<InvitedUser>,
    /// The headings of columns that are not imported.
    pub ignored_columns: Vec<String>,
}

/// People write "Tenant Admin" for `tenant_admin`.
fn role_named(cell: &str, custom: &[CustomRole]) -> Role {
    let known = |role: &Role| role_rules::validate_roles_exist(&[role.clone()].into(), custom).is_ok();
    let by_title = Role::built_in().find(|role| role.title().eq_ignore_ascii_case(cell)).cloned();
    let spellings = [Some(Role::parse(cell)), Some(Role::parse(&cell.replace([' ', '-'], "_"))), by_title];
    spellings.into_iter().flatten().find(known).unwrap_or_else(|| Role::parse(cell))
}

struct Checker<'a> {
    access: &'a Access,
    custom: Vec<CustomRole>,
    existing: HashMap<String, User>,
    /// The row that has each email and external id; 0 for an account that is already there.
    emails: HashMap<String, usize>,
    external_ids: HashMap<String, usize>,
}

impl Checker<'_> {
    /// The row's user, and whether it exists.
    fn check(&mut self, row: Row) -> Result<Checked> {
        let ctx = &self.access.ctx;
        let tenant = self.access.tenant();
        let grant = &self.access.grant;
        let user = User {
            roles: row.roles.iter().map(|cell| role_named(cell, &self.custom)).collect(),
            external_id: external_id(row.external_id)?,
            project_ids: grant.projects.clone(),
            ..User::new(
                ctx.pw.new_id(),
                tenant.id.clone(),
                text::email(&row.email)?,
                text::name(&row.name)?,
                ctx.now,
            )
        };
        let key = text::fold(&user.email);
        if let Some(first) = self.emails.insert(key.clone(), row.row) {
            return Err(Error::invalid(format!("{} is also in row {first}", user.email)));
        }
        role_rules::validate_roles_exist(&user.roles, &self.custom)?;
        if let Some(existing) = self.existing.remove(&key) {
            if existing.roles != user.roles {
                return Err(Error::invalid(format!(
                    "{} already exists with other roles; change them on the user, or remove the row",
                    user.email
                )));
            }
            return Ok(Checked { user: existing, exists: true });
        }
        if user.external_id.clone().is_some_and(|id| self.external_ids.insert(id, row.row).is_some()) {
            return Err(Error::invalid("another user has this external id"));
        }
        role_rules::validate_limit(&user)?;
        role_rules::validate_role_change(
            grant,
            (&Roles::new(), &user.roles),
            (tenant.kind, &self.custom),
            Recipient::Another,
        )?;
        Ok(Checked { user, exists: false })
    }
}

struct Checked {
    user: User,
    exists: bool,
}

fn refusal(mut problems: Vec<Problem>, broken_rules: Vec<serde_json::Value>) -> Error {
    problems.sort_by_key(|problem| problem.row);
    let line = |problem: &Problem| match problem.row {
        Some(row) => format!("row {row}: {}", problem.message),
        None => problem.message.clone(),
    };
    let mut lines: Vec<String> = problems.iter().take(PROBLEMS_IN_MESSAGE).map(line).collect();
    if problems.len() > lines.len() {
        lines.push(format!("and {} more, listed in details", problems.len() - lines.len()));
    }
    let rows =
        problems.iter().map(|problem| serde_json::json!({"row": problem.row, "message": problem.message}));
    let error =
        Error::invalid(format!("Nothing was imported.\n{}", lines.join("\n"))).with_details(rows.collect());
    if broken_rules.is_empty() {
        error
    } else {
        error.audited_as(Event::new(AuditAction::UserImport).with("rejected", broken_rules))
    }
}

pub async fn import(ctx: &Ctx, file: Bytes, options: ImportOptions) -> Result<Imported> {
    let access = ctx.authorize(Permission::UserManage, Action::Create).await?;
    let ImportOptions { dry_run, encoding } = options;
    let read = tokio::task::spawn_blocking(move || partywall_import::read(&file, encoding.as_deref()));
    let Sheet { rows, mut problems, ignored_columns } = read.await.map_err(Error::internal)?;

    let tx = access.write().await?;
    let existing =
        store::directory::users::list(&tx, &store::directory::users::Filter::default(), "", usize::MAX)
            .await?;
    let mut checker = Checker {
        access: &access,
        custom: store::directory::roles::list(&tx).await?,
        emails: HashMap::new(),
        external_ids: existing.iter().filter_map(|user| Some((user.external_id.clone()?, 0))).collect(),
        existing: existing.into_iter().map(|user| (text::fold(&user.email), user)).collect(),
    };
    let mut users = Vec::new();
    let mut new = Vec::new();
    let mut broken_rules = Vec::new();
    for row in rows {
        let number = row.row;
        let email = text::clip(&row.email, 254);
        let roles = text::clip(&row.roles.join(" "), 200);
        match checker.check(row) {
            Ok(Checked { user, exists }) => {
                users.push(ImportedUser {
                    email: user.email.clone(),
                    name: user.name.clone(),
                    roles: user.roles.clone(),
                    exists,
                });
                new.extend((!exists).then_some(user));
            }
            Err(error) => {
                if error.code.is_refusal() && broken_rules.len() < PROBLEMS_IN_MESSAGE {
                    broken_rules
                        .push(serde_json::json!({"row": number, "email": email, "roles": roles, "reason": error.code}));
                }
                problems.push(Problem { row: Some(number), message: error.message.into_owned() });
            }
        }
    }
    if !problems.is_empty() {
        return Err(refusal(problems, broken_rules));
    }
    access.meter(&tx, Meter::Users, i64::try_from(new.len()).map_err(Error::internal)?).await?;
    let mut report = Imported {
        created: new.len(),
        unchanged: users.len() - new.len(),
        users,
        invitations: Vec::new(),
        ignored_columns,
    };
    if dry_run {
        return Ok(report);
    }
    // Sent together, so that many users cost PostgreSQL few round trips.
    for batch in new.chunks(30) {
        let invitations: Vec<_> = batch.iter().map(|user| invite(&access, &tx, user)).collect();
        report.invitations.extend(try_join_all(invitations).await?);
        tokio::task::yield_now().await;
    }
    access.record(&tx, new.iter().map(created).collect::<Vec<_>>()).await?;
    access
        .commit(
            tx,
            Event::new(AuditAction::UserImport)
                .with("created", report.created)
                .with("unchanged", report.unchanged),
        )
        .await?;
    Ok(report)
}

async fn invite(access: &Access, db: &Db, user: &User) -> Result<InvitedUser> {
    if !store::directory::users::insert(db, user, None).await? {
        return Err(Error::internal("an imported user clashed after the file was checked"));
    }
    let setup_url = links::issue(&access.ctx, db, access.tenant(), user, LinkPurpose::Setup).await?;
    Ok(InvitedUser { user: user.clone(), setup_url })
}
