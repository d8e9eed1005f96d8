from lobster_assess.mse.advice.age_samples import read_ages as read_ages  # SHIM
