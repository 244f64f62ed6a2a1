"""Attach the oracle to your own DecisionModel, from Python: python own_model.py system.json output_folder"""

import sys

from juliacall import Main as jl

import pysiienna_freq as pf

jl.seval("using PowerSystems, PowerSimulations, StorageSystemsSimulations, Dates; import HiGHS")
system = jl.System(sys.argv[1])
jl.seval("system -> transform_single_time_series!(system, Hour(24), Hour(24))")(system)
template = jl.seval("""
template = ProblemTemplate(NetworkModel(PTDFPowerModel; use_slacks = true))
set_device_model!(template, ThermalStandard, ThermalStandardUnitCommitment)
set_device_model!(template, RenewableDispatch, RenewableFullDispatch)
set_device_model!(template, PowerLoad, StaticPowerLoad)
set_device_model!(template, Line, StaticBranch)
set_device_model!(template, EnergyReservoirStorage, StorageDispatchWithReserves)
template
""")
model = jl.DecisionModel(template, system, optimizer=jl.HiGHS.Optimizer)
jl.build_b(model, output_dir=sys.argv[2])

with pf.attach(model, limits=pf.Limits(min_frequency=58.0)) as attachment:
    jl.solve_b(model)
print(attachment.frequency["nadir_hz"].min())
