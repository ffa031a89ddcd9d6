# The S-band gun and a booster of two structures, set up by what they should do: Hornbeam finds the phases and
# amplitudes, and `hornbeam check` prints them. The second structure runs ahead of the crest, which gives the
# tail more energy than the head, as a chicane needs. For the least energy spread instead, run with
#   --set lattice.chirper.off_crest=0deg
beam:
  species: electron
  charge: 100 pC
  count: 3000
  distribution:
    r: {type: gaussian, sigma: 0.45 mm, cut: 1}
    t: {type: flat_top, flat: 5 ps, rise: 2 ps, fall: 2 ps}
    mean_transverse_energy: 0.4 eV

cathode: {z: 0 m}

lattice:
  - {name: gun, type: field_map, field: electric, file: ../lattices/fields/s_band_gun.txt, z: 0 m,
     frequency: 2856 MHz, peak: 120 MV/m, off_crest: -5 deg}
  - {name: solenoid, type: field_map, field: magnetic, file: ../lattices/fields/shielded_solenoid.txt,
     z: 0.22 m, peak: 0.216 T}
  - {name: booster, type: travelling_wave_structure, z: 2.25 m, length: 1.5 m, frequency: 2856 MHz,
     energy_gain: 30 MeV, off_crest: 0 deg}
  - {name: chirper, type: travelling_wave_structure, z: 4 m, length: 1.5 m, frequency: 2856 MHz,
     energy_gain: 25 MeV, off_crest: -20 deg}

tracking:
  stop: {z: 5.05 m}

output:
  screens:
    - {name: booster_entrance, z: 1.4 m}
    - {name: booster_exit, z: 3.125 m}
    - {name: chirper_exit, z: 5 m}
