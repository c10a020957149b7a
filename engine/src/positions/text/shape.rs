//! How a group of text files is read, decided from their first rows.

use std::io::{self, Read};

use datafusion::common::Result;
use datafusion::physical_plan::metrics::Count;
use serde::{Deserialize, Serialize};

use super::{Head, shown};
use crate::csv::{Dialect, Records};
use crate::files::unreadable;
use crate::positions::kind::Kind;
use crate::positions::layout::{Column, LAT, LON, Mapping, Role, TIME};
use crate::positions::numbers;
use crate::positions::options::ReadOptions;
use crate::positions::time::{self, Order, Spelling, TimeReader, Unread};
use crate::positions::values::range_refusal;

/// Everything that a scan needs to know of its files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Shape {
    pub dialect: Dialect,
    pub header: Vec<String>,
    pub data_start: u64,
    pub columns: Vec<Column>,
    pub is_ais: bool,
    pub decimal_comma: bool,
    /// The reader of `t`.
    pub times: TimeReader,
    /// The reader of any other column of times.
    pub other_times: TimeReader,
    pub skips_malformed: bool,
}

impl Shape {
    pub fn of(heads: &[Head], options: &ReadOptions) -> Result<Self> {
        let first = &heads[0];
        let refusal = |why: &dyn std::fmt::Display| unreadable(&first.document.name(), why);
        let mapping = Mapping::of(&first.header, options).map_err(|miss| refusal(&miss.message))?;
        let Mapping { layout, is_ais, mut columns } = mapping;
        let [t, lon, lat] = [TIME, LON, LAT].map(|place| columns[place].source_index);
        let mut rows = Vec::new();
        for head in heads {
            let sampled = head.sampled_rows();
            let coordinate = |field: &[u8]| numbers::double(field, true).unwrap_or(f64::NAN);
            if let Some(why) =
                range_refusal(sampled.iter().map(|row| (coordinate(&row[lon]), coordinate(&row[lat]))), is_ais)
            {
                return Err(unreadable(&head.document.name(), why));
            }
            rows.extend(sampled);
        }
        let values = |index: usize| rows.iter().map(move |row| row[index].as_slice());
        let decimal_comma = values(lon).chain(values(lat)).any(|value| value.contains(&b','));

        let usual_order = layout.usual_order();
        let spelling = match options.time_spelling.clone().map_or_else(|| Spelling::of(values(t)), Ok) {
            Ok(Spelling::Calendar(_)) => match values(t).find(|value| time::needs_order(value)) {
                None => Spelling::Calendar(usual_order),
                Some(example) => {
                    let order = match time::majority_order(values(t)).or(usual_order) {
                        Some(order) => Some(order),
                        None => order_in_later_rows(heads, t)?,
                    };
                    let undecided = TimeReader { spelling: Spelling::Calendar(None), zone: None };
                    Spelling::Calendar(Some(order.ok_or_else(|| {
                        let (column, why) = (&columns[TIME].source_name, undecided.explain(Unread::OrderUnknown));
                        refusal(&format!("in column '{column}', '{}' {why}", shown(example)))
                    })?))
                }
            },
            Ok(spelling) => spelling,
            Err(why) => return Err(refusal(&why)),
        };
        let order = if let Spelling::Calendar(order) = spelling { order } else { usual_order };
        let other_times = TimeReader { spelling: Spelling::Calendar(order), zone: options.zone };
        for column in columns.iter_mut().skip(TIME + 1) {
            let inferred = || Kind::inferred(values(column.source_index), &other_times, decimal_comma);
            let is_given = options.kinds.iter().any(|(name, _)| *name == column.name);
            // A layout's type for a column yields to values that plainly are something else.
            let is_contradicted = column.role == Role::Other && !is_given && inferred() == Some(Kind::Text);
            column.kind = if is_contradicted { Some(Kind::Text) } else { column.kind.or_else(inferred) };
        }
        Ok(Self {
            dialect: first.dialect,
            header: first.header.clone(),
            data_start: first.data_start,
            columns,
            is_ais,
            decimal_comma,
            times: TimeReader { spelling, zone: options.zone },
            other_times,
            skips_malformed: options.skips_malformed.unwrap_or(false),
        })
    }
}

/// Reads on through the files until a date shows its order.
fn order_in_later_rows(heads: &[Head], time_index: usize) -> Result<Option<Order>> {
    let search = |head: &Head| -> io::Result<Option<Order>> {
        let mut input = head.document.open(Count::new())?;
        io::copy(&mut input.by_ref().take(head.data_start), &mut io::sink())?;
        let mut records = Records::new(input, head.data_start, head.dialect, time_index + 1);
        while let Some(record) = records.next()? {
            if let Some(order) = time::shown_order(record.field(time_index)) {
                return Ok(Some(order));
            }
        }
        Ok(None)
    };
    let found = heads.iter().map(|head| search(head).map_err(|error| unreadable(&head.document.name(), error)));
    found.filter_map(Result::transpose).next().transpose()
}
