//! Groups and their members.

use partywall_model::{
    Result,
    ids::{GroupId, UserId},
    users::Group,
};

use crate::{Db, Row, args};

const SELECT: &str = "SELECT id, name, created_at FROM user_groups WHERE tenant_id = ?1";

fn group(row: &mut Row<'_>) -> Result<Group> {
    Ok(Group { id: row.take()?, name: row.take()?, user_ids: [].into(), created_at: row.take()? })
}

async fn with_members(db: &Db, mut groups: Vec<Group>) -> Result<Vec<Group>> {
    for group in &mut groups {
        let sql = "SELECT user_id FROM group_members WHERE tenant_id = ?1 AND group_id = ?2";
        group.user_ids.extend(db.all(sql, args![group.id], |row| row.take::<UserId, _>()).await?);
    }
    Ok(groups)
}

pub async fn get(db: &Db, id: &GroupId) -> Result<Option<Group>> {
    Ok(with_members(db, db.all(&format!("{SELECT} AND id = ?2"), args![id], group).await?).await?.pop())
}

/// By name.
pub async fn list(db: &Db, after: &str, limit: usize) -> Result<Vec<Group>> {
    with_members(
        db,
        db.all(&format!("{SELECT} AND name > ?2 ORDER BY name LIMIT ?3"), args![after, limit], group).await?,
    )
    .await
}

pub async fn names_for(db: &Db, user: &UserId) -> Result<Vec<String>> {
    let sql = "SELECT name FROM group_members m JOIN user_groups g ON g.tenant_id = m.tenant_id AND g.id = m.group_id
               WHERE m.tenant_id = ?1 AND user_id = ?2 ORDER BY name";
    db.all(sql, args![user], |row| row.take()).await
}

/// False if another group has the name.
pub async fn put(db: &Db, group: &Group) -> Result<bool> {
    let taken = "SELECT count(*) FROM user_groups WHERE tenant_id = ?1 AND name = ?2 AND id <> ?3";
    if db.number(taken, args![group.name, group.id]).await? > 0 {
        return Ok(false);
    }
    let sql = "INSERT INTO user_groups (tenant_id, id, name, created_at)
               VALUES (?1, ?2, ?3, ?4) ON CONFLICT (tenant_id, id) DO UPDATE SET name = ?3";
    db.run(sql, args![group.id, group.name, group.created_at]).await?;
    db.run("DELETE FROM group_members WHERE tenant_id = ?1 AND group_id = ?2", args![group.id]).await?;
    for user in &group.user_ids {
        let sql = "INSERT INTO group_members (tenant_id, group_id, user_id)
               VALUES (?1, ?2, ?3)";
        db.run(sql, args![group.id, user]).await?;
    }
    Ok(true)
}

pub async fn delete(db: &Db, id: &GroupId) -> Result<()> {
    db.run("DELETE FROM user_groups WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
