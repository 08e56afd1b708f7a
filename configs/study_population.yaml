# How does θc vary over the formation?
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity}
study:
  population: {quantities: [theta_c, phi_c0], trend: porosity}
output: results/study_population.h5
