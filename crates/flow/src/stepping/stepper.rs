//! Runs a step's program through a batch.

use std::{mem, slice};

use staggerflow_engine::raw::{Block, Buffer, Machine, Pipeline};
use staggerflow_mesh::Real;
use staggerflow_rk::Scheme;

use super::clock::Batch;
use super::kernels::{AddScaled, Combine, Divergence, SubtractGradient};
use super::method::Pressure;
use super::operation::{
    Context, Global, Gradient, Immersed, Local, Operation, Register, SINGLE_GROUPS,
};
use super::poisson::Poisson;
use super::program::{Features, Program};
use super::split::{Sound, States, Substeps};
use super::stage::{Form, Stage, can_lump_eddies};
use crate::equations::{Bodies, Equations, Operand, State, Update};
use crate::error::FlowError;
use crate::problem::Problem;

/// No pass has more.
const OPERATIONS_PER_PASS: usize = 10;
/// Between two solves: the potential's ghosts, its gradient, the eddy viscosity, the tendency and the divergence.
const PROJECTION_PASSES: usize = 5;

/// An operation, with the numbers that it has in one step.
#[derive(Clone, Copy)]
struct Call {
    operation: Local,
    stage: usize,
    update: Update,
    is_traded: bool,
    substeps: Substeps,
    substep: usize,
}

pub(crate) struct Stepper<T, const D: usize> {
    program: Program,
    /// All but the state, from the scratch on.
    registers: Vec<State<T, D>>,
    sound: Option<Box<Sound<T, D>>>,
    can_lump_eddies: bool,
    pipeline: Pipeline<Call>,
}

impl<T: Real, const D: usize> Stepper<T, D> {
    /// The split makes no step until its [sound is prepared](Self::prepare_sound).
    pub(crate) fn new(
        on: &Equations<T, D>,
        poisson: &Poisson<T, D>,
        scheme: &Scheme,
        pressure: Pressure,
    ) -> Self {
        let (has_bodies, has_eddies) = (on.bodies.is_some(), on.eddies.is_some());
        let program = Program::new(
            scheme,
            Features {
                pressure,
                has_bodies,
                has_eddies,
                has_law: on.law().is_some(),
                needs_guess: poisson.needs_guess(),
            },
        );
        Self {
            registers: (1..program.registers()).map(|_| on.state()).collect(),
            program,
            sound: None,
            can_lump_eddies: can_lump_eddies(scheme, pressure),
            pipeline: Pipeline::new(OPERATIONS_PER_PASS),
        }
    }

    /// Sets up the split's substeps for the present medium. Returns their wave speed.
    pub(crate) fn prepare_sound(
        &mut self,
        on: &Equations<T, D>,
        problem: &Problem<D>,
    ) -> Result<f64, FlowError> {
        // Its memory is freed before the next one's is taken.
        self.sound = None;
        self.sound = on
            .model
            .closure
            .as_ref()
            .map(|closure| Sound::new(on, closure, problem).map(Box::new))
            .transpose()?;
        Ok(self.sound.as_ref().map_or(0.0, |sound| sound.wave_speed()))
    }

    /// A register that holds nothing between steps, and is lent as scratch space.
    pub(crate) fn scratch(&self) -> &State<T, D> {
        &self.registers[0]
    }

    pub(crate) fn scratch_mut(&mut self) -> &mut State<T, D> {
        &mut self.registers[0]
    }

    /// Makes the steps of a batch.
    pub(crate) fn step(
        &mut self,
        on: &mut Equations<T, D>,
        poisson: &mut Poisson<T, D>,
        state: &mut State<T, D>,
        batch: &Batch,
    ) -> Result<(), FlowError> {
        let Self { program, registers, sound, pipeline, can_lump_eddies } = self;
        let (stages, fields) = (program.stages.len(), program.registers() * state.len());
        match (program.features.pressure, &sound) {
            (_, Some(sound)) => pipeline.start(&on.sweeper, sound.fields(), [1, 2]),
            (Pressure::Projection, _) => {
                pipeline.start(&on.sweeper, fields, [1, PROJECTION_PASSES])
            }
            _ => pipeline.start(&on.sweeper, fields, [stages; 2]),
        }
        let is_lumped =
            *can_lump_eddies && on.eddy_viscosity().is_some() && !on.awaits_steady_state;
        let mut run = Run {
            program,
            sound: sound.as_deref(),
            batch,
            on,
            poisson,
            state,
            registers,
            is_traded: false,
        };
        for step in 0..batch.steps {
            for (index, (stage, operations)) in program.stages.iter().enumerate() {
                let mut update = stage.update(batch, step);
                let substeps = run.sound.map_or(Substeps::NONE, |sound| sound.substeps(update.dt));
                if is_lumped {
                    update.eddy_dt = if index + 1 == stages { batch.dt() } else { 0.0 };
                }
                for &(operation, _) in
                    operations.iter().filter(|(_, when)| when.includes(step, batch.steps))
                {
                    match operation {
                        Operation::Local(operation) => {
                            let is_traded = run.is_traded;
                            run.queue(
                                pipeline,
                                Call {
                                    operation,
                                    stage: index,
                                    update,
                                    is_traded,
                                    substeps,
                                    substep: 0,
                                },
                            );
                        }
                        Operation::Global(operation) => {
                            run.perform(pipeline, operation, stage, &update)?
                        }
                    }
                }
            }
            run.is_traded ^= program.ends_in_scratch();
        }
        run.finish(pipeline);
        Ok(())
    }
}

