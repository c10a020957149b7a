//! The ids of the areas around a position, as one text.

use crate::proximity::AreaIndex;

/// The buffers of a search, kept from one position to the next.
#[derive(Debug, Default)]
pub struct AreaFinder {
    found: Vec<u32>,
    joined: String,
}

impl AreaFinder {
    /// The ids of the areas that hold a position, sorted as text, each once, and joined by `;`.
    ///
    /// ```
    /// # use wakeline_kernels::{proximity::AreaIndex, running::AreaFinder};
    /// let squares = [4.0, 2.0, 3.0].map(|side| [geo::Rect::new((0.0, 0.0), (side, side)).to_polygon()]);
    /// let (areas, mut finder) = (AreaIndex::new(squares.iter().map(|square| &square[..])), AreaFinder::default());
    /// let found = [1.0, 2.0, 3.5, 5.0].map(|x| finder.find(&areas, |area| ["b", "a", "b"][area], x, 1.0).to_string());
    /// assert_eq!(found, ["a;b", "b", "b", ""]);
    /// ```
    pub fn find<'a>(&mut self, areas: &AreaIndex, id_of: impl Fn(usize) -> &'a str, lon: f64, lat: f64) -> &str {
        let id = |number: &u32| id_of(*number as usize);
        areas.containing(lon, lat, &mut self.found);
        self.found.sort_unstable_by_key(id);
        self.found.dedup_by_key(|number| id(number));
        self.joined.clear();
        for (place, number) in self.found.iter().enumerate() {
            if place > 0 {
                self.joined.push(';');
            }
            self.joined.push_str(id(number));
        }
        &self.joined
    }
}
