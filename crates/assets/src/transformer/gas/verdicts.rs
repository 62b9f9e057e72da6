//! What to do about an analysis. Severity follows the type of fault and whether it is active.

use engine::asset::condition::{Evidence, Severity};
use engine::asset::life::FaultType;
use model::gas::{Family, Fault, Gas, Origin, RISE_OVER};
use model::units::{Ppm, shown};

use super::Settings;
use super::finding::{Finding, Status, in_words};
use super::record::Analysis;

/// A level that is this many times the warning level is never taken to be at rest.
const BEYOND_REST: f64 = 10.0;
/// A rise of this many times the warning rise is urgent.
const URGENT_RISE: f64 = 20.0;

/// Why one condition holds.
pub struct Verdict<'a> {
    pub severity: Severity,
    pub analysis: &'a Analysis,
    /// The gas that decided it.
    pub finding: &'a Finding,
    cause: Cause,
}

#[derive(Clone, Copy)]
enum Cause {
    /// Only the guide's status.
    Status,
    /// With the limit that it has passed.
    Level(Ppm),
    LevelAtRest(Ppm),
    Rise(Ppm),
    PaperInFault,
    PaperWarm,
}

pub type Rule = for<'a> fn(&'a Analysis, &Settings) -> Option<Verdict<'a>>;

/// The first of the worst.
pub fn worst<'a>(verdicts: impl Iterator<Item = Verdict<'a>>) -> Option<Verdict<'a>> {
    verdicts.reduce(|worst, next| if next.severity > worst.severity { next } else { worst })
}

/// The worst that the fault gases raise.
pub fn severity(analysis: &Analysis, settings: &Settings) -> Option<Severity> {
    let rules: [Rule; 3] = [by_level, by_rise, by_acetylene];
    rules.into_iter().filter_map(|rule| Some(rule(analysis, settings)?.severity)).max()
}

/// The guide's status alone is a notice. More takes a level that is dangerous for that gas.
pub fn by_level<'a>(analysis: &'a Analysis, settings: &Settings) -> Option<Verdict<'a>> {
    let verdict =
        |finding: &'a Finding, (severity, cause)| Verdict { severity, analysis, finding, cause };
    // Acetylene comes first, then ethylene: the more dangerous gas names the fault.
    let high = analysis
        .fault_gases()
        .rev()
        .filter_map(|finding| Some(verdict(finding, judge_level(finding, analysis, settings)?)));
    let highest_status = analysis.all().rev().max_by_key(|finding| finding.status());
    let unusual = highest_status.filter(|finding| finding.status() > Status::Unremarkable);
    worst(high.chain(unusual.map(|finding| verdict(finding, (Severity::Notice, Cause::Status)))))
}

fn judge_level(
    finding: &Finding,
    analysis: &Analysis,
    settings: &Settings,
) -> Option<(Severity, Cause)> {
    let &Finding { gas, level, norms, activity, .. } = finding;
    let warning = settings.warning[gas as usize];
    let urgent = settings.urgent(gas, norms);
    if level <= warning && level < urgent {
        let passes_own_rate = settings.has_own_rate(gas) && finding.exceeds_rate();
        return passes_own_rate.then_some((Severity::Warning, Cause::Status));
    }
    // A hot spot also makes some acetylene, which is then no sign of an arc.
    let may_arc = gas == Gas::C2h2 && analysis.headline(settings).1 != Some(Family::Thermal);
    let is_at_rest = activity.is_at_rest && level < warning * BEYOND_REST;
    Some(match (level >= urgent, is_at_rest) {
        (true, false) => (Severity::Urgent, Cause::Level(urgent)),
        (true, true) => (Severity::Warning, Cause::LevelAtRest(urgent)),
        (false, true) => (Severity::Notice, Cause::LevelAtRest(warning)),
        _ if may_arc && level >= settings.arcing => {
            (Severity::Urgent, Cause::Level(settings.arcing))
        }
        _ if gas == Gas::C2h2 && !may_arc => (Severity::Notice, Cause::Level(warning)),
        _ => (Severity::Warning, Cause::Level(warning)),
    })
}

