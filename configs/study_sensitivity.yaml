# Which conclusions lean on the prior?
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
  exclude: [{sample: "5478", column: vsh_45}]
model: {name: stress_sensitivity, symmetry: ti}
fluid: {density: 1.03, bulk_modulus: 2.5}
study:
  sensitivity: {quantities: [theta_c, phi_c0, delta]}
output: results/study_sensitivity.h5
