"""Each fault of a general stock is named with its file and line, and each doubtful input draws a warning."""

import pytest

from lobster_assess import InputError, check
from tests.stock.general_stock import write_general_stock

TOML = "stock.toml"
CATCH = "catch.csv"
INDICES = "indices.csv"
LENGTHS = "length_frequencies.csv"
SHARES = "mortality_shares.csv"
COVARIATES = "covariates.csv"


def swap(old, new):
    return (TOML, old, new)


def after(line, added):
    return (TOML, f"{line}\n", f"{line}\n{added}\n")


def table(text):
    return (TOML, "[parameters]", f"{text}\n[parameters]")


def varying(name, text):
    return (TOML, f"\n{name} = {{", f"\n{name} = {{ {text},")


QUICK_CASES = ("a catch's fleet", "shares of M", "blocks overlap", "a block with no data", "matrix sums", "a gap")


def case(name, at, says, *edits):
    """`at` is the file that the message names, and some text on the line that it names."""
    return pytest.param(edits, at, says, id=name, marks=() if name in QUICK_CASES else pytest.mark.slow)


MATRIX = "[[0.5, 0.5, 0, 0], [0, 0.6, 0.4, 0], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]"
TRANSPOSED = "[[0.5, 0, 0, 0], [0.5, 0.6, 0, 0], [0, 0.4, 0.7, 0], [0, 0, 0.3, 1]]"
BLOCKS = "[[2003, 2004]]"
OF_TRAP = 'selectivity_of = "trap"'
MANY_FLEETS = "\n".join(f'[fleets.f{number}]\nselectivity = "all"' for number in range(18))
MANY_CLASSES = "\n".join(f'[classes.c{number}]\nsex = "male"' for number in range(6))

