//! A small HTTP service that embeds Wakeline.
//!
//! ```sh
//! cargo run --bin route-service -- examples/data/noaa_new_york_week.csv.zst
//! curl http://127.0.0.1:8080/ships/367638940/route
//! ```

use std::error::Error;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use wakeline::Trajectories;
use wakeline::datafusion::arrow::array::AsArray;
use wakeline::datafusion::arrow::datatypes::Float64Type;
use wakeline::datafusion::error::Result;
use wakeline::datafusion::prelude::{SessionContext, col, lit};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let positions = arguments.next().ok_or("usage: route-service POSITIONS [ADDRESS]")?;
    let address = arguments.next().unwrap_or_else(|| "127.0.0.1:8080".into());

    // Trips are built once and kept in memory. The session then serves any number of requests at a time.
    let ctx = wakeline::session()?;
    let path = positions.replace('\'', "''");
    ctx.sql(&format!(
        "CREATE TABLE trips AS SELECT id, tgeogpoint_agg(lon, lat, t) AS trip FROM clean('{path}') GROUP BY id"
    ))
    .await?;

    let listener = TcpListener::bind(address).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, Router::new().route("/ships/{id}/route", get(respond)).with_state(ctx)).await?)
}

async fn respond(State(ctx): State<SessionContext>, Path(id): Path<String>) -> Response {
    match route(&ctx, &id).await {
        Ok(Some(feature)) => ([(header::CONTENT_TYPE, "application/geo+json")], feature.to_string()).into_response(),
        Ok(None) => (StatusCode::NOT_FOUND, format!("there is no ship {id}\n")).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")).into_response(),
    }
}

/// One ship's route as a GeoJSON feature. The id enters the query as a value, never as SQL.
async fn route(ctx: &SessionContext, id: &str) -> Result<Option<Value>> {
    let id_as_text = wakeline::call(ctx, "concat", [col("id")])?;
    let metres = wakeline::call(ctx, "length", [col("trip")])?;
    let ship = ctx.table("trips").await?.filter(id_as_text.eq(lit(id)))?;
    let batches = ship.select([col("trip"), metres])?.collect().await?;
    let Some(batch) = batches.iter().find(|batch| batch.num_rows() > 0) else { return Ok(None) };

    let trips = Trajectories::try_new(batch.column(0))?;
    Ok(trips.get(0)?.map(|trip| {
        let points: Vec<_> = trip.x().iter().zip(trip.y()).collect();
        json!({
            "type": "Feature",
            "properties": { "id": id, "length_m": batch.column(1).as_primitive::<Float64Type>().value(0) },
            "geometry": { "type": "LineString", "coordinates": points },
        })
    }))
}
