# What does a strain gauge add? That depends on what is known of the static factors.
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity, closure: exponential}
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
