# An ultrafast electron diffraction beamline: a 100 kV gun, a solenoid, and a cavity that compresses the bunch
# at the sample. Every electron is tracked, so the bunch heats by its own disorder as a real one does.
variables:
  electrons: 5000
  buncher_field: 1.12 MV/m
  buncher_phase: 126.2 deg  # the centre of the bunch gains nothing, and its tail gains

beam:
  species: electron
  charge: electrons * 1 e
  count: electrons
  sampling: random
  distribution:
    r: {type: gaussian, sigma: 20 um, cut: 2}
    t: {type: gaussian, sigma: 100 fs, cut: 3}
    mean_transverse_energy: 25 meV

cathode: {z: 0 m, image_charge: true}

lattice:
  - include: ../lattices/dc_gun.yaml
    variables: {gun_voltage: 100 kV, solenoid_field: 13 mT}
  - name: buncher
    type: pillbox
    z: 0.5 m
    length: 10 mm
    frequency: 3 GHz
    peak: buncher_field
    phase: buncher_phase

space_charge: {model: point_to_point}

tracking:
  stop: {z: 0.82 m}

output:
  screens:
    - {name: buncher_entrance, z: 0.49 m}
    - {name: sample, z: 0.8 m}
