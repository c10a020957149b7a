//! Columns that come from a file's path: the `day=2024-05-04` of its folders, and its name.
//! A file's values in these columns are called its labels here.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DFSchema, Result, ScalarValue, plan_err};
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_expr::expressions::{col, lit};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::union::UnionExec;
use percent_encoding::percent_decode_str;
use wakeline_planner::exec::Plan;
use wakeline_planner::table_function::{Arguments, Parameter};
use wakeline_planner::workarounds::NULL_PARTITION;

use crate::io::File;

pub(crate) const PARAMETERS: [Parameter; 2] = [
    Parameter::new("filename", "true adds the column filename, with the path of each row's file"),
    Parameter::new("hive_partitioning", "false leaves out the columns that folders such as day=2024-05-04 give"),
];
/// How we and Hive write NULL in a folder's name.
const NULLS: [&str; 2] = [NULL_PARTITION, "__HIVE_DEFAULT_PARTITION__"];

/// The same table over only the files with these names.
pub(crate) type Subset = Box<dyn Fn(&HashSet<String>) -> Result<Arc<dyn TableProvider>> + Send + Sync>;

/// Which labels are wanted.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PathColumns {
    has_file_name: bool,
    ignores_folders: bool,
}

impl PathColumns {
    pub fn given(arguments: &mut Arguments<'_>) -> Result<Self> {
        let has_file_name = arguments.boolean("filename")?.unwrap_or(false);
        Ok(Self { has_file_name, ignores_folders: arguments.boolean("hive_partitioning")? == Some(false) })
    }

    /// A stored table hides its files.
    pub fn refuse_for_table(self) -> Result<()> {
        if self.has_file_name { plan_err!("a stored table has no filename. Leave that option out") } else { Ok(()) }
    }

    /// `table` with the labels of its `files` as further columns. A column that the files have themselves comes first.
    pub fn add_to(
        self,
        table: Arc<dyn TableProvider>,
        files: &[File],
        subset: Subset,
    ) -> Result<Arc<dyn TableProvider>> {
        let paths: Vec<String> = files.iter().map(File::path_as_found).collect();
        let mut columns = if self.ignores_folders { Vec::new() } else { folder_columns(&paths)? };
        if self.has_file_name {
            columns.push(("filename".into(), Arc::new(StringArray::from(paths))));
        }
        let own = table.schema();
        columns.retain(|(name, _)| !own.fields().iter().any(|field| field.name().eq_ignore_ascii_case(name)));
        if columns.is_empty() {
            return Ok(table);
        }
        let labels =
            RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, values)| (name, values, true)))?;
        let fields: Vec<_> = own.fields().iter().chain(labels.schema_ref().fields()).cloned().collect();
        let schema = Arc::new(Schema::new_with_metadata(fields, own.metadata().clone()));
        Ok(Arc::new(Labelled { schema, table, names: files.iter().map(File::name).collect(), labels, subset }))
    }
}

/// A column for each key that a folder of any file has, with a value for each file.
fn folder_columns(paths: &[String]) -> Result<Vec<(String, ArrayRef)>> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let mut columns: Vec<(String, Vec<Option<String>>)> = Vec::new();
    for (row, path) in paths.iter().enumerate() {
        let folders = path.rsplit_once('/').map_or("", |(folders, _)| folders).split('/');
        for (key, value) in folders.filter_map(|folder| folder.split_once('=')).filter(|(key, _)| !key.is_empty()) {
            let place = columns.iter().position(|(known, _)| *known == decoded(key)).unwrap_or_else(|| {
                columns.push((decoded(key), vec![None; paths.len()]));
                columns.len() - 1
            });
            columns[place].1[row] = (!NULLS.contains(&value)).then(|| decoded(value));
        }
    }
    columns.into_iter().map(|(key, values)| Ok((key, typed(Arc::new(StringArray::from(values)))?))).collect()
}

