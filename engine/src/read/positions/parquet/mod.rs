//! Positions from Parquet: DataFusion's own scan, then a node that makes its columns standard.

mod convert;
mod exec;
mod footer;
mod points;
mod pruning;

use std::collections::HashSet;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::logical_expr::Expr;
use wakeline_planner::exec::{PhysicalOperator, Plan};

pub(super) use exec::Standardize;
pub(super) use footer::Footer;

use super::options::ReadOptions;
use crate::values::layout::{Column, LAT, LON, Mapping, Role, TIME};
use crate::values::measures::range_refusal;
use crate::values::time::{self, Spelling, TimeReader};
use convert::Conversion;
use footer::{raw_scan, total_rows};

/// Parquet files with one schema in one store, or one stored table.
#[derive(Debug)]
pub(super) struct ParquetFiles {
    footers: Vec<Footer>,
    layout: &'static str,
    conversion: Conversion,
}

impl ParquetFiles {
    pub async fn new(footers: Vec<Footer>, options: &ReadOptions, session: &dyn Session) -> Result<Self> {
        let first = &footers[0];
        let Mapping { layout, is_ais, mut columns } = first.mapping(options)?;
        // A column keeps its own type, unless the user gave it one.
        for column in &mut columns {
            column.kind = match column.role {
                Role::Id => options.columns.id_kind,
                Role::Other => options.columns.kind_of(&column.name),
                _ => column.kind,
            };
        }
        for footer in footers
            .iter()
            .filter(|footer| !footer.is_within(&columns[LON], 180.0) || !footer.is_within(&columns[LAT], 90.0))
        {
            let lon = footer.sample_coordinates(session, &columns[LON]).await?;
            let lat = footer.sample_coordinates(session, &columns[LAT]).await?;
            if let Some(why) = range_refusal(lon.into_iter().zip(lat), is_ais) {
                return Err(footer.unreadable(why));
            }
        }
        let spelling = match options.time_spelling.clone() {
            Some(spelling) => spelling,
            None if first.schema.field(columns[TIME].source_index).data_type().is_temporal() => {
                Spelling::Calendar(None)
            }
            None => {
                let sample = first.sample(session, &columns[TIME], |stored| Ok(cast(stored, &DataType::Utf8)?)).await?;
                let texts = || sample.iter().flat_map(|array| array.as_string::<i32>()).flatten().map(str::as_bytes);
                match Spelling::of(texts()).map_err(|why| first.unreadable(why))? {
                    Spelling::Calendar(_) => Spelling::Calendar(time::majority_order(texts()).or(layout.usual_order())),
                    spelling => spelling,
                }
            }
        };
        let name = if footers.len() == 1 { first.name() } else { format!("{} or a file like it", first.name()) };
        let times = TimeReader { spelling, zone: options.zone };
        let skips_malformed = options.skips_malformed.unwrap_or(false);
        Ok(Self {
            footers,
            layout: layout.name,
            conversion: Conversion { name, columns, is_ais, times, skips_malformed },
        })
    }

    /// Those of the files that have these names, if any has.
    pub fn only(&self, names: &HashSet<String>) -> Option<Self> {
        let footers: Vec<_> = self.footers.iter().filter(|footer| names.contains(&footer.name())).cloned().collect();
        (!footers.is_empty()).then(|| Self { footers, layout: self.layout, conversion: self.conversion.clone() })
    }

    pub fn columns(&self) -> &[Column] {
        &self.conversion.columns
    }

    pub fn layout_and_time_format(&self) -> (String, String) {
        let stored = self.footers[0].schema.field(self.columns()[TIME].source_index).data_type();
        (
            self.layout.into(),
            if stored.is_temporal() { stored.to_string() } else { self.conversion.times.describe(None) },
        )
    }

    pub fn fields(&self) -> Vec<Field> {
        self.columns()
            .iter()
            .map(|column| convert::field(column, self.footers[0].schema.field(column.source_index)))
            .collect()
    }

    /// A scan of the named columns, each of which these files have. It skips what cannot pass `filters`.
    pub async fn scan(
        &self,
        session: &dyn Session,
        wanted: &[&str],
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Plan> {
        let schema = &self.footers[0].schema;
        let conversion = self.conversion.narrowed(wanted, schema);
        let places = conversion.stored_places();
        let predicate = pruning::on_source_columns(filters, &self.conversion, schema);
        let limit = limit.filter(|_| !conversion.skips_malformed);
        let scan = raw_scan(&self.footers, session, places, predicate, limit).await?;
        let exec = Standardize::new(conversion, wanted);
        let total = total_rows(&self.footers).get_value().copied().unwrap_or(0) as u64;
        exec.tally.watch(Some(total));
        exec.over(&[scan])
    }
}
