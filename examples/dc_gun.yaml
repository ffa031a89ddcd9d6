# A 350 kV DC photogun whose solenoid brings 20 pC to a waist near a screen.
beam:
  species: electron
  charge: 20 pC
  count: 5000
  distribution:
    r: {type: uniform, max: 1 mm}
    t: {type: gaussian, sigma: 8 ps, cut: 3}
    mean_transverse_energy: 120 meV

cathode: {z: 0 m, image_charge: true}

lattice: ../lattices/dc_gun.yaml

tracking:
  stop: {z: 1.05 m}

output:
  screens:
    - {name: gun_exit, z: 0.15 m}
    - {name: viewer, z: 1 m}
