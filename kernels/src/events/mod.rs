//! Encounters, gaps, loitering and visits.
