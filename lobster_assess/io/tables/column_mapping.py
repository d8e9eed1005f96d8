from lobster_assess.io.tables.column_names import columns_of_other_tables as used_beside  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.column_names import likely_remedy as likely_remedy  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.column_names import mapped_headings as headings_named  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.column_names import missing_column_problem as no_column  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.column_names import set_aside as set_aside  # noqa: E402, F401, I001  # SHIM
from lobster_assess.io.tables.column_names import with_mapped_columns as with_stated_columns  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.implied_columns import as_one_series as as_one_series  # noqa: E402, F401, I001  # SHIM
from lobster_assess.stock.tables.reader import with_units_apart as with_units_apart  # noqa: E402, F401, I001  # SHIM
