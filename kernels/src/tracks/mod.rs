//! Algorithms over one object's positions in time order.
