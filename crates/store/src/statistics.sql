-- Fixed statistics for SQLite's planner. Without any, it takes a tenant for ten rows and walks them
-- all in preference to an index. Measured ones would change plans as the data changes.
--
-- Each says: of so many rows, so many share the first column, the first two, and so on. `noskipscan`
-- keeps it from trying a key once for each tenant.
ANALYZE sqlite_schema;
DELETE FROM sqlite_stat1;
INSERT INTO sqlite_stat1 (tbl, idx, stat)
SELECT t.name, iif(t.wr AND i.origin = 'pk', t.name, i.name), iif(i.partial, '10000 ', '1000000 ') || (
    SELECT group_concat(CASE
        WHEN i."unique" AND c.seqno + 1 = (SELECT count(*) FROM pragma_index_info(i.name)) THEN 1
        WHEN c.seqno = 0 AND c.name = 'tenant_id' THEN iif(i.partial, 1000, 100000)
        WHEN c.seqno = 0 THEN 10
        WHEN c.seqno = 1 THEN iif(i.partial, 10, 100)
        ELSE 2
    END, ' ' ORDER BY c.seqno)
    FROM pragma_index_info(i.name) c) || ' noskipscan'
FROM pragma_table_list t, pragma_index_list(t.name) i WHERE t.schema = 'main';
-- Has this connection read them.
ANALYZE sqlite_schema;
