//! Charts as SVG, each with its figures as a table.
//!
//! Widths are percentages and there is no `viewBox`, so text keeps its size on a narrow screen.

use leptos::prelude::*;

/// In pixels: the top and the foot of a column chart's plot, and one row of a bar chart.
const TOP: i64 = 20;
const FOOT: i64 = 160;
const ROW: i64 = 36;
/// Above this many columns, neither totals nor every date would fit on a phone.
const ROOMY: usize = 13;
const MOST_BARS: usize = 8;

/// A name, and one amount for each column or bar.
pub type Series = (&'static str, Vec<i64>);

pub struct Chart {
    pub title: &'static str,
    /// What the chart shows, in a sentence.
    pub finding: String,
    /// What the labels are, to head the table's first column.
    pub across: &'static str,
    pub labels: Vec<String>,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn of_pairs(
        (title, finding): (&'static str, String),
        (across, unit): (&'static str, &'static str),
        pairs: Vec<(String, i64)>,
    ) -> Self {
        let (labels, amounts) = pairs.into_iter().unzip();
        Self {
            title,
            finding,
            across,
            labels,
            series: vec![(unit, amounts)],
        }
    }

    /// One column for each label, with the series stacked.
    pub fn columns(self) -> AnyView {
        let most = self.most();
        let (mut marks, columns) = (Vec::new(), self.labels.len());
        let at = |column: usize, part: f64| percent(column as f64 + part, columns as f64);
        for (column, label) in self.labels.iter().enumerate() {
            let (mut sum, mut foot) = (0, FOOT);
            for (layer, amount) in self.amounts(column).enumerate() {
                sum += amount;
                let top = FOOT - sum * (FOOT - TOP) / most;
                if amount > 0 {
                    let size = (at(0, 0.7), (foot - top).max(1));
                    marks.push(block(shade(layer), (at(column, 0.15), top), size));
                }
                foot = top;
            }
            if sum > 0 && (columns <= ROOMY || sum == most) {
                marks.push(words(at(column, 0.5), foot - 5, "middle", short(sum)));
            }
            if (columns - 1 - column) % columns.div_ceil(4) == 0 {
                marks.push(words(at(column, 0.5), FOOT + 17, "middle", label.clone()));
            }
        }
        marks.push(block("axis", (at(0, 0.0), FOOT), (at(columns, 0.0), 1)));
        self.figure(FOOT + 22, marks)
    }

    /// One labelled bar for each of the first labels. The table has them all.
    pub fn bars(self) -> AnyView {
        let (most, mut marks, mut top) = (self.most(), Vec::new(), 0);
        for (bar, label) in self.labels.iter().enumerate().take(MOST_BARS) {
            let amount: i64 = self.amounts(bar).sum();
            let length = percent(amount as f64, most as f64);
            marks.extend([
                words("0".into(), top + 14, "start", crate::text::cut(label, 36)),
                words("100%".into(), top + 14, "end", amount.to_string()),
                block("track", ("0".into(), top + 20), ("100%".into(), 8)),
                block(shade(0), ("0".into(), top + 20), (length, 8)),
            ]);
            top += ROW;
        }
        self.figure(top, marks)
    }

    fn amounts(&self, index: usize) -> impl Iterator<Item = i64> + '_ {
        let amount = move |(_, amounts): &Series| amounts.get(index).copied().unwrap_or(0);
        self.series.iter().map(amount)
    }

    fn most(&self) -> i64 {
        let sums = (0..self.labels.len()).map(|index| self.amounts(index).sum());
        sums.max().unwrap_or(0).max(1)
    }

    fn figure(self, height: i64, marks: Vec<AnyView>) -> AnyView {
        let label = format!(
            "{}. {} The figures follow as a table.",
            self.title, self.finding
        );
        let key =
            |(layer, (name, _)): (usize, &Series)| view! { <li class=shade(layer)>{*name}</li> };
        let legend = (self.series.len() > 1).then(|| {
            view! { <ul class="legend">{self.series.iter().enumerate().map(key).collect_view()}</ul> }
        });
        let table = self.table();
        view! {
            <section class="card chart">
                <h2>{self.title}</h2>
                <p class="muted">{self.finding}</p>
                <svg role="img" aria-label=label width="100%" height=height>{marks}</svg>
                {legend}
                <details><summary>"Show the figures"</summary>{table}</details>
            </section>
        }
        .into_any()
    }

    fn table(&self) -> AnyView {
        let heads = self
            .series
            .iter()
            .map(|(name, _)| view! { <th scope="col">{*name}</th> });
        let rows = self.labels.iter().enumerate().map(|(index, label)| {
            let cells = self
                .amounts(index)
                .map(|amount| view! { <td>{amount}</td> });
            view! { <tr><th scope="row">{label.clone()}</th>{cells.collect_view()}</tr> }
        });
        view! {
            <table aria-label=self.title>
                <thead><tr><th scope="col">{self.across}</th>{heads.collect_view()}</tr></thead>
                <tbody>{rows.collect_view()}</tbody>
            </table>
        }
        .into_any()
    }
}

fn shade(layer: usize) -> &'static str {
    match layer {
        0 => "first",
        1 => "second",
        _ => "third",
    }
}

fn percent(part: f64, whole: f64) -> String {
    format!("{:.2}%", 100.0 * part / whole)
}

/// At most four characters or so, to fit over a narrow column.
fn short(amount: i64) -> String {
    match amount {
        ..1000 => amount.to_string(),
        1000..10_000 => format!("{:.1}k", amount as f64 / 1000.0),
        _ => format!("{}k", (amount + 500) / 1000),
    }
}

fn block(class: &'static str, (x, y): (String, i64), (width, height): (String, i64)) -> AnyView {
    view! { <rect class=class x=x y=y width=width height=height></rect> }.into_any()
}

fn words(x: String, y: i64, anchor: &'static str, words: String) -> AnyView {
    view! { <text x=x y=y text-anchor=anchor>{words}</text> }.into_any()
}
