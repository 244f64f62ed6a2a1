"""
Makes a PowerSystems `System` from the numbers that Python passes, and rolls a `Simulation` over it.

Power and energy arrive per unit of the system's base, which is also every device's base.
The code must stay valid on Julia 1.5, on which the stand-in tests run.
"""
module PysiiennaStudy

import Dates
import Gurobi
import HiGHS
import JuMP
import Logging
import PowerSimulations
import PowerSystems
import StorageSystemsSimulations
import TimeSeries

const PSI = PowerSimulations
const PSY = PowerSystems

# Python has checked the data, and PowerSystems' own checks would refuse or alter some that is valid.
new_system(base_mva::Float64) = PSY.System(base_mva; time_series_in_memory = true, runchecks = false)

function add(system, component)
    PSY.add_component!(system, component)
    return component
end

function add_bus(system; number::Int, reference::Bool)
    bus = PSY.ACBus(;
        number = number,
        name = string(number),
        available = true,
        bustype = reference ? PSY.ACBusTypes.REF : PSY.ACBusTypes.PQ,
        angle = 0.0,
        magnitude = 1.0,
        voltage_limits = (min = 0.9, max = 1.1),
        base_voltage = 230.0,
    )
    return add(system, bus)
end

function add_line(system; name, from_bus, to_bus, reactance, rating)
    line = PSY.Line(;
        name = name,
        available = true,
        active_power_flow = 0.0,
        reactive_power_flow = 0.0,
        arc = PSY.Arc(; from = from_bus, to = to_bus),
        r = 0.0,
        x = reactance,
        b = (from = 0.0, to = 0.0),
        rating = rating,
        angle_limits = (min = -pi / 2, max = pi / 2),
    )
    return add(system, line)
end

"The keywords that every injector takes."
function injector(system, name, bus, active_power = 0.0)
    return (
        name = name,
        available = true,
        bus = bus,
        active_power = active_power,
        reactive_power = 0.0,
        base_power = PSY.get_base_power(system),
    )
end

linear_cost(per_mwh) = PSY.CostCurve(PSY.LinearCurve(per_mwh))

function add_load(system; name, bus, peak)
    load = PSY.PowerLoad(; injector(system, name, bus)..., max_active_power = peak, max_reactive_power = 0.0)
    return add(system, load)
end

"`limits`, `ramps` and `min_hours` are pairs. The curve is in MW and dollars an hour."
function add_thermal(
    system;
    name,
    bus,
    rating,
    limits,
    ramps,
    min_hours,
    curve_mw,
    curve_cost,
    start_cost,
    stop_cost,
    on,
    output,
    periods_in_status,
)
    points = [(x = mw, y = cost) for (mw, cost) in zip(curve_mw, curve_cost)]
    unit = PSY.ThermalStandard(;
        injector(system, name, bus, output)...,
        status = on,
        time_at_status = periods_in_status,
        rating = rating,
        active_power_limits = (min = limits[1], max = limits[2]),
        reactive_power_limits = nothing,
        ramp_limits = (up = ramps[1], down = ramps[2]),
        time_limits = (up = min_hours[1], down = min_hours[2]),
        operation_cost = PSY.ThermalGenerationCost(;
            variable = PSY.CostCurve(PSY.PiecewisePointCurve(points)),
            fixed = 0.0,
            start_up = start_cost,
            shut_down = stop_cost,
        ),
    )
    return add(system, unit)
end

function add_renewable(system; name, bus, rating, peak, curtailable::Bool, reward_per_mwh)
    shared = (;
        injector(system, name, bus)...,
        rating = rating,
        power_factor = peak / rating,
        prime_mover_type = PSY.PrimeMovers.OT,
    )
    curtailable || return add(system, PSY.RenewableNonDispatch(; shared...))
    cost = PSY.RenewableGenerationCost(; variable = linear_cost(reward_per_mwh))
    return add(
        system,
        PSY.RenewableDispatch(; shared..., reactive_power_limits = nothing, operation_cost = cost),
    )
end

"`power`, `efficiency` and `cost_per_mwh` are pairs: charge, then discharge. Levels are shares of `capacity`."
function add_storage(system; name, bus, rating, power, efficiency, cost_per_mwh, capacity, levels, level)
    unit = PSY.EnergyReservoirStorage(;
        injector(system, name, bus)...,
        prime_mover_type = PSY.PrimeMovers.BA,
        storage_technology_type = PSY.StorageTech.LIB,
        storage_capacity = capacity,
        storage_level_limits = (min = levels[1], max = levels[2]),
        initial_storage_capacity_level = level,
        rating = rating,
        input_active_power_limits = (min = 0.0, max = power[1]),
        output_active_power_limits = (min = 0.0, max = power[2]),
        efficiency = (in = efficiency[1], out = efficiency[2]),
        reactive_power_limits = nothing,
        operation_cost = PSY.StorageCost(;
            charge_variable_cost = linear_cost(cost_per_mwh[1]),
            discharge_variable_cost = linear_cost(cost_per_mwh[2]),
        ),
    )
    return add(system, unit)
