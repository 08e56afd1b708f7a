# A true-triaxial experiment on an orthorhombic cube (synthetic; see data/README.md).
data: {file: data/triaxial.csv}
model:
  name: stress_sensitivity
  symmetry: orthorhombic
output: results/triaxial.h5