/// Acetylene has a condition of its own.
pub fn by_rise<'a>(analysis: &'a Analysis, settings: &Settings) -> Option<Verdict<'a>> {
    let was_high = analysis.fault_gases().any(|finding| {
        let before = finding.activity.rise.map_or(finding.level, |rise| rise.from);
        before > settings.warning[finding.gas as usize]
    });
    worst(analysis.fault_gases().rev().filter_map(|finding| {
        let monthly = *settings.warning_rise.get(finding.gas as usize)?;
        let rise = finding.activity.rise?;
        let limit = rise.limit(monthly) * if rise.is_speeding_up() { 0.5 } else { 1.0 };
        let escalates = rise.is_speeding_up() && (was_high || rise.usual >= Some(monthly));
        let is_urgent = escalates || rise.by >= rise.limit(monthly) * URGENT_RISE;
        let severity = if is_urgent { Severity::Urgent } else { Severity::Warning };
        let cause = Cause::Rise(limit);
        (rise.by >= limit).then_some(Verdict { severity, analysis, finding, cause })
    }))
}

pub fn by_acetylene<'a>(analysis: &'a Analysis, settings: &Settings) -> Option<Verdict<'a>> {
    let finding = analysis.finding(Gas::C2h2)?;
    finding.activity.rise.filter(|rise| rise.by >= settings.sudden_acetylene)?;
    // A monitor that has lost its other gases may well read a few ppm that are not there.
    let is_doubtful = analysis.is_in_doubt && finding.level <= settings.warning[Gas::C2h2 as usize];
    let severity = if is_doubtful { Severity::Notice } else { Severity::Urgent };
    Some(Verdict { severity, analysis, finding, cause: Cause::Rise(settings.sudden_acetylene) })
}

/// Ageing oil makes the carbon oxides too, so they are a warning only beside a fault's gases.
pub fn by_carbon_oxides<'a>(analysis: &'a Analysis, settings: &Settings) -> Option<Verdict<'a>> {
    let (_, [co, co2]) = analysis.together([Gas::Co, Gas::Co2])?;
    let paper = &settings.paper;
    let monoxide = analysis.finding(Gas::Co)?;
    let dioxide = analysis.finding(Gas::Co2)?;
    let is_charring = co > paper.co && co2 < co * paper.low_ratio;
    let is_rising = monoxide.activity.rise.is_some_and(|it| it.by > it.limit(monoxide.norms.rise));
    let has_fault = || severity(analysis, settings) >= Some(Severity::Warning);
    let (severity, finding, cause) = if (is_charring || is_rising) && has_fault() {
        (Severity::Warning, monoxide, Cause::PaperInFault)
    } else if is_charring {
        (Severity::Notice, monoxide, Cause::PaperInFault)
    } else if co2 > paper.co2 && co2 > co * paper.high_ratio {
        (Severity::Notice, dioxide, Cause::PaperWarm)
    } else {
        return None;
    };
    Some(Verdict { severity, analysis, finding, cause })
}

/// Absent while no fault gas is above its usual level or rising fast.
pub fn headline(analysis: &Analysis, settings: &Settings) -> Option<Fault> {
    let is_unusual = analysis.fault_gases().any(|finding| finding.exceeded_level().is_some());
    (is_unusual || severity(analysis, settings) >= Some(Severity::Warning))
        .then(|| analysis.headline(settings).0)
}

/// Such as "The gases point to D2, discharge of high energy (63 %)."
pub fn headline_in_words(analysis: &Analysis, settings: &Settings) -> Option<String> {
    let fault = headline(analysis, settings)?;
    let percent = |chance: model::units::Probability| format!("{:.0} %", 100.0 * chance.0);
    let named = format!("The gases point to {}, {}", fault.name(), fault.meaning());
    Some(match (fault, analysis.diagnosis(settings).map(|diagnosis| diagnosis.ranked())) {
        (Fault::Undetermined, Some([(first, a), (second, b), ..])) => format!(
            "The type of fault is undetermined: {} {}, {} {}.",
            first.name(),
            percent(a),
            second.name(),
            percent(b)
        ),
        (Fault::Undetermined, None) => "These gases do not tell the type of fault.".to_owned(),
        (_, Some([(_, chance), ..])) => format!("{named} ({}).", percent(chance)),
        (_, None) => format!("{named}, by Duval's triangle."),
    })
}

