//! The kinds of file, and their `OPTIONS`.

use std::collections::HashMap;

use datafusion::arrow::datatypes::Schema;
use datafusion::catalog::Session;
use datafusion::common::config::TableParquetOptions;
use datafusion::common::{Result, internal_datafusion_err, internal_err, plan_datafusion_err};
use datafusion::datasource::file_format::FileFormatFactory;
use datafusion::datasource::file_format::parquet::{ParquetFormat, ParquetFormatFactory};
use wakeline_kernels::suggest::did_you_mean;

use super::text::Csv;
use super::{bulk, map};
use crate::values::options::CopyOptions;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Csv,
    Json,
    JsonLines,
    GeoJson,
    Map,
    Bulk,
    Parquet,
    Arrow,
    Table,
}

impl Kind {
    /// Its file extension, or its name after `STORED AS`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Json => "json",
            Self::JsonLines => "ndjson",
            Self::GeoJson => "geojson",
            Self::Map => "html",
            Self::Bulk => "es_bulk",
            Self::Parquet => "parquet",
            Self::Arrow => "arrow",
            Self::Table => "wakeline",
        }
    }
}

/// A kind of file with its options.
#[derive(Debug, Clone)]
pub(super) enum Output {
    Csv(Csv),
    Json,
    JsonLines,
    GeoJson,
    Map(map::Options),
    Bulk(bulk::Options),
    Parquet(Box<TableParquetOptions>),
    Arrow,
}

impl Output {
    pub fn new(kind: Kind, written: &HashMap<String, String>, session: &dyn Session) -> Result<Self> {
        let mut given = CopyOptions::new(written);
        let output = match kind {
            Kind::Csv => Self::Csv(Csv::given(&mut given)?),
            Kind::Json => Self::Json,
            Kind::JsonLines => Self::JsonLines,
            Kind::GeoJson => Self::GeoJson,
            Kind::Map => Self::Map(map::Options::given(&mut given)?),
            Kind::Bulk => Self::Bulk(bulk::Options::given(&mut given)?),
            Kind::Arrow => Self::Arrow,
            Kind::Table => return internal_err!("a table is not one file"),
            Kind::Parquet => {
                let format = ParquetFormatFactory::new().create(session, written)?;
                let format =
                    format.downcast_ref::<ParquetFormat>().ok_or_else(|| internal_datafusion_err!("not Parquet"))?;
                return Ok(Self::Parquet(Box::new(format.options().clone())));
            }
        };
        given.finish(kind.name()).map(|()| output)
    }
}

/// The place of the column that an option names.
pub(super) fn column_named(schema: &Schema, option: &str, name: &str) -> Result<usize> {
    let names = || schema.fields().iter().map(|field| field.name().as_str());
    names().position(|own| own == name).or_else(|| names().position(|own| own.eq_ignore_ascii_case(name))).ok_or_else(
        || {
            let (hint, all) = (did_you_mean(name, names()), names().collect::<Vec<_>>().join(", "));
            plan_datafusion_err!(
                "{option} names '{name}', which is not a column of the result.{hint} Its columns are: {all}"
            )
        },
    )
}
