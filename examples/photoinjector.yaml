# An S-band photoinjector. Space charge fans the bunch's slices out in phase space, and the solenoid makes
# them line up again in the drift, where a linac would start. To see too weak a solenoid fail at this, run with
#   --set solenoid_field=0.19T
beam:
  species: electron
  charge: 250 pC
  count: 10000
  distribution:
    r: {type: gaussian, sigma: 0.6 mm, cut: 1}
    t: {type: flat_top, flat: 7 ps, rise: 2 ps, fall: 2 ps}
    mean_transverse_energy: 0.4 eV

cathode: {z: 0 m, image_charge: true}

lattice: ../lattices/s_band_gun.yaml

space_charge: {method: tree, model: mean_field}

tracking:
  stop: {z: 1.55 m}

output:
  snapshots: {from: 1 ns, to: 4 ns, step: 1 ns}
  screens:
    - {name: solenoid_exit, z: 0.45 m}
    - {name: linac_entrance, z: 1.5 m}
