# A 1.6-cell S-band gun, with its cathode at z = 0, and the solenoid that compensates the emittance.
variables:
  gun_field: 120 MV/m
  launch_phase: 30 deg  # after the field's zero crossing, for a particle that leaves at t = 0
  solenoid_field: 0.216 T

lattice:
  - name: gun
    type: field_map
    field: electric
    file: fields/s_band_gun.txt
    z: 0 m
    peak: -gun_field  # a negative Ez accelerates electrons
    frequency: 2856 MHz
    phase: launch_phase - 90 deg
  - name: solenoid
    type: field_map
    field: magnetic
    file: fields/shielded_solenoid.txt
    z: 0.22 m
    peak: solenoid_field
