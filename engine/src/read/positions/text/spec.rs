//! How a group of text files is read, decided from their first rows.

use std::io;

use datafusion::common::Result;
use datafusion::physical_plan::metrics::Count;
use serde::{Deserialize, Serialize};

use super::Head;
use super::rows::{Framing, Row, Rows};
use crate::formats::csv::Csv;
use crate::io::report::Tally;
use crate::io::text::shown;
use crate::read::positions::options::ReadOptions;
use crate::values::column_type::ColumnType;
use crate::values::layout::{Column, LAT, LON, Mapping, Role, TIME};
use crate::values::measures::range_refusal;
use crate::values::numbers;
use crate::values::time::{self, Order, Spelling, TimeReader, Unread};

/// Everything that a scan needs to know of its files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::read::positions) struct TextSpec {
    pub layout: String,
    pub framing: Framing,
    pub header: Vec<String>,
    pub columns: Vec<Column>,
    /// Whether the columns start with the required ones. Otherwise they are a table's own.
    pub has_positions: bool,
    pub is_ais: bool,
    pub decimal_comma: bool,
    /// The reader of `t`.
    pub times: TimeReader,
    /// The reader of any other column of times.
    pub other_times: TimeReader,
    pub dates: TimeReader,
    pub skips_malformed: bool,
    /// The texts that stand for NULL, besides the empty one.
    pub null_texts: Vec<String>,
    /// Whether a text keeps the blanks around it. Programs rely on `FROM 'path'` dropping them, so only `read_csv` does.
    pub keeps_blanks: bool,
    /// The folder that holds all the files. GPX tracks are named by their file's path within it.
    pub common_folder: String,
}

impl TextSpec {
    pub fn of(heads: &[Head], options: &ReadOptions) -> Result<Self> {
        let Head { document, framing, header, .. } = &heads[0];
        let own_layout = framing.format.about().layout;
        let given = options.delimited.clone().unwrap_or_default();
        let has_positions = !options.keeps_own_columns || own_layout.is_some();
        let Mapping { layout, is_ais, columns } = match has_positions {
            true => {
                Mapping::of(header, own_layout, &options.columns).map_err(|miss| document.unreadable(miss.message))?
            }
            false => {
                Mapping::unchanged(&[&given.names[..], header.get(given.names.len()..).unwrap_or_default()].concat())
            }
        };
        let times = TimeReader { spelling: Spelling::Calendar(layout.usual_order()), zone: options.zone };
        let mut spec = Self {
            layout: layout.name.into(),
            framing: *framing,
            header: header.clone(),
            columns,
            has_positions,
            is_ais,
            decimal_comma: false,
            other_times: times.clone(),
            dates: TimeReader {
                spelling: given.date_spelling.unwrap_or(Spelling::Pattern("%Y-%m-%d".into())),
                zone: None,
            },
            times,
            skips_malformed: options.skips_malformed.unwrap_or(own_layout.is_some()),
            null_texts: given.null_texts,
            keeps_blanks: options.delimited.is_some(),
            common_folder: options.common_folder.clone(),
        };
        if has_positions {
            spec.learn_coordinates(heads)?;
            spec.learn_times(heads, options, layout.usual_order())?;
        } else {
            let fields = || heads.iter().flat_map(|head| &head.rows).flatten().map(Vec::as_slice);
            spec.decimal_comma =
                framing.format.is(&Csv) && numbers::have_decimal_comma(fields(), framing.dialect.separator);
            spec.other_times.spelling =
                Spelling::Calendar(time::majority_order(fields().filter(|field| field.contains(&b':'))));
            spec.decimal_comma = given.decimal_comma.unwrap_or(spec.decimal_comma);
            spec.other_times.spelling = options.time_spelling.clone().unwrap_or(spec.other_times.spelling);
        }
        spec.learn_kinds(heads, options);
        for column in spec.columns.iter_mut().filter(|_| !has_positions) {
            let named = options.columns.kind_of(&column.name.to_lowercase());
            column.kind = named.or(given.is_all_text.then_some(ColumnType::Text)).or(column.kind);
        }
        Ok(spec)
    }

