//! The midnight from which the times of a file are counted.

use std::fmt;

use jiff::civil::Date;

use crate::support::{Result, invalid};

#[derive(Clone, Copy)]
pub struct Origin {
    /// The date twice, or both readings of one such as 1/5/2024.
    pub readings: [Date; 2],
    /// Minutes ahead of UTC, if the file says.
    pub zone: Option<i32>,
}

impl Origin {
    pub fn differs_from(&self, other: &Self) -> bool {
        !self.readings.iter().any(|date| other.readings.contains(date))
            || self.zone.zip(other.zone).is_some_and(|(own, other)| own != other)
    }

    /// How many minutes this midnight comes after the other.
    pub fn minutes_after(&self, other: &Self) -> Result<i64> {
        let zones = self.zone.zip(other.zone).map_or(0, |(own, other)| i64::from(other - own));
        let [one, another] = [0, 1].map(|order| self.readings[order].duration_since(other.readings[order]).as_mins());
        let is_sure = |origin: &Self| origin.readings[0] == origin.readings[1];
        if one == another {
            Ok(one + zones)
        } else if (is_sure(self) || is_sure(other)) && (one == 0 || another == 0) {
            Ok(zones)
        } else {
            Err(invalid!("one list counts its times from {other}, and the other from {self}")
                .help("read both with dates=\"dmy\" or dates=\"mdy\""))
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.readings[0])?;
        if self.readings[0] != self.readings[1] {
            write!(f, " or {}", self.readings[1])?;
        }
        let Some(zone) = self.zone else { return Ok(()) };
        write!(f, "T00:00{}{:02}:{:02}", if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60)
    }
}
