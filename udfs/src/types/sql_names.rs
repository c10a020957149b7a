//! The names that SQL has for Arrow's types.

use datafusion::arrow::datatypes::DataType;

use super::Type;

/// The name of a type as a message gives it, such as `bigint`, `text[]` or `tgeogpoint`.
pub fn sql_type_name(data_type: &DataType) -> String {
    spelt(data_type, &str::to_string)
}

/// The name of a type as DuckDB's `typeof` gives it, such as `BIGINT`, `VARCHAR[]` or `TGEOGPOINT`.
pub fn duckdb_type_name(data_type: &DataType) -> String {
    spelt(data_type, &|name| match name {
        "text" => "VARCHAR".into(),
        "real" => "FLOAT".into(),
        "bytea" => "BLOB".into(),
        "timestamptz" => "TIMESTAMP WITH TIME ZONE".into(),
        "null" => "\"NULL\"".into(),
        _ => name.to_uppercase(),
    })
}

/// `spell` is given the name of each type within this one, but not the names of a struct's fields.
fn spelt(data_type: &DataType, spell: &dyn Fn(&str) -> String) -> String {
    use DataType::*;
    if let Some(own) = Type::of(data_type) {
        return spell(own.name());
    }
    spell(match data_type {
        Null => "null",
        Boolean => "boolean",
        Int8 => "tinyint",
        Int16 => "smallint",
        Int32 => "integer",
        Int64 => "bigint",
        UInt8 => "utinyint",
        UInt16 => "usmallint",
        UInt32 => "uinteger",
        UInt64 => "ubigint",
        Float16 | Float32 => "real",
        Float64 => "double",
        Utf8 | LargeUtf8 | Utf8View => "text",
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => "bytea",
        Date32 | Date64 => "date",
        Time32(_) | Time64(_) => "time",
        Timestamp(_, None) => "timestamp",
        Timestamp(_, Some(_)) => "timestamptz",
        Interval(_) | Duration(_) => "interval",
        Union(..) => "union",
        Decimal32(digits, scale) | Decimal64(digits, scale) | Decimal128(digits, scale) | Decimal256(digits, scale) => {
            return format!("{}({digits},{scale})", spell("decimal"));
        }
        Dictionary(_, values) => return spelt(values, spell),
        RunEndEncoded(_, values) => return spelt(values.data_type(), spell),
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) | FixedSizeList(item, _) => {
            return format!("{}[]", spelt(item.data_type(), spell));
        }
        Struct(fields) => {
            let fields = fields.iter().map(|field| format!("{} {}", field.name(), spelt(field.data_type(), spell)));
            return format!("{}({})", spell("struct"), fields.collect::<Vec<_>>().join(", "));
        }
        Map(entry, _) => {
            let Struct(pair) = entry.data_type() else { return spell("map") };
            let pair = pair.iter().map(|field| spelt(field.data_type(), spell));
            return format!("{}({})", spell("map"), pair.collect::<Vec<_>>().join(", "));
        }
    })
}
