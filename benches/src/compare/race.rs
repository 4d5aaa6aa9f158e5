//! Interleaved timing. A shared machine's speed drifts by tens of per cent within seconds, so
//! contenders take short turns, and only the ratios within a round are compared.

use std::time::Duration;

use rayon::ThreadPool;
use staggerflow_benches::{Result, step_seconds};
use staggerflow_flow::FlowBuilder;
use staggerflow_mesh::Real;

pub(crate) fn pool(threads: usize) -> Result<ThreadPool> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(threads).build()?)
}

/// Something that can be timed, and the work that it does in one turn.
struct Contender<'a> {
    name: String,
    work: f64,
    turn: Box<dyn FnMut() -> Result<f64> + 'a>,
}

#[derive(Default)]
pub(crate) struct Race<'a>(Vec<Contender<'a>>);

impl<'a> Race<'a> {
    /// Enters something whose `turn` does this much work and returns its seconds.
    pub(crate) fn enter(&mut self, name: &str, work: f64, turn: impl FnMut() -> Result<f64> + 'a) {
        self.0.push(Contender { name: name.to_owned(), work, turn: Box::new(turn) });
    }

    /// Enters a flow; its work is in cell-steps.
    pub(crate) fn enter_flow<T: Real, const D: usize>(
        &mut self,
        name: &str,
        builder: FlowBuilder<T, D>,
        steps: u64,
    ) -> Result<()> {
        let mut flow = builder.build()?;
        let work = flow.grid().cell_count() as f64 * steps as f64;
        self.enter(name, work, move || step_seconds(&mut flow, steps));
        Ok(())
    }

    pub(crate) fn run(mut self, rounds: u16) -> Result<Standings> {
        let mut rates = vec![Vec::new(); self.0.len()];
        for round in 0..rounds {
            for turn in 0..self.0.len() {
                let index = if round % 2 == 0 { turn } else { self.0.len() - 1 - turn };
                // The threads of the contender before spin for a while after it is done.
                std::thread::sleep(Duration::from_millis(10));
                rates[index].push(self.0[index].work / (self.0[index].turn)()?);
            }
        }
        Ok(Standings(self.0.into_iter().map(|contender| contender.name).zip(rates).collect()))
    }
}

/// Each contender's work a second, in each round.
pub(crate) struct Standings(Vec<(String, Vec<f64>)>);

impl Standings {
    fn rates(&self, name: &str) -> &[f64] {
        &self.0.iter().find(|(known, _)| known == name).expect("no such contender").1
    }

    pub(crate) fn print_rates(&self) {
        for (name, rates) in &self.0 {
            let [low, middle, high] = quartiles(rates.iter().map(|rate| rate / 1e6).collect());
            println!("  {name:<44} {middle:>8.0} M/s   quartiles {low:.0} to {high:.0}");
        }
    }

    /// The quartiles over the rounds of one contender's rate over another's.
    pub(crate) fn ratio(&self, name: &str, other: &str) -> [f64; 3] {
        quartiles(self.rates(name).iter().zip(self.rates(other)).map(|(a, b)| a / b).collect())
    }

    pub(crate) fn print_ratio(&self, name: &str, other: &str) {
        println!("  {:<44} {}", format!("{name} / {other}"), in_words(self.ratio(name, other)));
    }

    /// The seconds of a turn, for a contender whose turns are each one unit of work.
    pub(crate) fn median_seconds(&self, name: &str) -> f64 {
        quartiles(self.rates(name).into())[1].recip()
    }

    /// The same of all rounds together.
    pub(crate) fn total_seconds(&self, name: &str) -> f64 {
        self.rates(name).iter().map(|rate| rate.recip()).sum()
    }
}

fn in_words([low, middle, high]: [f64; 3]) -> String {
    format!("{middle:.2} ({low:.2} to {high:.2})")
}

fn quartiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| values[((values.len() - 1) * quarter + 2) / 4])
}

#[derive(Default)]
pub(crate) struct Verdicts {
    pub(crate) met: usize,
    pub(crate) missed: usize,
}

impl Verdicts {
    pub(crate) fn record(&mut self, measure: &str, value: &str, target: &str, is_met: bool) {
        *(if is_met { &mut self.met } else { &mut self.missed }) += 1;
        println!(
            "  {measure:<44} {value:<22} target {target:<8} {}",
            if is_met { "met" } else { "MISSED" }
        );
    }

    pub(crate) fn at_most(&mut self, measure: &str, value: f64, target: f64) {
        self.record(measure, &format!("{value:.2}"), &format!("<= {target}"), value <= target);
    }

    /// Requires a median ratio of at least `target`.
    pub(crate) fn ratio(&mut self, standings: &Standings, name: &str, other: &str, target: f64) {
        let ratio @ [_, middle, _] = standings.ratio(name, other);
        let value = in_words(ratio);
        self.record(
            &format!("{name} / {other}"),
            &value,
            &format!(">= {target}"),
            middle >= target,
        );
    }
}
