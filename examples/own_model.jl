# Attach the oracle to your own DecisionModel, from Julia: julia --project own_model.jl system.json output_folder
using Dates, PowerSimulations, PowerSystems, PythonCall, StorageSystemsSimulations
import HiGHS

system = System(ARGS[1])
transform_single_time_series!(system, Hour(24), Hour(24))
template = ProblemTemplate(NetworkModel(PTDFPowerModel; use_slacks = true))
set_device_model!(template, ThermalStandard, ThermalStandardUnitCommitment)
set_device_model!(template, RenewableDispatch, RenewableFullDispatch)
set_device_model!(template, PowerLoad, StaticPowerLoad)
set_device_model!(template, Line, StaticBranch)
set_device_model!(template, EnergyReservoirStorage, StorageDispatchWithReserves)
model = DecisionModel(template, system; optimizer = HiGHS.Optimizer)
build!(model; output_dir = ARGS[2])

pf = pyimport("pysiienna_freq")
attachment = pf.attach(model; limits = pf.Limits(; min_frequency = 58.0))
solve!(model)
attachment.raise_failure()
pyimport("builtins").print(attachment.frequency)