/// A program, bound to the fields of a flow for one batch.
struct Run<'a, T, const D: usize> {
    program: &'a Program,
    sound: Option<&'a Sound<T, D>>,
    batch: &'a Batch,
    on: &'a mut Equations<T, D>,
    poisson: &'a mut Poisson<T, D>,
    state: &'a mut State<T, D>,
    registers: &'a mut [State<T, D>],
    /// Whether the state is in the scratch's storage. Steps share sweeps, so the two trade theirs only when none waits.
    is_traded: bool,
}

impl<T: Real, const D: usize> Run<'_, T, D> {
    fn register(&self, number: usize) -> &State<T, D> {
        number.checked_sub(1).map_or(self.state, |other| &self.registers[other])
    }

    fn queue(&self, pipeline: &mut Pipeline<Call>, call: Call) {
        let (stage, substeps) = (&self.program.stages[call.stage].0, call.substeps.count);
        let substeps = match call.operation {
            Local::Substep => 0..substeps,
            _ => substeps..substeps + 1,
        };
        for substep in substeps {
            let context = Context {
                has_closure: self.program.features.pressure != Pressure::Projection,
                reads_eddies: self.program.features.has_eddies && call.update.eddy_dt != 0.0,
                has_law: self.program.features.has_law,
                is_traded: call.is_traded,
                substep,
            };
            let footprint = call.operation.footprint(stage, context);
            pipeline.push(&self.on.sweeper, self, Call { substep, ..call }, footprint);
        }
    }

    /// Runs all that waits, and puts the state into its own storage.
    fn finish(&mut self, pipeline: &mut Pipeline<Call>) {
        pipeline.finish(&self.on.sweeper, self);
        if mem::take(&mut self.is_traded) {
            mem::swap(self.state, &mut self.registers[0]);
            pipeline.swap(Register::State.all(), Register::Scratch.all());
        }
    }

    fn perform(
        &mut self,
        pipeline: &mut Pipeline<Call>,
        operation: Global,
        stage: &Stage,
        update: &Update,
    ) -> Result<(), FlowError> {
        if operation == Global::FollowOutlets && !self.on.has_unsteady_outlet() {
            return Ok(());
        }
        self.finish(pipeline);
        let Self { on, poisson, state, registers, .. } = self;
        match operation {
            Global::FollowOutlets => {
                let from =
                    stage.from.number().checked_sub(1).map_or(&**state, |other| &registers[other]);
                on.update_outlets(from, update.time);
            }
            Global::FollowStiffness => {
                if let Some(sound) = self.sound.filter(|_| stage.from == Register::State) {
                    sound.follow_stiffness(on, state, update.time + 0.5 * self.batch.dt());
                }
            }
            Global::Solve => {
                let [from, to] = pair(state, registers, [stage.from, stage.to]);
                match on.bodies.as_deref() {
                    Some(bodies) => poisson.solve_stage(
                        on,
                        (bodies, stage.drag_step(bodies, update, self.batch)),
                        to.variable_mut(),
                    )?,
                    None => poisson.solve_box(on, to.variable_mut(), Some(from.variable()))?,
                }
                pipeline.invalidate(stage.to.variable());
            }
            Global::Trade(first, second) => {
                let [a, b] = pair(state, registers, [first, second]);
                mem::swap(a.variable_mut(), b.variable_mut());
                pipeline.swap(first.variable(), second.variable());
            }
        }
        Ok(())
    }

    fn correct(&self, bodies: &Bodies<D>, immersed: Immersed, call: &Call, block: Block<D>) {
        let (stage, dt) = (&self.program.stages[call.stage].0, self.batch.dt());
        let fields = |register: Register| self.register(register.traded(call.is_traded).number());
        let (to, drag_step) = (fields(stage.to), stage.drag_step(bodies, &call.update, self.batch));
        let sweeper = &self.on.sweeper;
        match immersed {
            Immersed::Hold => {
                let change = matches!(stage.form, Form::Butcher(..))
                    .then(|| (fields(stage.target().0), stage.weight));
                self.on.hold(drag_step, [fields(stage.from), to], change, block);
            }
            Immersed::Fill => bodies.fill(sweeper, drag_step.time, to, block),
            Immersed::Divergence(span) => {
                bodies.correct_divergence(sweeper, to, to.variable(), (span * dt).recip(), block)
            }
            Immersed::Gradient(Gradient { pressure, velocity, span }, is_weighed) => {
                let (pressure, drag_step) =
                    (fields(pressure).variable(), is_weighed.then_some(drag_step));
                let pressure = Operand::Field(pressure);
                bodies.push(sweeper, &pressure, fields(velocity), span * dt, block, drag_step);
                // A Butcher scheme gives its change the push that its result has had.
                if !is_weighed || velocity == stage.to {
                    bodies.book_push(sweeper, &pressure, call.update.share, drag_step, block);
                }
            }
        }
    }
}

