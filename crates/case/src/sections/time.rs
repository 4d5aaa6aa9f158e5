use staggerflow_flow::{Diffusion, SplitExplicit, TimeScheme};
use staggerflow_rk::Scheme;

use crate::error::Result;
use crate::keys::AUTO;
use crate::reader::{Entry, Section};
use crate::{keys, limits};

type MakeScheme = fn() -> TimeScheme;

const SCHEMES: [(&str, MakeScheme); 7] = [
    ("williamson7", || Scheme::williamson7().into()),
    ("williamson6", || Scheme::williamson6().into()),
    ("williamson1", || Scheme::williamson1().into()),
    ("carpenter-kennedy", || Scheme::carpenter_kennedy().into()),
    ("rk4", || Scheme::rk4().into()),
    ("ssp-rk3", || Scheme::ssp_rk3().into()),
    ("split-explicit", || SplitExplicit.into()),
];

/// When to stop before the end, because the flow no longer changes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Steady {
    tolerance: f64,
    interval: f64,
}

impl Steady {
    /// `time.steady`: the flow is steady once its largest rate of change is below this.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// `time.steady_every`: the time between checks.
    pub fn interval(&self) -> f64 {
        self.interval
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Time {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) dt: Option<f64>,
    pub(crate) scheme_name: &'static str,
    /// None if it is left to the solver.
    pub(crate) scheme: Option<MakeScheme>,
    pub(crate) diffusion: Diffusion,
    pub(crate) steady: Option<Steady>,
}

impl Time {
    /// That of a steady solve, in which none passes. Its end only gives the intervals of the output a measure.
    pub(crate) const NONE: Self = Self {
        start: 0.0,
        end: 1.0,
        dt: None,
        scheme_name: SCHEMES[0].0,
        scheme: Some(SCHEMES[0].1),
        diffusion: Diffusion::Explicit,
        steady: None,
    };

    /// Only an automatic model leaves the scheme open.
    pub(crate) fn read(entry: Entry<'_>, is_model_automatic: bool) -> Result<Self> {
        let mut section = entry.section(keys::TIME)?;
        let end = section.required("end")?.positive()?;
        let must_be = format!(
            "from 0 to below time.end = {end:?}, by {:e} of it or more",
            limits::LEAST_SPAN
        );
        let start = section
            .or("start", 0.0)
            .number(&must_be, |start| (0.0..=end * (1.0 - limits::LEAST_SPAN)).contains(&start))?;
        if section.optional("dt").is_some_and(|mut dt| dt.is_word(AUTO)) {
            section.remove("dt");
        }
        let dt = section.optional("dt").map(|dt| interval(dt, end - start, "steps", limits::STEPS));
        let dt = dt.transpose()?;
        let schemes = SCHEMES.map(|(name, scheme)| (name, (name, Some(scheme))));
        let mut scheme = section.or("scheme", AUTO);
        if scheme.is_word(AUTO) && !is_model_automatic {
            scheme.set(SCHEMES[0].0);
        }
        let (scheme_name, scheme) =
            if scheme.is_word(AUTO) { (AUTO, None) } else { scheme.choice(&schemes)? };
        if scheme_name == "williamson1" && dt.is_none() {
            let cause = "no step of williamson1 is stable for waves, so none can be chosen";
            return Err(section.error("scheme", format!("{cause}; give time.dt")));
        }
        let choices = [
            (AUTO, Diffusion::Auto),
            ("explicit", Diffusion::Explicit),
            ("implicit", Diffusion::Implicit),
        ];
        let diffusion = section.or("diffusion", AUTO).choice(&choices)?;
        let time = Self { start, end, dt, scheme_name, scheme, diffusion, steady: None };
        Ok(Self { steady: time.read_steady(&mut section)?, ..time })
    }

    fn read_steady(&self, section: &mut Section<'_>) -> Result<Option<Steady>> {
        let Some(mut tolerance) = section.optional("steady") else {
            return section.refuse_without("steady_every", "time.steady").map(|()| None);
        };
        let tolerance = tolerance.positive()?;
        let every = section.or("steady_every", self.hundredth_of(self.span()));
        let interval = interval(every, self.span(), "checks", limits::SAMPLES)?;
        Ok(Some(Steady { tolerance, interval }))
    }

    pub(crate) fn span(&self) -> f64 {
        self.end - self.start
    }

    /// The default interval. It is a whole number of given steps, since a run shortens its step
    /// to land on any other.
    pub(crate) fn hundredth_of(&self, span: f64) -> f64 {
        let target = span / 100.0;
        let interval = self.dt.map_or(target, |dt| (target / dt).round().max(1.0) * dt);
        // 0.007, and not 0.006999999999999999.
        format!("{interval:.14e}").parse().unwrap_or(interval)
    }
}

/// The time between events, of which no more than `limit` may fall within `span`.
pub(crate) fn interval(mut entry: Entry<'_>, span: f64, events: &str, limit: f64) -> Result<f64> {
    let interval = entry.positive()?;
    let count = (span / interval).round();
    if count > limit {
        let cause = format!("{interval:?} makes {count:.2e} {events} by time.end");
        return Err(entry.error(format!("{cause}, over the limit of {limit:e}")));
    }
    Ok(interval)
}
