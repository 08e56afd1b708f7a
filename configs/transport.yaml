# Do the cracks that slow the waves also carry the flow and the current? In this synthetic rock the
# current follows them, and the flow follows others, which close a third as fast.
data: {file: data/transport.csv}
model: {name: empirical, D: separate}
output: results/transport.h5