# fmt: off
FAULTS = [
    case("too many seasons", (TOML, "count = 13"), "less than or equal to 12", swap("count = 2", "count = 13")),
    case("too many fleets", (TOML, "[fleets."), "has 21 entries; the limit is 20", table(MANY_FLEETS)),
    case("too many classes", (TOML, "[classes."), "has 9 entries; the limit is 8", table(MANY_CLASSES)),
    case("a key in a curve", (TOML, "c = 3"), "weight: expected { a, b }", swap("b = 3", "c = 3")),
    case("a shape", (TOML, "logistc"), "'logistic'", swap('"logistic"', '"logistc"')),
    case("years backward", (TOML, "last ="), "years.last has 2000", swap("last = 2006", "last = 2000")),
    case("a span", (TOML, "fishing_years"), "has 2007, outside", table("[projection]\nfishing_years = [2005, 2007]")),
    case("a target's span", (TOML, "years = [19"), "has 1990", table("[reference_points]\nyears = [1990, 2002]")),
    case("shares of M", (TOML, "[0.4, 0.5]"), "sum to 0.9;", swap("[0.4, 0.6]\n", "[0.4, 0.5]\n")),
    case("shares too few", (TOML, "[1.0]"), "has 1 values", swap("= [0.4, 0.6]", "= [1.0]")),
    case("a year's shares", (SHARES, "2002,1"), "in 2002 sum to 1.1;", (SHARES, "0.7", "0.8")),
    case("a season's share", (SHARES, "2002,1"), "1 of the 2 seasons", (SHARES, "2002,2,0.7\n", "")),
    case("a season of growth", (TOML, "growth = [3]"), "has 3, outside", after("count = 2", "growth = [3]")),
    case("recruits before spawning", (TOML, "spawning_lag"), "before their parents",
         after("count = 2", "recruitment = [1]\nspawning = 2"),
         after("[recruitment]", 'stock_recruit = "beverton_holt"\nspawning_lag = 0')),
    case("matrix rows", (TOML, "matrix = ["), "has 3 rows; give 4 rows of 4", swap(", [0, 0, 0, 1]]", "]")),
    case("matrix columns", (TOML, "matrix = ["), "row 4 of the growth", swap("[0, 0, 0, 1]", "[0, 0, 1]")),
    case("matrix sums", (TOML, "matrix = ["), "of female sums to 0.99", swap("0.7, 0.3]", "0.7, 0.29]")),
    case("matrix transposed", (TOML, "matrix = ["), "transpose it", swap(MATRIX, TRANSPOSED)),
    case("matrix unused", (TOML, "matrix = ["), "would not be used", swap('curve = "matrix"', 'curve = "linear"')),
    case("no growth", (TOML, "[classes.male]"), "has no growth", swap("[growth.male]", "[growth.men]")),
    case("idle growth", (TOML, "[growth.x]"), "no class grows", table('[growth.x]\ncurve = "linear"')),
    case("a cycle", (TOML, '= "adult"'), "juvenile to adult to juvenile",
         after("spawning = 1.0", 'matures_into = "juvenile"')),
    case("unknown class", (TOML, "adlt"), "did you mean adult?", swap('into = "adult"', 'into = "adlt"')),
    case("no spawners", (TOML, "[classes.male]"), "no class spawns", swap("spawning = 1.0", "")),
    case("an ogive", (TOML, "size_95"), "not above its size_50",
         swap("spawning = 1.0", "spawning = { size_50 = 70, size_95 = 9 }")),
    case("recruit shares", (TOML, "share = 0.7"), "sum to 1.4", after('sex = "female"', "recruit_share = 0.7")),
    case("an empty class", (TOML, "[classes.male]"), "no animal ever", after('sex = "male"', "recruit_share = 0")),
    case("a class or a sex", (TOML, "[classes.female]"), "rename the class", swap("adult", "female")),
    case("weights too few", (TOML, "[0.3, 0.4"), "each of the 4 bins", swap("[0.2, 0.3, 0.4", "[0.3, 0.4")),
    case("no first weight", (TOML, "[classes.adult]"), "no weight in 2001", ("weights.csv", "2001", "2002")),
    case("a bin's weight", ("weights.csv", "55"), "not one for each bin", ("weights.csv", ",65,", ",58,")),
    case("no recruits", (TOML, "sizes = [0"), "no bin gets", swap("0.8, 0.2", "0, 0")),
    case("no selectivity", (TOML, "[fleets.survey]"), "has no selectivity", swap('selectivity = "all"', "")),
    case("two selectivities", (TOML, OF_TRAP), "takes no selectivity", after(OF_TRAP, 'scaled_at = "peak"')),
    case("own selectivity", (TOML, "selectivity_of"), "of its own", swap(OF_TRAP, 'selectivity_of = "trawl"')),
    case("own q", (TOML, "catchability_of"), "of its own", after('fleet = "survey"', 'catchability_of = "autumn"')),
    case("a closed class", (TOML, "closed_seasons"), "no class female", swap("{ adult =", "{ female =")),
    case("a vulnerability", (TOML, '"M"'), "not a number or a parameter", swap('"vulnerability_winter"', '"M"')),
    case("no limit", (TOML, "[fleets.trap]"), "no fleet takes the catch limit",
         after("[fleets.trap]", 'future = "F"'), after("[fleets.trawl]", 'future = "F"')),
    case("keeps nothing", (TOML, 'retention = "none"'), "keeps nothing", after("[fleets.trawl]", 'future = "limit"')),
    case("a survey's future", (TOML, "future"), "is a survey", after("[fleets.survey]", 'future = "limit"')),
    case("a reserved series", (TOML, "catch_trawl"), "another part", swap("indices.cpue", "indices.catch_trawl")),
    case("an index's fleet", (TOML, "survy"), "no fleet survy; did you mean survey?", swap('= "survey"', '= "survy"')),
    case("a catch's fleet", (CATCH, "trapp"), "did you mean trap?", (CATCH, "2003,1,trap", "2003,1,trapp")),
    case("a tag's fleet", ("tag_counts.csv", "pot"), "has no [fleets.pot]", ("tag_counts.csv", "trap", "pot")),
    case("a series", (INDICES, "spring"), "has no [indices.spring]", (INDICES, "autumn,2003", "spring,2003")),
    case("a source", (LENGTHS, "port"), "has no [length_frequencies.port]", (LENGTHS, "observers", "port")),
    case("a sex", (LENGTHS, "berried"), "is not a class", (LENGTHS, "female", "berried")),
    case("a group", ("tags.csv", "adult"), "not a growth group", ("tags.csv", "male,62", "adult,62")),
    case("a season", (CATCH, "2003,3"), "no season 3", (CATCH, "2003,1", "2003,3")),
    case("a blank season", (CATCH, "2003,,"), "season is empty", (CATCH, "2003,1", "2003,")),
    case("a year", (CATCH, "2007"), "year 2007 is outside", (CATCH, "2003,1", "2007,1")),
    case("late next year", (INDICES, "2007"), "only its season 1", (INDICES, "autumn,2006", "autumn,2007")),
    case("a duplicate", (CATCH, "2002,1,trap,retained,43"), "duplicate of line 3", (CATCH, "2003,1", "2002,1")),
    case("two amounts", (CATCH, "43.5"), "both catch and numbers", (CATCH, "43.5,,", "43.5,9,")),
    case("two measures", (CATCH, "43.5"), "solved from one measure", (CATCH, "43.5,,", ",43.5,")),
    case("no cv", (CATCH, "5003"), "has no cv", (CATCH, "5003,0.2", "5003,")),
    case("an estimated 0", (CATCH, ",0,0.2"), "catch of 0", (CATCH, "5003", "0")),
    case("a survey's catch", (CATCH, "survey"), "is a survey", (CATCH, "2003,2,trawl", "2003,2,survey")),
    case("no catch", (TOML, "[fleets.survey]"), "has no catch", swap('fishing = "none"', "")),
    case("a default fate", (CATCH, "trawl"), "no retained catch", (CATCH, "discarded", "")),
    case("no error", (INDICES, "cpue,2001"), "se is 0", (INDICES, "0.15", "0")),
    case("nothing kept", (INDICES, "cpue,2001"), "can have none", swap('"trap"\nfate', '"trawl"\nfate')),
    case("two weights", (LENGTHS, "40,male"), "one weight", (LENGTHS, "50,male,65", "40,male,65")),
    case("undersized landings", (LENGTHS, "male,55"), "no retained animals of 55 mm (rows like this: 8)",
         after("[length_frequencies.observers]", 'fate = "retained"')),
    case("legal discards", (LENGTHS, "male,75"), "no discarded animals of 75 mm",
         after("[length_frequencies.observers]", 'fate = "discarded"')),
    case("no moults", ("tags.csv", "male,62"), "no number of them", ("tags.csv", "2003,2", "2003,")),
    case("tags of a matrix", ("tags.csv", "female"), "given matrix", ("tags.csv", "male,62", "female,62")),
    case("undated tags", ("tags.csv", "male,62"), "has no year", ("tags.csv", "2003,2", ",2"),
         varying("growth_increment_male", "blocks = [[2004, 2006]]")),
    case("nothing legal", (TOML, "fixed = 95"), "could land nothing", swap("fixed = 70", "fixed = 95")),
    case("sizes out of order", (TOML, "selectivity_95"), "not above selectivity_50_trap",
         swap('"logistic"', '"logistic_95"'), swap("selectivity_spread", "selectivity_95")),
    case("a missing parameter", (TOML, "[parameters]"), "tag_sd (SD", swap("tag_sd = { fixed = 1 }", "")),
    case("a misnamed block", (TOML, "M_2004"), "did you mean M_2003?", after("[parameters]", "M_2004 = { fixed = 1 }")),
    case("blocks overlap", (TOML, "blocks"), "[2002, 2003] and [2003, 2004] of M overlap",
         swap(BLOCKS, "[[2003, 2004], [2002, 2003]]")),
    case("a block outside", (TOML, "blocks"), "outside the model's years", swap(BLOCKS, "[[1990, 1995]]")),
    case("a block with no data", (TOML, "ln_q_cpue"), "has no data, as those that bear on it are from 2001, 2003 to",
         varying("ln_q_cpue", "blocks = [[2002, 2002]]"), (INDICES, "cpue,2002,1,1.2,0.15\n", "")),
    case("only blocks", (TOML, "blocks"), "no data outside its blocks", swap(BLOCKS, "[[2001, 2006]]")),
    case("blocks of a vector", (TOML, "recruitment_dev"), "cannot vary by year",
         varying("recruitment_deviation", f"blocks = {BLOCKS}")),
    case("blocks of a block", (TOML, "M_2003"), "itself a block",
         after("[parameters]", "M_2003 = { fixed = 1, blocks = [[2004, 2004]] }")),
    case("blocks of the start", (TOML, "initial_U"), "only the start", after("last = 2006", 'start = "fished"'),
         after("[parameters]", f"initial_U = {{ fixed = 0.1, blocks = {BLOCKS} }}")),
    case("a covariate's range", (TOML, "steepness"), "out of its range",
         after("[recruitment]", 'stock_recruit = "beverton_holt"'),
         after("[parameters]", 'steepness = { fixed = 0.8, covariate = "temperature" }')),
    case("a gap", (COVARIATES, "2002"), "a gap: no value for 2003;", (COVARIATES, "temperature,2003,-0.25\n", "")),
    case("a short covariate", (TOML, "ln_q_autumn"), "no value for 2006,", (COVARIATES, "temperature,2006,1.25\n", "")),
    case("unknown covariate", (TOML, "ln_q_autumn"), "did you mean temperature?", swap("temperature", "temperatur")),
    case("no covariates", (TOML, "ln_q_autumn"), "no table of them", swap('covariates = "covariates.csv"', "")),
]

