//! Table arguments as lookup tables.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, ident};

use super::{AREA_ID, Contents, GEOMETRY, LAT, LON, OWN, Role, SEGMENT_ID, VESSEL_ID};
use crate::table_function::{Arguments, Holds, find_column};

/// A table argument whose columns have been found and renamed.
pub(crate) struct LookupTable {
    pub role: Role,
    pub plan: LogicalPlan,
}

impl LookupTable {
    /// A table with `lon` and `lat`, or `longitude` and `latitude`.
    pub fn places(arguments: &Arguments<'_>, argument: &str, plan: LogicalPlan) -> Result<Self> {
        let mut columns = Vec::new();
        for (key, short, long) in [(LON, "lon", "longitude"), (LAT, "lat", "latitude")] {
            let name = [short, long].into_iter().find(|name| find_column(&plan, name).is_some()).unwrap_or(short);
            let field = arguments.fixed_column(&plan, argument, name, Holds::NUMBERS)?;
            columns.push(cast(ident(field.name()), DataType::Float64).alias(key));
        }
        let names = plan.schema().fields().iter().map(|field| field.name());
        columns.extend(names.map(|name| ident(name).alias(format!("{OWN}{name}"))));
        Self::new(Contents::Places, arguments, argument, plan, columns)
    }

    /// A table with `geometry`, and perhaps `area_id`.
    pub fn areas(arguments: &Arguments<'_>, argument: &str, plan: LogicalPlan) -> Result<Self> {
        let geometry = arguments.fixed_column(&plan, argument, "geometry", Holds::GEOMETRIES)?;
        let id = find_column(&plan, "area_id").map(|id| ident(id.name()).alias(AREA_ID));
        let columns = [ident(geometry.name()).alias(GEOMETRY)].into_iter().chain(id).collect();
        Self::new(Contents::Areas, arguments, argument, plan, columns)
    }

    /// A table with `segment_id` and `vessel_id`.
    pub fn vessels(arguments: &Arguments<'_>, argument: &str, plan: LogicalPlan) -> Result<Self> {
        let column = |name, key| {
            arguments.fixed_column(&plan, argument, name, Holds::ANYTHING).map(|field| ident(field.name()).alias(key))
        };
        let columns = vec![column("segment_id", SEGMENT_ID)?, column("vessel_id", VESSEL_ID)?];
        Self::new(Contents::Vessels, arguments, argument, plan, columns)
    }

    fn new(
        contents: Contents,
        call: &Arguments<'_>,
        argument: &str,
        plan: LogicalPlan,
        columns: Vec<Expr>,
    ) -> Result<Self> {
        call.refuse_repeated_names(&plan, argument)?;
        let role = Role { contents, label: format!("{}: {argument}", call.function()) };
        Ok(Self { role, plan: LogicalPlanBuilder::from(plan).project(columns)?.build()? })
    }
}
