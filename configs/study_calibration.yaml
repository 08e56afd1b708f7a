# Are the error bars right, for this experiment?
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity}
study:
  calibration: {simulations: 1000}
output: results/study_calibration.h5
