//! `INSERT INTO 'path'`. DataFusion inserts only into a table with a name, so a stored table has one while it is planned.

use std::hash::{BuildHasher, RandomState};

use datafusion::common::{Result, TableReference, plan_err};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, Ident, Insert, TableObject};

use crate::io::storage::without_query;
use crate::io::{Files, Found};

/// A table that is registered for one statement. Dropping this removes it from the session.
pub(super) struct Registered<'a>(&'a SessionContext, String);

impl Drop for Registered<'_> {
    fn drop(&mut self) {
        let _ = self.0.deregister_table(&self.1);
    }
}

pub(super) async fn register<'a>(ctx: &'a SessionContext, statement: &mut Statement) -> Result<Option<Registered<'a>>> {
    let Statement::Statement(written) = statement else { return Ok(None) };
    let ast::Statement::Insert(Insert { table: TableObject::TableName(name), .. }) = written.as_mut() else {
        return Ok(None);
    };
    let path = name.0.last().and_then(|part| part.as_ident()).filter(|path| path.quote_style == Some('\''));
    let Some(path) = path.map(|path| path.value.clone()) else { return Ok(None) };
    if ctx.table_exist(TableReference::bare(path.as_str()))? {
        return Ok(None);
    }
    let Found::Table(folder) = Files::new(ctx.runtime_env()).find(&path).await? else {
        return plan_err!(
            "'{}' is not a stored table, so INSERT cannot add to it. Use COPY … TO",
            without_query(&path)
        );
    };
    let own_name = format!("inserted_{:x}", RandomState::new().hash_one(&path));
    ctx.register_table(&own_name, crate::tables::open(folder).await?)?;
    *name = vec![Ident::new(&own_name)].into();
    Ok(Some(Registered(ctx, own_name)))
}
