"""The accounts of the rows that were used and left out of each table, as the commands print them."""

from collections.abc import Iterator, Mapping

from lobster_assess.io.tables.account import AccountJson


def account_lines(accounts: Mapping[str, AccountJson]) -> Iterator[str]:
    """Yield a line for each table, and under it one for each reason for which rows or cells were left out."""
    for name, account in accounts.items():
        title = account["file"] if name == account["file"] else f"{name} ({account['file']})"
        yield f"{title}: used {account['rows_used']:,} of {account['rows']:,} rows."
        for entry in account["left_out"]:
            if entry["count"] == 1:
                amount = f"1 {entry['what'].removesuffix('s')}, on"
            else:
                amount = f"{entry['count']:,} {entry['what']}, from"
            yield f"  Left out {amount} line {entry['first_line']}: {entry['why']}."
