from lobster_assess.io.tables.options import TableContext as Context  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.reader import read_standalone_table as read_any_table  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.reader import read_table as read_table  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.implied_columns import with_one_season as with_one_season  # noqa: E402, F401, I001  # SHIM
