# Dry moduli of the Monterey samples, from their brine-saturated velocities.
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
  exclude:
    # The published table repeats this sample's vp_45 in its vsh_45 column.
    - {sample: "5478", column: vsh_45}
model:
  name: stress_sensitivity
  symmetry: ti
fluid:
  # The source does not describe its brine, so these values are assumed.
  density: 1.03
  bulk_modulus: 2.5
  # From kerogen-rich shale to dolomite.
  mineral_modulus: {lognormal: {median: 37, sigma: 0.5}}
  # The velocities are ultrasonic, for which Gassmann alone is wrong.
  substitution: unrelaxed
output: results/monterey_dry.h5
