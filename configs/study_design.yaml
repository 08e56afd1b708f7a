# For rocks like Monterey 6: must I go to 100 MPa, and is the 45° plug worth cutting?
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
model: {name: stress_sensitivity, symmetry: ti}
fluid: {density: 1.03, bulk_modulus: 2.5}
study:
  design:
    sample: "6"
    simulations: 40
    quantities: [theta_c, phi_c0, delta]
    candidates:
      as measured: {}
      up to 100 MPa: {pressure: [5, 10, 25, 50, 100]}
      down to 1 MPa: {pressure: [1, 5, 12, 25, 50]}
      no 45° plug: {columns: [vp_0, vp_90, vs_0, vsh_90]}
output: results/study_design.h5
