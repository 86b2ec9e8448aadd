import pytest

from daemon.errors import InputError
from daemon.monitor.planning import plan_site
from daemon.site.loading import load_site
from tests.commands import brinkwatch
from tests.sites import HEAD, fast, moved, sensor

GROUP = '[groups.prisms]\ntable = "prisms.csv"\nunit = "mm"\nsilent_after = "3 h"\nasset = "pit"\n'
TABLE = (
    "name,asset,x,y,calibration.factor,missing,description\n"
    "007,north,1200.5,-880,2,0;65535,Crête\n"
    "p2,,1,2,1,,\n"
)


def load(folder, table, keys=""):
    (folder / "prisms.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    (folder / "site.toml").write_text(HEAD + GROUP + keys)
    return load_site(folder)


def test_each_row_is_a_sensor_whose_cells_override_the_groups_keys(tmp_path):
    site_file = load(tmp_path, TABLE, 'source = { topic = "ts/{name}", format = "number" }')
    first, second = site_file.site.sensors["007"], site_file.site.sensors["p2"]
    assert (first.asset, first.position, first.missing) == ("north", [1200.5, -880], [0, 65535])
    assert (first.calibration.factor, first.description, first.source.topic) == (
        2,
        "Crête",
        "ts/007",
    )
    assert (second.asset, second.missing) == ("pit", [])
    (tmp_path / "prisms.csv").unlink()
    assert plan_site(site_file.source()).sensors == site_file.site.sensors


@pytest.mark.parametrize(
    "variant",
    [
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        TABLE.replace(",", "\t"),
        "sep=;\n" + TABLE.replace(";", " ").replace(",", ";").replace("0.5", "0,5"),
        "Prisms, east wall\n\n"
        + TABLE.replace("name,asset", " Name , ASSET").replace("\n", ",,\n\n"),
    ],
    ids=["windows", "utf-16", "cp1252", "tabs", "semicolons", "typed"],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, variant):
    assert load(tmp_path, variant).site == load(tmp_path, TABLE).site


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("name", "id"), "prisms.csv: no row has the heading `name`"),
        ("name,asset\n", "prisms.csv: needs 1 to"),
        (TABLE.replace("asset", "aset"), "prisms.csv: line 2: 007.aset: .* did you mean asset"),
        (TABLE.replace("p2", "007"), "prisms.csv: line 3: there is already a sensor '007'"),
        (TABLE.replace("p2", ""), "prisms.csv: line 3: the name is missing"),
        (TABLE.replace("p2", "p/2"), "prisms.csv: line 3: .* cannot be a name"),
        (TABLE.replace("-880", "south"), "prisms.csv: line 2: position: 'south' is not a number"),
        (TABLE.replace("Crête", "Crest, east"), "line 2: 'east' has no heading; quote"),
        (TABLE.replace(",x,", ",y,"), "two columns are headed 'y'"),
        ("name,x,y,z\np,,2,3\n", "line 2: x is missing"),
        ('name,x,y\np,"1,234",5\n', "may have a decimal mark .* give the group decimal"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_wrong_table_is_refused_naming_the_file_and_the_row(tmp_path, table, message):
    with pytest.raises(InputError, match=f"site.toml: groups.prisms.*{message}"):
        load(tmp_path, table)


def test_check_refuses_a_rule_that_can_never_fire_and_points_out_near_names(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(HEAD + sensor("a", "range = [0, 25]") + moved())
    assert (
        "alarms[moved]: can never fire" in brinkwatch("check", path, "--offline", status=2).stderr
    )
    path.write_text(HEAD + sensor("p1") + sensor("P-01", asset="SLOPE") + fast())
    warnings = brinkwatch("check", path, "--offline").stdout
    assert "assets 'slope' and 'SLOPE' are nearly alike" in warnings
    assert "sensors 'p1' and 'P-01' are nearly alike" in warnings
