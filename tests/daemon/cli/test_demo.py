from tests.commands import brinkwatch


def test_the_demo_tells_its_whole_story_and_writes_to_influxdb(influxdb):
    told = brinkwatch("demo", "--speed", "4000", "--influxdb", influxdb.url).stdout
    slope = [
        *("SIMULATED", "ext1 quiet", "ext1 accelerating", "segment reset", "run to failure"),
        *("ext1 final", "EVACUATE slope/collapse raised"),
    ]
    for story in (slope, ["deck healthy", "damage indicated in spring2", "bridge/damage raised"]):
        places = [told.index(words) for words in story]
        assert places == sorted(places)
    forecasts = influxdb.query("brinkwatch_demo", "SELECT * FROM forecast WHERE state = 'final'")
    assert 400 < forecasts[-1]["remaining_s"] < 900
    assert influxdb.query("brinkwatch_demo", "SELECT * FROM health")[0]["store_bytes"] > 0
