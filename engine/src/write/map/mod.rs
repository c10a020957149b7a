//! A map in one HTML file. The rows go into the page as JSON, and the script in `page/` draws them on a canvas.

mod cells;
mod drawing;

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{Result, exec_err, plan_err};
use serde_json::{Value, json};

use super::shapes::{Shapes, Source, nothing_to_draw};
use super::{Encoder, column_named};
use crate::io::report::{Notice, Tally};
use crate::values::options::CopyOptions;
use cells::Cells;
use drawing::Drawing;

/// A browser cannot hold many more.
const MOST_ROWS: usize = 3_000_000;
const DEFAULT_BASEMAP: &str = "https://basemaps.cartocdn.com/light_all/{z}/{x}/{y}.png";
const DEFAULT_CREDIT: &str = "© OpenStreetMap contributors © CARTO";

const HEAD: &str = concat!(include_str!("page/page.html"), "<style>\n", include_str!("page/style.css"), "</style>\n");
const SCRIPT: &str = concat!(
    "<script>\n'use strict';\n",
    include_str!("page/data.js"),
    include_str!("page/colors.js"),
    include_str!("page/view.js"),
    include_str!("page/ground.js"),
    include_str!("page/draw.js"),
    include_str!("page/clock.js"),
    include_str!("page/pick.js"),
    include_str!("page/main.js"),
    "</script>\n"
);

/// The URL of the tiles and their credit, unless the user wants none.
fn basemap(given: &mut CopyOptions) -> Result<Option<(String, String)>> {
    let credit = given.take("basemap_credit");
    let tiles = match given.take("basemap") {
        None => return Ok(Some((DEFAULT_BASEMAP.into(), DEFAULT_CREDIT.into()))),
        Some(none) if none.eq_ignore_ascii_case("none") => return Ok(None),
        Some(tiles) => tiles,
    };
    let address = tiles.strip_prefix("https://").or(tiles.strip_prefix("http://"));
    let Some(address) = address.filter(|_| ["{z}", "{x}", "{y}"].iter().all(|part| tiles.contains(part))) else {
        return plan_err!("basemap must be 'none' or a URL like 'https://host/{{z}}/{{x}}/{{y}}.png', not '{tiles}'");
    };
    let host = address.split('/').next().unwrap_or_default();
    Ok(Some((tiles.clone(), credit.unwrap_or_else(|| format!("Tiles from {host}")))))
}

pub(super) struct Page {
    /// What the page's script is told besides the rows.
    about: Value,
    schema: SchemaRef,
    /// A row is drawn from the first of these that it has.
    sources: Vec<Source>,
    columns: Vec<Cells>,
    drawing: Drawing,
    tally: Arc<Tally>,
    rows: usize,
}

impl Page {
    pub fn new(
        given: &mut CopyOptions,
        file: &str,
        schema: &SchemaRef,
        mut sources: Vec<Source>,
        tally: Arc<Tally>,
    ) -> Result<Self> {
        let (tiles, credit) = basemap(given)?.unzip();
        let title = given.take("title").unwrap_or_else(|| file.rsplit_once('.').map_or(file, |(stem, _)| stem).into());
        if sources.is_empty() {
            return Err(nothing_to_draw(schema));
        }
        // Trajectories go first, since only they can be animated.
        sources.sort_by_key(|source| !matches!(source, Source::Trip(_)));
        let color = given.take("color").map(|name| column_named(schema, "color", &name)).transpose()?;
        let is_drawn = |place: &usize| match sources[..] {
            // The page shows a point's coordinates, so a million of them need not be stored twice.
            [Source::Coordinates(lon, lat)] => [lon, lat].contains(place) && color != Some(*place),
            _ => sources.contains(&Source::Trip(*place)) || sources.contains(&Source::Geometry(*place)),
        };
        if let Some(place) = color.filter(is_drawn) {
            return plan_err!(
                "color names {}, which is drawn. Name a column of categories or numbers",
                schema.field(place).name()
            );
        }
        let shown = (0..schema.fields().len()).filter(|place| !is_drawn(place));
        let columns = shown.map(|place| Cells::new(place, schema.field(place))).collect();
        let color = color.map(|place| schema.field(place).name());
        let shows_place = matches!(sources[..], [Source::Coordinates(..)]);
        let about =
            json!({ "title": title, "color": color, "tiles": tiles, "credit": credit, "showsPlace": shows_place });
        Ok(Self { about, schema: Arc::clone(schema), sources, columns, drawing: Drawing::default(), tally, rows: 0 })
    }
}

impl Encoder for Page {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        if self.rows + batch.num_rows() > MOST_ROWS {
            return exec_err!(
                "a map is limited to {MOST_ROWS} rows. Filter them, or make trips of positions with tgeogpoint_agg"
            );
        }
        let sources = self.sources.iter().map(|source| Shapes::new(*source, &self.schema, batch, self.rows));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        for row in 0..batch.num_rows() {
            match sources.iter().find_map(|shapes| shapes.get(row).transpose()).transpose()? {
                Some(shape) => self.drawing.add(self.rows + row, shape),
                None => {
                    self.tally.add(Notice::NoGeometry, 1);
                    self.tally.progress.add(1);
                }
            }
        }
        self.rows += batch.num_rows();
        self.columns.iter_mut().try_for_each(|cells| cells.add(batch))?;
        Ok(Vec::new())
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<u8>> {
        self.about["rows"] = self.rows.into();
        self.about["skipped"] = self.tally.progress.value().into();
        self.about["simplified"] = self.drawing.simplify().into();
        let data = serde_json::to_string(&(&self.about, &self.columns, self.drawing.numbers()));
        // Without a `<`, no value can end the element that holds it.
        let data = data.map_err(std::io::Error::from)?.replace('<', "\\u003c");
        Ok(format!("{HEAD}<script type=\"application/json\" id=\"data\">{data}</script>\n{SCRIPT}").into_bytes())
    }

    fn held_bytes(&self) -> usize {
        self.drawing.held_bytes() + self.columns.iter().map(Cells::held_bytes).sum::<usize>()
    }
}
