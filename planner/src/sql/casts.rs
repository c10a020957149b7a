//! Our types' names, and casts as function calls.
//!
//! ```sql
//! SELECT trip::stbox, CAST(trip AS VARCHAR)
//! SELECT stbox(trip), CAST(toText(trip) AS VARCHAR)
//! ```

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result, ScalarValue, plan_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::logical_expr::{Cast, Expr, ExprSchemable, TryCast, cast, lit};
use datafusion::sql::sqlparser::ast;
use wakeline_udfs::types::{Fit, Type};

use super::Functions;

const GEOGRAPHY: &str = "geography";

/// The type that Wakeline adds under this name, after the name of the function that makes it.
pub(super) fn named_type(name: &str) -> Option<(&'static str, Type)> {
    let geometry = [Type::Geometry.name(), GEOGRAPHY].into_iter().find(|known| name.eq_ignore_ascii_case(known));
    Type::named(name).map(|own| (own.name(), own)).or(geometry.map(|name| (name, Type::Geometry)))
}

/// The type for one of DuckDB's names that DataFusion lacks.
fn duckdb_type(name: &str) -> Option<DataType> {
    Some(match name {
        "datetime" | "timestamp_ns" => DataType::Timestamp(TimeUnit::Nanosecond, None),
        "timestamp_us" => DataType::Timestamp(TimeUnit::Microsecond, None),
        "timestamp_ms" => DataType::Timestamp(TimeUnit::Millisecond, None),
        "timestamp_s" => DataType::Timestamp(TimeUnit::Second, None),
        "hugeint" | "int128" => DataType::Decimal128(38, 0),
        "long" | "int64" => DataType::Int64,
        "int32" => DataType::Int32,
        "short" | "int16" => DataType::Int16,
        "ubigint" | "uint64" => DataType::UInt64,
        "uinteger" | "uint32" => DataType::UInt32,
        "usmallint" | "uint16" => DataType::UInt16,
        "utinyint" | "uint8" => DataType::UInt8,
        "blob" => DataType::Binary,
        "json" | "jsonb" | "uuid" | "nvarchar" | "character varying" => DataType::Utf8View,
        _ => return None,
    })
}

#[derive(Debug)]
pub(super) struct TypeNames;

impl TypePlanner for TypeNames {
    /// The field is named after the type, which tells a cast to `geometry` from one to `bytea`.
    fn plan_type_field(&self, sql_type: &ast::DataType) -> Result<Option<FieldRef>> {
        if let Some(known) = duckdb_type(&sql_type.to_string().to_lowercase()) {
            return Ok(Some(Arc::new(Field::new("", known, true))));
        }
        let ast::DataType::Custom(name, _) = sql_type else { return Ok(None) };
        Ok(named_type(&name.to_string()).map(|(name, known)| Arc::new(Field::new(name, known.data_type(), true))))
    }
}

#[derive(Debug)]
pub(super) struct Casts(pub Functions);

impl Casts {
    /// What stands for a cast of `value` to the type of `target`, if either type is ours.
    fn conversion(&self, value: &Expr, target: &Field, lenient: bool, schema: &DFSchema) -> Result<Option<Expr>> {
        let Ok((_, source)) = value.to_field(schema) else { return Ok(None) };
        let geometry = named_type(target.name()).filter(|(_, named)| *named == Type::Geometry);
        if let Some((name, _)) = geometry.filter(|_| *target.data_type() == Type::Geometry.data_type()) {
            return self.0.call(name, vec![value.clone()]).map(Some);
        }
        let is_text = |field| Type::Text.fit(field) == Some(Fit::Exact);
        match Type::of(target.data_type()) {
            Some(_) if source.data_type() == target.data_type() => Ok(None),
            Some(_) if source.data_type().is_null() => Ok(Some(lit(ScalarValue::try_new_null(target.data_type())?))),
            Some(_) if lenient && is_text(&source) => {
                let like = lit(ScalarValue::try_new_null(target.data_type())?);
                self.0.call("tryFromText", vec![value.clone(), like]).map(Some)
            }
            Some(own) => self.0.call(own.name(), vec![value.clone()]).map(Some),
            None if is_text(target) && Type::occurs_in(source.data_type()) => {
                Ok(Some(cast(self.0.call("toText", vec![value.clone()])?, target.data_type().clone())))
            }
            None => Ok(None),
        }
    }

    /// A geography has the same Arrow type as a geometry, so a function cannot tell that it was given one. Here the cast is
    /// still in sight, and the call is changed to measure on the globe, or refused.
    fn on_globe(&self, call: &ScalarFunction, schema: &DFSchema) -> Result<Option<Expr>> {
        let is_geography =
            |argument: &Expr| matches!(argument, Expr::ScalarFunction(inner) if inner.name() == GEOGRAPHY);
        let is_own = |argument: &Expr| argument.get_type(schema).is_ok_and(|found| Type::occurs_in(&found));
        if matches!(call.name(), "stbox" | "expandspace") && call.args.first().is_some_and(is_geography) {
            return self.0.call("geodstbox", vec![Expr::ScalarFunction(call.clone())]).map(Some);
        }
        if !call.args.iter().any(is_geography) || call.args.iter().any(is_own) {
            return Ok(None);
        }
        match (call.name(), &call.args[..]) {
            ("bearing", [from, to]) => {
                let from = self.0.call("tgeogpoint", vec![from.clone(), lit("2000-01-01")])?;
                self.0.call("startValue", vec![self.0.call("bearing", vec![from, to.clone()])?]).map(Some)
            }
            ("st_distance" | "st_dwithin" | "st_length" | "st_area", _) => plan_err!(
                "{} measures in the units of the coordinates, so it does not take a geography. For metres use \
                 ST_DistanceSphere, or length and eDwithin on a tgeogpoint",
                call.name()
            ),
            _ => Ok(None),
        }
    }
}

impl FunctionRewrite for Casts {
    fn name(&self) -> &str {
        "wakeline_casts"
    }

    fn rewrite(&self, expr: Expr, schema: &DFSchema, _config: &ConfigOptions) -> Result<Transformed<Expr>> {
        let replacement = match &expr {
            Expr::Cast(Cast { expr, field }) => self.conversion(expr, field, false, schema)?,
            Expr::TryCast(TryCast { expr, field }) => self.conversion(expr, field, true, schema)?,
            Expr::ScalarFunction(call) => self.on_globe(call, schema)?,
            _ => None,
        };
        Ok(replacement.map_or_else(|| Transformed::no(expr), Transformed::yes))
    }
}
