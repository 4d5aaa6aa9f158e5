//! One process, in the environments that launchers make.

use crate::common::*;

fn launch(desk: &Desk, status: i32, flags: &str, variables: &str) -> String {
    let mut command = desk.command(&format!("run duct.toml --set time.end=0.12 --quiet {flags}"));
    command.envs(variables.split(' ').map(|pair| pair.split_once('=').unwrap()));
    ended(status, command.output().unwrap()).1
}

#[test]
#[cfg(not(feature = "mpi"))]
fn one_of_several_tasks_refuses_to_run_alone() {
    let desk = Desk::new();
    for (variables, tasks) in [
        ("OMPI_COMM_WORLD_SIZE=4", "of 4 tasks"),
        ("PMI_SIZE=4 PMI_RANK=0", "of 4 tasks"),
        ("SLURM_STEP_NUM_TASKS=4", "of 4 tasks"),
        ("PMIX_RANK=2", "at least 3 tasks (PMIX_RANK)"),
        ("PALS_RANKID=1", "at least 2 tasks (PALS_RANKID)"),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=8", "at least 8 tasks"),
        ("PMI_ID=0 MPI_LOCALNRANKS=2 SLURM_STEP_NUM_TASKS=1", "at least 2 tasks"),
    ] {
        assert_says(&launch(&desk, 2, "", variables), &[tasks, "without MPI", "--serial"]);
    }
    assert!(!desk.path("runs").exists());
    assert_says(&launch(&desk, 0, "", "PMIX_RANK=0"), &["warning: started by a launcher"]);
}

#[test]
fn a_lone_task_runs_and_so_does_one_that_is_told_to() {
    let desk = Desk::new();
    for (flags, variables) in [
        ("", "OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0"),
        ("", "SLURM_NTASKS=4"),
        ("", "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0"),
        ("--serial", "SLURM_STEP_NUM_TASKS=4"),
        ("--serial", "PMIX_RANK=3"),
    ] {
        assert!(!launch(&desk, 0, flags, variables).contains("launcher"), "{variables}");
    }
}
