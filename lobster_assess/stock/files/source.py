from lobster_assess.stock.files.reading_log import ReadingLog as Reading  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.files.reading_log import table_accounts as accounts_of  # noqa: E402, F401, I001  # SHIM
