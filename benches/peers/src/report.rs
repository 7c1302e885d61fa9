//! The results, as lines of text or JSON, and as a plot.

use std::fmt::Write;

use crate::measure::{Medians, PATIENCE};

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) json: bool,
    /// Only the cases whose names start with this are run.
    pub(crate) only: String,
    rows: Vec<(String, f64)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Unit {
    Seconds,
    /// Seconds for this many operations, shown for one.
    Each(usize),
    Bytes,
}

impl Report {
    /// Runs one case, if it is wanted, and prints the best peer's cost over ours.
    pub(crate) fn case(
        &mut self,
        case: &str,
        input: &str,
        unit: Unit,
        run: impl FnOnce() -> Result<Medians, String>,
    ) -> Result<(), String> {
        if !case.starts_with(&self.only) {
            return Ok(());
        }
        let medians = run().map_err(|error| format!("{case} on {input}: {error}"))?;
        let finished = medians[1..].iter().filter_map(|(name, cost)| Some((*name, (*cost)?)));
        let (Some(ours), Some((peer, best))) = (medians[0].1, finished.min_by(|a, b| a.1.total_cmp(&b.1))) else {
            return Err(format!("{case} on {input}: causeproof or every peer was stopped after {PATIENCE:?}"));
        };
        let ratio = best / ours;
        if self.json {
            println!("{}", serde_json::json!({ "case": case, "input": input, "peer": peer, "ratio": ratio }));
        } else {
            let shown = |cost: Option<f64>| cost.map_or("stopped".into(), |cost| unit.show(cost));
            let costs: Vec<_> = medians.iter().map(|(name, cost)| format!("{name} {}", shown(*cost))).collect();
            println!("{case:<19} {input:<20} {ratio:>6.2}  {}", costs.join(", "));
        }
        self.rows.push((format!("{case}, {input} ({peer})"), ratio));
        Ok(())
    }

    /// A bar for each ratio, on a logarithmic scale, in SVG.
    pub(crate) fn plot(&self) -> String {
        let x = |ratio: f64| 490.0 + 60.0 * ratio.log2().clamp(-2.0, 5.0);
        let height = 20 * self.rows.len() + 60;
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 850 {height}' font-family='sans-serif' \
             font-size='12'>\n<rect width='850' height='{height}' fill='white'/>\n\
             <text x='490' y='16' text-anchor='middle'>The best peer's cost over causeproof's: higher is better</text>\n"
        );
        for mark in [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0] {
            let (at, end, colour) = (x(mark), height - 24, if mark == 1.0 { "black" } else { "#ddd" });
            let _ = writeln!(svg, "<path d='M{at} 26V{end}' stroke='{colour}'/>");
            let _ = writeln!(svg, "<text x='{at}' y='{}' text-anchor='middle'>{mark}</text>", end + 15);
        }
        for (row, (label, ratio)) in self.rows.iter().enumerate() {
            let label = label.replace('&', "&amp;").replace('<', "&lt;");
            let (y, colour) = (40 + 20 * row, if *ratio < 1.0 { "#c2571a" } else { "#2b6cb0" });
            let _ = writeln!(svg, "<text x='360' y='{}' text-anchor='end'>{label}</text>", y + 4);
            let _ = writeln!(svg, "<path d='M490 {y}H{:.1}' stroke='{colour}' stroke-width='13'/>", x(*ratio));
            let _ = writeln!(svg, "<text x='{:.1}' y='{}'>{ratio:.2}</text>", x(ratio.max(1.0)) + 5.0, y + 4);
        }
        svg + "</svg>\n"
    }
}

impl Unit {
    fn show(self, cost: f64) -> String {
        match self {
            Self::Seconds => format!("{:.2} ms", cost * 1e3),
            Self::Each(count) => format!("{:.1} ns", cost * 1e9 / count as f64),
            Self::Bytes if cost < 1e3 => format!("{cost} B"),
            Self::Bytes => format!("{:.1} kB", cost / 1e3),
        }
    }
}