DOUBTS = [
    case("a missing catch", (CATCH, "2001,1"), "season 1 of 2003, so", (CATCH, "2003,1,trap,retained,43.5,,\n", "")),
    case("an idle cv", (CATCH, "43.5"), "taken as exact", (CATCH, "43.5,,", "43.5,,0.1")),
    case("a percentage", (CATCH, "5003"), "a cv above 2", (CATCH, "5003,0.2", "5003,20")),
    case("a token catch", (CATCH, "2006"), "from 2005", (CATCH, "46.5", "0"), (CATCH, "retained,16", "retained,1")),
    case("no projected catch", (TOML, ""), "assumes no catch", (CATCH, "trap,retained", "trap,total")),
    case("next year", (INDICES, "2007"), "same mortality as in 2006", (INDICES, "cpue,2006", "cpue,2007")),
    case("a class as 0", (LENGTHS, "2002"), "no rows of juvenile", (LENGTHS, "female", "adult")),
    case("a total", (LENGTHS, "2002"), "which overlap", (LENGTHS, "female", "both")),
    case("sizes in cm", (LENGTHS, "5.5"), "beyond the bins", (LENGTHS, ",55,", ",5.5,")),
    case("grams", (TOML, "1e-3"), "would weigh 422 kg", swap("1e-6", "1e-3")),
    case("a limit in cm", (TOML, "fixed = 7 "), "protects no animal", swap("fixed = 70", "fixed = 7")),
    case("a maximum in the plus group", (TOML, "maximum"), "can still be landed", swap("minimum_size", "size_limits"),
         after("[parameters]", "retention_maximum_trap = { fixed = 85 }")),
    case("two moults", (TOML, "growth = [1"), "2 times a year", after("count = 2", "growth = [1, 2]")),
    case("an idle option", (TOML, "abc_share"), "has no effect", table("[reference_points]\nabc_share = 0.8")),
    case("an idle block", (TOML, "sigma_R"), "at the same value", varying("sigma_R", f"blocks = {BLOCKS}")),
    case("an unsampled block", (TOML, "selectivity_50"), "no length samples of its fleet",
         varying("selectivity_50_trap", "blocks = [[2004, 2004]]")),
    case("unsampled selectivity", (TOML, "selectivity_50"), "trap has no length samples",
         swap('observers]\nfleet = "trap"', 'observers]\nfleet = "survey"')),
    case("uncentred", (COVARIATES, "2001"), "subtract the mean", (COVARIATES, ",-", ",1"), (COVARIATES, ",0.", ",10."),
         (COVARIATES, ",1.", ",11.")),
]

