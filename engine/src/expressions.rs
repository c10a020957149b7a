//! Wakeline's functions as DataFrame expressions.

use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::Expr;
use datafusion::prelude::SessionContext;
use wakeline_kernels::suggest::did_you_mean;

/// A call of one of the session's scalar, aggregate or window functions, by its name in SQL.
///
/// ```no_run
/// # use wakeline::datafusion::{error::Result, prelude::*};
/// # async fn routes(ctx: SessionContext) -> Result<DataFrame> {
/// let trip = wakeline::call(&ctx, "tgeogpoint_agg", [col("lon"), col("lat"), col("t")])?;
/// let trips = ctx.sql("FROM read_positions('ais.zip')").await?.aggregate(vec![col("id")], vec![trip.alias("trip")])?;
/// trips.with_column("metres", wakeline::call(&ctx, "length", [col("trip")])?)
/// # }
/// ```
pub fn call(ctx: &SessionContext, function: &str, arguments: impl IntoIterator<Item = Expr>) -> Result<Expr> {
    let (state, name, arguments) = (ctx.state(), function.to_lowercase(), arguments.into_iter().collect());
    if let Some(scalar) = state.scalar_functions().get(&name) {
        Ok(scalar.call(arguments))
    } else if let Some(aggregate) = state.aggregate_functions().get(&name) {
        Ok(aggregate.call(arguments))
    } else if let Some(window) = state.window_functions().get(&name) {
        Ok(window.call(arguments))
    } else {
        let names = state
            .scalar_functions()
            .keys()
            .chain(state.aggregate_functions().keys())
            .chain(state.window_functions().keys());
        plan_err!("there is no function {function}.{}", did_you_mean(function, names.map(String::as_str)))
    }
}
