//! Figures as SVG, in the colours of Okabe and Ito, with dashes too so that they survive grey printing.

use unicode_width::UnicodeWidthStr;

use super::axis::Axis;
use super::{Body, Figure, Panel, Series, Style, is_finite, thinned};

const COLOURS: [&str; 7] = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const DASHES: [&str; 4] = ["none", "7 3", "2 2.5", "8 3 2 3"];
/// Lightness falls evenly along it, so it reads the same without colour.
const RAMP: [[f64; 3]; 4] = [[253.0, 246.0, 200.0], [126.0, 196.0, 190.0], [36.0, 118.0, 176.0], [12.0, 30.0, 90.0]];
pub const WIDTH: f64 = 720.0;
const LEFT: f64 = 76.0;
/// On a line of more points than this, their marks would crowd it.
const MOST_MARKED_POINTS: usize = 20;

#[derive(Default)]
pub struct Canvas(pub String);

/// A rectangle, and the axes that map onto it.
struct Frame<'a> {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
    x: &'a Axis,
    y: &'a Axis,
}

impl Frame<'_> {
    fn at(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.left + self.x.share(x) * self.width, self.top + (1.0 - self.y.share(y)) * self.height)
    }

    fn path(&self, points: &[(f64, f64)]) -> String {
        let run = |run: &[(f64, f64)]| {
            let steps = run.iter().map(|point| self.at(*point)).map(|(x, y)| format!("{x:.2} {y:.2}"));
            format!("M{}", steps.collect::<Vec<_>>().join("L"))
        };
        points.split(|point| !is_finite(point)).filter(|run| !run.is_empty()).map(run).collect()
    }
}

