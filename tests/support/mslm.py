"""A made-up stock in MSLM's three files, in either file version."""

CONTROL = """\
made_up
2000 2003 2003 2006 # years
2002 2 # seasons
0 1 # berried
40 60 5 42 2 # bins
1 # regions
1
1 # eras
2000 2006
1
{density_region}
MADE.dat
made.tag
12345
1 1 1 0 0 0 # switches
10 7 2 2 2 1 # types
3 0.5 1.5 1 2 0.7 1000 # weights
0.9 0.4 0.8
0.2 0.1 2003 # process error
0.3 0.3
0
1 # dynamics
4
-1 # puerulus lag
0 # growth model
0 2 # stock-recruitment
0 # movement
0
45 60
2000 2003
1
1
1
2000 2002 # deviations
{projection_type}
2001 2002
1 1 1 1 1 1 1 1 1
-1 -10 4 0 0 0 0 # sigma
1 5 20 0 0 0 13
-1 0 0.9 0 0 0 0 # initial U
2 0.02 0.4 2 0.13 0.35 0.11 # M
2 -2 2 1
-1 0.1 1 0 0 0 0.45
-1 0.2 1 0 0 0 0.7
1 -20 0 0 0 0 -5
1 -20 2 0 0 0 -4
-1 -20 0 0 0 0 -4
1 -20 0 0 0 0 -4
-1 0.1 2 0 0 0 1
3 30 70 0 0 0 52
-1 1 40 0 0 0 7
{growth}
-1 0 1 0 0 0 0 # density dependence
-1 0.01 5 0 0 0 1.1
-1 0.01 5 0 0 0 0.9
-1 0.01 5 0 0 0 1
2 # selectivity type
1
1
2 1 30 1 5 1 5.5
2 1 30 0 0 0 6.5
-1 1 250 0 0 0 150
-1 1 250 0 0 0 160
2 30 80 0 0 0 51
2 30 80 0 0 0 57
12345 # first check
1
1 0
2 2
2 1
2 0.01 1 0 0 0 0.6
2 0.01 1 0 0 0 0.7
-1 0 0.4 0 0 0 0
1
4e-6 1e-5 1.1e-5
2.9 2.6 2.61
0.15
0.02
12345
"""
GROWTH = {"increment": (4.1, 3.2), "ratio": (0.6, 0.3), "shape": (2.5, 3.5), "cv": (0.45, 0.55)}
DATA = """\
# made-up data
MADE
2001 2002
50 5
0 # reserves
54
2000 1 60 6 0 0 21 0 54 55
2001 1 70 7 0 0 19 0 54 55
2002 1 30 2 1.1 0.05 0 0 54 60
2002 2 25 4 1.3 0.06 0 0 54 60
2003 1 31 2 0.9 0.05 0 0 52 60
2003 2 22 3 0 0 0 0 54 60
1
2002 2 1 7.5 900 1 4 9 5 1 1 2 1 0 0 0 1 3 6 2
0
1 5 1 4 2 5
12345
0
12345
"""
TAGS = """\
2
a1 1 3 2001 4 2002 396 50 54.5 0 916 0 1 916
a2 2 5 2001 1 2002 245 58 59 0 916 0 1 916
12345
"""


def write(folder, version=2015):
    parts = list(GROWTH)
    blocks = [parts] if version == 2014 else [parts[:2], parts[2:]]
    growth = "\n".join(f"2 0.01 15 0 0 0 {GROWTH[part][sex]}" for block in blocks for sex in (0, 1) for part in block)
    extra = {"density_region": "1" * (version == 2014), "projection_type": "1" * (version == 2015)}
    folder.mkdir(exist_ok=True)
    for name, text in (("made.ctl", CONTROL.format(growth=growth, **extra)), ("made.dat", DATA), ("made.tag", TAGS)):
        (folder / name).write_text(text, newline="\r\n")
    return folder / "made.ctl"
