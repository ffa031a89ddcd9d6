set: [beam.count=4000]
tolerances:  # another instruction set may move the result within the accuracy
  sigma_*: 0.1%
  norm_emit_*: 0.3%
