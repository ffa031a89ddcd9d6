# A 200 kV DC photogun whose electrons are 90 % polarised along their motion. A Wien filter turns the
# spins across the beam without bending it: mean_spin_x on the last screen shows how far.
variables:
  spin_angle: 90 deg
  wien_length: 0.4 m
  gamma: 1 + 200 / 510.99895
  beta: sqrt(1 - 1 / gamma^2)
  # The spins turn by (1 + G) e B l / (gamma p), where p / e is 1.704509 mT m times gamma beta.
  wien_field: spin_angle / 1 rad * gamma^2 * beta * 1.704509 mT * 1 m / (1.00115965 * wien_length)

beam:
  species: electron
  spin: [0, 0, 0.9]
  charge: 0.3 pC
  count: 2000
  distribution:
    r: {type: uniform, max: 0.5 mm}
    t: {type: gaussian, sigma: 20 ps, cut: 3}
    mean_transverse_energy: 30 meV

cathode: {z: 0 m, image_charge: true}

lattice:
  - {name: gun, type: field_map, field: electric, file: ../lattices/fields/dc_gun.txt, z: 0 m, scale: -200000}
  - {name: solenoid, type: field_map, field: magnetic, file: ../lattices/fields/shielded_solenoid.txt,
     z: 0.3 m, peak: 17 mT}
  - {name: wien, type: uniform_field, z: 0.8 m, length: wien_length,
     by: wien_field, ex: beta * 299792458 m/s * wien_field}

tracking:
  stop: {z: 1.15 m}

output:
  screens:
    - {name: before_wien, z: 0.55 m}
    - {name: after_wien, z: 1.1 m}