impl<T: Real, const D: usize> Machine<T, Call, D> for Run<'_, T, D> {
    fn group(&self, number: usize) -> &[Buffer<T>] {
        match (number.checked_sub(SINGLE_GROUPS), number.checked_sub(1)) {
            (Some(rest), _) => {
                let register = self.register(rest / 3);
                [register.velocity(), slice::from_ref(register.variable()), register.carried()]
                    [rest % 3]
            }
            (_, Some(wave)) => self.sound.map_or(&[], |sound| slice::from_ref(sound.group(wave))),
            _ => self.on.eddies.as_ref().map_or(&[], |eddies| slice::from_ref(&eddies.viscosity)),
        }
    }

    fn run(&self, call @ Call { update, .. }: &Call, block: Block<D>) {
        let (on, stage, dt) = (&*self.on, &self.program.stages[call.stage].0, self.batch.dt());
        let fields = |register: Register| self.register(register.traded(call.is_traded).number());
        let (sweeper, from, to) = (&on.sweeper, fields(stage.from), fields(stage.to));
        let has_closure = self.program.features.pressure != Pressure::Projection;
        let evolved = || (0..to.len()).filter(|&field| has_closure || field != D);
        match (call.operation, &stage.form) {
            (Local::EddyViscosity, _) => on.find_eddies(from, update.time, block),
            (Local::ContinueViscosity, _) => on.continue_viscosity(block),
            (Local::Prepare, &Form::Butcher(change, _)) => {
                evolved().for_each(|field| sweeper.clear(&fields(change)[field], block))
            }
            (Local::Prepare, _) => evolved().for_each(|field| {
                sweeper.copy([&fields(Register::State)[field], &to[field]], block)
            }),
            (Local::Tendency, _) => on.add_tendency(update, from, fields(stage.target().0), block),
            (Local::Combine, form) => {
                let weights = if let Form::Butcher(_, weights) = form { &weights[..] } else { &[] };
                let (first, changes) =
                    (fields(Register::State), &self.registers[Register::Change(0).number() - 1..]);
                for field in evolved() {
                    sweeper.apply(
                        Combine { first: &first[field], changes, field, weights, to: &to[field] },
                        block,
                    );
                }
            }
            (Local::Boundary(part), _) => on.ghosts.fill_part(sweeper, to, part, block, update.end),
            (Local::PressureBoundary(register), _) => {
                self.poisson.fill_ghosts(on, fields(register).variable(), block)
            }
            (Local::Divergence(span), _) => {
                sweeper.apply_near(
                    Divergence { velocity: to, scale: (span * dt).recip(), to: to.variable() },
                    block,
                );
            }
            (Local::Gradient(Gradient { pressure, velocity, span }), _) => {
                let (velocity, pressure) = (fields(velocity), fields(pressure).variable());
                sweeper.apply_near(SubtractGradient { velocity, pressure, dt: span * dt }, block);
            }
            // A step that is cut short finds the divergence that a full one has left, and would make far too much of it.
            (Local::AddIncrement, _) => sweeper.apply(
                AddScaled { to: to.variable(), scale: self.batch.fullness, from: from.variable() },
                block,
            ),
            (Local::Immersed(immersed), _) => {
                on.bodies.iter().for_each(|bodies| self.correct(bodies, immersed, call, block))
            }
            (operation @ (Local::StartSound | Local::Substep | Local::EndSound), _) => {
                let Some(sound) = self.sound else { return };
                let states = States { first: fields(Register::State), frozen: from, new: to };
                match operation {
                    Local::StartSound => sound.start(on, update, call.substeps, states, block),
                    Local::Substep => sound.substep(on, update, call.substeps, call.substep, block),
                    _ => sound.end(on, update, call.substeps, states, block),
                }
            }
        }
    }
}

/// Two different registers.
fn pair<'a, T, const D: usize>(
    state: &'a mut State<T, D>,
    others: &'a mut [State<T, D>],
    registers: [Register; 2],
) -> [&'a mut State<T, D>; 2] {
    let mut found = [None, None];
    for (number, register) in [state].into_iter().chain(others).enumerate() {
        if let Some(place) = registers.iter().position(|wanted| wanted.number() == number) {
            found[place] = Some(register);
        }
    }
    found.map(|register| register.expect("a program names only the registers that it counts"))
}
