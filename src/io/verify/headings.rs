//! Matching the columns of a published table to those computed.

use super::Computed;
use crate::io::read::{Sheet, folded};
use crate::support::{Result, excerpt, invalid, job};
use crate::value::Table;

impl Computed {
    pub(super) fn column_named(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| folded(own) == folded(name))
    }

    /// A known heading that stands elsewhere than its computed column.
    fn displaced<'a>(&self, heading: &'a [String]) -> Option<&'a String> {
        let is_displaced = |(place, name): &(usize, &String)| self.column_named(name).is_some_and(|own| own != *place);
        heading.iter().enumerate().find(is_displaced).map(|(_, name)| name)
    }

    /// Whether to match columns by heading. As many columns as were computed, some named otherwise, go by their order,
    /// unless a known heading speaks against it.
    pub(super) fn has_columns_of(&self, sheet: &Sheet) -> bool {
        sheet.columns().is_ok_and(|columns| {
            let known = columns.names.iter().filter(|name| self.column_named(name).is_some()).count();
            let is_in_order = columns.width == self.names.len() && self.displaced(&columns.names).is_none();
            known == columns.names.len().max(1) || (known > 1 && !is_in_order)
        })
    }

    pub(super) fn known_columns(&self, table: &Table, source: &str) -> Result<Table> {
        let (known, others): (Vec<_>, Vec<_>) =
            table.columns().iter().cloned().partition(|(name, _)| self.column_named(name).is_some());
        for (name, _) in others {
            job::warn(format!("{source}: the column {} is unchecked, as the computed table has none", excerpt(&name)));
        }
        Table::new(known)
    }

    /// Names each heading that is matched by its place alone.
    pub(super) fn check_order(&self, heading: &[String], source: &str) -> Result<()> {
        let Some(unknown) = heading.iter().find(|name| !name.is_empty() && self.column_named(name).is_none()) else {
            return Ok(());
        };
        let names = self.names.join(", ");
        if heading.len() != self.names.len() {
            let heading = heading.join(" ");
            job::warn(format!(
                "{source}: under the heading \"{}\", the columns are taken for {names}",
                excerpt(&heading)
            ));
            return Ok(());
        }
        if let Some(name) = self.displaced(heading) {
            let (unknown, name) = (excerpt(unknown), excerpt(name));
            return Err(invalid!("{source} has the unknown heading {unknown}, and {name} is out of its place")
                .help(format!("the computed columns are {names}")));
        }
        for (name, own) in heading.iter().zip(&self.names).filter(|(name, _)| self.column_named(name).is_none()) {
            job::warn(format!("{source}: the heading \"{}\" is taken for {own}, by its place", excerpt(name)));
        }
        Ok(())
    }
}
