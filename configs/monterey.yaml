# Eighteen brine-saturated Monterey samples, each cut at 0, 45 and 90 degrees to bedding.
# Measured by Liu, Vernik and Skopec; see data/README.md.
data:
  file: data/monterey_velocities.csv
  samples: data/monterey_samples.csv
  exclude:
    # The published table repeats this sample's vp_45 in its vsh_45 column.
    - {sample: "5478", column: vsh_45}
model:
  name: stress_sensitivity
  symmetry: ti
# The source does not describe its brine, so these values are assumed. With no substitution they
# only add to the density, and the moduli are those of the saturated rock.
fluid: {density: 1.03, bulk_modulus: 2.5, substitution: none}
output: results/monterey.h5
