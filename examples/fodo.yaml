# A 10 MeV beam matched to a FODO line with a phase advance of 73 degrees in each cell, so that its size is
# the same on every screen. To see space charge spoil the match, run with
#   --set space_charge.method=tree
variables:
  emittance: 1 mm mrad

beam:
  species: electron
  charge: 100 pC
  count: 5000
  distribution:
    kinetic_energy: 10 MeV
    twiss_x: {beta: 0.8683 m, alpha: -1.3380, norm_emit: emittance}
    twiss_y: {beta: 0.8683 m, alpha: 1.3380, norm_emit: emittance}
    z: {type: gaussian, sigma: 1 mm, cut: 4}

lattice: ../lattices/fodo.yaml

space_charge: {method: none}

tracking:
  stop: {z: 6.1 m}

output:
  screens: {name: cell_end, from: 1 m, to: 6 m, step: 1 m}
