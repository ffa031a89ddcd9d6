program: hornbeam
version: "0.1.0"
format_version: 1
status: finished
stop_reason: "the bunch's centre reached z = 0.13 m"
steps: 49
space_charge_solves: 49
largest_sampled_force_error: null
solver_retries: 0
losses:
  "aperture iris": {count: 11, charge: 1.833333333333333e-15}
warnings: []
timings:  # wall-clock seconds
  total: 0.058
  setup: 0.004
  space_charge: 0.005
  push: 0.002
  output: 0.042
threads: 1
simd_target: AVX2
gdf: result.gdf
notices: []
screens:
  - {name: "early", file: "screens/early.h5"}
  - {name: "late", file: "screens/late.h5"}
data_files: []
deck:
  beam:
    charge: 0.01 pC
    count: 60
    distribution:
      r: {type: gaussian, sigma: 0.1 mm, cut: 2}
      t: {type: gaussian, sigma: 1 ps, cut: 2}
  cathode: {z: 0 m, image_charge: true}
  lattice:
    - name: gun
      type: uniform_field
      z: 5 mm
      length: 10 mm
      ez: -10000000 V/m
      ex: 0 V/m
      ey: 0 V/m
      bx: 0 T
      by: 0 T
      bz: 0 T
    - name: iris
      type: aperture
      z: 12 mm
      radius: 0.16 mm
      shape: round
      length: 0 m
    - name: lens
      type: solenoid
      z: 60 mm
      length: 20 mm
      radius: 10 mm
      field: 10 mT
  tracking:
    stop: {z: 0.13 m}
    accuracy: 0.001
    integrator: boris
  output:
    gdf: true
    snapshots: [0.1 ns]
    screens:
      - {name: early, z: 5 mm}
      - {name: late, z: 0.12 m}
  space_charge: {method: tree, model: mean_field}
