# Four quadrupoles that are to match a round 10 MeV beam into the line of fodo.yaml. To find their gradients:
#   hornbeam optimise examples/matching.yaml \
#       --vary q1=-2T/m:2T/m --vary q2=-2T/m:2T/m --vary q3=-2T/m:2T/m --vary q4=-2T/m:2T/m \
#       --target screen.match.twiss_beta_x=0.8683m --target screen.match.twiss_alpha_x=-1.338 \
#       --target screen.match.twiss_beta_y=0.8683m --target screen.match.twiss_alpha_y=1.338
variables:
  q1: -0.3 T/m
  q2: 0.3 T/m
  q3: -0.3 T/m
  q4: 0.3 T/m

beam:
  species: electron
  charge: 100 pC
  count: 2000
  distribution:
    kinetic_energy: 10 MeV
    twiss_x: {beta: 3 m, alpha: 0, norm_emit: 1 mm mrad}
    twiss_y: {beta: 3 m, alpha: 0, norm_emit: 1 mm mrad}
    z: {type: gaussian, sigma: 1 mm, cut: 4}

lattice:
  - {name: q1, type: quadrupole, z: 0.3 m, length: 0.1 m, gradient: q1}
  - {name: q2, type: quadrupole, z: 0.8 m, length: 0.1 m, gradient: q2}
  - {name: q3, type: quadrupole, z: 1.3 m, length: 0.1 m, gradient: q3}
  - {name: q4, type: quadrupole, z: 1.8 m, length: 0.1 m, gradient: q4}

space_charge: {method: none}

tracking:
  stop: {z: 2.15 m}

output:
  screens:
    - {name: match, z: 2.1 m}