fn escape(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

impl Canvas {
    pub fn text(&mut self, (x, y): (f64, f64), anchor: &str, extra: &str, text: &str) {
        self.0 += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\"{extra}>{}</text>\n", escape(text));
    }

    fn upright_text(&mut self, (x, y): (f64, f64), text: &str) {
        self.text((x, y), "middle", &format!(" transform=\"rotate(-90 {x:.1} {y:.1})\""), text);
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), colour: &str) {
        self.0 += &format!("<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" stroke=\"{colour}\"/>\n");
    }

    pub fn block(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), paint: &str) {
        self.0 += &format!("<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" {paint}/>\n");
    }

    pub fn shape(&mut self, path: &str, paint: &str) {
        self.0 += &format!("<path d=\"{path}\" {paint}/>\n");
    }

    fn x_ticks(&mut self, frame: &Frame) {
        let floor = frame.top + frame.height;
        self.line((frame.left, floor), (frame.left + frame.width, floor), "#222");
        for (value, label) in &frame.x.ticks {
            let (x, _) = frame.at((*value, 0.0));
            self.line((x, floor), (x, floor + 4.0), "#222");
            self.text((x, floor + 18.0), "middle", "", label);
        }
    }

    fn series(&mut self, frame: &Frame, series: &Series, paint: &str) {
        let (outline, floor) = (series.outline(), frame.y.low.max(0.0));
        let path = match (&series.style, outline.first(), outline.last()) {
            (Style::Bars, Some(first), Some(last)) => {
                frame.path(&[&[(first.0, floor)], &outline[..], &[(last.0, floor)]].concat())
            }
            (Style::Band(upper), ..) => frame.path(
                &outline
                    .iter()
                    .copied()
                    .chain(outline.iter().zip(upper).rev().map(|((x, _), y)| (*x, *y)))
                    .collect::<Vec<_>>(),
            ),
            (Style::Stems, ..) => outline.iter().map(|(x, y)| frame.path(&[(*x, floor), (*x, *y)])).collect(),
            _ => frame.path(&outline),
        };
        if series.style != Style::Points {
            self.shape(&path, paint);
        }
        // A point between two gaps is part of no line, and shows only by its mark.
        let is_marked = |run: &&[(f64, f64)]| match series.style {
            Style::Stems | Style::Points => true,
            Style::Line => outline.len() <= MOST_MARKED_POINTS || run.len() == 1,
            _ => false,
        };
        for run in outline.split(|point| !is_finite(point)).filter(is_marked) {
            for (x, y) in run.iter().map(|point| frame.at(*point)) {
                self.0 += &format!(
                    "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"2\" {}/>\n",
                    paint.split(" stroke-dasharray").next().unwrap_or_default()
                );
            }
        }
    }

    /// Draws the legend and the panel below it, and gives the height at which they end.
    fn panel(&mut self, panel: &Panel, x: &Axis, mut top: f64, height: f64) -> f64 {
        let is_area = |series: &Series| matches!(series.style, Style::Bars | Style::Band(_));
        let mut lines = 0..;
        let paint = |series: &Series| match series.style {
            Style::Bars => "fill=\"#bdbdbd\"".to_owned(),
            Style::Band(_) => "fill=\"#56B4E9\" fill-opacity=\"0.35\"".to_owned(),
            _ => {
                let index = lines.next().unwrap_or(0);
                format!(
                    "fill=\"none\" stroke=\"{}\" stroke-width=\"2\" stroke-linejoin=\"round\" stroke-dasharray=\"{}\"",
                    COLOURS[index % 7],
                    DASHES[index % 4]
                )
            }
        };
        let paints: Vec<String> = panel.series.iter().map(paint).collect();
        let mut cursor = LEFT;
        for (series, paint) in panel.series.iter().zip(&paints).filter(|(series, _)| !series.name.is_empty()) {
            let needed = 54.0 + 7.0 * series.name.width() as f64;
            if cursor > LEFT && cursor + needed > WIDTH {
                (cursor, top) = (LEFT, top + 18.0);
            }
            let sample = if is_area(series) {
                format!("M{cursor} {}h24v10h-24z", top + 1.0)
            } else {
                format!("M{cursor} {}h24", top + 6.0)
            };
            self.shape(&sample, paint);
            self.text((cursor + 30.0, top + 10.5), "start", "", &series.name);
            cursor += needed;
        }
        top += if cursor > LEFT { 26.0 } else { 6.0 };
        let frame = Frame {
            left: LEFT,
            top,
            width: WIDTH - LEFT - 28.0,
            height,
            x,
            y: &Axis::vertical(panel, (height / 45.0).max(4.0)),
        };
        for (value, label) in &frame.y.ticks {
            let (_, y) = frame.at((0.0, *value));
            self.line((LEFT, y), (LEFT + frame.width, y), "#e4e4e4");
            self.text((LEFT - 7.0, y + 4.5), "end", "", label);
        }
        panel.series.iter().zip(&paints).for_each(|(series, paint)| self.series(&frame, series, paint));
        self.x_ticks(&frame);
        self.upright_text((18.0, top + height / 2.0), &panel.label);
        top + height + 36.0
    }

    fn heat_map(&mut self, rows: &[Vec<f64>], top: f64) -> f64 {
        let (x, y, scale) = (
            Axis::counting(rows[0].len()),
            Axis::counting(rows.len()),
            Axis::over(rows.iter().flatten().copied(), 7.0),
        );
        let frame = Frame { left: 140.0, top: top + 8.0, width: 440.0, height: 440.0, x: &x, y: &y };
        let paint = |share: f64| {
            let place = share.clamp(0.0, 0.9999) * 3.0;
            let [r, g, b] = [0, 1, 2].map(|i| {
                RAMP[place as usize][i] + place.fract() * (RAMP[place as usize + 1][i] - RAMP[place as usize][i])
            });
            format!("fill=\"rgb({r:.0},{g:.0},{b:.0})\" shape-rendering=\"crispEdges\"")
        };
        let cells = thinned(rows, 150);
        let size = (frame.width / cells[0].len() as f64, frame.height / cells.len() as f64);
        for (i, row) in cells.iter().enumerate() {
            for (j, value) in row.iter().enumerate() {
                self.block(
                    (frame.left + j as f64 * size.0, frame.top + i as f64 * size.1),
                    (size.0 + 0.3, size.1 + 0.3),
                    &paint(scale.share(*value)),
                );
            }
        }
        self.x_ticks(&frame);
        y.ticks.iter().for_each(|(row, label)| {
            self.text((frame.left - 7.0, frame.top + y.share(*row) * frame.height + 4.5), "end", "", label)
        });
        self.upright_text((frame.left - 44.0, frame.top + 220.0), "row");
        (0..88).for_each(|step| {
            self.block((604.0, frame.top + 5.0 * f64::from(step)), (16.0, 5.3), &paint(1.0 - f64::from(step) / 87.0))
        });
        scale.ticks.iter().for_each(|(value, label)| {
            self.text((626.0, frame.top + (1.0 - scale.share(*value)) * 440.0 + 4.5), "start", "", label)
        });
        frame.top + frame.height + 36.0
    }
}

pub fn draw(figure: &Figure) -> String {
    let (mut canvas, mut top) = (Canvas::default(), 14.0);
    if !figure.title.is_empty() {
        canvas.text((WIDTH / 2.0, 26.0), "middle", " font-size=\"15\"", &figure.title);
        top += 28.0;
    }
    let (bottom, centre) = match &figure.body {
        Body::Diagram(diagram) => (diagram.draw(&mut canvas, top), WIDTH / 2.0),
        Body::HeatMap(rows) => (canvas.heat_map(rows, top), WIDTH / 2.0),
        Body::Panels { panels, scale } => {
            let (x, height) = (Axis::horizontal(panels, scale, 9.0), if panels.len() == 1 { 340.0 } else { 170.0 });
            (panels.iter().fold(top, |top, panel| canvas.panel(panel, &x, top, height)), (WIDTH + LEFT - 28.0) / 2.0)
        }
    };
    canvas.text((centre, bottom + 4.0), "middle", "", &figure.x_label);
    let height = bottom + 16.0;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"13\" fill=\"#222\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
        canvas.0
    )
}
