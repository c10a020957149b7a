//! `ALTER TABLE`: the table is made anew from a query over the old one.

use std::sync::Arc;

use datafusion::common::{Constraint, Constraints, Result, plan_datafusion_err, plan_err};
use datafusion::logical_expr::{CreateMemoryTable, Expr};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, AlterColumnOperation, AlterTable, AlterTableOperation, ColumnDef, ColumnOption, ColumnOptionDef, DataType,
    Ident, RenameTableNameKind, SelectItem, TableFactor, Value,
};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::plan_statement;
use wakeline_planner::syntax_tree::{cast, normalized, quoted};

use super::{Found, create, reference};
use crate::tables::change_query::{select_of, template};

/// A column of the new table.
struct Column {
    name: String,
    value: ast::Expr,
    /// Its place in the old table.
    was: Option<usize>,
    is_required: bool,
    default: Option<Expr>,
}

pub(crate) async fn alter(ctx: &SessionContext, order: &AlterTable) -> Result<()> {
    let Some(found) = Found::named(ctx, &order.name).await else {
        return match ctx.table_exist(reference(ctx, &order.name)?)? {
            true => plan_err!(
                "ALTER TABLE changes only tables in memory. Write {} anew with COPY or CREATE OR REPLACE",
                order.name
            ),
            false if order.if_exists => Ok(()),
            false => plan_err!("table '{}' not found", order.name),
        };
    };
    let schema = found.table.schema();
    let columns = schema.fields().iter().enumerate().map(|(place, field)| Column {
        name: field.name().clone(),
        value: ast::Expr::Identifier(quoted(field.name())),
        was: Some(place),
        is_required: !field.is_nullable(),
        default: found.table.get_column_default(field.name()).cloned(),
    });
    let (mut columns, mut name) = (columns.collect::<Vec<_>>(), found.name.clone());
    for operation in &order.operations {
        match operation {
            AlterTableOperation::RenameTable {
                table_name: RenameTableNameKind::To(new) | RenameTableNameKind::As(new),
            } => {
                name = reference(ctx, new)?;
            }
            other => apply(ctx, other, &mut columns)?,
        }
    }

    let mut query = template("SELECT 1 FROM t")?;
    let select = select_of(&mut query)?;
    let item = |column: &Column| SelectItem::ExprWithAlias { expr: column.value.clone(), alias: quoted(&column.name) };
    select.projection = columns.iter().map(item).collect();
    if let TableFactor::Table { name, .. } = &mut select.from[0].relation {
        name.clone_from(&order.name);
    }
    let input = plan_statement(&ctx.state(), &mut Statement::Statement(Box::new(ast::Statement::Query(query)))).await?;
    let new = CreateMemoryTable {
        or_replace: name == found.name,
        name: name.clone(),
        constraints: remaining_keys(found.table.constraints(), &columns),
        input: Arc::new(input),
        if_not_exists: false,
        column_defaults: columns
            .iter()
            .filter_map(|column| Some((column.name.clone(), column.default.clone()?)))
            .collect(),
        temporary: false,
    };
    let declare = |column: &Column| {
        let options = column.is_required.then_some(ColumnOptionDef { name: None, option: ColumnOption::NotNull });
        ColumnDef {
            name: quoted(&column.name),
            data_type: DataType::Unspecified,
            options: options.into_iter().collect(),
        }
    };
    create(ctx, new, &columns.iter().map(declare).collect::<Vec<_>>()).await?;
    if name != found.name {
        ctx.deregister_table(found.name)?;
    }
    Ok(())
}

fn apply(ctx: &SessionContext, operation: &AlterTableOperation, columns: &mut Vec<Column>) -> Result<()> {
    let constant = |value: &ast::Expr| {
        ctx.state().create_logical_expr_from_sql_expr(
            ast::ExprWithAlias { expr: value.clone(), alias: None },
            &datafusion::common::DFSchema::empty(),
        )
    };
    match operation {
        AlterTableOperation::AddColumn {
            if_not_exists,
            column_def: ColumnDef { name, data_type, options },
            column_position: None,
            ..
        } => {
            match place(columns, name) {
                Ok(_) if *if_not_exists => return Ok(()),
                Ok(_) => return plan_err!("the table already has a column {name}"),
                Err(_) => {}
            }
            let value = cast(ast::Expr::value(Value::Null), data_type);
            let mut column = Column { name: normalized(name), value, was: None, is_required: false, default: None };
            for given in options {
                match &given.option {
                    ColumnOption::Default(value) => {
                        (column.value, column.default) = (cast(value.clone(), data_type), Some(constant(value)?))
                    }
                    ColumnOption::NotNull => column.is_required = true,
                    ColumnOption::Null => {}
                    other => return plan_err!("{other} on an added column is not supported. Leave it out"),
                }
            }
            columns.push(column);
        }
        AlterTableOperation::DropColumn { column_names, if_exists, .. } => {
            for name in column_names {
                match place(columns, name) {
                    Ok(_) if columns.len() == 1 => {
                        return plan_err!("{name} is the table's only column. Use DROP TABLE");
                    }
                    Err(_) if *if_exists => {}
                    found => drop(columns.remove(found?)),
                }
            }
        }
        AlterTableOperation::RenameColumn { old_column_name, new_column_name } => {
            let place = place(columns, old_column_name)?;
            if columns
                .iter()
                .enumerate()
                .any(|(other, column)| other != place && column.name == normalized(new_column_name))
            {
                return plan_err!("the table already has a column {new_column_name}");
            }
            columns[place].name = normalized(new_column_name);
        }
        AlterTableOperation::AlterColumn { column_name, op } => {
            let place = place(columns, column_name)?;
            let column = &mut columns[place];
            match op {
                AlterColumnOperation::SetNotNull => column.is_required = true,
                AlterColumnOperation::DropNotNull => column.is_required = false,
                AlterColumnOperation::SetDefault { value } => column.default = Some(constant(value)?),
                AlterColumnOperation::DropDefault => column.default = None,
                AlterColumnOperation::SetDataType { data_type, using, .. } => {
                    column.value = cast(using.clone().unwrap_or_else(|| column.value.clone()), data_type);
                }
                AlterColumnOperation::AddGenerated { .. } => return plan_err!("{op} is not supported. Use UPDATE"),
            }
        }
        other => return plan_err!("ALTER TABLE … {other} is not supported. Use CREATE OR REPLACE TABLE … AS SELECT"),
    }
    Ok(())
}

fn place(columns: &[Column], name: &Ident) -> Result<usize> {
    let names = || columns.iter().map(|column| column.name.as_str());
    let in_any_case =
        || names().position(|known| name.quote_style.is_none() && known.eq_ignore_ascii_case(&name.value));
    let found = names().position(|known| known == normalized(name)).or_else(in_any_case);
    found.ok_or_else(|| plan_datafusion_err!("the table has no column {name}.{}", did_you_mean(&name.value, names())))
}

/// The keys whose columns are all still there, at their new places.
fn remaining_keys(keys: Option<&Constraints>, columns: &[Column]) -> Constraints {
    let kept: Vec<usize> = columns.iter().map(|column| column.was.unwrap_or(usize::MAX)).collect();
    let moved =
        |places: &[usize]| places.iter().map(|old| kept.iter().position(|was| was == old)).collect::<Option<Vec<_>>>();
    let keys = keys.into_iter().flat_map(|keys| keys.iter()).filter_map(|key| match key {
        Constraint::PrimaryKey(places) => moved(places).map(Constraint::PrimaryKey),
        Constraint::Unique(places) => moved(places).map(Constraint::Unique),
    });
    Constraints::new_unverified(keys.collect())
}
