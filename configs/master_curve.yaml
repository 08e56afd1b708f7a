# Frequency sweeps of a synthetic oil sand at five temperatures, as one curve.
data: {file: data/temperatures.csv}
model: {name: cole_cole, shift: arrhenius, reference_temperature: 20}
output: results/master_curve.h5
