//! Spans, boxes and values that change over time.
