set: [electrons=500]
tolerances:  # collisions are chaotic, so another instruction set gives another sample of them
  sigma_*: 5%
  norm_emit_*: 5%
  twiss_*: 5%
  mean_x: 5 um
  mean_y: 5 um
