//! One column of a batch, filled from fields of text.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, NullBufferBuilder, StringArray,
    TimestampMicrosecondArray,
};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::temporal_conversions::MICROSECONDS_IN_DAY;

use crate::io::text;
use crate::values::column_type::ColumnType;
use crate::values::layout::Role;
use crate::values::numbers;
use crate::values::time::{Moment, TimeReader, Unread};

/// The values of one column so far. Unlike Arrow's builders, it can take back the values of a malformed row.
pub(super) struct ColumnBuilder {
    role: Role,
    /// Dates are held as the times of their midnights until the end.
    is_date: bool,
    decimal_comma: bool,
    values: Values,
    nulls: NullBufferBuilder,
    /// How many texts seem to be in a code page that we did not read them in.
    pub garbled: usize,
}

enum Values {
    Boolean(Vec<bool>),
    Integer(Vec<i64>),
    Double(Vec<f64>),
    Time(Vec<i64>, Box<Times>),
    Text(Vec<u8>, Vec<i32>),
}

/// A reader of times that remembers the last one, since a receiver logs many reports each second.
struct Times {
    reader: TimeReader,
    last_text: Vec<u8>,
    last: Moment,
}

impl Times {
    #[inline]
    fn read(&mut self, field: &[u8]) -> Result<i64, Unread> {
        if field != self.last_text || field.is_empty() {
            self.last = self.reader.read(field)?;
            field.clone_into(&mut self.last_text);
        }
        Ok(self.last.micros)
    }
}

impl ColumnBuilder {
    pub fn new(kind: ColumnType, role: Role, times: &TimeReader, decimal_comma: bool, capacity: usize) -> Self {
        let values = match kind {
            ColumnType::Boolean => Values::Boolean(Vec::with_capacity(capacity)),
            ColumnType::Integer => Values::Integer(Vec::with_capacity(capacity)),
            ColumnType::Double => Values::Double(Vec::with_capacity(capacity)),
            ColumnType::Date | ColumnType::Time => {
                let last = Moment { micros: 0, is_repeated: false };
                Values::Time(
                    Vec::with_capacity(capacity),
                    Box::new(Times { reader: times.clone(), last_text: vec![], last }),
                )
            }
            ColumnType::Text => Values::Text(Vec::new(), vec![0]),
        };
        // A coordinate or a speed has no thousands, so a comma in one is always a decimal mark.
        let decimal_comma = decimal_comma || matches!(role, Role::Lon | Role::Lat | Role::Measure(_));
        let is_date = kind == ColumnType::Date;
        Self { role, is_date, decimal_comma, values, nulls: NullBufferBuilder::new(capacity), garbled: 0 }
    }

    /// Appends a field's value, or NULL. It returns false, having appended NULL, for a field that is neither.
    #[inline(always)]
    pub fn push(&mut self, field: &[u8]) -> bool {
        #[inline(always)]
        fn append<T: Default>(values: &mut Vec<T>, value: Option<T>) -> bool {
            let is_some = value.is_some();
            values.push(value.unwrap_or_default());
            is_some
        }
        let mut is_not_available = false;
        let has_value = match &mut self.values {
            Values::Boolean(values) => append(values, numbers::boolean(field)),
            Values::Integer(values) => append(values, numbers::integer(field, self.decimal_comma)),
            Values::Double(values) => {
                let mut value = numbers::double(field, self.decimal_comma);
                if let (Role::Measure(measure), Some(reported)) = (self.role, value) {
                    value = measure.read(reported);
                    is_not_available = true;
                }
                append(values, value)
            }
            Values::Time(values, times) => append(values, times.read(field).ok()),
            Values::Text(bytes, ends) => {
                match field.is_ascii() {
                    true => bytes.extend_from_slice(field),
                    false => {
                        self.garbled += usize::from(text::is_other_code_page(field));
                        bytes.extend_from_slice(text::utf8_or_windows(field).as_bytes());
                    }
                }
                ends.push(bytes.len() as i32);
                !field.is_empty()
            }
        };
        if has_value {
            self.nulls.append_non_null()
        } else {
            self.nulls.append_null()
        }
        has_value || is_not_available || numbers::is_missing(field)
    }

    pub fn holds_text(&self) -> bool {
        matches!(self.values, Values::Text(..))
    }

    /// Whether the last value is a local time that the clocks showed twice.
    pub fn last_time_is_repeated(&self) -> bool {
        matches!(&self.values, Values::Time(_, times) if times.last.is_repeated)
            && self.nulls.is_valid(self.nulls.len() - 1)
    }

    /// What is wrong with a field that [`Self::push`] refused.
    pub fn explain(&self, field: &[u8]) -> String {
        match (&self.values, self.role) {
            _ if self.is_date => "is not a date. For another spelling, give dateformat => '%d/%m/%Y' or the like".into(),
            (Values::Time(_, times), _) => times.reader.explain(times.reader.read(field).err().unwrap_or(Unread::Malformed)),
            (Values::Integer(_), Role::Id) if field.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e')) && numbers::double(field, true).is_some() => {
                "has lost digits to a spreadsheet's scientific notation. Export the file again, with that column as text".into()
            }
            (Values::Integer(_), Role::Id) => "is not a whole number. If ids may be any text, give id_type => 'text'".into(),
            (Values::Integer(_), _) => "is not a whole number".into(),
            (Values::Boolean(_), _) => "is neither true nor false".into(),
            _ => "is not a number".into(),
        }
    }

    /// Keeps only the first `rows` values.
    pub fn truncate(&mut self, rows: usize) {
        self.nulls.truncate(rows);
        match &mut self.values {
            Values::Boolean(values) => values.truncate(rows),
            Values::Integer(values) | Values::Time(values, _) => values.truncate(rows),
            Values::Double(values) => values.truncate(rows),
            Values::Text(bytes, ends) => {
                ends.truncate(rows + 1);
                bytes.truncate(ends[rows] as usize);
            }
        }
    }

    pub fn finish(mut self) -> ArrayRef {
        let nulls = self.nulls.finish();
        match self.values {
            Values::Boolean(values) => Arc::new(BooleanArray::new(values.into(), nulls)),
            Values::Integer(values) => Arc::new(Int64Array::new(values.into(), nulls)),
            Values::Double(values) => Arc::new(Float64Array::new(values.into(), nulls)),
            Values::Time(values, _) if self.is_date => {
                let days = values.iter().map(|micros| micros.div_euclid(MICROSECONDS_IN_DAY) as i32);
                Arc::new(Date32Array::new(days.collect(), nulls))
            }
            Values::Time(values, _) => {
                Arc::new(TimestampMicrosecondArray::new(values.into(), nulls).with_timezone("UTC"))
            }
            Values::Text(bytes, ends) => {
                Arc::new(StringArray::new(OffsetBuffer::new(ends.into()), bytes.into(), nulls))
            }
        }
    }
}
