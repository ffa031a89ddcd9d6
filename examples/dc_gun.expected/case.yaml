set: [beam.count=1000, space_charge.tolerance=1e-3]
tolerances:  # the solver's own, within which another instruction set may move the result
  sigma_*: 0.1%
  norm_emit_*: 0.1%
