# How does Vp across the bedding, at 40 MPa, depend on porosity and kerogen in the Monterey Formation?
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
  exclude: [{sample: "5478", column: vsh_45}]
model: {name: stress_sensitivity, symmetry: ti}
fluid: {density: 1.03, bulk_modulus: 2.5}
study:
  population: {quantities: [vp_0], at: {pressure: 40}, trend: [porosity, kerogen]}
output: results/study_trends.h5
