from lobster_assess.stock.length.fishing_history import TOKEN_SHARE as TOKEN_SHARE  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.fishing_history import is_closed as is_closed  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.fishing_history import is_real_fishing as is_real_fishing  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.fishing_history import last_year_fished as last_year_fished  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.length.fishing_history import recruiting_sizes as recruiting_sizes  # noqa: E402, F401, I001  # SHIM
