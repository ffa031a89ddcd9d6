tolerances:  # without space charge, only rounding differs between machines
  "*": 1e-6
