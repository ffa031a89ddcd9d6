set: [space_charge.tolerance=1e-3]
tolerances:  # the solver's own, within which another instruction set may move the result
  sigma_*: 0.1%
  norm_emit_*: 2%  # a uniform sphere has none, so this is all noise
