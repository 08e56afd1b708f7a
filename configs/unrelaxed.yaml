# Ultrasonic velocities of a synthetic sandstone, dry and then saturated with water.
data: {file: data/dry_and_wet.csv}
model: {name: stress_sensitivity}
fluid: {density: 1.0, bulk_modulus: 2.25, substitution: unrelaxed}
output: results/unrelaxed.h5
