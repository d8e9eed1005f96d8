import subprocess
import sys


def command(*arguments):
    return [sys.executable, "-m", "lobster_assess", *map(str, arguments)]


def lobster_assess(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, check=False, **options)
