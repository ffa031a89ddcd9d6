program: hornbeam
version: "0.1.0"
format_version: 1
status: interrupted
threads: 1
simd_target: AVX3
notices: []
screens:
  - {name: "early", file: "screens/early.h5"}
  - {name: "late", file: "screens/late.h5"}
data_files: []
deck:
  beam:
    charge: 0.1 pC
    count: 16
    distribution:
      r: {type: gaussian, sigma: 0.1 mm, cut: 2}
      t: {type: gaussian, sigma: 1 ps, cut: 2}
  cathode: {z: 0 m, image_charge: true}
  lattice:
    - name: gun
      type: uniform_field
      z: 5 mm
      length: 10 mm
      ez: -10 MV/m
      ex: 0 V/m
      ey: 0 V/m
      bx: 0 T
      by: 0 T
      bz: 0 T
    - name: iris
      type: aperture
      z: 12 mm
      radius: 0.2 mm
      shape: round
      length: 0 m
  tracking:
    stop: {time: 1 ns}
    step: 20 ps
    accuracy: 0.001
    integrator: boris
  output:
    snapshots: [0.1 ns, 0.8 ns]
    screens:
      - {name: early, z: 5 mm}
      - {name: late, z: 0.12 m}
  space_charge: {method: tree, model: mean_field}
