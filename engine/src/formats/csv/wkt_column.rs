//! CSV with a column of WKT, whatever its delimiter, with or without a header.

use wakeline_kernels::column_names::GEOMETRY;
use wakeline_kernels::suggest::did_you_mean;
use wakeline_kernels::{Error, Result};

use super::{Fields, SEPARATORS};
use crate::formats::features::{Feature, geometry_of_text, no_areas};

/// How many rows are searched for a geometry, to find the delimiter and the column.
const SAMPLED_ROWS: usize = 50;

struct Row {
    line: usize,
    cells: Vec<String>,
}

/// Why a cell is taken to be in the column of geometries, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Heading,
    StartOfGeometry,
    WholeGeometry,
}

pub(super) fn features(text: &str, named_column: Option<&str>) -> Result<Vec<Feature>> {
    let guesses = SEPARATORS.into_iter().rev().filter_map(|delimiter| {
        let sample: Vec<Row> = rows(text, delimiter).take(SAMPLED_ROWS).collect();
        let (evidence, row, column) = strongest_evidence(&sample)?;
        Some((evidence, sample[row].cells.len(), delimiter, row, column))
    });
    let (evidence, width, delimiter, first, column) =
        guesses.max_by_key(|guess| (guess.0, guess.1)).ok_or_else(no_areas)?;
    let mut rows: Vec<Row> = rows(text, delimiter).collect();
    // A title above the header fills one cell.
    let is_header = |row: &Row| row.cells.iter().filter(|cell| !cell.is_empty()).count() >= width.min(2);
    let header_row = if evidence == Evidence::Heading { Some(first) } else { rows[..first].iter().position(is_header) };
    let (header, body) = match header_row {
        Some(at) => (std::mem::take(&mut rows[at].cells), &rows[at + 1..]),
        None => (default_header(width, column), &rows[first..]),
    };
    let position = |name: &str| header.iter().position(|heading| heading.eq_ignore_ascii_case(name));
    let column = match named_column {
        Some(name) => position(name).ok_or_else(|| {
            let hint = did_you_mean(name, header.iter().map(String::as_str));
            Error(format!("there is no column '{name}'.{hint} The columns are: {}", header.join(", ")))
        })?,
        None => column,
    };
    Ok(body.iter().map(|row| to_feature(row, &header, column)).collect())
}

fn to_feature(Row { line, cells }: &Row, header: &[String], column: usize) -> Feature {
    let geometry = match cells.get(column) {
        Some(cell) if cells.iter().skip(header.len()).all(String::is_empty) => geometry_of_text(cell),
        _ => Err(Error(format!(
            "it has {} fields, not {}. Give each column a value, and put WKT in double quotes",
            cells.len(),
            header.len()
        ))),
    };
    let attributes = header.iter().zip(cells).enumerate().filter(|(at, _)| *at != column);
    let attributes = attributes.map(|(_, (name, value))| (name.clone(), value.clone())).collect();
    Feature { place: format!("line {line}"), attributes, geometry }
}

/// The rows that are not blank.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let (mut rest, mut next_line, mut fields) = (Some(text.as_bytes()), 1, Fields::default());
    let rows = std::iter::from_fn(move || {
        let (text, line) = (rest?, next_line);
        let record = fields.split(text, delimiter);
        rest = text.get(record.raw.len() + 1..);
        next_line += 1 + memchr::memchr_iter(b'\n', record.raw).count();
        Some(Row { line, cells: record.iter().map(|cell| String::from_utf8_lossy(cell).trim().to_string()).collect() })
    });
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

/// The row and column of the first cell that best shows where the geometries are. Polygons beat a column of centres.
fn strongest_evidence(rows: &[Row]) -> Option<(Evidence, usize, usize)> {
    let of_row = |(row, Row { cells, .. }): (usize, &Row)| {
        let cells = cells.iter().enumerate().rev().filter_map(|(column, cell)| {
            let is_polygon = cell.to_ascii_uppercase().contains("POLYGON");
            Some((evidence(cell)?, is_polygon, column))
        });
        cells.max_by_key(|cell| (cell.0, cell.1)).map(|(evidence, _, column)| (evidence, row, column))
    };
    let found: Vec<_> = rows.iter().enumerate().filter_map(of_row).collect();
    // A broken first geometry still marks the first row of data.
    let (_, row, column) = *found.iter().find(|cell| cell.0 > Evidence::Heading).or(found.first())?;
    Some((found.iter().map(|cell| cell.0).max()?, row, column))
}

fn evidence(cell: &str) -> Option<Evidence> {
    if !starts_like_geometry(cell) {
        return GEOMETRY.iter().any(|name| cell.eq_ignore_ascii_case(name)).then_some(Evidence::Heading);
    }
    let is_balanced = cell.matches('(').count() == cell.matches(')').count();
    let is_whole = is_balanced && (cell.ends_with(')') || !cell.contains(['(', ',', ';', '|', '\t']));
    Some(if is_whole { Evidence::WholeGeometry } else { Evidence::StartOfGeometry })
}

/// Whether text begins as WKT, EWKT or hexadecimal WKB does.
pub(super) fn starts_like_geometry(text: &str) -> bool {
    const KINDS: [&str; 4] = ["POLYGON", "GEOMETRYCOLLECTION", "POINT", "LINESTRING"];
    const HEX_DIGITS: usize = 42;
    let start: String = text.trim_start_matches([' ', '"']).chars().take(HEX_DIGITS).collect();
    let start = start.to_ascii_uppercase();
    let after_kind = KINDS.iter().find_map(|kind| start.trim_start_matches("MULTI").strip_prefix(kind));
    let body = after_kind.map(|rest| rest.trim_start_matches([' ', 'Z', 'M']));
    let is_hex = start.len() == HEX_DIGITS && start.bytes().all(|digit| digit.is_ascii_hexdigit());
    body.is_some_and(|body| body.starts_with('(') || body.starts_with("EMPTY"))
        || (start.starts_with("SRID=") && start.contains(';'))
        || (is_hex && (start.starts_with("010") || start.starts_with("00")))
}

/// Without a header, the first column beside the geometry names the area.
fn default_header(width: usize, geometry_column: usize) -> Vec<String> {
    let id_column = usize::from(geometry_column == 0);
    (0..width).map(|at| if at == id_column { "id".into() } else { format!("column_{}", at + 1) }).collect()
}
