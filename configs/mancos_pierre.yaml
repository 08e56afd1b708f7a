# Mancos and Pierre shale: Young's moduli and Poisson's ratios at 1 Hz, velocities at 500 kHz.
# Measured by Szewczyk, Bauer and Holt (2018); see data/README.md.
data:
  file: data/mancos_pierre.csv
model:
  name: stress_sensitivity
  symmetry: ti
  closure: spectrum
  # Each plug carried 1.5-2 MPa more along its own axis, so only the mean stress is common to all.
  stress: mean
output: results/mancos_pierre.h5