    fn learn_coordinates(&mut self, heads: &[Head]) -> Result<()> {
        let [lon, lat] = [LON, LAT].map(|place| self.columns[place].source_index);
        for head in heads {
            let coordinate = |field: &[u8]| numbers::double(field, true).unwrap_or(f64::NAN);
            let pairs = head.rows.iter().map(|row| (coordinate(&row[lon]), coordinate(&row[lat])));
            if let Some(why) = range_refusal(pairs, self.is_ais) {
                return Err(head.document.unreadable(why));
            }
        }
        self.decimal_comma = sampled(heads, lon).chain(sampled(heads, lat)).any(|value| value.contains(&b','));
        Ok(())
    }

    fn learn_times(&mut self, heads: &[Head], options: &ReadOptions, usual_order: Option<Order>) -> Result<()> {
        let refusal = |why: &dyn std::fmt::Display| heads[0].document.unreadable(why);
        let values = || sampled(heads, self.columns[TIME].source_index);
        let given = match self.framing.format.about().decoded_times {
            Some(_) => Spelling::named("epoch_us"),
            None => options.time_spelling.clone(),
        };
        let spelling = match given.map_or_else(|| Spelling::of(values()), Ok).map_err(|why| refusal(&why))? {
            Spelling::Calendar(_) if let Some(example) = values().find(|value| time::needs_order(value)) => {
                let order = match time::majority_order(values()).or(usual_order) {
                    Some(order) => Some(order),
                    None => self.order_in_later_rows(heads)?,
                };
                Spelling::Calendar(Some(order.ok_or_else(|| {
                    let (column, why) = (&self.columns[TIME].source_name, self.times.explain(Unread::OrderUnknown));
                    refusal(&format!("in column '{column}', '{}' {why}", shown(example)))
                })?))
            }
            Spelling::Calendar(_) => Spelling::Calendar(usual_order),
            spelling => spelling,
        };
        if matches!(spelling, Spelling::Calendar(_)) {
            self.other_times.spelling = spelling.clone();
        }
        self.times.spelling = spelling;
        Ok(())
    }

    fn learn_kinds(&mut self, heads: &[Head], options: &ReadOptions) {
        // Programs rely on `FROM 'path'` and `read_positions` giving a date as text, so only `read_csv` infers one.
        let dates = options.delimited.is_some().then_some(&self.dates);
        for column in self.columns.iter_mut().filter(|column| column.role == Role::Other) {
            let inferred =
                ColumnType::inferred(sampled(heads, column.source_index), &self.other_times, dates, self.decimal_comma);
            let is_given = options.columns.kind_of(&column.name).is_some();
            // A layout's type for a column yields to values that plainly are something else.
            column.kind =
                if inferred == Some(ColumnType::Text) && !is_given { inferred } else { column.kind.or(inferred) };
        }
    }

    /// Reads on through the files until a date shows its order.
    fn order_in_later_rows(&self, heads: &[Head]) -> Result<Option<Order>> {
        let (index, unheard) = (self.columns[TIME].source_index, Tally::unheard());
        let search = |head: &Head| -> io::Result<Option<Order>> {
            let mut rows = Rows::open(self, &head.document, None, index + 1, Count::new())?;
            loop {
                match rows.next(&unheard)? {
                    Row::Record if let Some(order) = time::shown_order(rows.record().field(index)) => {
                        return Ok(Some(order));
                    }
                    Row::End => return Ok(None),
                    _ => {}
                }
            }
        };
        let found = heads.iter().map(|head| search(head).map_err(|error| head.document.unreadable(error)));
        found.filter_map(Result::transpose).next().transpose()
    }
}

fn sampled(heads: &[Head], index: usize) -> impl Iterator<Item = &[u8]> {
    heads.iter().flat_map(|head| &head.rows).map(move |row| row[index].as_slice())
}