end

function add_reserve(
    system;
    name,
    up::Bool,
    peak,
    members,
    sustained_s,
    max_output_fraction,
    max_participation,
    deployed_fraction,
)
    reserve = PSY.VariableReserve{up ? PSY.ReserveUp : PSY.ReserveDown}(;
        name = name,
        available = true,
        time_frame = 10.0, # RangeReserve does not read it
        requirement = peak,
        sustained_time = sustained_s,
        max_output_fraction = max_output_fraction,
        max_participation_factor = max_participation,
        deployed_fraction = deployed_fraction,
    )
    PSY.add_service!(system, reserve, PSY.Device[member for member in members])
    return reserve
end

"`shares` are fractions of the component's peak."
function add_series(system, component; name, start::String, period_minutes::Int, shares)
    first_time = Dates.DateTime(start)
    times = [first_time + Dates.Minute(period_minutes * (k - 1)) for k in 1:length(shares)]
    data = TimeSeries.TimeArray(times, Float64[share for share in shares])
    PSY.add_time_series!(system, component, PSY.SingleTimeSeries(; name = name, data = data))
    return
end

function default_template()
    template = PSI.ProblemTemplate(PSI.NetworkModel(PSI.PTDFPowerModel; use_slacks = true))
    for (component, formulation) in (
            PSY.ThermalStandard => PSI.ThermalStandardUnitCommitment,
            PSY.RenewableDispatch => PSI.RenewableFullDispatch,
            PSY.RenewableNonDispatch => PSI.FixedOutput,
            PSY.PowerLoad => PSI.StaticPowerLoad,
            PSY.Line => PSI.StaticBranch,
            PSY.EnergyReservoirStorage => StorageSystemsSimulations.StorageDispatchWithReserves,
        )
        PSI.set_device_model!(template, component, formulation)
    end
    for direction in (PSY.ReserveUp, PSY.ReserveDown)
        reserve = PSI.ServiceModel(PSY.VariableReserve{direction}, PSI.RangeReserve; use_slacks = true)
        PSI.set_service_model!(template, reserve)
    end
    return template
end

"The system's injectors and services, by type, that PowerSimulations would leave out with only a warning."
function unmodelled_types(system, template)
    modelled = PSI.get_component_types(template)
    present = PSY.get_existing_component_types(system)
    return String[
        string(T)
        for T in present
        if T <: Union{PSY.StaticInjection, PSY.Service} && !(T in modelled)
    ]
end

function optimizer(solver::String, gap::Float64)
    solver == "gurobi" && return JuMP.optimizer_with_attributes(Gurobi.Optimizer, "MIPGap" => gap)
    return JuMP.optimizer_with_attributes(HiGHS.Optimizer, "mip_rel_gap" => gap)
end

"PowerSimulations writes its messages to its own log file; this keeps its timing tables off the terminal."
quietly(action) = Logging.with_logger(action, Logging.ConsoleLogger(stderr, Logging.Error))

"Build the simulation, and give it with its model and its output folder."
function build(system, template; solver, gap, horizon_minutes::Int, interval_minutes::Int, steps, folder)
    return quietly() do
        PSY.transform_single_time_series!(
            system,
            Dates.Minute(horizon_minutes),
            Dates.Minute(interval_minutes),
        )
        model = PSI.DecisionModel(template, system;
            name = "UC",
            optimizer = optimizer(solver, gap),
            initialize_model = false, # Python gives the state before the first period
            warm_start = false, # it would offer the last window's values, not shifted in time
            check_components = false,
            check_numerical_bounds = false,
        )
        models = PSI.SimulationModels(; decision_models = [model])
        sequence = PSI.SimulationSequence(;
            models = models,
            ini_cond_chronology = PSI.InterProblemChronology(),
        )
        simulation = PSI.Simulation(;
            name = "simulation",
            steps = steps,
            models = models,
            sequence = sequence,
            simulation_folder = folder,
        )
        PSI.build!(simulation; console_level = Logging.AboveMaxLevel)
        return simulation, model, PSI.get_simulation_dir(simulation)
    end
end

"Whether the run succeeded. `execute!` catches every exception, and only logs it."
function execute(simulation)
    status = quietly(() -> PSI.execute!(simulation; enable_progress_bar = false))
    return status == PSI.RunStatus.SUCCESSFULLY_FINALIZED
end

function versions()
    packages = (PSI, PSY, StorageSystemsSimulations, JuMP, HiGHS, Gurobi)
    version(package) = isdefined(Base, :pkgversion) ? Base.pkgversion(package) : "unknown"
    return String["Julia $VERSION"; ["$(nameof(package)).jl $(version(package))" for package in packages]]
end

end
