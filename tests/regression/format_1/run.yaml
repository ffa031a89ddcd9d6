program: hornbeam
version: "0.1.0"
format_version: 1
status: finished
stop_reason: "reached t = 1e-09 s"
steps: 2
space_charge_solves: 3
largest_sampled_force_error: null
solver_retries: 0
losses: {}
warnings: []
timings:  # wall-clock seconds
  total: 0.011
  setup: 0.001
  space_charge: 0.000
  push: 0.000
  output: 0.009
threads: 1
simd_target: AVX3
notices: []
screens:
  - {name: "yag", file: "screens/yag.h5"}
deck:
  beam:
    species: electron
    charge: 1 pC
    count: 8
    distribution:
      ellipsoid: {radius: 1 mm}
      kinetic_energy: 1 MeV
  tracking:
    stop: {time: 1 ns}
    step: 0.5 ns
  output:
    screens:
      - {name: yag, z: 0.1 m}
  space_charge: {method: tree, model: mean_field}
  lattice: []
