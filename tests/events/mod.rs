//! Encounters, gaps and visits.
