//! Ranges of times or numbers, and ordered sets of them.

use std::cmp::Ordering;
use std::ops::Sub;

use super::Time;
use super::text::{Literal, Style};
use crate::{Result, refuse};

/// A range that is not empty, with open or closed bounds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span<T> {
    /// Where it starts.
    pub lower: T,
    /// Where it ends.
    pub upper: T,
    /// Whether `lower` belongs to it.
    pub lower_inc: bool,
    /// Whether `upper` belongs to it.
    pub upper_inc: bool,
}

/// A span of time: SQL's `tstzspan`. A `tstzspanset` is a slice of them, in order, no two of which overlap.
pub type Period = Span<Time>;

/// A span of numbers: SQL's `floatspan`.
pub type FloatSpan = Span<f64>;

/// Where one span may lie with respect to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// It ends before the other starts.
    Before,
    /// It starts after the other ends.
    After,
    /// It ends no later than the other.
    NotPast,
    /// It starts no earlier than the other.
    NotAhead,
}

impl<T: Copy + PartialOrd> Span<T> {
    /// The span with these bounds, unless it would be empty.
    pub fn non_empty(lower: T, upper: T, lower_inc: bool, upper_inc: bool) -> Option<Self> {
        (lower < upper || (lower == upper && lower_inc && upper_inc)).then_some(Self {
            lower,
            upper,
            lower_inc,
            upper_inc,
        })
    }

    /// The span with these bounds, or an error if it would be empty.
    pub fn new(lower: T, upper: T, lower_inc: bool, upper_inc: bool) -> Result<Self>
    where
        Self: Literal,
    {
        let written = || Self { lower, upper, lower_inc, upper_inc }.to_text(Style::EXACT);
        match Self::non_empty(lower, upper, lower_inc, upper_inc) {
            Some(span) => Ok(span),
            None if lower == upper => refuse!("the span {} is empty: equal bounds must both be inclusive", written()),
            None => refuse!("the span {} is empty: its lower bound must not exceed its upper bound", written()),
        }
    }

    /// The span from `lower` to `upper`, both included.
    pub fn closed(lower: T, upper: T) -> Self {
        Self { lower, upper, lower_inc: true, upper_inc: true }
    }

    /// The span of one value.
    pub fn at(value: T) -> Self {
        Self::closed(value, value)
    }

    /// Whether `value` lies in the span.
    pub fn contains_value(&self, value: T) -> bool {
        self.contains(&Self::at(value))
    }

    /// Whether all of `other` lies in the span.
    pub fn contains(&self, other: &Self) -> bool {
        self.compare_lower(other).is_le() && self.compare_upper(other).is_ge()
    }

    /// Whether the spans share a value.
    pub fn overlaps(&self, other: &Self) -> bool {
        !self.is_before(other) && !other.is_before(self)
    }

    /// Whether all of the span lies before all of `other`.
    pub fn is_before(&self, other: &Self) -> bool {
        self.upper < other.lower || (self.upper == other.lower && !(self.upper_inc && other.lower_inc))
    }

    /// Whether the span lies on this side of `other`.
    pub fn lies(&self, side: Side, other: &Self) -> bool {
        match side {
            Side::Before => self.is_before(other),
            Side::After => other.is_before(self),
            Side::NotPast => self.compare_upper(other).is_le(),
            Side::NotAhead => self.compare_lower(other).is_ge(),
        }
    }

    /// Whether the spans meet with neither a gap nor a shared value.
    pub fn is_adjacent(&self, other: &Self) -> bool {
        (self.upper == other.lower && self.upper_inc != other.lower_inc)
            || (other.upper == self.lower && other.upper_inc != self.lower_inc)
    }

