//! Lists over one tenant or, with `tenantId=all`, over each that the caller reaches in turn.
//! Every check runs for each tenant, and one that refuses is left out. If all of them deny the
//! permission, the list is empty and the denial is logged.

use std::collections::VecDeque;

use partywall_model::{ids::TenantId, scope::Selector};

use super::Admitted;
use crate::{prelude::*, runtime::paging::Pager};

const TENANTS_AT_ONCE: usize = 200;

pub struct Span<'a, T> {
    ctx: &'a Ctx,
    pager: Pager<'a>,
    /// Each with its position: the tenant, a space, and the item's key.
    items: Vec<(T, String)>,
    tenants: Tenants,
    denial: Option<Error>,
    any_allowed: bool,
}

enum Tenants {
    One {
        visited: bool,
    },
    /// `more_from` is set while the database may hold further tenants.
    All {
        queue: VecDeque<TenantId>,
        more_from: Option<String>,
    },
}

impl Ctx {
    /// Whether this is one tenant's turn in a list over many.
    pub(crate) fn spans_tenants(&self) -> bool {
        self.spanning
    }

    /// The tenants that `tenantId=all` covers, or `None` for every one.
    pub(crate) async fn spanned_tenants(&self) -> Result<Option<Vec<TenantId>>> {
        let tenants = self.principal.caller.span(self.now)?;
        self.check_own().await?;
        Ok(tenants)
    }

    /// Admits the caller to one of the spanned tenants, unless that one refuses.
    pub(crate) async fn admit_spanned(&self, tenant: &TenantId) -> Result<Option<Admitted>> {
        Self { spanning: true, ..self.naming(tenant) }.admit().await.none_if(leaves_out)
    }
}

/// Whether a tenant that answers so is left out of a list over many.
fn leaves_out(code: Code) -> bool {
    matches!(code.status(), 401 | 403 | 404 | 429)
}

impl<'a, T> Span<'a, T> {
    pub async fn new(ctx: &'a Ctx, list: &'a str, query: &PageQuery) -> Result<Self> {
        let spans = ctx.tenant == Selector::All;
        let pager = Pager::new(&ctx.pw, list, if spans { "all" } else { "one" }, query)?;
        let from = pager.after().split(' ').next().unwrap_or_default();
        let tenants = if !spans {
            Tenants::One { visited: false }
        } else if let Some(listed) = ctx.spanned_tenants().await? {
            Tenants::All {
                queue: listed.into_iter().filter(|id| id.as_str() >= from).collect(),
                more_from: None,
            }
        } else {
            Tenants::All { queue: VecDeque::new(), more_from: Some(from.to_owned()) }
        };
        Ok(Self { ctx, pager, items: Vec::new(), tenants, denial: None, any_allowed: false })
    }

    /// The next tenant to list, until the page is full.
    pub async fn next(&mut self) -> Result<Option<Admitted>> {
        while self.room() > 0 {
            let (queue, more_from) = match &mut self.tenants {
                Tenants::One { visited: true } => break,
                Tenants::One { visited } => {
                    *visited = true;
                    let admitted = self.ctx.admit().await?;
                    if !self.pager.after().is_empty() && self.after(&admitted).is_empty() {
                        return Err(Error::invalid("cursor belongs to another list; start again without it"));
                    }
                    return Ok(Some(admitted));
                }
                Tenants::All { queue, more_from } => (queue, more_from),
            };
            if let Some(from) = more_from.take_if(|_| queue.is_empty()) {
                let db =
                    self.ctx.pw.store.read_across(cross_tenant!("platform staff asked for tenantId=all"));
                queue.extend(store::tenants::ids_from(&db, &from, TENANTS_AT_ONCE + 1).await?);
                *more_from = queue.remove(TENANTS_AT_ONCE).map(|id| id.to_string());
                tokio::task::yield_now().await;
            }
            let Some(tenant) = queue.pop_front() else { break };
            if let Some(admitted) = self.ctx.admit_spanned(&tenant).await? {
                return Ok(Some(admitted));
            }
        }
        if let Some(denial) = self.denial.take().filter(|_| !self.any_allowed) {
            Box::pin(self.ctx.log_refusal(&denial)).await;
        }
        Ok(None)
    }

    /// Passes a refusal on for a single tenant, and swallows it among many.
    pub fn allow<V>(&mut self, result: Result<V>) -> Result<Option<V>> {
        if matches!(self.tenants, Tenants::One { .. }) {
            return result.map(Some);
        }
        match &result {
            Ok(_) => self.any_allowed = true,
            Err(error) if error.code == Code::PermissionDenied => self.denial = Some(error.clone()),
            Err(_) => {}
        }
        result.none_if(leaves_out)
    }

    /// The key after which this tenant's items go on.
    pub fn after(&self, tenant: &Admitted) -> &str {
        let position = self.pager.after().split_once(' ');
        position.filter(|(id, _)| *id == tenant.scope.id().as_str()).map_or("", |(_, key)| key)
    }

    /// How many more items to fetch.
    pub fn room(&self) -> usize {
        self.pager.fetch().saturating_sub(self.items.len())
    }

    pub async fn extend(&mut self, access: &Access, items: Vec<T>, key: impl Fn(&T) -> String) -> Result<()> {
        if access.ctx.spanning && !items.is_empty() {
            access.note_visit(&access.permission).await?;
        }
        // Only the last item of a full page needs its position.
        let last = self.room().checked_sub(2);
        self.items.extend(items.into_iter().enumerate().map(|(index, item)| {
            let position = (Some(index) == last).then(|| format!("{} {}", access.scope.id(), key(&item)));
            (item, position.unwrap_or_default())
        }));
        Ok(())
    }

    pub fn finish(self) -> Page<T> {
        let page = self.pager.page(self.items, |(_, position)| position.clone());
        Page { items: page.items.into_iter().map(|(item, _)| item).collect(), next_cursor: page.next_cursor }
    }
}
