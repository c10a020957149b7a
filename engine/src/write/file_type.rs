//! The types of file that `COPY` writes through us.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FileType {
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

impl FileType {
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