ALLOWED = {
    "the stock itself": [],
    "thirds": [swap("[0.4, 0.6]\n", "[0.333, 0.666]\n")],
    "a fixed block with no data": [
        varying("discard_mortality_trawl", "blocks = [[2007, 2007]]"),
        after("[parameters]", "discard_mortality_trawl_2007 = { fixed = 0 }"),
    ],
    "the start of the next year": [(INDICES, "cpue,2006", "cpue,2007"), after("[indices.cpue]", "timing = 0")],
    "undersized landings in a tail": [after("[length_frequencies.observers]", 'fate = "retained"\nsizes = [75, 85]')],
    "undersized landings with an offset": [after("[length_frequencies.observers]", 'fate = "retained"\noffset = 1e-4')],
}
# fmt: on


def assert_is_among(messages, folder, at, says):
    """Assert that a message has these words, and names the line of a file that has some text."""
    file, text = at
    matching = [message for message in messages if says in message]
    assert matching, messages
    place = matching[0].partition(": ")[0]
    assert place.startswith(file), matching
    if text:
        lines = (folder / file).read_text(encoding="utf-8").splitlines()
        assert text in lines[int(place.removeprefix(f"{file}, line ")) - 1], matching


@pytest.mark.parametrize(("edits", "at", "says"), FAULTS)
def test_a_fault_is_named_at_its_line(edits, at, says, tmp_path):
    with pytest.raises(InputError) as refusal:
        check(write_general_stock(tmp_path, *edits))
    assert_is_among(refusal.value.problems, tmp_path, at, says)


@pytest.mark.parametrize(("edits", "at", "says"), DOUBTS)
def test_doubtful_input_draws_a_warning(edits, at, says, tmp_path):
    assert_is_among(check(write_general_stock(tmp_path, *edits))["warnings"], tmp_path, at, says)


@pytest.mark.slow
@pytest.mark.parametrize("edits", ALLOWED.values(), ids=ALLOWED)
def test_sound_input_draws_no_warning(edits, tmp_path):
    assert check(write_general_stock(tmp_path, *edits))["warnings"] == []


def test_the_faults_of_several_tables_are_listed_at_once(tmp_path):
    edits = [(CATCH, "43.5", "lots"), (INDICES, "autumn,2003", "autumn,1903"), (SHARES, "0.7", "0.8")]
    with pytest.raises(InputError) as refusal:
        check(write_general_stock(tmp_path, *edits))
    assert {problem.partition(",")[0] for problem in refusal.value.problems} == {CATCH, INDICES, SHARES}
