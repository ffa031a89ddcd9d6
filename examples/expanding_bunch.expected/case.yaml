set: [space_charge.tolerance=1e-4]
tolerances:  # another instruction set may move the result within the accuracy
  sigma_*: 0.1%
  norm_emit_*: 2%  # a uniform sphere has none, so this is all noise