/// Numbers or dates, if all the texts read back as written. A month such as `05` is a number too, but not `007`.
fn typed(texts: ArrayRef) -> Result<ArrayRef> {
    for wanted in [DataType::Int64, DataType::Date32, DataType::Boolean] {
        let values = cast(&texts, &wanted)?;
        let written_back = cast(&values, &DataType::Utf8)?;
        let is_same = |(text, back): (Option<&str>, Option<&str>)| {
            text == back
                || (back.is_some()
                    && text.filter(|text| text.len() == 2).and_then(|text| text.strip_prefix('0')) == back)
        };
        if texts.null_count() < texts.len()
            && texts.as_string::<i32>().iter().zip(written_back.as_string::<i32>()).all(is_same)
        {
            return Ok(values);
        }
    }
    Ok(texts)
}

struct Labelled {
    schema: SchemaRef,
    table: Arc<dyn TableProvider>,
    /// The name of each file, and a row of labels for it.
    names: Vec<String>,
    labels: RecordBatch,
    subset: Subset,
}

impl fmt::Debug for Labelled {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Labelled").field("table", &self.table).finish_non_exhaustive()
    }
}

impl Labelled {
    /// Whether each column of a filter is a label, and whether none is.
    fn all_and_no_labels(&self, filter: &Expr) -> (bool, bool) {
        let are_labels: Vec<bool> =
            filter.column_refs().iter().map(|column| self.labels.column_by_name(column.name()).is_some()).collect();
        (!are_labels.contains(&false), !are_labels.contains(&true))
    }

    /// The places of the files whose labels pass the filters.
    fn passing_files(&self, session: &dyn Session, filters: &[Expr]) -> Result<Vec<usize>> {
        let (mut files, schema) =
            ((0..self.names.len()).collect::<Vec<_>>(), DFSchema::try_from(self.labels.schema())?);
        for filter in filters.iter().filter(|filter| self.all_and_no_labels(filter).0) {
            let passes = session.create_physical_expr(filter.clone(), &schema)?.evaluate(&self.labels)?;
            let passes = cast(&passes.into_array(self.names.len())?, &DataType::Boolean)?;
            files.retain(|&file| passes.is_valid(file) && passes.as_boolean().value(file));
        }
        Ok(files)
    }
}

#[async_trait]
impl TableProvider for Labelled {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Temporary
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    /// One scan for each set of files that agree in the labels that the query uses.
    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Plan> {
        let wanted = projection.cloned().unwrap_or_else(|| (0..self.schema.fields().len()).collect());
        let width = self.table.schema().fields().len();
        let (own, labels): (Vec<usize>, Vec<usize>) = wanted.iter().partition(|&&place| place < width);
        let mut groups: BTreeMap<Vec<String>, (usize, HashSet<String>)> = BTreeMap::new();
        let label = |place: usize, file: usize| ScalarValue::try_from_array(self.labels.column(place - width), file);
        for file in self.passing_files(session, filters)? {
            let key = labels.iter().map(|&place| Ok(format!("{:?}", label(place, file)?))).collect::<Result<_>>()?;
            groups.entry(key).or_insert_with(|| (file, HashSet::new())).1.insert(self.names[file].clone());
        }
        let own_filters: Vec<Expr> =
            filters.iter().filter(|filter| self.all_and_no_labels(filter).1).cloned().collect();
        let mut scans: Vec<Plan> = Vec::new();
        for (file, names) in groups.into_values() {
            let scan = (self.subset)(&names)?.scan(session, Some(&own), &own_filters, limit).await?;
            let columns = wanted.iter().map(|&place| {
                let field: &Field = self.schema.field(place);
                let value = if place < width { col(field.name(), &scan.schema())? } else { lit(label(place, file)?) };
                Ok((value, field.name().clone()))
            });
            let columns = columns.collect::<Result<Vec<_>>>()?;
            scans.push(Arc::new(ProjectionExec::try_new(columns, scan)?));
        }
        match scans.is_empty() {
            true => Ok(Arc::new(EmptyExec::new(Arc::new(self.schema.project(&wanted)?)))),
            false => UnionExec::try_new(scans),
        }
    }
}
