//! The positions relation over groups of files, whose columns line up by name.

use std::collections::HashSet;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::compute::can_cast_types;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_expr::expressions::{cast, col, lit};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::union::UnionExec;
use wakeline_planner::exec::Plan;
use wakeline_udfs::types::time_type;

use super::survey::Group;
use crate::values::column_type::ColumnType;
use crate::values::layout::{Role, rank};

/// What `read_positions` returns.
#[derive(Debug)]
pub(super) struct PositionsTable {
    schema: SchemaRef,
    groups: Vec<Group>,
}

impl PositionsTable {
    pub fn new(groups: Vec<Group>) -> Result<Self> {
        let mut fields: Vec<Field> = Vec::new();
        for field in groups.iter().flat_map(fields_of) {
            match fields.iter_mut().find(|earlier| earlier.name() == field.name()) {
                Some(earlier) => earlier.set_data_type(common_type(earlier, &field)?),
                None => fields.push(field),
            }
        }
        for unseen in fields.iter_mut().filter(|field| field.data_type().is_null()) {
            unseen.set_data_type(DataType::Utf8);
        }
        if groups.iter().flat_map(Group::columns).any(|column| column.role == Role::Id) {
            fields.sort_by_key(|field| rank(field.name()));
        }
        Ok(Self { schema: Arc::new(Schema::new(fields)), groups })
    }

    /// The same columns, over only the files with these names.
    pub fn only(&self, names: &HashSet<String>) -> Self {
        let groups = self.groups.iter().filter_map(|group| match group {
            Group::Text(files) => files.only(names).map(Group::Text),
            Group::Parquet(files) => files.only(names).map(Group::Parquet),
        });
        Self { schema: Arc::clone(&self.schema), groups: groups.collect() }
    }
}

#[async_trait]
impl TableProvider for PositionsTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        let can_prune = self.groups.iter().any(|group| matches!(group, Group::Parquet(_)));
        let answer =
            if can_prune { TableProviderFilterPushDown::Inexact } else { TableProviderFilterPushDown::Unsupported };
        Ok(vec![answer; filters.len()])
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Plan> {
        let wanted =
            projection.map_or_else(|| Ok(Schema::clone(&self.schema)), |places| self.schema.project(places))?;
        let mut scans = Vec::new();
        for group in &self.groups {
            let has = |field: &&Arc<Field>| group.columns().iter().any(|column| column.name == *field.name());
            let present = wanted.fields().iter().filter(has);
            let scan = match group {
                Group::Text(files) => {
                    let kinds: Vec<_> =
                        present.map(|field| (field.name().as_str(), ColumnType::behind(field.data_type()))).collect();
                    files.scan(session, &kinds, limit)?
                }
                Group::Parquet(files) => {
                    let names: Vec<_> = present.map(|field| field.name().as_str()).collect();
                    files.scan(session, &names, filters, limit).await?
                }
            };
            scans.push(lined_up(scan, &wanted)?);
        }
        UnionExec::try_new(scans)
    }
}

/// A group's columns. One in which no value was seen has the null type, and so takes the type that other files give it.
fn fields_of(group: &Group) -> Vec<Field> {
    match group {
        Group::Text(files) => {
            let field = |name, kind: Option<ColumnType>| {
                Field::new(name, kind.map_or(DataType::Null, ColumnType::data_type), true)
            };
            files.columns().iter().map(|column| field(&column.name, column.kind)).collect()
        }
        Group::Parquet(files) => files.fields(),
    }
}

fn common_type(first: &Field, second: &Field) -> Result<DataType> {
    Ok(match (first.data_type(), second.data_type()) {
        (a, b) if a == b => a.clone(),
        (DataType::Null, known) | (known, DataType::Null) => known.clone(),
        (a, b) if a.is_integer() && b.is_integer() => DataType::Int64,
        (a, b) if a.is_numeric() && b.is_numeric() => DataType::Float64,
        (DataType::Timestamp(..), DataType::Timestamp(..)) => time_type(),
        (a, b) if can_cast_types(a, &DataType::Utf8) && can_cast_types(b, &DataType::Utf8) => DataType::Utf8,
        (a, b) => return plan_err!("column {} is {a} in some files and {b} in others. Read them apart", first.name()),
    })
}

/// Gives a scan the wanted columns and types, with NULL for those that its files lack.
fn lined_up(scan: Plan, wanted: &Schema) -> Result<Plan> {
    let own = scan.schema();
    if own.fields() == wanted.fields() {
        return Ok(scan);
    }
    let mut columns = Vec::new();
    for field in wanted.fields() {
        let value = match col(field.name(), &own) {
            Ok(column) => cast(column, &own, field.data_type().clone())?,
            Err(_) => lit(ScalarValue::try_from(field.data_type())?),
        };
        columns.push((value, field.name().clone()));
    }
    Ok(Arc::new(ProjectionExec::try_new(columns, scan)?))
}
