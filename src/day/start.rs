//! How a day opens.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// So many, whose services start then.
    Present(usize),
    /// In the steady state of its last period.
    Steady,
    /// As it closes, after many days like it.
    Periodic,
}

impl Start {
    /// The customers that the day counts beside its arrivals.
    pub fn present(self) -> usize {
        if let Self::Present(present) = self { present } else { 0 }
    }

    /// Whether the day takes over the queue of an earlier time.
    pub fn is_inherited(self) -> bool {
        !matches!(self, Self::Present(_))
    }
}
