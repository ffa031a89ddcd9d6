# A FODO line from z = 0. For electrons, qf focuses in x and qd in y.
variables:
  cells: 6
  cell_length: 1 m
  gradient: 0.9 T/m

lines:
  fodo_cell:
    - {name: qf, type: quadrupole, z: cell_length / 4, length: 0.1 m, gradient: -gradient}
    - {name: qd, type: quadrupole, z: 3 * cell_length / 4, length: 0.1 m, gradient: gradient}

lattice:
  - {name: cell, line: fodo_cell, repeat: cells, spacing: cell_length}
