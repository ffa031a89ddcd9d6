# A cold, uniform sphere of electrons expands under its own charge. It stays uniform, and its radius has
# grown by the factor x at the time
#   t = t0 (sqrt(x (x - 1)) + acosh(sqrt(x))),   t0 = sqrt(2 pi eps0 m radius^3 / (e charge)).
variables:
  radius: 1 mm

beam:
  species: electron
  charge: 10 pC
  count: 10000
  distribution:
    ellipsoid: {radius: radius}

tracking:
  stop: {time: 0.6 ns}

output:
  snapshots: {from: 0 ns, to: 0.6 ns, step: 0.1 ns}
