//! Figures in characters. Series differ by their marks, so nothing depends on colour.

use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::{Body, Figure, Panel, Series, Style, is_finite, thinned};
use crate::io::print::fill;

const MOST_COLUMNS: usize = 66;
const MARGIN: usize = 9;
const MARKS: [char; 6] = ['×', 'o', '+', '*', '#', '='];
const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];

/// Braille gives each character two dots across and four down.
struct Raster(Vec<Vec<char>>);

impl Raster {
    fn dot(&mut self, x: f64, y: f64, mark: Option<char>) {
        let (across, down) = (
            (x * (2 * self.0[0].len() - 1) as f64).round() as usize,
            ((1.0 - y) * (4 * self.0.len() - 1) as f64).round() as usize,
        );
        let Some(cell) = self.0.get_mut(down / 4).and_then(|row| row.get_mut(across / 2)) else { return };
        let dots = (*cell as u32).checked_sub(0x2800).filter(|dots| *dots < 256).unwrap_or(0)
            | [[1, 8], [2, 16], [4, 32], [64, 128]][down % 4][across % 2];
        *cell = mark.or(char::from_u32(0x2800 + dots)).unwrap_or(' ');
    }

    fn stroke(&mut self, (x0, y0): (f64, f64), (x1, y1): (f64, f64), mut each: impl FnMut(&mut Self, f64, f64)) {
        let steps = ((x1 - x0).abs() * 264.0).max((y1 - y0).abs() * 128.0).ceil().clamp(1.0, 300.0);
        (0..=steps as u32)
            .map(|step| f64::from(step) / steps)
            .for_each(|share| each(self, x0 + share * (x1 - x0), y0 + share * (y1 - y0)));
    }

    fn series(&mut self, series: &Series, x: &Axis, y: &Axis, mark: Option<char>) {
        let points: Vec<_> = series.outline().iter().map(|(a, b)| (x.share(*a), y.share(*b))).collect();
        let floor = y.share(0.0).max(0.0);
        for (index, point) in points.iter().enumerate().filter(|(_, point)| is_finite(point)) {
            let next = points
                .get(index + 1)
                .filter(|next| is_finite(next) && !matches!(series.style, Style::Stems | Style::Points))
                .unwrap_or(point);
            self.stroke(*point, *next, |raster, across, up| {
                let other = match &series.style {
                    Style::Bars if up <= floor => return,
                    Style::Bars | Style::Stems => floor,
                    Style::Band(upper) => {
                        let share = if next.0 > point.0 { (across - point.0) / (next.0 - point.0) } else { 0.0 };
                        y.share(upper[index] + share * (upper[(index + 1).min(upper.len() - 1)] - upper[index]))
                    }
                    _ => up,
                };
                raster.stroke((across, up), (across, other), |raster, x, y| raster.dot(x, y, mark));
            });
        }
    }
}

fn clean(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn panel(panel: &Panel, x: &Axis, x_label: Option<&str>, (columns, height): (usize, usize), lines: &mut Vec<String>) {
    let (y, mut raster, mut legend, mut curves) =
        (Axis::vertical(panel, height as f64 / 3.0), Raster(vec![vec![' '; columns]; height]), Vec::new(), 0usize..);
    for series in &panel.series {
        let mark = match series.style {
            Style::Bars | Style::Band(_) => Some('░'),
            _ => curves.next().and_then(|index| index.checked_sub(1)).map(|index| MARKS[index % MARKS.len()]),
        };
        raster.series(series, x, &y, mark);
        legend
            .extend((!series.name.is_empty()).then(|| format!("{0}{0} {1}", mark.unwrap_or('⠒'), clean(&series.name))));
    }
    lines.push(clean(&panel.label));
    for (row, cells) in raster.0.iter().enumerate() {
        let tick = y
            .ticks
            .iter()
            .find(|(value, _)| ((1.0 - y.share(*value)) * (4 * height - 1) as f64).round() as usize / 4 == row);
        let (label, edge) = tick.map_or(("", '│'), |(_, label)| (label, '┤'));
        lines.push(format!("{label:>MARGIN$} {edge}{}", String::from_iter(cells)));
    }
    let (mut rule, mut labels) = (vec!['─'; columns], [String::new(), String::new()]);
    for (value, label) in &x.ticks {
        let column = ((x.share(*value) * (2 * columns - 1) as f64).round() as usize / 2).min(columns - 1);
        rule[column] = '┬';
        // A label that does not fit goes on a second line.
        let gap = |line: &String| (MARGIN + 2 + column).checked_sub(label.width() / 2 + line.width() + 1);
        if let Some((gap, line)) = labels.iter_mut().find_map(|line| Some((gap(line)?, line))) {
            *line += &format!(" {}{}", " ".repeat(gap), clean(label));
        }
    }
    lines.push(format!("{:MARGIN$} └{}", "", String::from_iter(rule)));
    lines.extend(labels.into_iter().filter(|line| !line.is_empty()));
    lines.extend(x_label.map(|label| format!("{:MARGIN$}  {:^columns$}", "", clean(label))));
    let together = legend.iter().map(|entry| entry.chars().count() + 3).sum::<usize>() <= columns;
    lines.extend(
        legend
            .chunks(if together { legend.len().max(1) } else { 1 })
            .map(|entries| format!("{:MARGIN$}  {}", "", entries.join("   "))),
    );
}

/// In at most `width` columns, or 30 if that is less.
pub fn draw(figure: &Figure, width: usize) -> String {
    let width = width.max(30);
    // The last label of the axis may reach three columns past it.
    let columns = MOST_COLUMNS.min(width - MARGIN - 5);
    let mut lines = Vec::from_iter((!figure.title.is_empty()).then(|| clean(&figure.title)));
    match &figure.body {
        Body::Panels { panels, scale } => {
            let x = Axis::horizontal(panels, scale, 7.0 * columns as f64 / MOST_COLUMNS as f64);
            for (index, own) in panels.iter().enumerate() {
                let x_label = (index + 1 == panels.len()).then_some(&*figure.x_label).filter(|label| !label.is_empty());
                panel(own, &x, x_label, (columns, if panels.len() == 1 { 16 } else { 9 }), &mut lines);
            }
        }
        Body::Diagram(diagram) => lines.extend(std::iter::once(clean(&figure.x_label)).chain(diagram.lines())),
        Body::HeatMap(rows) => {
            let (scale, cells) =
                (Axis::over(rows.iter().flatten().copied(), 1.0), thinned(rows, 32.min((width - 6) / 2)));
            for (index, row) in cells.iter().enumerate() {
                let shades: String =
                    row.iter().flat_map(|value| [SHADES[((scale.share(*value) * 5.0) as usize).min(4)]; 2]).collect();
                lines.push(format!("{:>5} {shades}", index * rows.len() / cells.len() + 1));
            }
            lines.push(format!(
                "      columns 1 to {};  {} from {:.3e} to {:.3e}",
                rows[0].len(),
                String::from_iter(SHADES),
                scale.low,
                scale.high
            ));
        }
    }
    let fit = |line: &String| {
        let line = line.trim_end();
        let indent = &line[..line.len() - line.trim_start().len()];
        if line.width() <= width { line.to_owned() } else { fill(line, &indent[..indent.len().min(MARGIN + 2)], width) }
    };
    lines.iter().map(fit).collect::<Vec<_>>().join("\n")
}
