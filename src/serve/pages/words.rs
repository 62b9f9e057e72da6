//! Numbers, times and names as people read them.

use chrono::DateTime;
use engine::SignalHealth;
use engine::asset::output::{Entry, Figure, OutputSpec, Scale};
use maud::{Markup, html};
use model::gas::GasRate;
use model::time::{Span, Timestamp};
use model::units::{Measure, PerYear};
use model::zone::Tz;

pub use crate::chart::number;
use crate::serve::View;

/// Sources are cited by the letters of `docs/models/README.md`, which a page's reader has not read.
const PAPERS: [(char, &str); 5] = [
    ('A', "the backflashover study"),
    ('B', "the line flashover study"),
    ('C', "the arrester reliability study"),
    ('D', "the cable reliability study"),
    ('E', "the maintenance study"),
];

/// The unit in which the values of one figure or chart are shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Notation {
    /// Turns a value as it is reported into this unit.
    pub factor: f64,
    pub symbol: &'static str,
}

impl Notation {
    pub fn plain(symbol: &'static str) -> Self {
        Self { factor: 1.0, symbol }
    }

    /// The unit of the trade for an output, which is in base units, of about this `size`.
    pub fn of(spec: &OutputSpec, size: f64) -> Self {
        let is_ratio = spec.name.ends_with("_ratio");
        let is_multiple =
            is_ratio && ["rate", "growth", "imbalance"].iter().any(|word| has_word(spec, word));
        let units: &[(f64, f64, &'static str)] = match spec.scale {
            Scale::Unit("") if is_multiple => &[(0.0, 1.0, "×")],
            Scale::Unit("") if is_ratio => &[(0.0, 0.01, "%")],
            Scale::Unit("A") => &[(1.0, 1.0, "A"), (1e-3, 1e-3, "mA"), (1e-9, 1e-6, "µA")],
            Scale::Unit("V") => &[(1e3, 1e3, "kV")],
            Scale::Unit("g/m²") => &[(0.0, 10.0, "mg/cm²")],
            Scale::Unit("Pa") => &[(0.0, 1e3, "kPa")],
            Scale::Unit(GasRate::SYMBOL) => &[(0.0, GasRate::PPM_PER_YEAR.0, "ppm/year")],
            Scale::Unit(PerYear::SYMBOL) if is_share_a_year(spec) => &[(0.0, 0.01, "%/year")],
            Scale::Unit(PerYear::SYMBOL) if size > 0.0 => &[
                (0.01, 1.0, PerYear::SYMBOL),
                (1e-5, 1e-3, "in 1000 years"),
                (0.0, 1e-6, "in a million years"),
            ],
            Scale::Duration => &[
                (63_072_000.0, 31_536_000.0, "years"),
                (172_800.0, 86_400.0, "days"),
                (7200.0, 3600.0, "h"),
                (120.0, 60.0, "min"),
            ],
            _ => &[],
        };
        match (units.iter().find(|(least, ..)| size.abs() >= *least), spec.scale) {
            (Some(&(_, unit, symbol)), _) => Self { factor: 1.0 / unit, symbol },
            (None, Scale::Unit(symbol)) => Self::plain(symbol),
            (None, Scale::Duration) => Self::plain("s"),
            (None, _) => Self::plain(""),
        }
    }

    pub fn show(self, value: f64) -> String {
        let value = value * self.factor;
        // Rounding would show an availability of 99.997 % as certainty.
        let number = if self.symbol == "%" && (99.9..100.0).contains(&value) {
            format!("{:.3}", value.min(99.999))
        } else if 0.0 < value.abs() && value.abs() < 1e-4 {
            "<\u{a0}0.0001".to_owned()
        } else {
            number(value)
        };
        if self.symbol.is_empty() { number } else { format!("{number}\u{a0}{}", self.symbol) }
    }
}

/// A leak or a growth is a share of something, where other rates count events.
fn is_share_a_year(spec: &OutputSpec) -> bool {
    has_word(spec, "leak") || has_word(spec, "growth")
}

/// An output's name decides how it is shown. `cost` is money, and `probability` a chance. A ratio
/// with `rate`, `growth` or `imbalance` is a multiple, and any other is in per cent. A yearly `leak`
/// or `growth` is in per cent a year. A `rating` joins the ratings' panel, and a `bound` has none.
pub fn has_word(spec: &OutputSpec, word: &str) -> bool {
    spec.name.split('_').any(|part| part == word)
}

/// An estimated amount, to three digits or to the cent.
pub fn money(amount: f64) -> String {
    let step = 10f64.powf(amount.abs().log10().floor() - 2.0).max(0.01);
    number((amount / step).round() * step)
}

/// A rate a year. A small one is written as `1 in 110,000 years`.
pub fn rate(per_year: f64) -> String {
    match per_year {
        0.0 | 0.01.. => Notation::plain(PerYear::SYMBOL).show(per_year),
        _ => format!("{}\u{a0}years", one_in(per_year)),
    }
}

/// A probability, in per cent unless it is small.
pub fn chance(probability: f64) -> String {
    match probability {
        0.0 | 0.001.. => Notation { factor: 100.0, symbol: "%" }.show(probability),
        _ => one_in(probability),
    }
}

/// To two digits.
fn one_in(small: f64) -> String {
    let count = 1.0 / small;
    let step = 10f64.powf(count.log10().floor() - 1.0);
    match (count / step).round() * step {
        count @ ..1e6 => {
            let count = count.round() as u32;
            match count / 1000 {
                0 => format!("1 in {count}"),
                thousands => format!("1 in {thousands},{:03}", count % 1000),
            }
        }
        count @ ..=1e8 => format!("1 in {} million", number(count / 1e6)),
        _ => "under 1 in 100 million".to_owned(),
    }
}

pub fn reading(signal: &SignalHealth) -> String {
    let notation = Notation::plain(signal.channel.quantity.unit.symbol());
    signal.value.map_or_else(|| "–".to_owned(), |value| notation.show(value))
}

/// An output's value, or one part of it, in the unit of the trade.
pub fn output(spec: &OutputSpec, value: f64) -> String {
    match spec.scale {
        Scale::Flag => Scale::Flag.show(value),
        Scale::Unit(PerYear::SYMBOL) if value >= 0.0 && !is_share_a_year(spec) => rate(value),
        Scale::Unit("") if has_word(spec, "cost") => money(value),
        Scale::Unit("") if spec.label.is_none() && has_word(spec, "probability") => chance(value),
        _ => Notation::of(spec, value).show(value),
    }
}

/// `minor_work` as `Minor work`, and `c2h4` as `C₂H₄`.
pub fn title(name: &str) -> String {
    let is_formula = name.starts_with(['c', 'h', 'n', 'o'])
        && name.len() <= 4
        && name.chars().all(|letter| "chno246".contains(letter));
    match name {
        "esdd" => name.to_uppercase(),
        _ if is_formula => {
            name.to_uppercase().replace('2', "₂").replace('4', "₄").replace('6', "₆")
        }
        _ => capitalised(&name.replace('_', " ")),
    }
}

/// A message, which starts in lower case and has no full stop, as a sentence.
pub fn sentence(text: &str) -> String {
    let text = text.trim_end();
    let stop = if text.is_empty() || text.ends_with(['.', '?', '!']) { "" } else { "." };
    let first_word = text.split([' ', ',']).next().unwrap_or_default();
    // A name such as `top_oil:` or `h2` is spelled as the site file spells it.
    let is_word = first_word.chars().all(|letter| letter.is_ascii_lowercase());
    if is_word { capitalised(text) + stop } else { text.to_owned() + stop }
}

/// A [`sentence`] in which what stands between backticks is drawn as code.
pub fn prose(text: &str) -> Markup {
    let mut text = text.to_owned();
    for (letter, paper) in PAPERS {
        for key in [format!("paper {letter}"), format!("Paper {letter}")] {
            text = text.replace(&key, paper);
        }
    }
    html! {
        @for (index, part) in sentence(&text).split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

pub fn date(zone: Tz, time: Timestamp) -> String {
    zone.local(time).format("%-d\u{a0}%b\u{a0}%Y").to_string()
}

pub fn moment(zone: Tz, time: Timestamp) -> String {
    zone.local(time).format("%-d\u{a0}%b\u{a0}%Y, %H:%M").to_string()
}

impl View {
    pub fn local(&self, time: Timestamp) -> DateTime<Tz> {
        self.timezone.local(time)
    }

    pub fn date(&self, time: Timestamp) -> String {
        date(self.timezone, time)
    }

    pub fn moment(&self, time: Timestamp) -> String {
        moment(self.timezone, time)
    }

    /// With a space before it, or empty.
    pub fn currency(&self) -> String {
        let currency = self.plan.as_ref().and_then(|plan| plan.currency.as_deref());
        currency.map(|currency| format!("\u{a0}{currency}")).unwrap_or_default()
    }

    pub fn loss_title(&self) -> String {
        format!("Expected loss a year{}", self.currency().replacen('\u{a0}', ",\u{a0}", 1))
    }

    pub fn age(&self, time: Timestamp) -> String {
        rough((self.assessment.time - time).max(Span::ZERO))
    }

    pub fn figure(&self, entry: &Entry) -> String {
        match (entry.figure, entry.spec.scale) {
            (Figure::Word(word), _) => word.replace('_', " "),
            (Figure::Number(seconds), Scale::Time) => {
                self.moment(Timestamp(0) + Span::seconds(seconds as i64))
            }
            (Figure::Number(value), _) if has_word(entry.spec, "cost") => {
                money(value) + &self.currency()
            }
            (Figure::Number(value), _) => output(entry.spec, value),
        }
    }
}

/// A length of time without its decimals.
pub fn rough(span: Span) -> String {
    let text = span.to_string();
    let (count, unit) = text.split_once(' ').unwrap_or_default();
    format!("{}\u{a0}{unit}", count.split('.').next().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use engine::asset::output::Output;
    use model::units::{Amperes, Probability};

    use super::*;

    #[test]
    fn numbers_have_three_digits_and_grouped_thousands() {
        let cases = [
            (98.26, "98.3"),
            (99.96, "100"),
            (-0.012_34, "−0.0123"),
            (1013.2, "1013"),
            (12_345.6, "12\u{202f}346"),
            (123_456.0, "123\u{202f}456"),
            (1_234_567.0, "1\u{202f}234\u{202f}567"),
            (2.74e-7, "2.74e-7"),
            (0.0, "0"),
        ];
        for (value, text) in cases {
            assert_eq!(number(value), text);
        }
    }

    #[test]
    fn outputs_are_shown_in_the_units_of_the_trade() {
        let show = |spec: &OutputSpec, value| Notation::of(spec, value).show(value);
        let leakage = Output::<Amperes>::new("leakage_amperes", "", "");
        let availability = Output::<Probability>::new("availability_ratio", "", "");
        let life = Output::<Span>::new("life_seconds", "", "");
        assert_eq!(show(&leakage.spec, 2.5e-4), "250\u{a0}µA");
        let leak = Output::<PerYear>::new("gas_leak_per_year", "", "");
        assert_eq!(output(&leak.spec, 0.004), "0.4\u{a0}%/year");
        let gas = Output::<GasRate>::new("rate_ratio_per_second", "", "");
        assert_eq!(show(&gas.spec, 3.171e-12), "100\u{a0}ppm/year");
        assert_eq!(gas.spec.scale.show(3.171e-12), "100 ppm/year");
        assert_eq!(show(&leakage.spec, 0.0), "0\u{a0}A");
        assert_eq!(show(&availability.spec, 0.999_999_9), "99.999\u{a0}%");
        assert_eq!(show(&life.spec, Span::days(3650).as_seconds()), "10\u{a0}years");
    }

    #[test]
    fn small_chances_are_one_in_so_many() {
        let rates =
            [8.73e-6, 0.004, 0.0214, 3e-7, 1e-300, 0.0].map(|it| rate(it).replace('\u{a0}', " "));
        let years =
            ["1 in 110,000 years", "1 in 250 years", "0.0214 /year", "1 in 3.3 million years"];
        assert_eq!(rates[..4], years);
        assert_eq!(rates[4..], ["under 1 in 100 million years", "0 /year"]);
        assert_eq!([0.0213, 4.9e-4].map(chance), ["2.13\u{a0}%", "1 in 2,000"]);
    }

    #[test]
    fn backticks_become_code_and_markup_stays_text() {
        assert_eq!(prose("set `a<b>` now").into_string(), "Set <code>a&lt;b&gt;</code> now.");
    }

    #[test]
    fn money_is_no_more_exact_than_its_estimate() {
        assert_eq!([472_904.0, 42.37, 0.004, 0.0].map(money), ["473\u{202f}000", "42.4", "0", "0"]);
    }

    #[test]
    fn names_become_titles() {
        assert_eq!(
            ["top_oil", "c2h4", "co", "chance"].map(title),
            ["Top oil", "C₂H₄", "CO", "Chance"]
        );
    }

    #[test]
    fn a_sentence_keeps_the_spelling_of_a_name() {
        assert_eq!(sentence("the disk is full"), "The disk is full.");
        assert_eq!(sentence("top_oil: stuck"), "top_oil: stuck.");
    }
}
