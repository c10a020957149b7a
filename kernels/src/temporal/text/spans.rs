//! The text of spans and sets.

use super::{Literal, Parse, Scanner, Style, write_list};
use crate::Result;
use crate::temporal::{FloatSpan, Period, Span, Time, span, time};

/// Rising times: SQL's `tstzset`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Instants(pub Vec<Time>);

impl Instants {
    /// The set of these times, which may come in any order and repeat.
    pub fn new(mut times: Vec<Time>) -> Self {
        times.sort_unstable();
        times.dedup();
        Self(times)
    }
}

pub(super) fn read_time(scanner: &mut Scanner) -> Result<Time> {
    let ends = |c| matches!(c, ',' | ')' | ']' | '}');
    scanner.word("a time such as 2024-05-04 08:30:00+00", ends, |word| time::parse(word.trim_matches('"')).ok())
}

pub(super) fn read_span<T: Copy + PartialOrd>(
    scanner: &mut Scanner,
    read_bound: fn(&mut Scanner) -> Result<T>,
) -> Result<Span<T>>
where
    Span<T>: Literal,
{
    let lower_inc = scanner.either("[", "(")?;
    let lower = read_bound(scanner)?;
    scanner.expect(",")?;
    let upper = read_bound(scanner)?;
    Span::new(lower, upper, lower_inc, scanner.either("]", ")")?)
}

fn write_span<T: Copy>(out: &mut String, span: &Span<T>, write_bound: impl FnMut(&mut String, T)) {
    out.push(if span.lower_inc { '[' } else { '(' });
    write_list(out, [span.lower, span.upper], write_bound);
    out.push(if span.upper_inc { ']' } else { ')' });
}

impl Literal for Period {
    fn write(&self, out: &mut String, _style: Style) {
        write_span(out, self, |out, bound| time::write(out, bound, ' '));
    }
}

impl Parse for Period {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        read_span(scanner, read_time)
    }
}

impl Literal for FloatSpan {
    fn write(&self, out: &mut String, style: Style) {
        write_span(out, self, |out, bound| bound.write(out, style));
    }
}

impl Parse for FloatSpan {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        read_span(scanner, f64::read)
    }
}

impl Literal for [Period] {
    fn write(&self, out: &mut String, style: Style) {
        out.push('{');
        write_list(out, self, |out, period| period.write(out, style));
        out.push('}');
    }
}

impl Parse for Vec<Period> {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.expect("{")?;
        let periods = scanner.list(Period::read)?;
        scanner.expect("}")?;
        span::ordered_set(periods)
    }
}

impl Literal for [Time] {
    fn write(&self, out: &mut String, _style: Style) {
        out.push('{');
        write_list(out, self, |out, &member| {
            out.push('"');
            time::write(out, member, ' ');
            out.push('"');
        });
        out.push('}');
    }
}

impl Parse for Instants {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.expect("{")?;
        let times = scanner.list(read_time)?;
        scanner.expect("}")?;
        Ok(Self::new(times))
    }
}
