# Velocities, axial strain and static Young's modulus of one synthetic sandstone, fitted together.
data: {file: data/strain.csv}
model: {name: stress_sensitivity}
output: results/static.h5
