# Release 2a9cb53 ran this into result/, and was interrupted on it in interrupted/. Never write either again.
variables: {field: -10 MV/m}
beam:
  charge: 0.01 pC
  count: 60
  distribution:
    r: {type: gaussian, sigma: 0.1 mm, cut: 2}
    t: {type: gaussian, sigma: 1 ps, cut: 2}
cathode: {z: 0 m}
lattice:
  - {name: gun, type: uniform_field, z: 5 mm, length: 10 mm, ez: field}
  - {name: iris, type: aperture, z: 12 mm, radius: 0.16 mm}
  - {name: lens, type: solenoid, z: 60 mm, length: 20 mm, radius: 10 mm, field: 10 mT}
tracking: {stop: {z: 0.13 m}}
output:
  gdf: true
  snapshots: [0.1 ns]
  screens: [{name: early, z: 5 mm}, {name: late, z: 0.12 m}]
