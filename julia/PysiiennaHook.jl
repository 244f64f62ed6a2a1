"""
What Python needs to secure a built `DecisionModel`: read its variables, add rows, and solve.

Python calls every function here and takes every decision. Columns count from 0 in arguments.
The code must stay valid on Julia 1.5, on which the stand-in tests run.
"""
module PysiiennaHook

import Dates
import PowerSimulations

# Reached through PowerSimulations, so that a user's own project needs no other package.
const PSI = PowerSimulations
const JuMP = PSI.JuMP
const MOI = JuMP.MOI

"One window's view of the JuMP model. The first `own` columns are the model's; the rest are ours."
struct Session
    jump::JuMP.Model
    columns::Vector{JuMP.VariableRef}
    own::Int
    rows::Vector{JuMP.ConstraintRef}
end

is_built(model) = PSI.is_built(model)
get_system(model) = PSI.get_system(model)
timestamp(model) = string(PSI.get_current_timestamp(model))

"""
Call `hook()` in place of each solve. PowerSimulations only logs an exception from it, so that is also
kept in the reference returned, for `throw_failure`.
"""
function set_hook(model, hook)
    failure = Ref{Any}(nothing)
    function guarded(_)
        try
            hook()
        catch exception
            failure[] = exception
            rethrow()
        end
        return
    end
    # This file may be loaded while the caller of `execute!` is already running, and so cannot see it.
    JuMP.set_optimize_hook(PSI.get_jump_model(model), Base.Fix1(Base.invokelatest, guarded))
    return failure
end

function throw_failure(failure)
    exception, failure[] = failure[], nothing
    exception === nothing || throw(exception)
    return
end

minutes(period) = Dates.toms(period) / 60_000

"Periods, minutes in a period, minutes between windows, MVA base, whether it rolls, whether it wants duals."
function describe(model)
    container = PSI.get_optimization_container(model)
    return (
        length(PSI.get_time_steps(container)),
        minutes(PSI.get_resolution(model)),
        minutes(PSI.get_interval(model)),
        PSI.get_base_power(container),
        PSI.built_for_recurrent_solves(container),
        !isempty(PSI.get_duals(container)),
    )
end

type_name(type) = string(nameof(type))

"Component type and formulation of each device model."
function formulations(model)
    devices = values(PSI.get_device_models(PSI.get_template(model)))
    return [(type_name(PSI.get_component_type(d)), type_name(PSI.get_formulation(d))) for d in devices]
end

solver_name(model) = JuMP.solver_name(PSI.get_jump_model(model))
count_binaries(model) = JuMP.num_constraints(PSI.get_jump_model(model), JuMP.VariableRef, MOI.ZeroOne)

"""
Remove what the last window added, and list the variable containers of the types named in `wanted`.

Each is (entry type, component type, meta, row names). Their columns follow one another, each period by
period. The session lives in `ext`, which `rebuild_model` empties along with the references in it.
"""
function open_session(model, wanted)
    jump = PSI.get_jump_model(model)
    if haskey(jump.ext, :pysiienna_freq)
        last = pop!(jump.ext, :pysiienna_freq)
        keep_rows(last, 0)
        added = last.columns[(last.own + 1):end]
        isempty(added) || JuMP.delete(jump, added)
    end
    columns = JuMP.VariableRef[]
    containers = Tuple{String, String, String, Vector{String}}[]
    for (key, container) in PSI.get_variables(PSI.get_optimization_container(model))
        entry = type_name(PSI.get_entry_type(key))
        entry in wanted || continue
        names = ndims(container) == 1 ? [""] : String[string(name) for name in axes(container, 1)]
        push!(containers, (entry, type_name(PSI.get_component_type(key)), key.meta, names))
        append!(columns, vec(container.data))
    end
    session = Session(jump, columns, length(columns), JuMP.ConstraintRef[])
    jump.ext[:pysiienna_freq] = session
    return session, containers
end