/// Absent for a monitor's present readings.
pub fn source_in_words(
    analysis: &Analysis,
    finding: &Finding,
    settings: &Settings,
) -> Option<String> {
    match (analysis.origin, analysis.before_fall) {
        (Origin::Laboratory, _) => {
            Some(format!("Laboratory sample of {}.", settings.date(finding.time)))
        }
        (_, Some(time)) => {
            Some(format!("As the monitor read before its gases fell on {}.", settings.date(time)))
        }
        _ => None,
    }
}

impl Verdict<'_> {
    pub fn evidence(&self, settings: &Settings) -> Evidence {
        let analysis = self.analysis;
        let finding = self.finding;
        let level = format!("{} is {}", finding.gas.formula(), shown(finding.level));
        let rise = finding.activity.rise;
        let (measured, reason) = match (self.cause, rise) {
            (Cause::Level(limit), _) => {
                let doubt = if rise.is_some() { "is rising" } else { "is not known to be at rest" };
                let reason = format!("{level}, above {}, and {doubt}.", shown(limit));
                (Some((finding.level, limit)), reason)
            }
            (Cause::LevelAtRest(limit), _) => {
                let reason = format!("{level}, above {}, but no more is being made.", shown(limit));
                (Some((finding.level, limit)), reason)
            }
            (Cause::Rise(limit), Some(rise)) => {
                let mut reason = format!("{level}, up {} in {}", shown(rise.by), rise.span);
                if let Some(usual) = rise.usual.filter(|_| rise.is_speeding_up()) {
                    let usual = shown(Ppm((10.0 * usual.0).round() / 10.0));
                    reason += &format!("; before that it rose {usual} in {RISE_OVER}");
                }
                (Some((rise.by, limit)), reason + ".")
            }
            (Cause::PaperInFault | Cause::PaperWarm, _) => (None, self.paper_in_words()),
            (Cause::Status | Cause::Rise(_), _) => {
                let status = finding.status() as u8;
                let reason = format!("Status {status}: {}.", in_words(analysis.all()));
                (finding.exceeded_level().map(|limit| (finding.level, limit)), reason)
            }
        };
        let headline = headline_in_words(analysis, settings).filter(|_| finding.gas.is_fault_gas());
        let sentences = [source_in_words(analysis, finding, settings), Some(reason), headline];
        let evidence = measured.map(|(value, limit)| Evidence::measured(value, limit));
        (evidence.unwrap_or_default())
            .saying(Vec::from_iter(sentences.into_iter().flatten()).join(" "))
            .of_fault(self.active_fault(settings))
    }

    fn paper_in_words(&self) -> String {
        let words = |gas| self.analysis.finding(gas).map(Finding::in_words).unwrap_or_default();
        let meaning = match (self.cause, self.severity) {
            (Cause::PaperWarm, _) => "So much CO2 for each CO points to mildly overheated paper.",
            (_, Severity::Notice) => "So much CO comes from hot paper, or from oil that oxidises.",
            _ => "Beside the fault gases, so much CO means that the fault is likely in the paper.",
        };
        format!("{}; {}. {meaning}", words(Gas::Co), words(Gas::Co2))
    }

    fn active_fault(&self, settings: &Settings) -> Option<FaultType> {
        let is_active = matches!(self.cause, Cause::Status | Cause::Level(_) | Cause::Rise(_));
        let has_acetylene = self
            .analysis
            .finding(Gas::C2h2)
            .is_some_and(|acetylene| acetylene.exceeded_level().is_some());
        let fault = match (self.finding.gas, self.analysis.headline(settings).1) {
            (Gas::C2h2, _) => FaultType::Arcing,
            (_, Some(Family::Discharge)) if has_acetylene => FaultType::Arcing,
            (Gas::H2, None) | (Gas::H2 | Gas::Ch4, Some(Family::PartialDischarge)) => {
                FaultType::PartialDischarge
            }
            _ => FaultType::HotGassing,
        };
        (is_active && self.severity >= Severity::Warning).then_some(fault)
    }
}