    /// The values in both spans.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let start = if self.compare_lower(other).is_ge() { self } else { other };
        let end = if self.compare_upper(other).is_le() { self } else { other };
        Self::non_empty(start.lower, end.upper, start.lower_inc, end.upper_inc)
    }

    /// The least span that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        let start = if self.compare_lower(other).is_le() { self } else { other };
        let end = if self.compare_upper(other).is_ge() { self } else { other };
        Self { upper: end.upper, upper_inc: end.upper_inc, ..*start }
    }

    /// Orders spans by where they start.
    pub fn compare_lower(&self, other: &Self) -> Ordering {
        (self.lower, !self.lower_inc).partial_cmp(&(other.lower, !other.lower_inc)).unwrap_or(Ordering::Equal)
    }

    /// Orders spans by where they end.
    pub fn compare_upper(&self, other: &Self) -> Ordering {
        (self.upper, self.upper_inc).partial_cmp(&(other.upper, other.upper_inc)).unwrap_or(Ordering::Equal)
    }
}

impl<T: Copy + PartialOrd + Sub<Output = T> + Default> Span<T> {
    /// How far it is from `lower` to `upper`.
    pub fn width(&self) -> T {
        self.upper - self.lower
    }

    /// The width of the gap between the spans, or zero if there is none.
    pub fn distance(&self, other: &Self) -> T {
        match (self.is_before(other), other.is_before(self)) {
            (true, _) => other.lower - self.upper,
            (_, true) => self.lower - other.upper,
            _ => T::default(),
        }
    }
}

/// The span set that covers `spans`, which may come in any order and overlap.
pub fn union<T: Copy + PartialOrd>(mut spans: Vec<Span<T>>) -> Vec<Span<T>> {
    spans.sort_by(Span::compare_lower);
    spans.dedup_by(|next, kept| {
        let joins = kept.overlaps(next) || kept.is_adjacent(next);
        if joins {
            *kept = kept.hull(next);
        }
        joins
    });
    spans
}

/// The members of the span set `spans` that overlap `span`.
pub fn overlapping<'a, T: Copy + PartialOrd>(spans: &'a [Span<T>], span: &Span<T>) -> &'a [Span<T>] {
    let rest = &spans[spans.partition_point(|member| member.is_before(span))..];
    &rest[..rest.partition_point(|member| !span.is_before(member))]
}

/// The values in both span sets.
pub fn intersection<T: Copy + PartialOrd>(a: &[Span<T>], b: &[Span<T>]) -> Vec<Span<T>> {
    a.iter().flat_map(|span| overlapping(b, span).iter().filter_map(|other| span.intersection(other))).collect()
}

/// The values of span set `a` that are not in span set `b`.
pub fn difference<T: Copy + PartialOrd>(a: &[Span<T>], b: &[Span<T>]) -> Vec<Span<T>> {
    let mut kept = Vec::new();
    for span in a {
        let (mut lower, mut lower_inc) = (span.lower, span.lower_inc);
        for hole in overlapping(b, span) {
            kept.extend(Span::non_empty(lower, hole.lower, lower_inc, !hole.lower_inc));
            (lower, lower_inc) = (hole.upper, !hole.upper_inc);
        }
        kept.extend(Span::non_empty(lower, span.upper, lower_inc, span.upper_inc));
    }
    kept
}

/// The least span that holds a span set, unless the set is empty.
pub fn hull<T: Copy + PartialOrd>(spans: &[Span<T>]) -> Option<Span<T>> {
    Some(spans.first()?.hull(spans.last()?))
}

/// The span set of periods that a user gave, which must be in order and must not overlap.
pub fn ordered_set(periods: Vec<Period>) -> Result<Vec<Period>> {
    if periods.is_empty() {
        refuse!("a span set needs at least one span");
    }
    if let Some(pair) = periods.windows(2).find(|pair| !pair[0].is_before(&pair[1])) {
        let (earlier, later) = (pair[0].to_text(Style::EXACT), pair[1].to_text(Style::EXACT));
        refuse!("spans must be in order and must not overlap, but {later} follows {earlier}");
    }
    Ok(union(periods))
}

/// The span set of the rising `times`.
pub fn of_times(times: &[Time]) -> Vec<Period> {
    times.iter().map(|&time| Period::at(time)).collect()
}
