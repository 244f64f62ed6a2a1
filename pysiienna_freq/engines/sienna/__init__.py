"""The engine in which PowerSimulations.jl builds the model, and the Python guard secures it."""
