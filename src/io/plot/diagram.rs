//! A diagram of states and the rates between them.

use unicode_width::UnicodeWidthStr;

use super::svg::{Canvas, WIDTH};

pub struct Diagram {
    /// Each state's name, column and row.
    pub states: Vec<(String, usize, usize)>,
    /// From, to, and the rate.
    pub arrows: Vec<(usize, usize, String)>,
}

type Point = (f64, f64);

/// Of the 13-point font, on average.
const LETTER_WIDTH: f64 = 7.8;
const BOX_HEIGHT: f64 = 28.0;
const ROW_HEIGHT: f64 = 100.0;
/// An arrow bends to its left by this share of its length, so that it clears the one that comes back and any state
/// between its ends.
const BEND: f64 = 0.22;
const HEAD_LENGTH: f64 = 9.0;

fn on_curve([from, control, to]: [Point; 3], share: f64) -> Point {
    let mix = |a: f64, b: f64, c: f64| (1.0 - share).powi(2) * a + 2.0 * share * (1.0 - share) * b + share * share * c;
    (mix(from.0, control.0, to.0), mix(from.1, control.1, to.1))
}

impl Diagram {
    /// Each state, with an arrow to each that follows it.
    pub(super) fn lines(&self) -> Vec<String> {
        let name = |state: usize| &self.states[state].0;
        let padded = |text: &str, width: usize, fill: &str| format!("{text}{}", fill.repeat(width - text.width()));
        let name_width = self.states.iter().map(|(name, ..)| name.width()).max().unwrap_or(0);
        let rate_width = self.arrows.iter().map(|(.., rate)| rate.width() + 1).max().unwrap_or(0);
        let mut lines = Vec::new();
        for state in 0..self.states.len() {
            let own: Vec<_> = self.arrows.iter().filter(|(from, ..)| *from == state).collect();
            lines.extend(own.is_empty().then(|| name(state).clone()));
            for (index, (_, to, rate)) in own.iter().enumerate() {
                let fork = [["├─", "└─"], ["┬─", "──"]][usize::from(index == 0)][usize::from(index + 1 == own.len())];
                let from = padded(if index == 0 { name(state) } else { "" }, name_width, " ");
                lines.push(format!("{from} {fork} {}─▶ {}", padded(&format!("{rate} "), rate_width, "─"), name(*to)));
            }
        }
        lines
    }

    /// Draws it below `top`, shrunk to the page if need be, and gives the height at which it ends.
    pub(super) fn draw(&self, canvas: &mut Canvas, top: f64) -> f64 {
        let width_of = |text: &str| LETTER_WIDTH * text.width() as f64;
        let box_width = self.states.iter().map(|(name, ..)| width_of(name)).fold(BOX_HEIGHT - 16.0, f64::max) + 16.0;
        let column_width = box_width + self.arrows.iter().map(|(.., rate)| width_of(rate)).fold(40.0, f64::max) + 30.0;
        let centres: Vec<Point> =
            self.states.iter().map(|(_, x, y)| (*x as f64 * column_width, *y as f64 * ROW_HEIGHT)).collect();
        let curve = |(from, to, _): &(usize, usize, String)| {
            let (a, b) = (centres[*from], centres[*to]);
            [a, (a.0.midpoint(b.0) + BEND * (b.1 - a.1), a.1.midpoint(b.1) - BEND * (b.0 - a.0)), b]
        };
        let curves: Vec<[Point; 3]> = self.arrows.iter().map(curve).collect();
        let all: Vec<Point> = centres.iter().copied().chain(curves.iter().map(|curve| on_curve(*curve, 0.5))).collect();
        let span = |part: fn(&Point) -> f64, margin: f64| {
            let (low, high) = all.iter().map(part).fold((0f64, 0f64), |(low, high), own| (low.min(own), high.max(own)));
            (low - margin, high - low + 2.0 * margin)
        };
        let ((left, width), (above, height)) =
            (span(|point| point.0, column_width / 2.0), span(|point| point.1, BOX_HEIGHT));
        let scale = (WIDTH / width).min(1.0);
        let (x, y) = ((WIDTH - scale * width) / 2.0 - scale * left, top - scale * above);
        canvas.0 += &format!("<g transform=\"translate({x:.1} {y:.1}) scale({scale:.4})\">\n");
        for curve in &curves {
            let [from, control, to] = *curve;
            let is_outside =
                |point: &Point| (point.0 - to.0).abs() > box_width / 2.0 || (point.1 - to.1).abs() > BOX_HEIGHT / 2.0;
            let mut backward = (0..400).rev().map(|step| on_curve(*curve, f64::from(step) / 400.0)).filter(is_outside);
            let tip = backward.next().unwrap_or(to);
            let base = backward.find(|point| (point.0 - tip.0).hypot(point.1 - tip.1) >= HEAD_LENGTH).unwrap_or(from);
            let side = (0.4 * (tip.1 - base.1), 0.4 * (base.0 - tip.0));
            let text = |(x, y): Point| format!("{x:.1} {y:.1}");
            canvas
                .shape(&format!("M{}Q{} {}", text(from), text(control), text(to)), "fill=\"none\" stroke=\"#0072B2\"");
            let corners = [1.0, -1.0].map(|way| text((base.0 + way * side.0, base.1 + way * side.1)));
            canvas.shape(&format!("M{}L{}L{}Z", text(tip), corners[0], corners[1]), "fill=\"#0072B2\"");
        }
        for ((name, ..), (x, y)) in self.states.iter().zip(centres) {
            let corner = (x - box_width / 2.0, y - BOX_HEIGHT / 2.0);
            canvas.block(corner, (box_width, BOX_HEIGHT), "rx=\"14\" fill=\"#F2F2F2\" stroke=\"#222\"");
            canvas.text((x, y + 4.5), "middle", "", name);
        }
        for (curve, (.., rate)) in curves.iter().zip(&self.arrows) {
            let ((x, y), width) = (on_curve(*curve, 0.5), width_of(rate) + 4.0);
            canvas.block((x - width / 2.0, y - 7.5), (width, 15.0), "fill=\"#fff\"");
            canvas.text((x, y + 4.5), "middle", "", rate);
        }
        canvas.0 += "</g>\n";
        top + scale * height + 12.0
    }
}
