# A linac puts a chirp on 250 pC, and a chicane then compresses the bunch sixfold. The structures' wakes take some of
# the chirp away, and CSR raises the emittance in the bending plane. To see each one's part, run with
#   --set csr.enabled=false       or       --set wakes=0
variables:
  wakes: 1
  structure: 87 * c / (2856 MHz) / 3
  energy: 239.7 MeV # total, in the chicane
  angle: 6.4 deg
  radius: 0.25 m / sin(angle)
  arc: radius * angle / (1 rad)
  slant: 2 m / cos(angle)
  field: energy / (1 GeV) * (3.335641 T) * (1 m) / radius
  first: 8 m
  exit: first + 4 * arc + 2 * slant + 0.5 m

beam:
  charge: 250 pC
  count: 20000
  distribution:
    kinetic_energy: {type: gaussian, centre: 135 MeV, sigma: 10 keV}
    z: {type: gaussian, sigma: 0.6 mm}
    twiss_x: {beta: 30 m, alpha: 1, norm_emit: 0.5 um}
    twiss_y: {beta: 15 m, norm_emit: 0.5 um}

lattice:
  - {name: s1, type: travelling_wave_structure, z: 1.8 m, length: structure, frequency: 2856 MHz, peak: 20 MV/m,
     off_crest: -31 deg, wake: {name: slac, scale: wakes}}
  - {name: s2, type: travelling_wave_structure, z: 5.2 m, length: structure, frequency: 2856 MHz, peak: 20 MV/m,
     off_crest: -31 deg, wake: {name: slac, scale: wakes}}
  - {name: b1, type: sector_bend, s: first + 0.5 * arc, radius: radius, angle: angle, field: field,
     exit_angle: angle}
  - {name: b2, type: sector_bend, s: first + 1.5 * arc + slant, radius: radius, angle: -angle, field: -field,
     entrance_angle: angle}
  - {name: b3, type: sector_bend, s: first + 2.5 * arc + slant + 0.5 m, radius: radius, angle: -angle, field: -field,
     exit_angle: angle}
  - {name: b4, type: sector_bend, s: exit - 0.5 * arc, radius: radius, angle: angle, field: field,
     entrance_angle: angle}

space_charge: {method: none}
csr: {gap: 20 mm}

tracking:
  stop: {z: 14.6 m}

output:
  screens: [{name: chirped, s: 7.5 m}, {name: compressed, s: exit + 1 m}]
