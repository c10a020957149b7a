//! Text that is inserted into a column of one of our types is read as that type.
//!
//! ```sql
//! INSERT INTO trips VALUES (1, 'POINT(10 55)@2024-05-04')
//! INSERT INTO trips VALUES (1, 'POINT(10 55)@2024-05-04'::tgeogpoint)
//! ```

use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{self, Insert, SetExpr, TableObject};
use wakeline_udfs::types::Type;

use super::dialect::call;

/// Adds the casts that DataFusion, which checks `VALUES` before any rule of ours sees them, would refuse to make.
pub async fn cast_inserted_text(ctx: &SessionContext, statement: &mut Statement) -> Option<()> {
    let Statement::Statement(statement) = statement else { return None };
    let ast::Statement::Insert(Insert { table: TableObject::TableName(table), columns, source, .. }) = &mut **statement
    else {
        return None;
    };
    let SetExpr::Values(values) = &mut *source.as_mut()?.body else { return None };
    let schema = ctx.table_provider(object_name_to_table_reference(table.clone(), true).ok()?).await.ok()?.schema();
    for (index, value) in values.rows.iter_mut().flat_map(|row| row.content.iter_mut().enumerate()) {
        let field = match columns.get(index).and_then(|column| column.0.last()?.as_ident()) {
            Some(name) => schema.fields().iter().find(|field| field.name().eq_ignore_ascii_case(&name.value)),
            None => schema.fields().get(index),
        };
        if let Some(own) = field.and_then(|field| Type::of(field.data_type())) {
            *value = call(own.name(), value.clone());
        }
    }
    Some(())
}
