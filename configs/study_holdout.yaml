# Does the model predict measurements that it has not seen?
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
  exclude: [{sample: "5478", column: vsh_45}]
model: {name: stress_sensitivity, symmetry: ti}
fluid: {density: 1.03, bulk_modulus: 2.5}
study:
  holdout: {}
output: results/study_holdout.h5
