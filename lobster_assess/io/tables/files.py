from lobster_assess.io.tables.sources import grid_by_position as grid_by_position  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.sources import grid_from_frame as grid_from_frame  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.sources import grid_of_numbers as grid_of_numbers  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.reader import grid_from_file as grid_from_file  # noqa: E402, F401, I001  # SHIM
