set: [beam.count=500, space_charge.tolerance=1e-4]
tolerances:  # another instruction set may move the result within the accuracy
  sigma_*: 0.1%
  norm_emit_*: 0.1%
