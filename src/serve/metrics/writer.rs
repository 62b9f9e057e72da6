//! Writing one family of metrics after another in Prometheus's text format.
//!
//! The `prometheus` crate's vectors identify a series by a hash of its label values run together,
//! so that `T1`, `11` and `T11`, `1` become one. Its encoder needs every label as two owned
//! strings, which was over half the time of a large site's scrape. So the lines are written here,
//! and a test holds them to what that encoder gives.

use super::Description;

pub struct Writer {
    site: String,
    text: String,
    /// The family's `HELP` and `TYPE` lines, until its first series.
    heading: Option<String>,
    /// What each of its series starts with: the name and the label `site`.
    opening: String,
    /// Its labels after `site`, each as `",name="`.
    labels: Vec<String>,
}

impl Writer {
    pub fn new(site: &str) -> Self {
        let (text, heading, opening, labels) = Default::default();
        Self { site: site.to_owned(), text, heading, opening, labels }
    }

    /// Starts a family. One that gets no series is left out.
    pub fn start(&mut self, Description { name, help, counter, labels }: Description) {
        let help = help.replace('\\', r"\\").replace('\n', r"\n");
        let kind = if counter { "counter" } else { "gauge" };
        self.heading = Some(format!("# HELP {name} {help}\n# TYPE {name} {kind}\n"));
        self.opening = name + "{site=\"";
        push_label_value(&mut self.opening, &self.site);
        self.labels = labels.iter().skip(1).map(|label| format!("\",{label}=\"")).collect();
    }

    /// Adds a series. `values` are those of the family's labels after `site`, and an empty one
    /// leaves its label out.
    pub fn add(&mut self, values: &[&str], number: f64) {
        if !number.is_finite() {
            return;
        }
        let text = &mut self.text;
        if let Some(heading) = self.heading.take() {
            text.push_str(&heading);
        }
        text.push_str(&self.opening);
        for (label, value) in self.labels.iter().zip(values).filter(|(_, value)| !value.is_empty())
        {
            text.push_str(label);
            push_label_value(text, value);
        }
        text.push_str("\"} ");
        let mut digits = zmij::Buffer::new();
        let digits = digits.format_finite(number);
        text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
        text.push('\n');
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// The text since the last call.
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }
}

#[inline(always)]
fn push_label_value(text: &mut String, value: &str) {
    if value.bytes().any(|byte| matches!(byte, b'\\' | b'"' | b'\n')) {
        push_escaped(text, value);
    } else {
        text.push_str(value);
    }
}

#[cold]
fn push_escaped(text: &mut String, value: &str) {
    text.push_str(&value.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"));
}

#[cfg(test)]
mod tests {
    use prometheus::core::Collector;
    use prometheus::{GaugeVec, Opts, TextEncoder};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(testing::seeded(300))]

        #[test]
        fn the_text_is_that_of_the_prometheus_encoder(
            [site, value] in prop::array::uniform2("[a-cn \\\\\"\n{},=#é变]{1,8}"),
            number in prop::num::f64::NORMAL | prop::num::f64::ZERO,
        ) {
            let (name, help, labels) = ("x", "A \"line\"\nwith \\", vec!["site", "value"]);
            let gauges = GaugeVec::new(Opts::new(name, help), &labels).unwrap();
            gauges.with_label_values(&[&site, &value]).set(number);
            let theirs = TextEncoder.encode_to_string(&gauges.collect()).unwrap();

            let mut out = Writer::new(&site);
            out.start(Description { name: name.to_owned(), help, counter: false, labels });
            out.add(&[&value], number);
            // Either may write a number with or without an exponent.
            let parts = |text: String| {
                let (series, number) = text.strip_suffix('\n').unwrap().rsplit_once(' ').unwrap();
                (series.to_owned(), number.parse::<f64>().unwrap())
            };
            prop_assert_eq!(parts(out.take()), parts(theirs));
        }
    }
}
