# The smallest config: twelve dry sandstones (synthetic; see data/README.md).
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity}
output: results/sandstones.h5
