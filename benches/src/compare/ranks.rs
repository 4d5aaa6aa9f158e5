//! What sharing a grid among ranks costs: traffic, speed and memory.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use staggerflow_benches::Result;
use staggerflow_flow::{FlowBuilder, Projection, SplitExplicit};
use staggerflow_mesh::on_thread_peers;
use staggerflow_mesh::{Message, Peers};

use crate::Options;
use crate::command::{self, CaseRun};
use crate::projection::projected;
use crate::race::{Race, Verdicts};
use crate::rates::uniform;

/// Peers that count the messages and bytes sent, and the reductions.
#[derive(Debug)]
struct Counted(Arc<dyn Peers>, [AtomicUsize; 3]);

impl Peers for Counted {
    fn rank(&self) -> usize {
        self.0.rank()
    }

    fn count(&self) -> usize {
        self.0.count()
    }

    fn sum(&self, values: &mut [f64]) {
        self.1[2].fetch_add(1, Relaxed);
        self.0.sum(values);
    }

    fn max(&self, values: &mut [f64]) {
        self.1[2].fetch_add(1, Relaxed);
        self.0.max(values);
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        self.0.broadcast(root, bytes);
    }

    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        self.1[0].fetch_add(sends.len(), Relaxed);
        self.1[1].fetch_add(sends.iter().map(|message| message.bytes.len()).sum(), Relaxed);
        self.0.exchange(sends, receives, meanwhile);
    }
}

fn print_traffic<const D: usize>(
    name: &str,
    builder: FlowBuilder<f64, D>,
    ranks: usize,
    steps: u64,
) -> Result<()> {
    let count = |peers: Arc<dyn Peers>| -> Result<String> {
        let peers = Arc::new(Counted(peers, Default::default()));
        let mut flow = builder.clone().pressure(0.0).peers(peers.clone()).build()?;
        // The difference of a long and a short run leaves out what the end of each costs.
        let mut cost = |steps: u64| -> Result<[usize; 3]> {
            peers.1.iter().for_each(|counter| counter.store(0, Relaxed));
            flow.advance_steps(steps)?;
            Ok(peers.1.each_ref().map(|counter| counter.load(Relaxed)))
        };
        let (short, long) = (cost(steps)?, cost(2 * steps)?);
        let [messages, bytes, reductions] =
            [0, 1, 2].map(|i| (long[i] - short[i]) as f64 / steps as f64);
        let parts = flow.partition().parts();
        Ok(format!(
            "{parts:?}: {messages:.2} messages, {bytes:.0} bytes, {reductions:.3} reductions"
        ))
    };
    println!("  {name:<26} {}", on_thread_peers(ranks, count).swap_remove(0)?);
    Ok(())
}

/// What one rank sends in a step. The ranks are threads, so it needs no MPI.
pub(crate) fn traffic() -> Result<()> {
    print_traffic("GPE, 1024²", uniform::<f64, 2>(1024)?, 2, 32)?;
    print_traffic("GPE, 768²", uniform::<f64, 2>(768)?, 9, 32)?;
    print_traffic("split-explicit, 768²", uniform::<f64, 2>(768)?.scheme(SplitExplicit), 9, 1)?;
    print_traffic("projection, 192²", uniform::<f64, 2>(192)?.model(Projection), 9, 1)?;
    print_traffic("GPE, 192³", uniform::<f64, 3>(192)?, 2, 9)?;
    print_traffic("GPE, 192³", uniform::<f64, 3>(192)?, 27, 9)
}

fn launch(ranks: usize) -> Result<Command> {
    let mut launcher = Command::new("mpirun");
    launcher.args(["-n", &ranks.to_string()]).arg(command::binary()?);
    Ok(launcher)
}

/// Two ranks of one thread against one process of two.
pub(crate) fn speed(options: &Options, verdicts: &mut Verdicts) -> Result<()> {
    let folder = options.out.join("ranks");
    // Long enough that the first touch of the message buffers does not count.
    let closed = |name, cells, dt, steps| {
        CaseRun::of_steps(name, cells, dt, steps).set("initial.p=0").set("pressure.mach=0.02")
    };
    let cases = [
        ("1024²", closed("shear-layer", "[1024,1024]", 1e-5, 768), 0.85),
        ("192³", closed("taylor-green-3d", "[192,192,192]", 1e-4, 108), 0.85),
        ("projection, 128³", projected("taylor-green-3d", "[128,128,128]", 32), 0.7),
    ];
    for (label, case, target) in cases {
        let seconds = |launcher: Command, threads: usize, folder: &Path| {
            Ok(case.run(launcher, threads, folder)?.stepping_seconds)
        };
        let (mut race, ranks) = (Race::default(), format!("{label}: two ranks"));
        race.enter(&ranks, 1.0, || seconds(launch(2)?, 1, &folder));
        race.enter("two threads", 1.0, || seconds(Command::new(command::binary()?), 2, &folder));
        verdicts.ratio(&race.run(options.rounds / 4 + 2)?, &ranks, "two threads", target);
    }
    let case = CaseRun::new("taylor-green-3d", "[192,192,192]", 1e-4).set("pressure.mach=0.05");
    for ranks in [1, 2, 4] {
        let mut launcher = launch(ranks)?;
        launcher.env("OMPI_MCA_rmaps_base_oversubscribe", "1");
        let megabytes = case.run(launcher, 1, &folder)?.peak_bytes / 1e6;
        println!("  192³ on {ranks} ranks: the largest holds {megabytes:.0} MB");
    }
    Ok(())
}