"Append binaries that cost nothing, or else non-negative columns at `cost`."
function add_columns(session::Session, count::Int, binary::Bool, cost::Float64)
    for _ in 1:count
        column = JuMP.@variable(session.jump)
        if binary
            JuMP.set_binary(column)
        else
            JuMP.set_lower_bound(column, 0.0)
            JuMP.set_objective_coefficient(session.jump, column, cost)
        end
        push!(session.columns, column)
    end
    return
end

"The rows `matrix * x <= upper` of a matrix in SciPy's compressed-row form."
function constraints(session::Session, starts, columns, coefficients, upper)
    return map(1:length(upper)) do row
        terms = JuMP.AffExpr(0.0)
        for entry in (starts[row] + 1):starts[row + 1]
            JuMP.add_to_expression!(terms, coefficients[entry], session.columns[columns[entry] + 1])
        end
        return JuMP.ScalarConstraint(terms, MOI.LessThan(upper[row]))
    end
end

function add_rows(session::Session, rows...)
    for constraint in constraints(session, rows...)
        push!(session.rows, JuMP.add_constraint(session.jump, constraint))
    end
    return
end

"Delete all but the first `count` of our rows."
function keep_rows(session::Session, count::Int)
    while length(session.rows) > count
        JuMP.delete(session.jump, pop!(session.rows))
    end
    return
end

"Hand rows to the solver from inside the lazy callback."
function submit_rows(session::Session, callback_data, rows...)
    for constraint in constraints(session, rows...)
        MOI.submit(session.jump, MOI.LazyConstraint(callback_data), constraint)
    end
    return
end

"A solver that has no bound, as after a linear program, throws."
function bound(jump)
    try
        return JuMP.objective_bound(jump)
    catch
        return NaN
    end
end

"Solve, and give the status, objective, bound and columns. Without a feasible point there are no columns."
function solve(session::Session, seconds::Union{Nothing, Float64})
    jump = session.jump
    seconds === nothing || JuMP.set_time_limit_sec(jump, seconds)
    JuMP.optimize!(jump; ignore_optimize_hook = true)
    status = string(JuMP.termination_status(jump))
    JuMP.primal_status(jump) == MOI.FEASIBLE_POINT || return status, NaN, NaN, nothing
    return status, JuMP.objective_value(jump), bound(jump), Float64[JuMP.value(x) for x in session.columns]
end

"""
Like `solve`, calling `separate(callback_data, columns)` at each of Gurobi's integer incumbents.

An exception must not unwind through Gurobi, so it is kept, the solve is stopped, and it is thrown
afterwards: the incumbent may by then be one that nobody checked.
"""
function solve_lazily(session::Session, seconds, separate)
    jump, thread = session.jump, Threads.threadid()
    failure = Ref{Any}(nothing)
    function callback(data)
        failure[] === nothing || return
        try
            JuMP.callback_node_status(data, jump) == MOI.CALLBACK_NODE_STATUS_INTEGER || return
            Threads.threadid() == thread || error("Gurobi called back on a thread that cannot use Python")
            separate(data, Float64[JuMP.callback_value(data, x) for x in session.columns])
        catch exception
            failure[] = exception
            parentmodule(typeof(data)).GRBterminate(data.model)
        end
        return
    end
    JuMP.set_attribute(jump, MOI.LazyConstraintCallback(), callback)
    try
        outcome = solve(session, seconds)
        failure[] === nothing || throw(failure[])
        return outcome
    finally
        # Through JuMP this would mark the model as changed, and PowerSimulations would see no solution.
        MOI.set(JuMP.backend(jump), MOI.LazyConstraintCallback(), nothing)
    end
end

"Write a system's JSON and series, without PowerSystems' progress messages."
function write_system(system, path::String)
    Base.CoreLogging.with_logger(Base.CoreLogging.NullLogger()) do
        return PSI.PSY.to_json(system, path)
    end
    return
end

end
