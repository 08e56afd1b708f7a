# What does a strain gauge add, with and without knowing how much more the cracks yield to a slow load?
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity}
study:
  design:
    sample: A06
    simulations: 40
    quantities: [theta_c, phi_c0, K_drys]
    candidates:
      velocities: {}
      with a gauge: {columns: [vp, vs, strain_volume]}
      crack factor known:
        columns: [vp, vs, strain_volume]
        priors: {static_crack_factor: 2}
output: results/study_strain_gauge.h5
