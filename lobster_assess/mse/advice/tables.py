from lobster_assess.mse.advice.age_samples import read_ages as read_ages  # noqa: E402, F401, I001  # SHIM
