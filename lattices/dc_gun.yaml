# A DC electron gun, with its cathode at z = 0 and a gap of 50 mm, and a focusing solenoid.
variables:
  gun_voltage: 350 kV
  solenoid_field: 27 mT

lattice:
  - name: gun
    type: field_map
    field: electric
    file: fields/dc_gun.txt
    z: 0 m
    scale: -gun_voltage / 1 V  # the table is for one volt
  - name: anode
    type: aperture
    z: 50 mm
    radius: 8 mm
  - name: solenoid
    type: field_map
    field: magnetic
    file: fields/shielded_solenoid.txt
    z: 0.3 m
    peak: solenoid_field
