//! Line charts as inline SVG, drawn by plotters and coloured by the page's theme.

use plotters::prelude::*;

use super::axis::{Axis, Ticks};
use super::markup::{name, text};

const SIZE: (u32, u32) = (460, 270);
/// The page's colours. Plotters draws with stand-ins, #000000 and up, which these then replace.
const COLOURS: [&str; 8] = ["c0", "c1", "c2", "c3", "c4", "c5", "faint", "rule"];
const LINES: usize = 6;
const FAINT: RGBColor = RGBColor(0, 0, 6);
const RULE: RGBColor = RGBColor(0, 0, 7);

pub(crate) struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    dashed: bool,
    dotted: bool,
}

pub(crate) struct Chart {
    pub title: String,
    x: Axis,
    y: Axis,
    pub series: Vec<Series>,
}

/// A chart's SVG in two layers, so that many charts can share their axes.
pub(crate) struct Drawing {
    pub axes: String,
    pub lines: String,
}

impl Series {
    pub fn new(name: impl Into<String>, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), points, dashed: false, dotted: false }
    }

    pub fn dashed_if(self, dashed: bool) -> Self {
        Self { dashed, ..self }
    }

    /// Draws a dot on each point.
    pub fn dotted(self) -> Self {
        Self { dotted: true, ..self }
    }

    fn class(&self) -> &'static str {
        if self.dashed { " class=\"dashed\"" } else { "" }
    }
}

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Plane = Cartesian2d<Ticks, Ticks>;

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// The chart with its title and legend.
    pub fn figure(&self) -> String {
        let Drawing { axes, lines } = self.draw();
        self.frame(&(axes + &lines))
    }

    /// The title and legend around a drawing.
    pub(crate) fn frame(&self, drawing: &str) -> String {
        let key = |(index, series): (usize, &Series)| {
            let class = series.class();
            let colour = COLOURS[index % LINES];
            format!("<li><i{class} style=\"color:var(--{colour})\"></i>{}</li>", name(&series.name))
        };
        let title = text(&self.title);
        let legend = self.series.iter().enumerate().map(key).collect::<String>();
        format!(
            "<figure><figcaption>{title}</figcaption><ul class=\"legend\">{legend}</ul>\
             <svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{title}\">{drawing}</svg></figure>",
            SIZE.0, SIZE.1
        )
    }

    pub(crate) fn draw(&self) -> Drawing {
        let axes = self.layer(|chart| {
            let font = || ("inherit", 16).into_font().color(&FAINT);
            chart
                .configure_mesh()
                .x_desc(self.x.label)
                .y_desc(self.y.label)
                .x_label_formatter(&|&place| self.x.say(place))
                .y_label_formatter(&|&place| self.y.say(place))
                .label_style(font())
                .axis_desc_style(font())
                .axis_style(RULE)
                .bold_line_style(RULE)
                .light_line_style(TRANSPARENT)
                .draw()
        });
        let line = |(index, series): (usize, &Series)| {
            let colour = RGBColor(0, 0, (index % LINES) as u8);
            let points = series.points.iter().map(|&(x, y)| (self.x.place(x), self.y.place(y)));
            let line = LineSeries::new(points, colour.filled().stroke_width(2))
                .point_size(3 * u32::from(series.dotted));
            format!("<g{}>{}</g>", series.class(), self.layer(|chart| chart.draw_series(line).map(drop)))
        };
        Drawing { axes, lines: self.series.iter().enumerate().map(line).collect() }
    }

    /// What `draw` puts on this chart's plane, as SVG elements.
    fn layer(&self, draw: impl FnOnce(&mut ChartContext<SVGBackend, Plane>) -> Drawn) -> String {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = self.x.ticks(self.x.range(points().map(|point| point.0), false));
        let y = self.y.ticks(self.y.range(points().map(|point| point.1), true));
        let mut svg = String::new();
        ChartBuilder::on(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())
            .margin_top(10)
            .margin_right(16)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(x, y)
            .and_then(|mut chart| draw(&mut chart))
            .expect("drawing into a string does no I/O");
        let inner = svg
            .split_once('>')
            .map_or("", |(_, inner)| inner)
            .replace("</svg>", "")
            .replace(" opacity=\"1\"", "");
        let theme = |svg: String, (index, colour)| {
            svg.replace(&format!("#00000{index}"), &format!("var(--{colour})"))
        };
        COLOURS.iter().enumerate().fold(inner, theme)
    }
}
